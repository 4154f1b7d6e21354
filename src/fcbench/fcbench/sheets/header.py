"""Finding a table's names and units among title blocks and marker lines."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fcbench.core.errors import InputError
from fcbench.sheets.cells import MISSING, is_comment, is_timestamp, is_value
from fcbench.sheets.rows import HEAD_ROWS, Row
from fcbench.sheets.units import is_unit

_BRACKETED = re.compile(r"(?P<name>.*?)\s*(?:\[(?P<square>[^\[\]]*)\]|\((?P<round>.*)\))")
_SEPARATORS = re.compile(r"\s+in\s+|\s*[/,]\s*|[_\s]+")


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str
    spellings: frozenset[str]  # every way in which the header names it, in plain form
    holds_timestamps: bool
    unit_in_name: str = ""  # which a row of units may contradict


def plain(name: str) -> str:
    """A name without case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def split_unit(text: str) -> tuple[str, str]:
    """``p [bar]``, ``T (C)``, ``T / °C``, ``flow in NLPM`` and ``time_s`` as name and unit."""
    if match := _BRACKETED.fullmatch(text):
        unit = match["square"] if match["square"] is not None else match["round"]
        if match["name"] and (match["square"] is not None or is_unit(unit)):
            return match["name"], unit.strip()
    for gap in _SEPARATORS.finditer(text):
        name, unit = text[: gap.start()], text[gap.end() :]
        # A bare letter after an underscore is as often an index, as in T_c for the cathode.
        doubtful = len(unit) == 1 and unit not in "sh%" and gap[0] in "_ "
        if name and unit and not doubtful and is_unit(unit.replace("_", "/")):
            return name, unit.replace("_", "/")
    return text, ""


def find_header(path: Path, head: Sequence[Row]) -> tuple[list[Column], int]:
    """The columns, and the line on which the data begin."""
    rows = [(line, [cell.strip() for cell in cells]) for line, cells in head]
    rows = [(line, cells) for line, cells in rows if _says_something(cells)]
    counts = [sum(map(is_value, cells)) for _, cells in rows]
    data = [i for i, (_, cells) in enumerate(rows) if counts[i] > 1 and not is_comment(cells[0])]
    if not data:
        raise InputError(f"{path}: no row with two or more numbers in the first {HEAD_ROWS} lines")
    sample = rows[data[len(data) // 2]][1]
    filled = [index for index, cell in enumerate(sample) if is_value(cell)]

    def is_heading(cells: list[str]) -> bool:
        words = [cell for i in filled if (cell := _cell(cells, i)) and not is_value(cell)]
        if all(word.lower() in MISSING for word in words):
            return False
        return _is_unit_row(cells) or len(words) > max(1, len(filled) / 2)

    headings = [i for i in range(data[len(data) // 2]) if is_heading(rows[i][1])]
    if not headings:
        raise InputError(f"{path}, line {rows[data[0]][0]}: no row of column names above the data")
    # The header is the first block of headings that data follow; later ones repeat it.
    last = next((i for i in headings if i + 1 in data), headings[-1])
    block = [rows[i][1] for i in range(max(0, last - 2), last + 1) if i in headings]
    return _columns(block, sample), rows[last][0] + 1


def _columns(block: list[list[str]], sample: list[str]) -> list[Column]:
    units: list[str] = []
    # A lone row is the names, even if they are as short as units.
    for row in reversed(block if len(block) > 1 else []):
        if _is_unit_row(row):
            units = row
            break
    names = [row for row in block if row is not units]
    columns = []
    for index in range(len(names[-1])):
        texts = [text for row in names if (text := _cell(row, index).lstrip("#\ufeff").strip())]
        parts = [split_unit(text) for text in texts]
        if texts:
            stated = _cell(units, index)
            in_name = parts[-1][1]
            unit = stated if stated.lower() not in MISSING else in_name or stated * (stated == "-")
            spellings = frozenset(map(plain, [*texts, *(name for name, _ in parts)]))
            timestamps = is_timestamp(_cell(sample, index))
            columns.append(Column(index, texts[-1], unit, spellings, timestamps, in_name))
    return columns


def _cell(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _says_something(cells: list[str]) -> bool:
    """False for an empty row, and for a marker line such as ``-----``."""
    return any(re.search(r"[^\W_]|%", cell) for cell in cells)


def _is_unit_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    units = [cell for cell in filled if is_unit(cell) or re.fullmatch(r"\[.*\]|<.*>", cell)]
    return (
        2 * len(units) >= len(filled)
        and any(not is_value(cell) for cell in units)
        and (all(cell == "1" or not is_value(cell) for cell in filled))
    )
