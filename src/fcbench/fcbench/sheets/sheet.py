"""The one reader of users' tables: bench logs, load cycles and calibration tables."""

from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fcbench.core.errors import InputError, unknown
from fcbench.core.symbolic import Array
from fcbench.sheets.cells import Clock, decimal_mark, is_comment, is_value, to_number
from fcbench.sheets.header import Column, find_header, plain, split_unit
from fcbench.sheets.rows import HEAD_ROWS, Row, RowSource
from fcbench.sheets.units import Conversion, conversion, is_unit

# Best first: a count of seconds survives a change of the clock, and a timestamp does not.
_TIME_NAMES = (
    *("time", "elapsed_time", "elapsed", "test_time", "run_time", "runtime", "zeit", "temps"),
    *("t", "seconds", "hours", "timestamp", "time_stamp"),
)


@dataclass(frozen=True)
class Readings:
    lines: NDArray[np.int64]  # of each row in the file
    columns: list[Array]  # as written; timestamps are seconds since the first


class Sheet:
    """A table with its header found. ``notes`` lists what was assumed or passed over."""

    def __init__(self, path: Path, decimal: str = "") -> None:
        self.path, self.notes = path, list[str]()
        self._source = RowSource(path)
        self._head = list(islice(self._source, HEAD_ROWS))
        self.columns, self._first_line = find_header(path, self._head)
        self._decimal = decimal

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names that occurs."""
        for name in names:
            # The exact spelling first, since t may be the time and T a temperature.
            matches = [c for c in self.columns if name in (c.name, split_unit(c.name)[0])]
            matches = matches or [c for c in self.columns if plain(name) in c.spellings]
            if len(matches) > 1:
                places = " and ".join(str(column.index + 1) for column in matches)
                raise InputError(f"{self.path}: columns {places} are both called '{name}'")
            if matches:
                return matches[0]
        return None

    def column(self, text: str) -> Column:
        """The column that a user names, perhaps with the unit that the file leaves out."""
        if found := self.find(text) if "[" not in text else None:
            return found
        name, unit = split_unit(text)
        if found := self.find(text, name):
            return replace(found, unit=unit, unit_in_name="") if unit else found
        raise InputError(f"{self.path}: {unknown('column', name, (c.name for c in self.columns))}")

    def time_column(self) -> Column:
        timed = [column for column in self.columns if self._measures_time(column)]
        counted = [column for column in timed if not column.holds_timestamps]
        for candidates in (counted, timed):
            for name in _TIME_NAMES:
                for column in candidates:
                    if name in column.spellings:
                        return column
        stamped = [column for column in timed if column.holds_timestamps]
        if len(stamped) == 1 or len(timed) == 1:
            return (stamped or timed)[0]
        for column in self.columns:
            if column.spellings & {"seconds", "hours"}:
                return replace(column, unit=column.name)
            if column.spellings & set(_TIME_NAMES) and not column.unit:
                return column  # its missing unit is reported when it is converted
        raise InputError(f"{self.path}: no time column found; call it 'time [s]'")

    def conversion(self, column: Column, si: str) -> Conversion:
        if column.holds_timestamps and si == "s":
            return Conversion()
        try:
            if not column.unit:
                raise InputError(f"it has no unit; write it as '{column.name} [unit]'")
            convert = conversion(column.unit, si)
            if is_unit(column.unit_in_name) and conversion(column.unit_in_name, si) != convert:
                raise InputError(f"its row of units says '{column.unit}'; which is right?")
        except InputError as error:
            raise InputError(f"{self.path}, column '{column.name}': {error}") from None
        if convert.assumption:
            self.notes.append(f"column '{column.name}': {convert.assumption}")
        return convert

    def read(self, columns: Sequence[Column]) -> Readings:
        """The chosen columns. Rows that are empty in all of them are left out."""
        decimal = self._decimal or self._find_decimal(columns)
        parsers = [Clock().seconds if c.holds_timestamps else _parser(decimal) for c in columns]
        width = max(column.index for column in columns) + 1
        named = max(column.index for column in self.columns) + 1
        lines, values, skipped = array("q"), array("d"), []
        for line, cells in self._data():
            if len(cells) > named and any(is_value(cell.strip()) for cell in cells[named:]):
                cause = "more values than column names; is the comma a decimal mark as well?"
                raise InputError(f"{self.path}, line {line}: {cause}")
            try:
                row = [
                    parse(cells[c.index].strip()) for c, parse in zip(columns, parsers, strict=True)
                ]
            except (InputError, IndexError):
                if self._holds_data(line, cells, columns):
                    raise self._complaint(line, cells, width, columns, parsers) from None
                skipped += [line] if any(cell.strip() for cell in cells) else []
                continue
            lines.append(line)
            values.extend(row)
        if skipped:
            self.notes.append(f"{len(skipped)} lines of text passed over, from line {skipped[0]}")
        table = np.frombuffer(values).reshape(-1, len(columns))
        kept = ~np.isnan(table).all(axis=1)
        if not kept.any():
            raise InputError(f"{self.path}: the chosen columns hold no values")
        return Readings(np.frombuffer(lines, dtype=np.int64)[kept], list(table[kept].T))

    def require_values(self, readings: Readings, position: int, column: Column) -> None:
        if (gaps := np.isnan(readings.columns[position])).any():
            line = readings.lines[gaps.argmax()]
            raise InputError(f"{self.path}, line {line}, column '{column.name}': no value")

    def require_order(self, readings: Readings, column: Column) -> None:
        """The first column read is the time, which must be there and must not go back."""
        self.require_values(readings, 0, column)
        if (back := np.diff(readings.columns[0]) < 0).any():
            line = readings.lines[back.argmax() + 1]
            raise InputError(f"{self.path}, line {line}, column '{column.name}': time goes back")

    def _data(self) -> Iterator[Row]:
        return (row for row in self._source if row[0] >= self._first_line)

    def _measures_time(self, column: Column) -> bool:
        try:
            return column.holds_timestamps or bool(conversion(column.unit, "s"))
        except InputError:
            return False

    def _find_decimal(self, columns: Sequence[Column]) -> str:
        likely = "," if self._source.delimiter == ";" else "."
        chosen = (
            cells[column.index].strip()
            for _, cells in self._data()
            for column in columns
            if column.index < len(cells)
        )
        others = (cell.strip() for _, cells in self._data() for cell in cells)
        if mark := decimal_mark(chosen, likely) or decimal_mark(others, ""):
            return mark
        raise InputError(
            f"{self.path}: numbers such as 1.234 or 1,234 could hold a decimal mark or a "
            "thousands separator; save the file without separators, or state the decimal mark"
        )

    def _holds_data(self, line: int, cells: list[str], columns: Sequence[Column]) -> bool:
        """False for a comment, a marker line or a repeat of the header."""
        if not cells or is_comment(cells[0]):
            return False
        texts = [cells[c.index].strip() if c.index < len(cells) else "" for c in columns]
        repeats = [plain(text) in c.spellings for text, c in zip(texts, columns, strict=True)]
        if any(repeats) and not all(repeats) and all(texts):
            raise InputError(f"{self.path}, line {line}: a header that differs from the first")
        return any(map(is_value, texts))

    def _complaint(
        self,
        line: int,
        cells: list[str],
        width: int,
        columns: Sequence[Column],
        parsers: Sequence[Callable[[str], float]],
    ) -> InputError:
        if len(cells) >= width:
            for column, parse in zip(columns, parsers, strict=True):
                try:
                    parse(cells[column.index].strip())
                except InputError as error:
                    return InputError(f"{self.path}, line {line}, column '{column.name}': {error}")
        return InputError(
            f"{self.path}, line {line}: the row is cut short after {len(cells)} cells"
        )


def _parser(decimal: str) -> Callable[[str], float]:
    def parse(cell: str) -> float:
        # The usual case first: it is most of the time that a long log takes.
        try:
            if decimal == "." and abs(value := float(cell)) < 1e300 and "_" not in cell:
                return value
        except ValueError:
            pass
        return to_number(cell, decimal)

    return parse
