"""Converts the cells of one column to numbers in SI."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from fcbench.core.errors import InputError
from fcbench.core.symbolic import Array
from fcbench.sheets.cells import MISSING, is_number, to_number, with_unit
from fcbench.sheets.columns import Column, Lines, MissingUnitError, Source, Wanted, is_like
from fcbench.sheets.stamps import seconds_of
from fcbench.sheets.units import Conversion, UnknownUnitError, conversion, is_unit

_PLAIN_NUMBERS = {mark: re.compile(rf"[-+\deE \n{mark}]*", re.ASCII) for mark in ".,"}
_ERROR_TEXTS = re.compile(
    r"[-+]?(inf(inity)?|∞|1[.,]#(inf|qnan|ind)\d*|over(flow|load|range)?|under(flow|range)?|ovld|"
    r"ovf|ol|open|burnout|err(or)?|bad|\*{3,}|\+{3,}|#{4,})",
    re.IGNORECASE,
)
_NINES = [f"{'9' * whole}.{'9' * part}" for whole in range(3, 8) for part in range(4)]
# What instruments send for a broken or overdriven input: nines, and the ends of their integers.
_ERROR_CODES = np.array(
    [
        *(sign * float(text) for text in _NINES for sign in (1, -1) if (sign, text) != (1, "999.")),
        *(end / 10**places for end in (32767, -32767, -32768, 65535) for places in (0, 1, 2)),
        *(2.0**31 - 1, -(2.0**31), 2.0**32 - 1, 8888, -8888, 88888, -88888, -99.9, -99.99),
    ]
)
_BEYOND_ANY_READING = 1e30  # SCPI's 9.9E+37, and the ends of a float
_MIN_CODE_DISTANCE = 0.1  # share of a code by which it must differ from the readings around it


class CellError(InputError):
    """Says which cell of a batch of rows cannot be read, and why.

    Attributes:
        position: The index of its row in the batch.
        column: Its column.
        is_unit_missing: Whether it only lacks a unit, which skipping rows would not put right.
    """

    def __init__(
        self, position: int, column: Column, cause: str, *, is_unit_missing: bool = False
    ) -> None:
        super().__init__(cause)
        self.position, self.column = position, column
        self.is_unit_missing = is_unit_missing


class ErrorCodes:
    """Replaces the error codes in one column by NaN.

    A value such as 999.9 mbar may be a reading, so it counts as a code only if it also stands out
    from the readings around it. A code that the user has stated always counts.
    """

    def __init__(self, source: Source, wanted: Wanted) -> None:
        self._source, self._wanted = source, wanted
        self._last_valid = math.nan
        stated = [text.replace(",", ".") for text in source.read_options.missing if is_number(text)]
        self._user_codes = [float(text) for text in stated if text.count(".") < 2]

    def remove(self, lines: Lines, values: Array) -> Array:
        """Returns the next values, in the file's own unit, with NaN for each error code."""
        if not self._wanted.has_error_codes:
            return values
        is_code = np.isin(values, self._user_codes) | (np.abs(values) >= _BEYOND_ANY_READING)
        is_suspect = np.isin(
            values.astype(np.float32).astype(float), _ERROR_CODES.astype(np.float32)
        )
        valid = np.flatnonzero(~(is_suspect | is_code | np.isnan(values)))
        if is_suspect.any():
            neighbours = np.concatenate([[self._last_valid], values[valid], [math.nan]])
            after = np.searchsorted(valid, np.arange(len(values))) + 1
            distance = np.fmin(
                np.abs(values - neighbours[after]), np.abs(values - neighbours[after - 1])
            )
            is_code |= is_suspect & ~(distance < _MIN_CODE_DISTANCE * np.abs(values))
        self._last_valid = values[valid[-1]] if len(valid) else self._last_valid
        if is_code.any():
            note = f"column '{self._wanted.column.name}': an error code counts as missing"
            self._source.notes.add(note, lines[is_code].tolist(), f"{values[is_code][0]:g}")
        return np.where(is_code, np.nan, values)


class Values:
    """Reads one wanted column of a text table or a workbook.

    ``column`` has the position and the unit under the latest header, since a file may have several.
    """

    def __init__(self, source: Source, wanted: Wanted, decimal: str, dates: str) -> None:
        self._source, self.wanted, self.column = source, wanted, wanted.column
        self._decimal, self._dates = decimal, dates
        self._codes = ErrorCodes(source, wanted)
        self._missing = MISSING | {text.lower() for text in source.read_options.missing}
        self._conversions: dict[str, Conversion] = {}
        column = wanted.column
        if column.unit and not column.holds_timestamps:
            try:
                self._check_unit()
            except UnknownUnitError as error:
                cause = f"{error}; state one, as in '{column.bare_name} [unit]'"
                raise source.error(None, cause, column) from None
            except InputError as error:
                raise source.error(None, str(error), column) from None

    def read(self, lines: Lines, rows: Sequence[list[str]]) -> Array:
        """Returns the column's value in each row, in SI, or raises ``CellError``."""
        column = self.column
        cells = [row[column.index] for row in rows]
        if column.holds_timestamps and self.wanted.si == "s":
            return self._read_timestamps(cells, rows)
        if column.unit and column.unit_column is None:
            with suppress(ValueError):
                if _PLAIN_NUMBERS[self._decimal].fullmatch(text := "\n".join(cells)):
                    written = np.array(text.replace(",", ".").split("\n"), dtype=float)
                    if len(written) == len(cells) and np.isfinite(written).all():
                        return self._in_si(lines, written, column.unit)
        return self._read_cell_by_cell(lines, cells, rows)

    def _check_unit(self) -> None:
        """Raises if the column's unit cannot be converted, or contradicts the one in its name."""
        wanted, column = self.wanted, self.column
        convert = self._conversion(column.unit)
        if is_unit(column.unit_in_name) and column.unit_in_name != column.unit:
            by_name = conversion(column.unit_in_name, wanted.si, difference=wanted.is_difference)
            offsets_differ = by_name.offset != convert.offset and not by_name.kind
            if offsets_differ or (by_name.scale, by_name.kind) != (convert.scale, convert.kind):
                raise InputError(f"its row of units says '{column.unit}'; which is right?")

    def _read_cell_by_cell(
        self, lines: Lines, cells: list[str], rows: Sequence[list[str]]
    ) -> Array:
        """Reads cells that are not all plain numbers in one unit, which is much slower."""
        column = self.column
        written = np.empty(len(cells))
        units = []
        for position, (cell, row) in enumerate(zip(cells, rows, strict=True)):
            try:
                written[position], unit = self._quantity(cell.strip(), int(lines[position]))
                if not unit and column.unit_column is not None:
                    unit = row[column.unit_column].strip() if column.unit_column < len(row) else ""
                units.append(unit := unit or column.unit)
                if not math.isnan(written[position]):
                    self._conversion(unit)
            except MissingUnitError as error:
                raise CellError(position, column, str(error), is_unit_missing=True) from None
            except InputError as error:
                raise CellError(position, column, str(error)) from None
        written = self._codes.remove(lines, written)
        for unit in set(units) & self._conversions.keys():
            chosen = np.array(units) == unit
            written[chosen] = self._conversions[unit](written[chosen])
        return written

    def _in_si(self, lines: Lines, written: Array, unit: str) -> Array:
        try:
            values: Array = self._conversion(unit)(self._codes.remove(lines, written))
        except InputError as error:
            raise CellError(0, self.column, str(error)) from None
        return values

    def _conversion(self, unit: str) -> Conversion:
        if unit not in self._conversions:
            self._conversions[unit] = self._source.conversion(self.wanted, unit)
        return self._conversions[unit]

    def _quantity(self, cell: str, line: int) -> tuple[float, str]:
        """Returns a cell's number, and its unit if it has one of its own."""
        name, notes = self.wanted.column.name, self._source.notes
        if cell.lower() in self._missing and not is_number(cell):
            return math.nan, ""
        if self.wanted.has_error_codes and _ERROR_TEXTS.fullmatch(cell):
            notes.add(f"column '{name}': an error code counts as missing", [line], cell)
            return math.nan, ""
        cell = re.sub(r"\s+(#|//).*", "", cell) if " " in cell else cell
        number, unit = with_unit(cell) or (cell, "")
        if unit and not is_like(unit, si := self.wanted.si):
            raise InputError(f"'{cell[:40]}' is not a number, nor has it a unit like {si}")
        if unit:
            notes.add(f"column '{name}': a cell's own unit is used", [line], f"as in '{cell}'")
        value = to_number(number, self._decimal)
        if math.isinf(value) and not self.wanted.has_error_codes:
            raise InputError(f"'{cell[:40]}' is not a finite number")
        return value, unit

    def _read_timestamps(self, cells: list[str], rows: Sequence[list[str]]) -> Array:
        column, seconds = self.column, np.empty(len(cells))
        shape = column.unit.strip("[]()").lower()
        for position, (cell, row) in enumerate(zip(cells, rows, strict=True)):
            try:
                if (text := cell.strip()).lower() in MISSING:
                    seconds[position] = math.nan
                    continue
                if column.date is not None:
                    text = f"{row[column.date].strip()} {text}"
                    if text[0] == " ":
                        raise InputError("its date is missing")
                seconds[position] = seconds_of(text, self._dates, shape)
                if column.milliseconds is not None:
                    seconds[position] += to_number(row[column.milliseconds].strip(), ".") / 1000
            except InputError as error:
                raise CellError(position, column, str(error)) from None
        return seconds
