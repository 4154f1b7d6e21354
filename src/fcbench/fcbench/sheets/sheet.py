"""Reads a user's table from text or a workbook: a bench log, a load cycle or a calibration."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import dropwhile, islice
from pathlib import Path

import numpy as np

from fcbench.core.errors import InputError
from fcbench.sheets import spaced, tags
from fcbench.sheets.body import Body, RowFormat
from fcbench.sheets.cells import decimal_mark, is_marked, is_value
from fcbench.sheets.columns import EMPTY, TEXT, Column, Filter, Piece, Source, Wanted, plain
from fcbench.sheets.header import Header, cell_at, columns_of, find_header, opens_with_comment
from fcbench.sheets.read_options import ReadOptions
from fcbench.sheets.rows import HEAD_ROWS, SPACE, Row, RowSource
from fcbench.sheets.stamps import DATE, STAMP, date_in, date_order, seconds_of
from fcbench.sheets.values import Values
from fcbench.sheets.vendors import recognise

STRICT = ReadOptions(is_strict=True)
_LAST_ROWS = 50  # that are searched for the last timestamp, since a file may end with other text


class Sheet(Source):
    """Reads delimited text or a workbook. By default it is strict, and skips no row of data."""

    def __init__(self, path: Path, read_options: ReadOptions = STRICT) -> None:
        super().__init__(path, read_options, "line")
        self._text = RowSource(path, read_options.encoding, read_options.header or 1)
        self._vendor = recognise(self._text) if read_options.header is None else None
        if self._vendor:
            self._text.delimiter = self._vendor.delimiter
        self._is_spaced = self._text.delimiter == SPACE and not self._vendor
        self._joins_timestamps = False
        header = self._find_header()
        self._first_line = header.first_line
        self._sample = [cells for _, cells in header.sample]
        self.columns = columns_of([cells for _, cells in header.rows], self._sample)
        self._check_width(header)
        self._row_format = RowFormat(
            columns=self.columns,
            titles=self._titles(header),
            usual_width=Counter(map(len, self._sample)).most_common(1)[0][0],
            is_spaced=self._is_spaced,
            has_marks=2 * sum(is_marked(cells[0]) for cells in self._sample) > len(self._sample),
        )
        vendor = f"{self._vendor.name}, " if self._vendor else ""
        self.form = f"{vendor}{self._text}, {_describe(header)}"
        if not header.rows:
            self.lacks_names = (
                f"no row of column names above line {header.sample[0][0]}; "
                "give columns by number, as in '2 [degC]'"
            )

    def pieces(self, wanted: Sequence[Wanted], filters: Sequence[Filter] = ()) -> Iterator[Piece]:
        values = [
            Values(self, w, self._decimal_mark(w.column), self._date_order(w.column))
            for w in wanted
        ]
        return Body(self, self._row_format, values, filters).pieces(self.rows())

    def whole(self, wanted: Sequence[Wanted]) -> Piece:
        """Returns a small table in one piece, and raises ``InputError`` if a value is missing."""
        pieces = list(self.pieces(wanted))
        if not pieces:
            raise self.error(None, "the chosen columns hold no values")
        lines = np.concatenate([piece.lines for piece in pieces])
        values = np.concatenate([piece.values for piece in pieces])
        if len(missing := np.argwhere(np.isnan(values))):
            row, position = missing[0]
            raise self.error(lines[row], "no value", wanted[position].column)
        return Piece(lines, values)

    def sample(self, column: Column) -> list[str]:
        return [cell_at(cells, column.index) for cells in self._sample]

    @cached_property
    def tags(self) -> list[str]:
        column = tags.tag_column(self)
        return tags.all_tags(self, column) if column else []

    def span_of(self, column: Column) -> float | None:
        """Returns the seconds from a column's first timestamp to its last, if both can be read."""
        indices = [index for index in (column.date, column.index) if index is not None]
        rows = (cells for _, cells in self.rows() if len(cells) > max(indices))
        ends = [*islice(rows, 1), *deque(rows, maxlen=_LAST_ROWS)]
        texts = (" ".join(cell_at(cells, index) for index in indices) for cells in ends)
        try:
            order = self._date_order(column)
            seconds = [seconds_of(text, order) for text in texts if date_in(text)]
        except InputError:
            return None
        return seconds[-1] - seconds[0] if seconds else None

    def find_tag(self, name: str) -> Column | None:
        return tags.find_tag(self, name)

    def rows(self) -> Iterator[Row]:
        """Yields the rows below the header."""
        return dropwhile(lambda row: row[0] < self._first_line, self._all_rows())

    def cells(self, column: Column) -> Iterator[str]:
        rows = (cells for _, cells in self.rows() if not opens_with_comment(cells[:2]))
        return (cell_at(cells, column.index) for cells in rows)

    def _all_rows(self) -> Iterator[Row]:
        rows = iter(self._text)
        if self._vendor:
            return self._vendor.translate(rows, self)
        if self._is_spaced:
            rows = ((line, spaced.with_quantities(cells)) for line, cells in rows)
        if self._joins_timestamps:
            rows = ((line, spaced.with_timestamps(cells)) for line, cells in rows)
        return rows

    def _find_header(self) -> Header:
        stated_line = self.read_options.header
        head = list(
            islice(dropwhile(lambda r: r[0] < (stated_line or 0), self._all_rows()), HEAD_ROWS)
        )
        header = find_header(head, stated_line)
        if header is None:
            where = (
                f"below line {stated_line}" if stated_line else f"in the first {HEAD_ROWS} lines"
            )
            raise self.error(None, f"no row with two or more numbers {where}")
        if stated_line and not header.rows:
            raise self.error(stated_line, "there is no header on this line")
        return self._split_like_data(header) if self._is_spaced and header.rows else header

    def _split_like_data(self, header: Header) -> Header:
        """Splits the names and the data at spaces, so that both have the same number of cells.

        A date and a time become one cell or stay two, as the names above them require.
        """
        lines = list(islice(self._text.lines(), header.first_line))
        for joins in (False, True):
            sample = [(n, spaced.with_timestamps(c) if joins else c) for n, c in header.sample]
            width = Counter(len(cells) for _, cells in sample).most_common(1)[0][0]
            rows = [(n, spaced.names_in(lines[n - 1], c, width)) for n, c in header.rows]
            if all(len(cells) == width for _, cells in rows):
                self._joins_timestamps = joins
                return Header(rows, sample, header.first_line)
        return header

    def _check_width(self, header: Header) -> None:
        """Refuses rows that all have fewer cells than the header, if the names may be shifted."""
        width = max(map(len, self._sample))
        unused = [column for column in self.columns if column.index >= width]
        is_uneven = self._is_spaced and len({len(cells) for _, cells in header.rows}) > 1
        is_shifted = any(c.holds == STAMP and c.spellings & {"date", "datum"} for c in self.columns)
        is_remark = all(plain(c.name).startswith(("comm", "rem", "note", "bem")) for c in unused)
        if is_uneven or (unused and (is_shifted or not is_remark) and not self._vendor):
            counts = " and ".join(dict.fromkeys(str(len(cells)) for _, cells in header.rows))
            raise self.error(
                header.sample[0][0],
                f"{width} cells stand under a header of {counts}, and it cannot be told which is "
                "which; mend the header, or say --header 0 and give columns by number",
            )

    def _titles(self, header: Header) -> frozenset[str]:
        """Returns the first cells of the lines above the header, and reports any data there."""
        header_line = header.rows[0][0] if header.rows and not self._vendor else 0
        filled = [column.index for column in self.columns if column.holds not in (TEXT, EMPTY)]
        titles = set()
        for line, cells in islice(self._text, max(header_line - 1, 0)):
            if line >= header_line or opens_with_comment(cells):
                continue
            if len(filled) > 1 and all(is_value(cell_at(cells, index)) for index in filled):
                if self.read_options.is_strict:
                    raise self.error(line, f"numbers stand above the header, on line {header_line}")
                self.notes.add("numbers above the header are left out", [line])
            elif not is_value(first := cell_at(cells, 0)):
                titles.add(plain(first))
        return frozenset(titles - {"", *(plain(cells[0]) for cells in self._sample)})

    def _decimal_mark(self, column: Column) -> str:
        """Finds a column's decimal mark from its first rows, else the others', else the rest."""
        if self.read_options.decimal or column.holds_timestamps:
            return self.read_options.decimal or "."
        likely = "," if self._text.delimiter == ";" else "."
        others = (cell.strip() for cells in self._sample for cell in cells)
        mark = decimal_mark(self.sample(column), "") or decimal_mark(others, "")
        if mark := mark or decimal_mark(self.cells(column), likely):
            return mark
        raise self.error(
            None,
            "numbers such as 1.234 or 1,234 could hold a decimal mark or a thousands separator; "
            "save the file without separators, or state the decimal mark",
        )

    def _date_order(self, column: Column) -> str:
        """Returns the order of day, month and year in a column, as stated or from its dates."""
        stated = self.read_options.dates or (self._vendor.dates if self._vendor else "")
        dated = column if column.date is None else replace(column, index=column.date, holds=DATE)
        if stated or dated.holds not in (STAMP, DATE):
            return stated or "day-first"

        def dates() -> Iterator[str]:
            last = ""
            for cell in self.cells(dated):
                if not (last and cell.startswith(last + " ")) and (date := date_in(cell)):
                    yield (last := date)

        try:
            order, note = date_order(next(dates(), ""), dates)
        except InputError as error:
            raise self.error(None, str(error), column) from None
        if note:
            self.notes.add(note)
        return order


def _describe(header: Header) -> str:
    lines = [line for line, _ in header.rows]
    if len(lines) > 1:
        return f"header on lines {lines[0]} to {lines[-1]}"
    return f"header on line {lines[0]}" if lines else "no header"
