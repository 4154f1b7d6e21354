"""Splits delimited text or a workbook into rows of text cells."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from fcbench.core.errors import InputError
from fcbench.sheets.cells import is_value
from fcbench.sheets.text import check_file, encoding_of, first_bytes, open_text

MOST_BYTES = 4 * 10**9
MOST_WORKBOOK_BYTES = 200 * 10**6
HEAD_ROWS = 500  # in which the header is sought
SPACE = " "

_LONGEST_LINE = 1 << 20  # characters, so that a file without line ends is never read whole
_LONGEST_CELL = 20  # lines over which a quoted cell may go on
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_ZIP_SIGNATURE = b"PK\x03\x04"  # an .xlsx workbook is a ZIP archive
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACE: "spaces"}
# A unit in brackets, and the AM or the zone after a time, belong to the cell before.
_SPACES = re.compile(r"\s+(?![\s\[(]|(?:[AP]M|UTC|CES?T|[-+]\d\d:\d\d)\b)")
# Splitting "1,5 2,5" at its decimal commas leaves cells such as "5 2".
_CUT_AT_DECIMALS = re.compile(r".*\d\s+[-+]?\d+$")

Row = tuple[int, list[str]]  # the line number and the cells


class Unended(list[str]):
    """Holds the cells of a line that has no line end, and so may have been cut."""


class RowSource:
    """Yields a file's rows each time it is iterated, and never holds the whole file.

    Args:
        path: Delimited text or an .xlsx workbook.
        encoding: The text's encoding. By default it is found from the file.
        first: The line from which the delimiter is sought.
    """

    def __init__(self, path: Path, encoding: str = "", first: int = 1) -> None:
        self.path = path
        check_file(path, MOST_BYTES)
        if (magic := first_bytes(path, 4)) == _OLD_EXCEL_SIGNATURE:
            raise InputError(f"{path}: this is an old Excel file; save it as .xlsx or .csv")
        self.is_workbook = magic == _ZIP_SIGNATURE
        self.encoding = "" if self.is_workbook else encoding_of(path, encoding)
        self.delimiter = "" if self.is_workbook else self._find_delimiter(first)

    def __iter__(self) -> Iterator[Row]:
        return self._workbook_rows() if self.is_workbook else self._text_rows(self.delimiter)

    def __str__(self) -> str:
        delimiters = _DELIMITERS.get(self.delimiter, f"'{self.delimiter}'")
        return "a workbook" if self.is_workbook else f"{self.encoding} text with {delimiters}"

    def lines(self) -> Iterator[str]:
        """Yields the lines of a text file, with their line ends."""
        with open_text(self.path, MOST_BYTES, self.encoding) as stream:
            for line in iter(partial(stream.readline, _LONGEST_LINE), ""):
                if len(line) == _LONGEST_LINE and line.strip("\0"):
                    raise InputError(f"{self.path}: a line is over {_LONGEST_LINE} characters long")
                yield line

    def _find_delimiter(self, first: int) -> str:
        """Returns the first delimiter that gives over half as many rows of values as the best."""
        head = list(islice(self.lines(), first - 1, first + HEAD_ROWS))
        if stated := re.match(r'"?sep=([\t;|,:])"?\s*$', "".join(head[:1]), re.IGNORECASE):
            return stated[1]
        sample = [line for line in head[:: 1 + len(head) // 60] + head[-20:] if line.strip()]

        def rows_of_values(delimiter: str) -> int:
            rows = ([cell.strip() for cell in _split(line, delimiter)[:50]] for line in sample)
            whole = (r for r in rows if delimiter != "," or not any(map(_CUT_AT_DECIMALS.match, r)))
            return sum(sum(map(is_value, row)) > 1 for row in whole)

        # Commas may be decimal marks and spaces may be in any cell, so they come last.
        counts = {delimiter: rows_of_values(delimiter) for delimiter in _DELIMITERS}
        most = max(counts.values())
        return next(d for d, count in counts.items() if 2 * count > most or not most)

    def _text_rows(self, delimiter: str) -> Iterator[Row]:
        lines = enumerate(self.lines(), start=1)
        ahead = deque[tuple[int, str]]()  # lines that were read in search of a closing quote
        while item := (ahead.popleft() if ahead else next(lines, None)):
            number, line = item
            if '"' in line and line.count('"') % 2 and delimiter != SPACE:
                ahead.extend(islice(lines, _LONGEST_CELL - len(ahead)))
                line = _with_continuation(line, ahead, delimiter)
            if line[-1] in "\r\n":
                yield number, _split(line, delimiter)
            elif (rest := line.rstrip("\0\x1a")).strip():
                yield number, Unended(_split(rest, delimiter))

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
                    width = 0
                    for number, cells in enumerate(sheet.iter_rows(), start=1):
                        width = max(width, len(cells))
                        yield number, [*map(_as_text, cells), *[""] * (width - len(cells))]
            except InputError:
                raise
            except Exception as error:  # a damaged archive fails in many unrelated ways
                raise InputError(f"{self.path}: not a readable .xlsx workbook ({error})") from None


def _split(line: str, delimiter: str) -> list[str]:
    line = line.rstrip("\r\n")
    if '"' not in line:
        return _SPACES.split(line.strip()) if delimiter == SPACE else line.split(delimiter)
    if line.count('"') % 2 == 0:
        text = line.strip().replace("\t", SPACE) if delimiter == SPACE else line
        try:
            return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            pass
    # A stray quote opens nothing, or it would swallow the cells and rows that follow.
    parts = line.split() if delimiter == SPACE else line.split(delimiter)
    return [part.strip().strip('"') for part in parts]


def _with_continuation(line: str, ahead: deque[tuple[int, str]], delimiter: str) -> str:
    """Joins the lines over which a quoted cell goes on, unless one is a row of its own."""
    joined = line
    for count, (_, following) in enumerate(ahead, start=1):
        joined += following
        if joined.count('"') % 2 == 0:
            width = len(_split(joined, delimiter))
            inner = [_split(text, delimiter) for _, text in islice(ahead, count)]
            if any(len(r) >= width and sum(is_value(c.strip()) for c in r) > 1 for r in inner):
                break
            for _ in range(count):
                ahead.popleft()
            return joined
    return line


def _holds_numbers(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(), HEAD_ROWS)
    return any(sum(is_value(_as_text(cell)) for cell in row) > 1 for row in rows)


def _as_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and not re.search("[hs]", cell.number_format.lower()):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02d}:{seconds:09.6f}"
    if isinstance(value, int | float) and "%" in re.sub(r'".*?"|\\.', "", cell.number_format):
        return f"{round(100 * value, 10)!r}%"  # as the user sees it
    return "" if value is None else str(value)
