"""One pass over a table's rows. Each is data, a header, or is named as left out or as wrong."""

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

_BATCH_CELLS = 40_000
_CUT = "the last line is cut, and is left out"
_COMPARED = 20  # rows, with which a last line is compared


@dataclass(frozen=True)
class Layout:
    """What a row of data looks like."""

    columns: Sequence[Column]
    titles: frozenset[str]  # the first cells of the lines above the header, which may come again
    usual: int  # cells, which may be fewer than the names
    is_spaced: bool  # an empty cell then leaves no trace
    has_marks: bool  # rows of data begin as a comment might, as the tag %IW4 does

    @property
    def filled(self) -> list[int]:
        return [column.index for column in self.columns if column.holds not in (TEXT, EMPTY)]

    @property
    def width(self) -> int:
        return self.columns[-1].index + 1


class Body:
    def __init__(
        self, source: Source, layout: Layout, values: Sequence[Values], filters: Sequence[Filter]
    ) -> None:
        self._source, self._values, self._read_options = source, values, source.read_options
        self._filters = [(column, _matcher(text)) for column, text in filters]
        self._headings: list[Row] = []  # since the last row of data
        self._recent = deque[list[str]](maxlen=_COMPARED)
        self._adopt(layout)

    def pieces(self, rows: Iterator[Row]) -> Iterator[Piece]:
        while batch := list(islice(rows, max(_BATCH_CELLS // self._layout.width, 50))):
            try:
                if self._is_regular(batch):
                    yield from self._convert(batch)
                    self._recent.extend(cells for _, cells in batch[-_COMPARED:])
                    continue
            except CellError:
                pass
            yield from self._row_by_row(batch)
        for line, cells in self._headings:
            if not isinstance(cells, Heading):
                self._pass_over(line, cells)

    def _adopt(self, layout: Layout) -> None:
        self._layout, self._filled = layout, layout.filled
        used = [each.column for each in self._values] + [column for column, _ in self._filters]
        needed = (i for c in used for i in (c.index, c.date, c.milliseconds) if i is not None)
        self._least = max([*needed, *self._filled]) + 1

    def _is_regular(self, batch: Sequence[Row]) -> bool:
        """Whether all rows have the form of data, which is quicker to see of many than of each."""
        rows = [cells for _, cells in batch]
        width, layout = len(rows[0]), self._layout
        if self._headings or width < max(self._least, layout.usual):
            return False
        if layout.is_spaced and width != layout.width:
            return False
        if any(type(cells) is not list or len(cells) != width for cells in rows):
            return False
        if width > layout.width and "".join(c for row in rows for c in row[layout.width :]).strip():
            return False
        guard = "".join(row[self._least - 1] for row in rows) * layout.is_spaced
        first = layout.columns[0].index
        starts = "\n".join(["", *(row[0] or row[first] for row in rows)])
        marks = r"[#/]" if layout.has_marks else r"[#/%;!*'`]|--|REM\s"
        return not (re.search(rf"\n\s*(?:{marks})", starts) or re.search(r"[^-+\d.,eE]", guard))

    def _row_by_row(self, batch: Sequence[Row]) -> Iterator[Piece]:
        data: list[Row] = []
        for line, cells in batch:
            if not self._is_data(line, cells):
                continue
            if self._headings:
                yield from self._convert_or_blame(data)
                data = []
                self._begin_segment(cells)
            if isinstance(cells, Unended) and self._is_cut(line, cells):
                continue
            if cause := self._misfit(cells):
                yield from self._convert_or_blame(data)
                data = []
                self._refuse(line, cause)
                continue
            data.append((line, cells))
            self._recent.append(cells)
        yield from self._convert_or_blame(data)

    def _is_data(self, line: int, cells: list[str]) -> bool:
        notes, layout = self._source.notes, self._layout
        if not says_something(cells):
            if isinstance(cells, Unended) and len(cells) == 1:
                notes.add(_CUT, [line])
            return False
        first = cell_at(cells, 0)
        has_values = not isinstance(cells, Heading) and any(is_value(c.strip()) for c in cells)
        if isinstance(cells, Heading) or self._is_heading(cells, has_values):
            self._headings.append((line, cells))
        elif opens_with_comment(cells):
            notes.add("a comment is passed over", [line], _quoted(cells))
        elif is_marked(first) and not layout.has_marks:
            if self._read_options.is_strict:
                raise self._source.error(line, f"if '{first[:20]}' opens a comment, write # there")
            notes.add("a comment is passed over", [line], _quoted(cells))
        elif plain(first) in layout.titles or not has_values:
            self._pass_over(line, cells)
        else:
            return True
        return False

    def _is_heading(self, cells: list[str], has_values: bool) -> bool:
        words = [cell for raw in cells if (cell := raw.strip("#/% \t")) and not is_value(cell)]
        if is_unit_row(cells) and len(cells) > 1:
            return True
        known = {name for column in self._layout.columns for name in column.spellings}
        named = sum(bool(spellings_of(word) & known) for word in words)
        if named > 1 or (named and 2 * named >= len(known) / 2 and len(cells) > 1):
            return not has_values or 2 * named >= len(cells)
        is_full = all(cell_at(cells, index).lower() not in MISSING for index in self._filled)
        return is_full and not has_values and not opens_with_comment(cells)

    def _pass_over(self, line: int, cells: list[str]) -> None:
        filled = [cell for cell in cells if cell.strip()]
        is_remark = len(filled) == 1 or self._layout.is_spaced
        if self._read_options.is_strict and not (
            is_remark and not re.search(r"\d", "".join(cells))
        ):
            raise self._source.error(
                line, f"{_quoted(cells)} is no row of numbers; mend it, or put # before it"
            )
        self._source.notes.add("text is passed over", [line], _quoted(cells))

    def _begin_segment(self, first: list[str]) -> None:
        """A header has come again. The columns are found anew in it, and their units taken."""
        headings, self._headings = self._headings[-3:], []
        marked = [row for row in headings if isinstance(row[1], Heading)]
        line, block = headings[0][0], [cells for _, cells in marked[-1:] or headings]
        old = self._layout.columns
        names = {name for column in old for name in column.spellings}
        if not marked and all(is_unit_row(r) and not spellings_of(*r) >= names for r in block):
            units = [cell_at(block[-1], column.index).lstrip("# ") for column in old]
            pairs = zip(old, units, strict=True)
            new = [replace(c, unit=u * (u.lower() not in MISSING)) for c, u in pairs]
        else:
            new = columns_of(block, [first])
        if not {name for column in new for name in column.spellings} & names:
            self._refuse(line, f"{_quoted(block[0])} is neither numbers nor this table's header")
            return
        for each in self._values:
            each.column = self._found_again(each.wanted.column, each.column, new, line)
        self._filters = [(self._found_again(c, c, new, line), fits) for c, fits in self._filters]
        if [column.name for column in new] != [column.name for column in old]:
            self._adopt(replace(self._layout, columns=new, usual=len(first)))
        if not marked:
            self._source.notes.add("the header comes again", [line])

    def _found_again(self, first: Column, was: Column, new: Sequence[Column], line: int) -> Column:
        def moved(index: int) -> Column:
            old = next(column for column in self._layout.columns if column.index == index)
            alike = [c for c in new if c.bare_name == old.bare_name]
            alike = alike or [c for c in new if c.spellings & old.spellings]
            alike = [c for c in alike if c.index == index] or alike
            if len(alike) != 1:
                cause = f"a header that differs from the first, with no one column '{old.name}'"
                raise self._source.error(line, cause)
            return alike[0]

        now, stated = (
            moved(was.index),
            next(c for c in self._layout.columns if c.index == was.index),
        )
        date, part = (None if i is None else moved(i).index for i in (was.date, was.milliseconds))
        unit = was.unit
        if now.unit and now.unit != (stated.unit if first.is_unit_given else was.unit):
            if first.is_unit_given:
                cause = f"its unit changes to '{now.unit}', so '{was.unit}' cannot hold throughout"
                raise self._source.error(line, cause, first)
            unit = now.unit
            self._source.notes.add(f"column '{first.name}': its unit changes to '{unit}'", [line])
        return replace(
            was,
            index=now.index,
            unit=unit,
            unit_column=now.unit_column,
            date=date,
            milliseconds=part,
        )

    def _misfit(self, cells: list[str]) -> str:
        """Why a row's cells cannot be taken for their columns, if so."""
        layout = self._layout
        if layout.is_spaced and (len(cells) < self._least or not _is_entry(cells[self._least - 1])):
            return "a cell is missing, and between spaces it cannot be told which"
        # Remarks at the end may be left off. A number that is lost moves them forward.
        if len(cells) < self._least or (
            len(cells) < layout.usual and not is_value(cells[self._least - 1].strip())
        ):
            return f"the row is cut short after {len(cells)} cells"
        last, beyond = layout.columns[-1], [cell.strip() for cell in cells[layout.width :]]
        # A remark at the end may hold the delimiter.
        is_remark = last.holds in (TEXT, EMPTY) and not _is_entry(cell_at(cells, last.index))
        is_shifted = any(beyond) if last.holds in (TEXT, EMPTY) else any(map(is_value, beyond))
        if is_shifted and not is_remark and not opens_with_comment(beyond):
            return "more values than column names; is the comma a decimal mark as well?"
        return ""

    def _is_cut(self, line: int, cells: list[str]) -> bool:
        """A last line without a line end is left out if it looks cut, and noted if it may be."""
        read_options, notes, index = self._read_options, self._source.notes, len(cells) - 1
        before = [cell for row in self._recent if (cell := cell_at(row, index))]
        is_read = any(index == each.column.index for each in self._values)
        shapes = {_decimals(cell) for cell in before}
        is_fixed = len(before) > 1 and len(shapes) == 1 and shapes != {""}
        looks_cut = len(cells) < self._least or (
            is_read and _looks_cut(cells[-1].strip(), before, is_fixed)
        )
        if read_options.is_strict or read_options.last_line == "keep":
            if looks_cut:
                notes.add("the last line has no line end and may be cut, but is read", [line])
            return False
        if looks_cut or read_options.last_line == "drop":
            notes.add(f"{_CUT}; --last-line keep reads it", [line], _quoted(cells))
            return True
        if is_read and not is_fixed:
            notes.add("the last line has no line end; if it is cut, say --last-line drop", [line])
        return False

    def _refuse(self, line: int, cause: str, column: Column | None = None) -> None:
        if not self._read_options.skips_bad_rows:
            advice = "; --skip-bad-rows leaves such rows out" * (not self._read_options.is_strict)
            raise self._source.error(line, cause + advice * ("no unit" not in cause), column)
        self._source.notes.add("a bad row is left out", [line], cause)

    def _convert_or_blame(self, data: list[Row]) -> Iterator[Piece]:
        while data:
            try:
                yield from self._convert(data)
                return
            except CellError as error:
                data = self._chosen(data)
                yield from self._convert_or_blame(data[: error.position])
                self._refuse(data[error.position][0], str(error), error.column)
                data = data[error.position + 1 :]

    def _chosen(self, data: Sequence[Row]) -> list[Row]:
        for column, fits in self._filters:
            data = [row for row in data if fits(row[1][column.index].strip())]
        return list(data)

    def _convert(self, data: Sequence[Row]) -> Iterator[Piece]:
        if not (data := self._chosen(data)):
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
    def number(cell: str) -> float | None:
        is_simple = is_number(cell) and re.fullmatch(r"[^.,\s'’]*[.,]?[\deE+-]*", cell)
        return float(cell.replace(",", ".").replace("−", "-")) if is_simple else None

    wanted = number(text)
    return lambda cell: (
        cell.casefold() == text.casefold() or (wanted is not None and number(cell) == wanted)
    )


def _is_entry(cell: str) -> bool:
    return is_value(cell := cell.strip()) or cell.lower() in MISSING


def _decimals(cell: str) -> str:
    """The form of what follows a number's whole part."""
    return re.sub(r"\d", "0", cell.lstrip("+-0123456789")).replace("-", "+")


def _looks_cut(cell: str, before: Sequence[str], is_fixed: bool) -> bool:
    if is_fixed or not before:
        return is_fixed and _decimals(cell) != _decimals(before[0])
    if not is_value(cell) or cell[-1] in ".,":
        return cell.lower() not in MISSING - {"", "-"}
    # A cut in the whole part, or of the exponent, changes a number tenfold.
    sizes = [abs(float(c.replace(",", "."))) for c in (*before, cell) if _is_plain_number(c)]
    if len(sizes) < 2 or not _is_plain_number(cell) or len(cell) >= len(before[-1]):
        return False
    *earlier, last = sizes
    return last < min(earlier[-5:]) / 4 or last > 4 * max(earlier)


def _is_plain_number(cell: str) -> bool:
    return re.fullmatch(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d{1,3})?", cell) is not None


def _quoted(cells: Sequence[str]) -> str:
    return "'" + " ".join(" ".join(cells).split())[:50] + "'"
