"""Reads and writes ``run.csv``, which has a run's signals in SI under ``name [unit]`` headings."""

import logging
import os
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
_DIGITS = 10  # significant digits of each value
_MAX_DECIMALS = 300  # close to the largest power of ten that a float holds
_POWERS_OF_TEN = 10.0 ** np.arange(_MAX_DECIMALS + 1)
_ROWS_PER_TABLE = 5000
_MAX_BYTES = 10**13  # it is read a piece at a time, and a long test fills a disk


class SignalFile:
    """Appends a run's rows to ``run.csv``, with a heading before the first.

    Args:
        path: The file, which need not exist.
        units: The unit of each quantity, for the heading.
        keep_bytes: How much of an existing file is kept. The rest is cut off.
    """

    def __init__(self, path: Path, units: Mapping[str, Unit], *, keep_bytes: int) -> None:
        self._units = units
        self._stream = path.open("a", encoding="utf-8", newline="")
        self._stream.truncate(keep_bytes)
        self._has_heading = keep_bytes > 0

    def write(self, table: Table) -> None:
        """Appends the table's rows, if it has any."""
        if len(table) and not self._has_heading:
            write_heading(self._stream, table.names, self._units)
            self._has_heading = True
        write_rows(self._stream, table)

    def sync(self) -> int:
        """Waits until all rows are on the disk, and returns the file's size in bytes."""
        self._stream.flush()
        os.fsync(self._stream.fileno())
        return os.fstat(self._stream.fileno()).st_size

    def close(self) -> None:
        """Closes the file."""
        self._stream.close()


def recorded_names(names: Iterable[str], leading: Iterable[str]) -> list[str]:
    """Returns the signals that belong in the file, grouped by quantity, ``leading`` ones first."""
    kept = [name for name in names if role_of(name) not in _INTERNAL_ROLES]
    order = list(dict.fromkeys(["time", *leading, *map(base_name, kept)]))
    return sorted(kept, key=lambda name: (order.index(base_name(name)), name))


def write_heading(
    stream: IO[str], names: Iterable[str], units: Mapping[str, Unit], *, as_shown: bool = False
) -> None:
    """Writes the row of names, with SI units or, if ``as_shown``, the units of the display."""
    signals = (Signal(name).among(units) for name in names)
    headings = (f"{each} [{(as_shown and each.unit.shown) or each.unit.si}]" for each in signals)
    stream.write(",".join(headings) + "\n")


def write_rows(stream: IO[str], table: Table) -> None:
    """Writes the table's rows, rounded to ten significant digits."""
    if len(table):
        with np.errstate(all="ignore"):
            exponents = np.nan_to_num(np.log10(np.abs(table.rows)), posinf=0, neginf=0)
            decimals = (_DIGITS - 1 - np.floor(exponents)).clip(0, _MAX_DECIMALS)
            scales = _POWERS_OF_TEN[decimals.astype(int)]
            rounded = np.rint(table.rows * scales) / scales
        # A JSON encoder prints floats several times faster than Python does. It gets one row at a
        # time, so that Python's floats stay in the processor's cache.
        lines = [to_json(row.tolist())[1:-1] for row in rounded]
        stream.write(b"\n".join([*lines, b""]).decode())


def write_new_table(
    path: Path, tables: Iterable[Table], units: Mapping[str, Unit], *, as_shown: bool = False
) -> None:
    """Writes a file that does not exist yet, and removes it again if that fails."""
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
    """Yields the rows of a file in the form of ``run.csv``, some thousands at a time."""
    with open_text(path, _MAX_BYTES) as stream:
        headings = [_HEADING.fullmatch(heading) for heading in stream.readline().strip().split(",")]
        names = tuple(
            match[1]
            for match in headings
            if match and (is_auxiliary(match[1]) or match[2] in _si_units(match[1]))
        )
        if len(names) != len(headings) or "time" not in names:
            raise InputError(f"{path}: not in the form of run.csv; convert it with fcbench import")
        first_line = 2
        while lines := list(islice(stream, _ROWS_PER_TABLE)):
            if lines[-1].strip() and lines[-1][-1] not in "\r\n":
                warning = "Note on %s: line %d has no line end, so its last value may be cut."
                logging.getLogger("fcbench").warning(warning, path, first_line + len(lines) - 1)
            if any(line.strip() for line in lines):
                yield Table(names, _parse_rows(path, lines, first_line, len(names)))
            first_line += len(lines)


def is_auxiliary(signal: str) -> bool:
    """Returns whether a signal is an auxiliary input or output, which may have any unit."""
    return role_of(signal) in AUXILIARY


def auxiliary_units(path: Path) -> dict[str, str]:
    """Returns the unit of each auxiliary signal in a file in the form of ``run.csv``."""
    with open_text(path, _MAX_BYTES) as stream:
        return {
            name: unit for name, unit in _HEADING.findall(stream.readline()) if is_auxiliary(name)
        }


def _si_units(name: str) -> set[str]:
    """Returns the units that a column may have, so that no other unit passes for SI."""
    tables = [COMMON_UNITS, *(get_plant(plant).units for plant in plant_names())]
    return {table[base_name(name)].si for table in tables if base_name(name) in table}


def _parse_rows(path: Path, lines: list[str], first_line: int, width: int) -> Array:
    """Returns the lines as numbers. If that fails, it looks for the line to name in the error."""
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
