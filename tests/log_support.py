"""Importing a text as a log."""

from functools import cache

from fcbench.core.table import Table
from fcbench.records.measured.logs import Log
from fcbench.sheets.read_options import ReadOptions
from support import CELSIUS, scenario_of

scenario_of = cache(scenario_of)


def read_log(folder, content, *mappings, where=(), plant="gas_conditioning", **read_options):
    """The table, and all notes as one text."""
    path = folder / "log.txt"
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    log = Log(path, scenario_of(plant), mappings, ReadOptions(**read_options), where)
    return Table.join(log.tables()), "\n".join(log.source.notes)


def celsius(table):
    """As a list to compare with, in which None is a missing value."""
    values = table["temperature.measured"] - CELSIUS
    return [None if value != value else round(value, 4) for value in values]


def times(table):
    return table["time"].round(6).tolist()
