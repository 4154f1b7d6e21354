"""``run.csv``: a run's signals in SI, with ``name [unit]`` headings."""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np
from pydantic_core import to_json

from fcbench.core.errors import InputError
from fcbench.core.roles import (
    AUXILIARY,
    ESTIMATE_RATE,
    OF_THE_LINK,
    RAW,
    REFERENCE_ROLES,
    Signal,
    role_of,
)
from fcbench.core.signals import COMMON_UNITS, Unit, base_name
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.plants import get_plant, plant_names
from fcbench.sheets.text import open_text, refuse_existing

_INTERNAL_ROLES = (RAW, *REFERENCE_ROLES[1:], ESTIMATE_RATE, *OF_THE_LINK)
_HEADING = re.compile(r"([\w.]+) \[(.*?)\]")
_DIGITS, _POWERS_OF_TEN = 10, 10.0 ** np.arange(301)
_CHUNK = 5000
_MOST_BYTES = 10**13  # it is read a piece at a time, and a long test fills a disk


def recorded_names(names: Iterable[str], leading: Iterable[str]) -> list[str]:
    """The signals that belong in the file, grouped by quantity with the ``leading`` ones first."""
    kept = [name for name in names if role_of(name) not in _INTERNAL_ROLES]
    order = list(dict.fromkeys(["time", *leading, *map(base_name, kept)]))
    return sorted(kept, key=lambda name: (order.index(base_name(name)), name))


def write_heading(
    stream: IO[str], names: Iterable[str], units: Mapping[str, Unit], *, as_shown: bool = False
) -> None:
    signals = (Signal(name).among(units) for name in names)
    headings = (f"{each} [{(as_shown and each.unit.shown) or each.unit.si}]" for each in signals)
    stream.write(",".join(headings) + "\n")


def write_rows(stream: IO[str], table: Table) -> None:
    """To ten digits. A JSON encoder prints floats several times faster than Python does."""
    if len(table):
        with np.errstate(all="ignore"):
            exponents = np.nan_to_num(np.log10(np.abs(table.rows)), posinf=0, neginf=0)
            scales = _POWERS_OF_TEN[(_DIGITS - 1 - np.floor(exponents)).clip(0, 300).astype(int)]
            rounded = np.rint(table.rows * scales) / scales
        # Row by row, so that Python's floats stay in the processor's cache.
        lines = [to_json(row.tolist())[1:-1] for row in rounded]
        stream.write(b"\n".join([*lines, b""]).decode())


def write_new_table(
    path: Path, tables: Iterable[Table], units: Mapping[str, Unit], *, as_shown: bool = False
) -> None:
    """Write a file that does not exist yet, whole or not at all."""
    refuse_existing(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8", newline="") as stream:
        try:
            for index, table in enumerate(tables):
                if index == 0:
                    write_heading(stream, table.names, units, as_shown=as_shown)
                if as_shown:
                    shown = [
                        Signal(name).among(units).unit.show(table[name]) for name in table.names
                    ]
                    table = Table(table.names, np.column_stack(shown))
                write_rows(stream, table)
        except BaseException:
            stream.close()
            path.unlink()
            raise


def read_run_table(path: Path) -> Iterator[Table]:
    """Read a file of this form a piece at a time."""
    with open_text(path, _MOST_BYTES) as stream:
        headings = [_HEADING.fullmatch(heading) for heading in stream.readline().strip().split(",")]
        names = tuple(
            h[1] for h in headings if h and (is_auxiliary(h[1]) or h[2] in _si_units(h[1]))
        )
        if len(names) != len(headings) or "time" not in names:
            raise InputError(f"{path}: not in the form of run.csv; convert it with fcbench import")
        first_line = 2
        while lines := list(islice(stream, _CHUNK)):
            if lines[-1].strip() and lines[-1][-1] not in "\r\n":
                cut = "Note on %s: line %d has no line end, so its last value may be cut."
                logging.getLogger("fcbench").warning(cut, path, first_line + len(lines) - 1)
            if any(line.strip() for line in lines):
                yield Table(names, _numbers(path, lines, first_line, len(names)))
            first_line += len(lines)


def is_auxiliary(signal: str) -> bool:
    """Such a signal is named by a hardware file, and may have any unit."""
    return role_of(signal) in AUXILIARY


def auxiliary_units(path: Path) -> dict[str, str]:
    """The unit of each further input and output in a file of this form, by its signal."""
    with open_text(path, _MOST_BYTES) as stream:
        return {
            name: unit for name, unit in _HEADING.findall(stream.readline()) if is_auxiliary(name)
        }


def _si_units(name: str) -> set[str]:
    """What the column's unit may be. A file in other units must not pass for SI."""
    tables = [COMMON_UNITS, *(get_plant(plant).units for plant in plant_names())]
    return {table[base_name(name)].si for table in tables if base_name(name) in table}


def _numbers(path: Path, lines: list[str], first_line: int, width: int) -> Array:
    with suppress(ValueError):
        rows = np.loadtxt(lines, delimiter=",", ndmin=2, comments=None)
        if rows.shape[1] == width:
            return rows
    for number, line in enumerate(lines, start=first_line):
        try:
            if line.strip() and len([float(cell) for cell in line.split(",")]) != width:
                raise ValueError(f"{width} values are needed")
        except ValueError as error:
            raise InputError(
                f"{path}, line {number}: {error}; fcbench import reads more forms"
            ) from None
    raise InputError(f"{path}: the rows from line {first_line} are not plain numbers")
