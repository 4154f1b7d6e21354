"""Finds a table's names and units among title blocks and marker lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

from fcbench.sheets.cells import MISSING, is_comment, is_value
from fcbench.sheets.columns import EMPTY, NUMBER, TEXT, Column, plain, spellings_of, split_unit
from fcbench.sheets.rows import Row
from fcbench.sheets.stamps import stamp_kind
from fcbench.sheets.units import is_unit

Cells = list[str]
_MAX_HEADER_ROWS = 3
_SAMPLE_ROWS = 30  # rows that tell what each column holds
_UNIT_HEADINGS = {"unit", "units", "einheit", "uom", "engineering_unit"}
_FIRST_VALUE_DISCOUNT = 0.9  # a row with one value is often a title line, so it counts for little


class Heading(list[str]):
    """Holds a row of names that a vendor's format marks as such, with their units and clocks."""

    units: Sequence[str] = ()
    clocks: Sequence[int | None] = ()


@dataclass(frozen=True)
class Header:
    """Holds the rows of a table's header, and a sample of the data below it."""

    rows: list[Row]  # none, if the table has no names
    sample: list[Row]  # the first rows of data
    first_line: int  # the number of the line after the header


def cell_at(cells: Sequence[str], index: int) -> str:
    """Returns a cell without surrounding spaces, or an empty text beyond the row's end."""
    return cells[index].strip() if index < len(cells) else ""


def says_something(cells: Cells) -> bool:
    """Returns False for an empty row, and for a marker line such as ``-----``."""
    return any(re.search(r"[^\W_]|%", cell) for cell in cells)


def opens_with_comment(cells: Cells) -> bool:
    """Returns whether a row's first cell that is not empty begins a comment."""
    return is_comment(next((cell for cell in cells if cell.strip()), ""))


def is_unit_row(cells: Cells) -> bool:
    """Returns whether a row consists mostly of units, and has no values."""
    filled = [cell for raw in cells if (cell := raw.strip().lstrip("# "))]
    words = [cell for cell in filled if cell != "1"]
    units = [c for c in words if is_unit(c, or_damaged=True) or re.fullmatch(r"\[.*\]|<.*>", c)]
    is_mostly_units = 2 * len(units) >= len(filled) or units == words
    return bool(units) and is_mostly_units and not any(map(is_value, words))


def find_header(head: Sequence[Row], stated: int | None) -> Header | None:
    """Returns the header in a file's first rows, or None if no row below it holds data.

    ``stated`` is the line of the names if the user gives it, or zero for a table without names.
    """
    rows = [(line, cells) for line, cells in head if says_something(cells)]
    data = {line: cells for line, cells in rows if _is_data(cells)}
    if vendor_heading := next((row for row in rows if isinstance(row[1], Heading)), None):
        block = [vendor_heading]
    elif not data:
        return None
    elif stated is not None:
        block = _stated_block(rows, stated)
    else:
        block = _detected_block(rows, data)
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
    """Returns whether a row has two or more values, or one value and nothing else."""
    if type(cells) is Heading or opens_with_comment(cells):
        return False
    values = list(islice((cell for cell in cells if is_value(cell.strip())), 2))
    if len(values) == 1:
        return sum(cell.strip().lower() not in MISSING for cell in cells) == 1
    return len(values) > 1


def _stated_block(rows: Sequence[Row], stated: int) -> list[Row]:
    """Returns the row on the stated line, and the next one if that holds units."""
    block = [row for row in rows if row[0] == stated]
    below = next((row for row in rows if row[0] > stated), None)
    return [*block, below] if block and below and is_unit_row(below[1]) else block


def _detected_block(rows: Sequence[Row], data: dict[int, Cells]) -> list[Row]:
    """Returns the rows of the header.

    A title block has numbers too, so the last of the given rows show what data look like.
    """
    last_rows = list(data.values())[len(data) // 2 :][-_SAMPLE_ROWS:]
    shapes = Counter(
        tuple(i for i, c in enumerate(r) if is_value(c.strip())) for r in last_rows[::-1]
    )
    value_indices = max(
        shapes, key=lambda shape: shapes[shape] * (len(shape) - _FIRST_VALUE_DISCOUNT)
    )

    def count_words(cells: Cells) -> int:
        texts = (cell_at(cells, index) for index in value_indices)
        return sum(cell.lower() not in MISSING and not is_value(cell) for cell in texts)

    def is_heading(cells: Cells) -> bool:
        if is_unit_row(cells):
            return True
        # Channels may be named by number, and the time by nothing.
        is_time_unnamed = not cell_at(cells, value_indices[0]) and len(cells) > value_indices[-1]
        names = count_words(cells) + (1 if is_time_unnamed else 0)
        return names > max(1, len(value_indices) / 2) or (
            count_words(cells) > 0
            and any(split_unit(cell.strip())[1] for cell in cells if "[" in cell)
        )

    blocks: list[tuple[list[Row], list[int]]] = []  # each with the lines of data under it
    above: list[Row] = []
    for line, cells in rows:
        if is_heading(cells):
            above.append((line, cells))
        elif line in data and not count_words(cells) and len(cells) > value_indices[-1] // 2:
            uncommented = [row for row in above if not opens_with_comment(row[1])] or above
            if above:
                blocks.append((_adjoining(uncommented, rows), []))
            above = []
            if blocks:
                blocks[-1][1].append(line)
    if not blocks:
        return []
    main_names = _names(max(blocks[::-1], key=lambda block: len(block[1]))[0])
    # Later blocks repeat the header, or only its units. An earlier one may be a table in the title.
    return next(
        b for b, _ in blocks if 2 * len(_names(b) & main_names) >= len(main_names) and _names(b)
    )


def _adjoining(headings: Sequence[Row], rows: Sequence[Row]) -> list[Row]:
    """Returns the last of the headings, with those directly above it."""
    order = [line for line, _ in rows]
    block = [headings[-1]]
    for row in headings[-2::-1][: _MAX_HEADER_ROWS - 1]:
        is_title = not is_unit_row(row[1]) and any(is_value(cell.strip()) for cell in row[1])
        if order.index(block[0][0]) - order.index(row[0]) == 1 and not is_title:
            block.insert(0, row)
    return block


def _names(block: Sequence[Row]) -> set[str]:
    rows = [cells for _, cells in block if len(block) == 1 or not is_unit_row(cells)]
    return {split_unit(c.strip("# \t"))[0] for row in rows[-1:] for c in row if c.strip()}


def columns_of(block: Sequence[Cells], sample: Sequence[Cells]) -> list[Column]:
    """Returns the columns that a header's rows name, given some rows of data below them."""
    vendor_heading = block[0] if block and isinstance(block[0], Heading) else Heading()
    # A lone row is the names, even if they are as short as units.
    unit_rows = [row for row in block if len(block) > 1 and is_unit_row(row)]
    names = [row for row in block if not unit_rows or row is not unit_rows[-1]]
    units = unit_rows[-1] if unit_rows else vendor_heading.units
    columns = []
    for index in range(len(names[-1]) if names else max(map(len, sample))):
        texts = [text for row in names if (text := _name_at(row, index))]
        holds = _holds([cell_at(cells, index) for cells in sample[:_SAMPLE_ROWS]])
        if texts or holds != EMPTY:
            stated = cell_at(units, index).lstrip("# ")
            in_name = next((u for text in texts[::-1] if (u := split_unit(text)[1])), "")
            unit = stated
            if stated.lower() in MISSING:  # a dash may also be the unit of a plain number
                unit = in_name or ("-" if stated == "-" else "")
            name = texts[-1] if texts else f"column {index + 1}"
            # A last letter is too weak a sign of a unit to contradict one.
            if vendor_heading or re.search(r"[_ ]\w$", name):
                in_name = ""
            clock = vendor_heading.clocks[index] if vendor_heading.clocks else None
            columns.append(
                Column(index, name, unit, spellings_of(*texts), holds, in_name, clock=clock)
            )
    return _with_unit_columns(columns)


def _name_at(row: Cells, index: int) -> str:
    name = " ".join(cell_at(row, index).lstrip("\ufeff").split())
    return re.sub(r"^(#|//|%(?=\s*\w))\s*", "", name)


def _holds(cells: Sequence[str]) -> str:
    """Returns the commonest kind of content among the cells that are not empty."""
    kinds = Counter(
        stamp_kind(cell) or (NUMBER if is_value(cell) else TEXT)
        for cell in cells
        if cell.lower() not in MISSING
    )
    return kinds.most_common(1)[0][0] if kinds else EMPTY


def _with_unit_columns(columns: list[Column]) -> list[Column]:
    """Links each column to a column of units directly after it."""
    units = [c.index for c in columns if re.sub(r"_?\d+$", "", plain(c.name)) in _UNIT_HEADINGS]
    return [replace(c, unit_column=c.index + 1) if c.index + 1 in units else c for c in columns]
