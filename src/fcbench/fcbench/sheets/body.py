"""Reads the rows below a table's header in one pass.

Each row is read as data, is taken as a repeated header, is left out with a note, or is an error.
"""

import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from fcbench.sheets.cells import MISSING, is_marked, is_number, is_value
from fcbench.sheets.columns import (
    EMPTY,
    TEXT,
    Column,
    Filter,
    Piece,
    Source,
    plain,
    spellings_of,
)
from fcbench.sheets.header import (
    Heading,
    cell_at,
    columns_of,
    is_unit_row,
    opens_with_comment,
    says_something,
)
from fcbench.sheets.rows import Row, Unended
from fcbench.sheets.values import CellError, Values

_BATCH_CELLS = 40_000  # converted at a time, which is quick and needs little memory
_MIN_BATCH_ROWS = 50  # however wide the table is
_MAX_HEADER_ROWS = 3  # of a header that comes again
_CUT_LINE_NOTE = "the last line is cut, and is left out"
_ROWS_COMPARED = 20  # with a last line that has no line end, to see whether it is cut
# A cut in a number's whole part or exponent changes it at least tenfold.
_CUT_FACTOR = 4  # by which a last value must differ from those before it to count as cut


@dataclass(frozen=True)
class RowFormat:
    """Describes what a row of data looks like in one table.

    Attributes:
        columns: The columns that the header names.
        titles: The first cells of the lines above the header, which may come again.
        usual_width: The commonest number of cells in a row, which may be fewer than the names.
        is_spaced: Whether spaces separate the cells, so that an empty cell leaves no trace.
        has_marks: Whether rows of data begin as a comment might, as the tag ``%IW4`` does.
    """

    columns: Sequence[Column]
    titles: frozenset[str]
    usual_width: int
    is_spaced: bool
    has_marks: bool

    @property
    def filled(self) -> list[int]:
        """Returns the indices of the columns that hold numbers or times."""
        return [column.index for column in self.columns if column.holds not in (TEXT, EMPTY)]

    @property
    def width(self) -> int:
        """Returns the number of cells up to and including the last column."""
        return self.columns[-1].index + 1


class Body:
    """Sorts a table's rows into data and the rest, and converts the data."""

    def __init__(
        self, source: Source, layout: RowFormat, values: Sequence[Values], filters: Sequence[Filter]
    ) -> None:
        self._source, self._values, self._read_options = source, values, source.read_options
        self._filters = [(column, _matcher(text)) for column, text in filters]
        self._headings: list[Row] = []  # since the last row of data
        self._recent = deque[list[str]](maxlen=_ROWS_COMPARED)
        self._set_format(layout)

    def pieces(self, rows: Iterator[Row]) -> Iterator[Piece]:
        """Yields the wanted columns in SI. Only an irregular batch is examined row by row."""
        while batch := list(islice(rows, max(_BATCH_CELLS // self._format.width, _MIN_BATCH_ROWS))):
            try:
                if self._is_regular(batch):
                    yield from self._convert(batch)
                    self._recent.extend(cells for _, cells in batch[-_ROWS_COMPARED:])
                    continue
            except CellError:
                pass
            yield from self._row_by_row(batch)
        for line, cells in self._headings:
            if not isinstance(cells, Heading):
                self._skip_text(line, cells)

    def _set_format(self, row_format: RowFormat) -> None:
        self._format = row_format
        self._value_indices = row_format.filled
        used = [each.column for each in self._values] + [column for column, _ in self._filters]
        needed = (i for c in used for i in (c.index, c.date, c.milliseconds) if i is not None)
        self._min_width = max([*needed, *self._value_indices]) + 1

    def _is_regular(self, batch: Sequence[Row]) -> bool:
        """Returns whether all rows have the form of data, which is quicker to see all at once."""
        rows = [cells for _, cells in batch]
        width, row_format = len(rows[0]), self._format
        if self._headings or width < max(self._min_width, row_format.usual_width):
            return False
        if row_format.is_spaced and width != row_format.width:
            return False
        if any(type(cells) is not list or len(cells) != width for cells in rows):
            return False
        if (
            width > row_format.width
            and "".join(c for row in rows for c in row[row_format.width :]).strip()
        ):
            return False
        if row_format.is_spaced:
            # Text in the last cell that is needed may have moved there, after an empty one.
            last_needed = "".join(row[self._min_width - 1] for row in rows)
            if re.search(r"[^-+\d.,eE]", last_needed):
                return False
        first = row_format.columns[0].index
        starts = "\n".join(["", *(row[0] or row[first] for row in rows)])
        comment_marks = r"[#/]" if row_format.has_marks else r"[#/%;!*'`]|--|REM\s"
        return not re.search(rf"\n\s*(?:{comment_marks})", starts)

    def _row_by_row(self, batch: Sequence[Row]) -> Iterator[Piece]:
        data: list[Row] = []
        for line, cells in batch:
            if not self._is_data(line, cells):
                continue
            if self._headings:
                yield from self._convert_good_rows(data)
                data = []
                self._begin_segment(cells)
            if isinstance(cells, Unended) and self._is_cut(line, cells):
                continue
            if cause := self._mismatch(cells):
                yield from self._convert_good_rows(data)
                data = []
                self._reject_row(line, cause)
                continue
            data.append((line, cells))
            self._recent.append(cells)
        yield from self._convert_good_rows(data)

    def _is_data(self, line: int, cells: list[str]) -> bool:
        """Returns whether a row is data. Any other is kept as a heading, noted or refused."""
        notes, row_format = self._source.notes, self._format
        if not says_something(cells):
            if isinstance(cells, Unended) and len(cells) == 1:
                notes.add(_CUT_LINE_NOTE, [line])
            return False
        first = cell_at(cells, 0)
        has_values = not isinstance(cells, Heading) and any(is_value(c.strip()) for c in cells)
        if isinstance(cells, Heading) or self._is_heading(cells, has_values):
            self._headings.append((line, cells))
        elif opens_with_comment(cells):
            notes.add("a comment is passed over", [line], _quoted(cells))
        elif is_marked(first) and not row_format.has_marks:
            if self._read_options.is_strict:
                raise self._source.error(line, f"if '{first[:20]}' opens a comment, write # there")
            notes.add("a comment is passed over", [line], _quoted(cells))
        elif plain(first) in row_format.titles or not has_values:
            self._skip_text(line, cells)
        else:
            return True
        return False

    def _is_heading(self, cells: list[str], has_values: bool) -> bool:
        words = [cell for raw in cells if (cell := raw.strip("#/% \t")) and not is_value(cell)]
        if is_unit_row(cells) and len(cells) > 1:
            return True
        known_names = {name for column in self._format.columns for name in column.spellings}
        matches = sum(bool(spellings_of(word) & known_names) for word in words)
        if matches > 1 or (matches and 2 * matches >= len(known_names) / 2 and len(cells) > 1):
            return not has_values or 2 * matches >= len(cells)
        is_full = all(cell_at(cells, index).lower() not in MISSING for index in self._value_indices)
        return is_full and not has_values and not opens_with_comment(cells)

    def _skip_text(self, line: int, cells: list[str]) -> None:
        filled = [cell for cell in cells if cell.strip()]
        is_remark = len(filled) == 1 or self._format.is_spaced
        has_digits = re.search(r"\d", "".join(cells))
        if self._read_options.is_strict and (has_digits or not is_remark):
            raise self._source.error(
                line, f"{_quoted(cells)} is no row of numbers; mend it, or put # before it"
            )
        self._source.notes.add("text is passed over", [line], _quoted(cells))

    def _begin_segment(self, first_row: list[str]) -> None:
        """Finds the columns and their units again, in a header that comes within the data."""
        headings, self._headings = self._headings[-_MAX_HEADER_ROWS:], []
        vendor_headings = [row for row in headings if isinstance(row[1], Heading)]
        line = headings[0][0]
        block = [cells for _, cells in vendor_headings[-1:] or headings]
        old = self._format.columns
        names = {name for column in old for name in column.spellings}
        if not vendor_headings and all(
            is_unit_row(r) and not spellings_of(*r) >= names for r in block
        ):
            units = [cell_at(block[-1], column.index).lstrip("# ") for column in old]
            pairs = zip(old, units, strict=True)
            new = [replace(c, unit="" if u.lower() in MISSING else u) for c, u in pairs]
        else:
            new = columns_of(block, [first_row])
        if not {name for column in new for name in column.spellings} & names:
            self._reject_row(
                line, f"{_quoted(block[0])} is neither numbers nor this table's header"
            )
            return
        for each in self._values:
            each.column = self._relocate(each.wanted.column, each.column, new, line)
        self._filters = [(self._relocate(c, c, new, line), matches) for c, matches in self._filters]
        if [column.name for column in new] != [column.name for column in old]:
            self._set_format(replace(self._format, columns=new, usual_width=len(first_row)))
        if not vendor_headings:
            self._source.notes.add("the header comes again", [line])

    def _relocate(
        self, original: Column, previous: Column, new: Sequence[Column], line: int
    ) -> Column:
        """Returns a column with its position and unit under a new header.

        ``original`` is the column as it was asked for, and ``previous`` as it was last read.
        """

        def under_old_header(index: int) -> Column:
            return next(column for column in self._format.columns if column.index == index)

        def under_new_header(index: int) -> Column:
            old = under_old_header(index)
            matches = [c for c in new if c.bare_name == old.bare_name]
            matches = matches or [c for c in new if c.spellings & old.spellings]
            matches = [c for c in matches if c.index == index] or matches
            if len(matches) != 1:
                cause = f"a header that differs from the first, with no one column '{old.name}'"
                raise self._source.error(line, cause)
            return matches[0]

        def new_index(index: int | None) -> int | None:
            return None if index is None else under_new_header(index).index

        current = under_new_header(previous.index)
        date, milliseconds = new_index(previous.date), new_index(previous.milliseconds)
        unit = previous.unit
        unit_in_file = under_old_header(previous.index).unit if original.is_unit_given else unit
        if current.unit and current.unit != unit_in_file:
            if original.is_unit_given:
                cause = f"its unit changes to '{current.unit}', so '{unit}' cannot hold throughout"
                raise self._source.error(line, cause, original)
            unit = current.unit
            note = f"column '{original.name}': its unit changes to '{unit}'"
            self._source.notes.add(note, [line])
        return replace(
            previous,
            index=current.index,
            unit=unit,
            unit_column=current.unit_column,
            date=date,
            milliseconds=milliseconds,
        )

    def _mismatch(self, cells: list[str]) -> str:
        """Returns why a row's cells cannot be matched to the columns, or an empty text."""
        row_format = self._format
        is_short = len(cells) < self._min_width
        last_needed = cell_at(cells, self._min_width - 1)
        if row_format.is_spaced and (is_short or not _is_value_or_missing(last_needed)):
            return "a cell is missing, and between spaces it cannot be told which"
        # Remarks at the end may be left off. A number that is lost moves them forward.
        if is_short or (len(cells) < row_format.usual_width and not is_value(last_needed)):
            return f"the row is cut short after {len(cells)} cells"
        last = row_format.columns[-1]
        surplus = [cell.strip() for cell in cells[row_format.width :]]
        if last.holds in (TEXT, EMPTY):
            # A remark at the end may hold the delimiter.
            is_shifted = any(surplus) and _is_value_or_missing(cell_at(cells, last.index))
        else:
            is_shifted = any(map(is_value, surplus))
        if is_shifted and not opens_with_comment(surplus):
            return "more values than column names; is the comma a decimal mark as well?"
        return ""

    def _is_cut(self, line: int, cells: list[str]) -> bool:
        """Returns whether to leave out a last line that has no line end, and notes any doubt."""
        read_options, notes = self._read_options, self._source.notes
        index = len(cells) - 1
        before = [cell for row in self._recent if (cell := cell_at(row, index))]
        is_wanted = any(index == each.column.index for each in self._values)
        shapes = {_decimals(cell) for cell in before}
        has_fixed_format = len(before) > 1 and len(shapes) == 1 and shapes != {""}
        looks_cut = len(cells) < self._min_width or (
            is_wanted and _looks_cut(cells[-1].strip(), before, has_fixed_format)
        )
        if read_options.is_strict or read_options.last_line == "keep":
            if looks_cut:
                notes.add("the last line has no line end and may be cut, but is read", [line])
            return False
        if looks_cut or read_options.last_line == "drop":
            notes.add(f"{_CUT_LINE_NOTE}; --last-line keep reads it", [line], _quoted(cells))
            return True
        if is_wanted and not has_fixed_format:
            notes.add("the last line has no line end; if it is cut, say --last-line drop", [line])
        return False

    def _reject_row(
        self, line: int, cause: str, column: Column | None = None, *, advise_skipping: bool = True
    ) -> None:
        """Raises an error for a bad row, or only notes it if the user has such rows skipped."""
        if self._read_options.skips_bad_rows:
            self._source.notes.add("a bad row is left out", [line], cause)
            return
        if advise_skipping and not self._read_options.is_strict:
            cause += "; --skip-bad-rows leaves such rows out"
        raise self._source.error(line, cause, column)

    def _convert_good_rows(self, data: list[Row]) -> Iterator[Piece]:
        """Converts the rows, and rejects each that has a cell which cannot be read."""
        while data:
            try:
                yield from self._convert(data)
                return
            except CellError as error:
                data = self._filtered(data)
                yield from self._convert_good_rows(data[: error.position])
                line, _ = data[error.position]
                advise_skipping = not error.is_unit_missing
                self._reject_row(line, str(error), error.column, advise_skipping=advise_skipping)
                data = data[error.position + 1 :]

    def _filtered(self, data: Sequence[Row]) -> list[Row]:
        for column, matches in self._filters:
            data = [row for row in data if matches(row[1][column.index].strip())]
        return list(data)

    def _convert(self, data: Sequence[Row]) -> Iterator[Piece]:
        if not (data := self._filtered(data)):
            return
        lines, rows = np.array([line for line, _ in data]), [cells for _, cells in data]
        values = np.column_stack([each.read(lines, rows) for each in self._values])
        if (is_empty := np.isnan(values).all(axis=1)).any():
            self._note_empty([data[position] for position in np.flatnonzero(is_empty)])
        if not is_empty.all():
            yield Piece(lines[~is_empty], values[~is_empty])

    def _note_empty(self, data: Sequence[Row]) -> None:
        # A channel with a clock of its own may end before the others do.
        if all(each.column.clock is None for each in self._values):
            for line in (line for line, cells in data if says_something(cells)):
                if self._read_options.is_strict:
                    raise self._source.error(line, "no value", self._values[0].column)
                self._source.notes.add("a row is empty in the chosen columns", [line])


def _matcher(text: str) -> Callable[[str], bool]:
    """Returns a test of whether a cell equals the text, as a number or regardless of case."""

    def number(cell: str) -> float | None:
        is_simple = is_number(cell) and re.fullmatch(r"[^.,\s'’]*[.,]?[\deE+-]*", cell)
        return float(cell.replace(",", ".").replace("−", "-")) if is_simple else None

    wanted = number(text)
    return lambda cell: (
        cell.casefold() == text.casefold() or (wanted is not None and number(cell) == wanted)
    )


def _is_value_or_missing(cell: str) -> bool:
    return is_value(cell := cell.strip()) or cell.lower() in MISSING


def _decimals(cell: str) -> str:
    """Returns the pattern of what follows a number's whole part, such as ``.00e+00``."""
    return re.sub(r"\d", "0", cell.lstrip("+-0123456789")).replace("-", "+")


def _looks_cut(cell: str, before: Sequence[str], has_fixed_format: bool) -> bool:
    """Returns whether a file's last cell differs from those above it as a cut one would."""
    if has_fixed_format or not before:
        return has_fixed_format and _decimals(cell) != _decimals(before[0])
    if not is_value(cell) or cell[-1] in ".,":
        return cell.lower() not in MISSING - {"", "-"}
    magnitudes = [abs(float(c.replace(",", "."))) for c in (*before, cell) if _is_plain_number(c)]
    if len(magnitudes) < 2 or not _is_plain_number(cell) or len(cell) >= len(before[-1]):
        return False
    *earlier, last = magnitudes
    return last < min(earlier[-5:]) / _CUT_FACTOR or last > _CUT_FACTOR * max(earlier)


def _is_plain_number(cell: str) -> bool:
    return re.fullmatch(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d{1,3})?", cell) is not None


def _quoted(cells: Sequence[str]) -> str:
    return "'" + " ".join(" ".join(cells).split())[:50] + "'"
