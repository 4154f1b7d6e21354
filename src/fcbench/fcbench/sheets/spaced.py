"""Rejoins the names, timestamps and quantities that splitting a table at its spaces has cut."""

import re
from collections.abc import Callable

from fcbench.sheets.cells import is_number
from fcbench.sheets.stamps import CLOCK, DATE, stamp_kind
from fcbench.sheets.units import is_unit

Cells = list[str]


def _joined(cells: Cells, belong_together: Callable[[str, str], bool]) -> Cells:
    joined = type(cells)()
    for cell in cells:
        if joined and belong_together(joined[-1], cell):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def with_quantities(cells: Cells) -> Cells:
    """Returns the cells with ``60 s`` as one, and a comment's mark joined to its first word."""
    return _joined(cells, lambda a, b: a in ("#", "//") or (is_number(a) and _is_unit_word(b)))


def _is_unit_word(cell: str) -> bool:
    return cell not in ("-", "1", "n/a", "N/A") and not is_number(cell) and is_unit(cell)


def with_timestamps(cells: Cells) -> Cells:
    """Returns the cells with each date joined to the time after it."""
    return _joined(cells, lambda a, b: ":" in b and (stamp_kind(a), stamp_kind(b)) == (DATE, CLOCK))


def names_in(line: str, cells: Cells, width: int) -> Cells:
    """Returns a header line's cells, split so that there are ``width`` of them if possible."""
    bare = line.strip().lstrip("#%/ ")
    splits = (
        cells,
        re.split(r"\s{2,}(?![\s\[(])|\t", bare),
        re.split(r"(?<=[\])])\s+", bare),
        _joined(cells, lambda a, b: f"{a} {b}".lower() in ("date time", "time stamp")),
    )
    return next((split for split in splits if len(split) == width), cells)
