"""Tables that only spaces part, where a name, a timestamp or a quantity may hold spaces too."""

import re
from collections.abc import Callable

from fcbench.sheets.cells import is_number
from fcbench.sheets.stamps import CLOCK, DATE, stamp_kind
from fcbench.sheets.units import is_unit

Cells = list[str]


def _glued(cells: Cells, belongs: Callable[[str, str], bool]) -> Cells:
    glued = type(cells)()
    for cell in cells:
        if glued and belongs(glued[-1], cell):
            glued[-1] += f" {cell}"
        else:
            glued.append(cell)
    return glued


def with_quantities(cells: Cells) -> Cells:
    """``60 s`` as one cell, and a comment's mark as part of the first."""
    return _glued(cells, lambda a, b: a in ("#", "//") or (is_number(a) and _is_spoken_unit(b)))


def _is_spoken_unit(cell: str) -> bool:
    return cell not in ("-", "1", "n/a", "N/A") and not is_number(cell) and is_unit(cell)


def with_timestamps(cells: Cells) -> Cells:
    """A date and the time after it as one cell."""
    return _glued(cells, lambda a, b: ":" in b and (stamp_kind(a), stamp_kind(b)) == (DATE, CLOCK))


def names_in(line: str, cells: Cells, width: int) -> Cells:
    """A header's cells, parted so that there are ``width`` of them if that can be done."""
    bare = line.strip().lstrip("#%/ ")
    ways = (
        cells,
        re.split(r"\s{2,}(?![\s\[(])|\t", bare),
        re.split(r"(?<=[\])])\s+", bare),
        _glued(cells, lambda a, b: f"{a} {b}".lower() in ("date time", "time stamp")),
    )
    return next((way for way in ways if len(way) == width), cells)
