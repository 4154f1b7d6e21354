"""Rows of text cells, from delimited text or a workbook."""

import csv
import re
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from fcbench.core.errors import InputError
from fcbench.sheets.cells import is_value
from fcbench.sheets.text import check_file, open_text

MOST_BYTES = 4 * 10**9
MOST_WORKBOOK_BYTES = 200 * 10**6
HEAD_ROWS = 500  # the header must begin within these

Row = tuple[int, list[str]]  # the line number and the cells


class RowSource:
    """Can be read more than once, and never holds the whole file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        check_file(path, MOST_BYTES)
        try:
            with path.open("rb") as stream:
                magic = stream.read(4)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        if magic == b"\xd0\xcf\x11\xe0":
            raise InputError(f"{path}: this is an old Excel file; save it as .xlsx or .csv")
        self.is_workbook = magic == b"PK\x03\x04"
        self.delimiter = "" if self.is_workbook else self._find_delimiter()

    def __iter__(self) -> Iterator[Row]:
        return self._workbook_rows() if self.is_workbook else self._text_rows(self.delimiter)

    def _find_delimiter(self) -> str:
        def values(delimiter: str) -> float:
            """How well the delimiter splits the rows into several values and little else."""
            score = 0.0
            for _, cells in islice(self._text_rows(delimiter), HEAD_ROWS):
                filled = [cell for cell in cells if cell]
                count = sum(is_value(cell.strip()) for cell in filled[:50])
                score += count / len(filled[:50]) if count > 1 else 0
            return score

        # The comma comes late because it may be a decimal mark, and the first of equals wins.
        return max(("\t", ";", "|", ",", " "), key=values)

    def _text_rows(self, delimiter: str) -> Iterator[Row]:
        with open_text(self.path, MOST_BYTES) as stream:
            if delimiter == " ":
                for number, line in enumerate(stream, start=1):
                    # A unit in brackets, and the time after a date, belong to the cell before.
                    yield number, re.split(r"\s+(?![\s\[(]|\d+:\d\d)", line.strip())
                return
            reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
            try:
                for cells in reader:
                    yield reader.line_num, cells
            except csv.Error as error:
                raise InputError(f"{self.path}, line {reader.line_num}: {error}") from None

    def _workbook_rows(self) -> Iterator[Row]:
        import openpyxl  # slow to load, and seldom needed

        check_file(self.path, MOST_WORKBOOK_BYTES)
        with self.path.open("rb") as stream:
            try:
                book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
                for sheet in book.worksheets:
                    sheet.reset_dimensions()
                filled = [sheet for sheet in book.worksheets if _holds_numbers(sheet)]
                if len(filled) > 1:
                    names = ", ".join(f"'{sheet.title}'" for sheet in filled)
                    raise InputError(f"{self.path}: the sheets {names} all hold data; keep one")
                for sheet in filled:
                    for number, cells in enumerate(sheet.iter_rows(), start=1):
                        yield number, [_as_text(cell) for cell in cells]
            except InputError:
                raise
            except Exception as error:  # a damaged archive fails in many unrelated ways
                raise InputError(f"{self.path}: not a readable .xlsx workbook ({error})") from None


def _holds_numbers(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(), HEAD_ROWS)
    return any(sum(is_value(_as_text(cell)) for cell in row) > 1 for row in rows)


def _as_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02d}:{seconds:09.6f}"
    if isinstance(value, int | float) and "%" in cell.number_format:
        return repr(round(100 * value, 10))  # the number that the user sees
    return "" if value is None else str(value)
