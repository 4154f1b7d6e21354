"""Long tables, which have a row for each tag and time, and all values in one column."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

from fcbench.sheets.columns import NUMBER, TEXT, Column, Source, plain, split_unit

if TYPE_CHECKING:
    from fcbench.sheets.sheet import Sheet

_TAGS = {
    *("tag", "tagname", "tag_name", "tag_id", "tagid", "varname", "variable", "name", "signal"),
    *("channel", "kanal", "sensor", "sensor_id", "id", "item", "point", "field", "parameter"),
    *("nodeid", "node", "topic", "device", "messstelle", "key", "metric", "tagindex", "ch"),
}
_VALUES = {"value", "varvalue", "val", "wert", "messwert", "reading", "valeur", "measurement"}
_NO_TAGS = {"unit", "units", "einheit", "quality", "status", "validity", "comment", "remark"}
_MOST_TAGS = 10_000


def value_column(source: Source) -> Column | None:
    return next((column for column in source.columns if column.spellings & _VALUES), None)


def tag_column(source: Source, time: Column | None = None) -> Column | None:
    """The column that says of what each row is, if the table has such a one."""
    is_long = value_column(source) is not None
    times = source.sample(time) if time else []
    for column in source.columns:
        is_named = bool(column.spellings & _TAGS) and column.holds in (TEXT, NUMBER)
        if not is_named and (column.holds != TEXT or column.spellings & _NO_TAGS):
            continue
        cells = source.sample(column)
        distinct, changes = len(set(cells)), sum(a != b for a, b in pairwise(cells))
        takes_turns = changes >= max(distinct, len(cells) / 3)
        shares_times = len(set(times)) < len(times) == len(set(zip(times, cells, strict=False)))
        is_count = column.holds == NUMBER and distinct == len(cells)
        if is_named and is_long and not is_count:
            return column
        if takes_turns and (is_named or is_long or shares_times) and all(cells):
            return column
    return None


def all_tags(sheet: Sheet, column: Column) -> list[str]:
    found: dict[str, None] = {}
    for cell in sheet.cells(column):
        if cell and cell != column.name:
            found[cell] = None
        if len(found) >= _MOST_TAGS:
            break
    return list(found)


def find_tag(sheet: Sheet, name: str) -> Column | None:
    values, column = value_column(sheet), tag_column(sheet)
    if values is None or column is None:
        return None
    for cell in sheet.tags:
        bare, unit = split_unit(cell)
        if plain(name) in (plain(cell), plain(bare)):
            return replace(values, name=cell, unit=values.unit or unit, tag=(column.index, cell))
    return None
