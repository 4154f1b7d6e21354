"""Reads long tables, which have a row for each tag and time, and all values in one column."""

from dataclasses import replace
from itertools import pairwise

from fcbench.sheets.columns import NUMBER, TEXT, Column, Source, plain, split_unit

_TAG_HEADINGS = {
    *("tag", "tagname", "tag_name", "tag_id", "tagid", "varname", "variable", "name", "signal"),
    *("channel", "kanal", "sensor", "sensor_id", "id", "item", "point", "field", "parameter"),
    *("nodeid", "node", "topic", "device", "messstelle", "key", "metric", "tagindex", "ch"),
}
_VALUE_HEADINGS = {
    *("value", "varvalue", "val", "wert", "messwert", "reading", "valeur", "measurement"),
}
_OTHER_HEADINGS = {"unit", "units", "einheit", "quality", "status", "validity", "comment", "remark"}
_MAX_TAGS = 10_000


def value_column(source: Source) -> Column | None:
    """Returns the column that is named like the values of a long table, if there is one."""
    return next((column for column in source.columns if column.spellings & _VALUE_HEADINGS), None)


def tag_column(source: Source, time: Column | None = None) -> Column | None:
    """Returns the column that says which signal each row belongs to, if there is one."""
    is_long = value_column(source) is not None
    times = source.sample(time) if time else []
    for column in source.columns:
        is_named = bool(column.spellings & _TAG_HEADINGS) and column.holds in (TEXT, NUMBER)
        if not is_named and (column.holds != TEXT or column.spellings & _OTHER_HEADINGS):
            continue
        cells = source.sample(column)
        distinct, changes = len(set(cells)), sum(a != b for a, b in pairwise(cells))
        alternates = changes >= max(distinct, len(cells) / 3)
        shares_times = len(set(times)) < len(times) == len(set(zip(times, cells, strict=False)))
        is_row_counter = column.holds == NUMBER and distinct == len(cells)
        if is_named and is_long and not is_row_counter:
            return column
        if alternates and (is_named or is_long or shares_times) and all(cells):
            return column
    return None


def all_tags(sheet: Source, column: Column) -> list[str]:
    """Returns the distinct tags in a column, in the order of their first rows."""
    tags: dict[str, None] = {}
    for cell in sheet.cells(column):
        if cell and cell != column.name:
            tags[cell] = None
        if len(tags) >= _MAX_TAGS:
            break
    return list(tags)


def find_tag(sheet: Source, name: str) -> Column | None:
    """Returns the value column, limited to the rows of the tag with this name, if there is one."""
    values, column = value_column(sheet), tag_column(sheet)
    if values is None or column is None:
        return None
    for cell in sheet.tags:
        bare, unit = split_unit(cell)
        if plain(name) in (plain(cell), plain(bare)):
            return replace(values, name=cell, unit=values.unit or unit, tag=(column.index, cell))
    return None
