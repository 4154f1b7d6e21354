"""``run.csv``: a run's signals in SI, with ``name [unit]`` headings."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np

from fcbench.core.errors import InputError
from fcbench.core.signals import NUMBER, SECOND, Unit, base_name
from fcbench.core.table import Table
from fcbench.files.rows import MOST_BYTES
from fcbench.files.text import open_text

COMMON_UNITS = dict.fromkeys(["time", "scenario_time"], SECOND) | dict.fromkeys(
    ["phase", "progress", "state", "order"], NUMBER
)
_INTERNAL_ROLES = ("raw", "reference_rate", "reference_acceleration", "estimate_rate")
_CHUNK = 5000


def recorded_names(names: Iterable[str], leading: Iterable[str]) -> list[str]:
    """The signals that belong in the file, grouped by quantity with the ``leading`` ones first."""
    kept = [name for name in names if name.partition(".")[2] not in _INTERNAL_ROLES]
    order = list(dict.fromkeys(["time", *leading, *map(base_name, kept)]))
    return sorted(kept, key=lambda name: (order.index(base_name(name)), name))


def write_heading(stream: IO[str], names: Iterable[str], units: Mapping[str, Unit]) -> None:
    known = {**COMMON_UNITS, **units}
    stream.write(",".join(f"{name} [{known[base_name(name)].si}]" for name in names) + "\n")


def write_rows(stream: IO[str], table: Table) -> None:
    row = ",".join(["%.10g"] * len(table.names)) + "\n"
    stream.write((row * len(table)) % tuple(table.rows.ravel().tolist()))


def write_new_table(path: Path, tables: Iterable[Table], units: Mapping[str, Unit]) -> None:
    """Write a file that does not exist yet, whole or not at all."""
    if path.exists():
        raise InputError(f"{path}: the file exists, and is never overwritten")
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8", newline="") as stream:
        try:
            for index, table in enumerate(tables):
                if index == 0:
                    write_heading(stream, table.names, units)
                write_rows(stream, table)
        except BaseException:
            stream.close()
            path.unlink()
            raise


def read_run_table(path: Path) -> Iterator[Table]:
    """Read a file of this form a piece at a time."""
    with open_text(path, 100 * MOST_BYTES) as stream:
        headings = [
            re.fullmatch(r"([\w.]+) \[.*\]", h) for h in stream.readline().strip().split(",")
        ]
        names = tuple(heading[1] for heading in headings if heading)
        if len(names) != len(headings) or "time" not in names:
            raise InputError(f"{path}: not in the form of run.csv; convert it with fcbench import")
        first_line = 2
        while lines := list(islice(stream, _CHUNK)):
            try:
                rows = np.loadtxt(lines, delimiter=",", ndmin=2)
                yield Table(names, rows.reshape(len(rows), len(names)))
            except ValueError as error:
                raise InputError(f"{path}, in the rows from line {first_line}: {error}") from None
            first_line += len(lines)
