"""The columns of any table, and finding one by its name, its number or its kind."""

import logging
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fcbench.core.errors import InputError, unknown
from fcbench.core.symbolic import Array
from fcbench.sheets.read_options import Notes, ReadOptions
from fcbench.sheets.stamps import CLOCK, DATE, STAMP
from fcbench.sheets.units import Conversion, conversion, is_unit, repaired

NUMBER, TEXT, EMPTY = "numbers", "text", "nothing"
Lines = NDArray[np.int64]
Mask = NDArray[np.bool_]

_BRACKETED = re.compile(
    r"(?P<name>.*?)\s*(?:\[(?P<square>[^\[\]]*)\]|[(（](?P<round>.*)[)）])", re.S
)
_SEPARATORS = re.compile(r"\s+in\s+|\s*[/,]\s*|[_\s]+")
_NUMBERED = re.compile(r"(?:#|column )?(\d{1,5})", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str
    spellings: frozenset[str]  # every way in which the header names it, in plain form
    holds: str = NUMBER
    unit_in_name: str = ""  # which a row of units may contradict
    is_unit_given: bool = False  # by the user
    clock: int | None = None  # the index of its own time column, in a table of several
    date: int | None = None  # of a clock time: the column with its date
    milliseconds: int | None = None  # likewise
    unit_column: int | None = None  # that states its unit in each row
    tag: tuple[int, str] | None = None  # its rows are those with this text in that column

    @property
    def holds_timestamps(self) -> bool:
        return self.holds in (STAMP, DATE, CLOCK)

    @property
    def bare_name(self) -> str:
        return split_unit(self.name)[0]


@dataclass(frozen=True)
class Wanted:
    """A column, and the SI unit that it is wanted in."""

    column: Column
    si: str
    is_difference: bool = False
    ambient: float = 0.0  # that is added to a gauge pressure
    has_error_codes: bool = False  # whether a number such as -9999 stands for none


@dataclass(frozen=True)
class Piece:
    """Successive rows, in SI. Timestamps are seconds since 1970, or since midnight."""

    lines: Lines
    values: Array  # a column for each that was wanted


Filter = tuple[Column, str]  # only the rows with this value


def plain(name: str) -> str:
    """A name without case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def split_unit(text: str) -> tuple[str, str]:
    """``p [bar]``, ``T (C)``, ``T / °C``, ``flow in NLPM`` and ``time_s`` as name and unit."""
    if match := _BRACKETED.fullmatch(text):
        unit = match["square"] if match["square"] is not None else match["round"]
        if match["name"] and (match["square"] is not None or is_unit(unit, or_damaged=True)):
            return match["name"], unit.strip()
    for gap in _SEPARATORS.finditer(text):
        name, rest = text[: gap.start()], text[gap.end() :]
        # A small letter after an underscore is as often an index, as in T_c for the cathode.
        doubtful = len(rest) == 1 and rest not in "sh%CKFVAW℃" and gap[0] in "_ "
        for unit in (rest, rest.replace("_per_", "/"), re.sub(r"_(?=.*-\d)", "*", rest)):
            if name and not doubtful and (unit := _joined(unit)):
                return name, unit
    return text, ""


def _joined(unit: str) -> str:
    forms = (unit, unit.replace("_", "/"))
    return next((form for form in forms if form and is_unit(form, or_damaged=True)), "")


def spellings_of(*texts: str) -> frozenset[str]:
    return frozenset(plain(name) for text in texts for name in (text, split_unit(text)[0])) - {""}


class Source(ABC):
    """A table whose header has been found. Its rows are read a piece at a time."""

    columns: list[Column]
    form: str  # what kind of file it is, and where its header
    lacks_names = ""  # why, if it does

    def __init__(self, path: Path, read_options: ReadOptions, place: str) -> None:
        self.path, self.read_options, self.notes = path, read_options, Notes(place)
        self.conversions: dict[Wanted, Conversion] = {}  # the first that each was read with

    @abstractmethod
    def pieces(self, wanted: Sequence[Wanted], filters: Sequence[Filter] = ()) -> Iterator[Piece]:
        """Rows that are empty in every wanted column are left out."""

    def sample(self, column: Column) -> list[str]:
        """A column's first cells as text, where the file is text."""
        return []

    def find_tag(self, name: str) -> Column | None:
        """In a table with a row for each tag and time: that tag's values."""
        return None

    def log_notes(self) -> None:
        for note in self.notes:
            logging.getLogger("fcbench").warning("Note on %s: %s.", self.path, note)

    def error(self, line: int | None, cause: str, column: Column | None = None) -> InputError:
        places = [f"{self.notes.place} {line}"] * (line is not None)
        places += [f"column '{column.name}'"] if column else []
        return InputError(f"{', '.join([str(self.path), *places])}: {cause}")

    def find(self, *names: str, si: str = "") -> Column | None:
        """The column with the first of these names; of several, one with a unit like ``si``."""
        for name in names:
            # The exact spelling first, since t may be the time and T a temperature.
            matches = (
                [c for c in self.columns if name == c.name]
                or [c for c in self.columns if name == c.bare_name]
                or [c for c in self.columns if plain(name) in c.spellings]
            )
            matches = [c for c in matches if si and is_like(c.unit, si)] or matches
            clocks = {column.clock for column in self.columns}
            if len(matches) > 1 and not all(column.index in clocks for column in matches):
                places = " and ".join(str(column.index + 1) for column in matches)
                cause = f"columns {places} are both called '{name}'; give the number of one"
                raise self.error(None, cause)
            if matches:
                return matches[0]
        return None

    def column(self, text: str, si: str = "") -> Column:
        """The column that a user names or numbers, perhaps with a unit in brackets."""
        if any(text == column.name for column in self.columns) and (found := self.find(text)):
            return found
        name, unit = split_unit(text)
        found = self.find(text, si=si) if not unit or "[" not in text else None
        if found or (not unit and (found := self._numbered(text) or self.find_tag(text))):
            return found
        alike = [c for c in self.columns if (c.bare_name, c.unit) == (name, unit)]
        if len(alike) == 1:
            return alike[0]
        if found := self.find(name, si=si) or self._numbered(name) or self.find_tag(name):
            return replace(found, unit=unit, unit_in_name="", is_unit_given=True)
        if found := self.find_tag(text):
            return found
        cause = self.lacks_names or unknown("column", name, (c.name for c in self.columns))
        raise self.error(None, cause)

    def conversion(self, wanted: Wanted, unit: str) -> Conversion:
        """From a unit as the file writes it. Raises the bare cause."""
        column, si = wanted.column, wanted.si
        if not unit:
            raise InputError(f"it has no unit; write it as '{column.name} [unit]'")
        if (mended := repaired(unit, si)) != unit:
            self.notes.add(f"column '{column.name}': its damaged unit is read as '{mended}'")
        convert = conversion(mended, si, difference=wanted.is_difference)
        if convert.assumption:
            self.notes.add(f"column '{column.name}': {convert.assumption}")
        first = self.conversions.setdefault(wanted, convert)
        if (first.kind == "normal") != (convert.kind == "normal"):
            raise InputError("it changes between a flow of dry gas and a mass flow; split the file")
        return replace(convert, offset=convert.offset + wanted.ambient * (convert.kind == "gauge"))

    def _numbered(self, text: str) -> Column | None:
        number = _NUMBERED.fullmatch(text)
        return next((c for c in self.columns if number and c.index + 1 == int(number[1])), None)


def is_like(unit: str, si: str) -> bool:
    try:
        return bool(unit and conversion(repaired(unit, si), si))
    except InputError:
        return False
