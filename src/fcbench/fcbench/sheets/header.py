"""Finding a table's names and units among title blocks and marker lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fcbench.sheets.cells import MISSING, is_comment, is_value
from fcbench.sheets.columns import EMPTY, NUMBER, TEXT, Column, plain, spellings_of, split_unit
from fcbench.sheets.rows import Row
from fcbench.sheets.stamps import stamp_kind
from fcbench.sheets.units import is_unit

Cells = list[str]
_MOST_ROWS = 3  # of one header
_SAMPLE = 30  # rows that tell what each column holds
_UNIT_COLUMNS = {"unit", "units", "einheit", "uom", "engineering_unit"}


class Heading(list[str]):
    """A row of names that a vendor's format marks as such, with what else it says of them."""

    units: Sequence[str] = ()
    clocks: Sequence[int | None] = ()


@dataclass(frozen=True)
class Header:
    rows: list[Row]  # none, if the table has no names
    sample: list[Row]  # the first rows of data
    first_line: int  # after it


def cell_at(cells: Sequence[str], index: int) -> str:
    return cells[index].strip() if index < len(cells) else ""


def says_something(cells: Cells) -> bool:
    """False for an empty row, and for a marker line such as ``-----``."""
    return any(re.search(r"[^\W_]|%", cell) for cell in cells)


def opens_with_comment(cells: Cells) -> bool:
    return is_comment(next((cell for cell in cells if cell.strip()), ""))


def is_unit_row(cells: Cells) -> bool:
    filled = [cell for raw in cells if (cell := raw.strip().lstrip("# "))]
    words = [cell for cell in filled if cell != "1"]
    units = [c for c in words if is_unit(c, or_damaged=True) or re.fullmatch(r"\[.*\]|<.*>", c)]
    is_mostly_units = 2 * len(units) >= len(filled) or units == words
    return bool(units) and is_mostly_units and not any(map(is_value, words))


def find_header(head: Sequence[Row], stated: int | None) -> Header | None:
    """None if no row holds data. ``stated`` is the line of its names, or zero if it has none."""
    rows = [(line, cells) for line, cells in head if says_something(cells)]
    data = {line: cells for line, cells in rows if _is_data(cells)}
    if marked := next((row for row in rows if isinstance(row[1], Heading)), None):
        block = [marked]
    elif not data:
        return None
    elif stated is not None:
        block = _stated_block(rows, stated)
    else:
        block = _found_block(rows, data)
    first_line = block[-1][0] + 1 if block else 1
    later = [(line, cells) for line, cells in data.items() if line >= first_line]
    if not later:
        return None
    # A later segment may have other columns.
    sample = [later[0]]
    for line, cells in (row for row in rows if row[0] > later[0][0]):
        if line in data:
            sample.append((line, cells))
        elif sum(map(bool, cells)) >= len(later[0][1]) / 2 and not opens_with_comment(cells):
            break
    return Header(block, sample, first_line)


def _is_data(cells: Cells) -> bool:
    values = (is_value(cell.strip()) for cell in cells)
    if type(cells) is Heading or opens_with_comment(cells) or not any(values):
        return False
    return any(values) or sum(cell.strip().lower() not in MISSING for cell in cells) == 1


def _stated_block(rows: Sequence[Row], stated: int) -> list[Row]:
    block = [row for row in rows if row[0] == stated]
    below = next((row for row in rows if row[0] > stated), None)
    return [*block, below] if block and below and is_unit_row(below[1]) else block


def _found_block(rows: Sequence[Row], data: dict[int, Cells]) -> list[Row]:
    """A title block has numbers too, so the data are what the end of the head looks like."""
    last = list(data.values())[len(data) // 2 :][-_SAMPLE:]
    shapes = Counter(tuple(i for i, c in enumerate(r) if is_value(c.strip())) for r in last[::-1])
    filled = max(shapes, key=lambda shape: shapes[shape] * (len(shape) - 0.9))

    def words(cells: Cells) -> int:
        found = (cell_at(cells, index) for index in filled)
        return sum(cell.lower() not in MISSING and not is_value(cell) for cell in found)

    def is_heading(cells: Cells) -> bool:
        if is_unit_row(cells):
            return True
        # Channels may be named by number, and the time by nothing.
        unnamed = not cell_at(cells, filled[0]) and len(cells) > filled[-1]
        return words(cells) + unnamed > max(1, len(filled) / 2) or (
            words(cells) > 0 and any(split_unit(cell.strip())[1] for cell in cells if "[" in cell)
        )

    blocks: list[tuple[list[Row], list[int]]] = []  # each with the lines of data under it
    above: list[Row] = []
    for line, cells in rows:
        if is_heading(cells):
            above.append((line, cells))
        elif line in data and not words(cells) and len(cells) > filled[-1] // 2:
            spoken = [row for row in above if not opens_with_comment(row[1])] or above
            blocks += [(_adjoining(spoken, rows), [])] if above else []
            above = []
            if blocks:
                blocks[-1][1].append(line)
    if not blocks:
        return []
    main = _names(max(blocks[::-1], key=lambda block: len(block[1]))[0])
    # Later blocks repeat the header, or only its units. An earlier one may be a table in the title.
    return next(b for b, _ in blocks if 2 * len(_names(b) & main) >= len(main) and _names(b))


def _adjoining(headings: Sequence[Row], rows: Sequence[Row]) -> list[Row]:
    """The last of the headings, and those right above it."""
    order = [line for line, _ in rows]
    block = [headings[-1]]
    for row in headings[-2::-1][: _MOST_ROWS - 1]:
        is_title = not is_unit_row(row[1]) and any(is_value(cell.strip()) for cell in row[1])
        if order.index(block[0][0]) - order.index(row[0]) == 1 and not is_title:
            block.insert(0, row)
    return block


def _names(block: Sequence[Row]) -> set[str]:
    rows = [cells for _, cells in block if len(block) == 1 or not is_unit_row(cells)]
    return {split_unit(c.strip("# \t"))[0] for row in rows[-1:] for c in row if c.strip()}


def columns_of(block: Sequence[Cells], sample: Sequence[Cells]) -> list[Column]:
    """From a header's rows, and some rows of data."""
    marked = block[0] if block and isinstance(block[0], Heading) else Heading()
    # A lone row is the names, even if they are as short as units.
    unit_rows = [row for row in block if len(block) > 1 and is_unit_row(row)]
    names = [row for row in block if not unit_rows or row is not unit_rows[-1]]
    units = unit_rows[-1] if unit_rows else marked.units
    columns = []
    for index in range(len(names[-1]) if names else max(map(len, sample))):
        texts = [text for row in names if (text := _name_at(row, index))]
        holds = _holds([cell_at(cells, index) for cells in sample[:_SAMPLE]])
        if texts or holds != EMPTY:
            stated = cell_at(units, index).lstrip("# ")
            in_name = next((u for text in texts[::-1] if (u := split_unit(text)[1])), "")
            unit = stated if stated.lower() not in MISSING else in_name or stated * (stated == "-")
            name = texts[-1] if texts else f"column {index + 1}"
            # A last letter is too weak a sign of a unit to contradict one.
            in_name *= not (marked or re.search(r"[_ ]\w$", name))
            clock = marked.clocks[index] if marked.clocks else None
            columns.append(
                Column(index, name, unit, spellings_of(*texts), holds, in_name, clock=clock)
            )
    return _with_unit_columns(columns)


def _name_at(row: Cells, index: int) -> str:
    name = " ".join(cell_at(row, index).lstrip("\ufeff").split())
    return re.sub(r"^(#|//|%(?=\s*\w))\s*", "", name)


def _holds(cells: Sequence[str]) -> str:
    kinds = Counter(
        stamp_kind(cell) or (NUMBER if is_value(cell) else TEXT)
        for cell in cells
        if cell.lower() not in MISSING
    )
    return kinds.most_common(1)[0][0] if kinds else EMPTY


def _with_unit_columns(columns: list[Column]) -> list[Column]:
    units = [c.index for c in columns if re.sub(r"_?\d+$", "", plain(c.name)) in _UNIT_COLUMNS]
    return [replace(c, unit_column=c.index + 1) if c.index + 1 in units else c for c in columns]
