"""Describes the columns of any table, and finds one by its name, its number or its unit."""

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

NUMBER, TEXT, EMPTY = "numbers", "text", "nothing"  # what a column holds, unless it is times
Lines = NDArray[np.int64]
Mask = NDArray[np.bool_]

_BRACKETED = re.compile(
    r"(?P<name>.*?)\s*(?:\[(?P<square>[^\[\]]*)\]|[(（](?P<round>.*)[)）])", re.S
)
_SEPARATORS = re.compile(r"\s+in\s+|\s*[/,]\s*|[_\s]+")
_NUMBERED = re.compile(r"(?:#|column )?(\d{1,5})", re.IGNORECASE)


class MissingUnitError(InputError):
    """Says that a value has no unit, either in its cell or in its column's heading."""


@dataclass(frozen=True)
class Column:
    """Describes one column of a table.

    Attributes:
        index: Its position, counted from zero.
        name: Its heading, which may include a unit.
        unit: Its unit as written, or an empty text.
        spellings: Every way in which the header names it, as ``plain`` returns them.
        holds: What most of its first cells are: NUMBER, TEXT, EMPTY, STAMP, DATE or CLOCK.
        unit_in_name: The unit in its heading, which a row of units may contradict.
        is_unit_given: Whether the user has stated the unit.
        clock: The index of its time column, in a table that has several.
        date: For a time of day, the index of the column with its date.
        milliseconds: For a time, the index of the column with its milliseconds.
        unit_column: The index of a column that states its unit in each row.
        tag: In a long table, the index of the tag column and the tag that marks its rows.
    """

    index: int
    name: str
    unit: str
    spellings: frozenset[str]
    holds: str = NUMBER
    unit_in_name: str = ""
    is_unit_given: bool = False
    clock: int | None = None
    date: int | None = None
    milliseconds: int | None = None
    unit_column: int | None = None
    tag: tuple[int, str] | None = None

    @property
    def holds_timestamps(self) -> bool:
        """Returns whether it holds dates, times of day, or both."""
        return self.holds in (STAMP, DATE, CLOCK)

    @property
    def bare_name(self) -> str:
        """Returns its name without the unit."""
        return split_unit(self.name)[0]


@dataclass(frozen=True)
class Wanted:
    """Asks for a column in an SI unit."""

    column: Column
    si: str
    is_difference: bool = False  # whether the zero of the unit's scale is ignored
    ambient: float = 0.0  # Pa that are added to a gauge pressure
    has_error_codes: bool = False  # whether a number such as -9999 stands for a missing value


@dataclass(frozen=True)
class Piece:
    """Holds successive rows in SI. Timestamps are seconds since 1970, or since midnight."""

    lines: Lines  # the number of each row in the file
    values: Array  # a column for each that was wanted


Filter = tuple[Column, str]  # only the rows with this value


def plain(name: str) -> str:
    """Returns a name in lower case, with an underscore for each run of spaces and punctuation."""
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def split_unit(text: str) -> tuple[str, str]:
    """Returns the name and the unit in a heading. The unit is empty if there is none.

    It reads the forms ``p [bar]``, ``T (C)``, ``T / °C``, ``flow in NLPM`` and ``time_s``.
    """
    if match := _BRACKETED.fullmatch(text):
        unit = match["square"] if match["square"] is not None else match["round"]
        if match["name"] and (match["square"] is not None or is_unit(unit, or_damaged=True)):
            return match["name"], unit.strip()
    for separator in _SEPARATORS.finditer(text):
        name, rest = text[: separator.start()], text[separator.end() :]
        # A small letter after an underscore is as often an index, as in T_c for the cathode.
        may_be_index = len(rest) == 1 and rest not in "sh%CKFVAW℃" and separator[0] in "_ "
        for unit in (rest, rest.replace("_per_", "/"), re.sub(r"_(?=.*-\d)", "*", rest)):
            if name and not may_be_index and (unit := _as_unit(unit)):
                return name, unit
    return text, ""


def _as_unit(unit: str) -> str:
    """Returns the text as a unit, with slashes for underscores if needed, or an empty text."""
    forms = (unit, unit.replace("_", "/"))
    return next((form for form in forms if form and is_unit(form, or_damaged=True)), "")


def spellings_of(*texts: str) -> frozenset[str]:
    """Returns the plain forms of some headings, each with and without its unit."""
    return frozenset(plain(name) for text in texts for name in (text, split_unit(text)[0])) - {""}


class Source(ABC):
    """Represents a table whose header has been found, and reads its rows a piece at a time.

    ``place`` is what messages call a row of this kind of file, such as "line" or "sample".
    """

    columns: list[Column]
    form: str  # describes the kind of file and the place of its header, for the user
    lacks_names = ""  # the message for a table whose columns have no names

    def __init__(self, path: Path, read_options: ReadOptions, place: str) -> None:
        self.path, self.read_options = path, read_options
        self.notes = Notes(place)
        self.conversions: dict[Wanted, Conversion] = {}  # the first that each was read with

    @abstractmethod
    def pieces(self, wanted: Sequence[Wanted], filters: Sequence[Filter] = ()) -> Iterator[Piece]:
        """Yields the wanted columns of the rows that pass the filters and are not empty."""

    def sample(self, column: Column) -> list[str]:
        """Returns a column's first cells as text. A binary file has none."""
        return []

    def cells(self, column: Column) -> Iterator[str]:
        """Yields all of a column's cells as text. A binary file has none."""
        return iter(())

    @property
    def tags(self) -> list[str]:
        """Returns the tags of a long table, which has a row for each tag and time."""
        return []

    def find_tag(self, name: str) -> Column | None:
        """Returns the values of the tag with this name, if this is a long table that has it."""
        return None

    def log_notes(self) -> None:
        """Logs each note as a warning."""
        for note in self.notes:
            logging.getLogger("fcbench").warning("Note on %s: %s.", self.path, note)

    def error(self, line: int | None, cause: str, column: Column | None = None) -> InputError:
        """Returns an error that names the file, and the line and the column if they are given."""
        places = [str(self.path)]
        if line is not None:
            places.append(f"{self.notes.place} {line}")
        if column:
            places.append(f"column '{column.name}'")
        return InputError(f"{', '.join(places)}: {cause}")

    def find(self, *names: str, si: str = "") -> Column | None:
        """Returns the column with the first of these names that occurs, or None.

        Of several with that name, it takes the one whose unit converts to ``si``.

        Raises:
            InputError: That still leaves several, and they are not all time columns.
        """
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
        """Returns the column that the user names or numbers, perhaps with a unit in brackets."""
        if any(text == column.name for column in self.columns) and (match := self.find(text)):
            return match
        name, unit = split_unit(text)
        match = self.find(text, si=si) if not unit or "[" not in text else None
        if match or (not unit and (match := self._by_number(text) or self.find_tag(text))):
            return match
        same_unit = [c for c in self.columns if (c.bare_name, c.unit) == (name, unit)]
        if len(same_unit) == 1:
            return same_unit[0]
        if match := self.find(name, si=si) or self._by_number(name) or self.find_tag(name):
            return replace(match, unit=unit, unit_in_name="", is_unit_given=True)
        if match := self.find_tag(text):
            return match
        cause = self.lacks_names or unknown("column", name, (c.name for c in self.columns))
        raise self.error(None, cause)

    def conversion(self, wanted: Wanted, unit: str) -> Conversion:
        """Returns the conversion of a wanted column from a unit as the file writes it.

        Raises:
            InputError: The unit cannot be used. The caller adds the file and the place.
        """
        column, si = wanted.column, wanted.si
        if not unit:
            raise MissingUnitError(f"it has no unit; write it as '{column.name} [unit]'")
        if (repaired_unit := repaired(unit, si)) != unit:
            self.notes.add(f"column '{column.name}': its damaged unit is read as '{repaired_unit}'")
        convert = conversion(repaired_unit, si, difference=wanted.is_difference)
        if convert.assumption:
            self.notes.add(f"column '{column.name}': {convert.assumption}")
        first = self.conversions.setdefault(wanted, convert)
        if (first.kind == "normal") != (convert.kind == "normal"):
            raise InputError("it changes between a flow of dry gas and a mass flow; split the file")
        ambient = wanted.ambient if convert.kind == "gauge" else 0.0
        return replace(convert, offset=convert.offset + ambient)

    def _by_number(self, text: str) -> Column | None:
        number = _NUMBERED.fullmatch(text)
        return next((c for c in self.columns if number and c.index + 1 == int(number[1])), None)


def is_like(unit: str, si: str) -> bool:
    """Returns whether a written unit can be converted to this SI unit."""
    try:
        return bool(unit and conversion(repaired(unit, si), si))
    except InputError:
        return False
