"""Reads YAML documents into entries that remember where each value was written.

Scalars stay text until the reader says what it expects, so ``2.0e5``, ``no`` and ``1,5 bar``
mean what the user meant.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

import yaml

from fcbench._aliases import current_key
from fcbench.core.errors import InputError, unknown
from fcbench.core.signals import STANDARD_ATMOSPHERE, Unit
from fcbench.documents.commas import decimal_tails, may_be_decimal
from fcbench.sheets.text import open_text
from fcbench.sheets.units import parse_number, parse_quantity

# These limits keep a wrong or damaged file from using up the memory or the stack.
MOST_BYTES = 20 * 10**6
MOST_VALUES = 1_000_000
MOST_DEPTH = 16
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NULL_SPELLINGS = ("", "~", "null", "Null", "NULL")


def normal_name(text: str) -> str:
    """Returns a name in lower case, with underscores for its spaces and hyphens."""
    return re.sub(r"[\s\-]+", "_", text.strip().lower())


@dataclass
class Entry:
    """Holds one value of a document, and reads it as the type that the caller expects.

    Every reading method raises ``InputError`` with the file, the line and the cause.
    """

    value: Any  # text, a list of entries, a dictionary of entries, or None
    file: Path
    line: int
    path: str  # the keys that lead to it, such as "steps[2].at"

    @property
    def place(self) -> str:
        """Returns the file, the line and the keys, as an error message names them."""
        return f"{self.file}, line {self.line}" + (f", {self.path}" if self.path else "")

    def fail(self, cause: str) -> NoReturn:
        """Raises an ``InputError`` that names this entry's place and the cause."""
        raise InputError(f"{self.place}: {cause}")

    @contextmanager
    def error_context(self) -> Iterator[None]:
        """Puts this entry's place in front of any error that is raised inside the block."""
        try:
            yield
        except (InputError, ValueError) as error:
            self.fail(str(error))

    def mapping(
        self, known: Iterable[str] | None = None, required: Iterable[str] = ()
    ) -> dict[str, "Entry"]:
        """Returns the entries by key, with old keys translated to today's.

        Args:
            known: The keys that are allowed. None allows any.
            required: The keys that must be present.
        """
        if self.value is not None and not isinstance(self.value, dict):
            self.fail("'key: value' pairs are needed here")
        entries: dict[str, Entry] = self.value or {}
        allowed = list(known or ())
        for key in list(entries):
            if (renamed := current_key(key, allowed)) != key:
                if renamed in entries:
                    entries[key].fail(f"this is the old name of '{renamed}', which is stated too")
                entries[renamed] = entries.pop(key)
        for key, entry in entries.items():
            if known is not None and key not in allowed:
                entry.fail(unknown("key", key, allowed))
        for key in required:
            if key not in entries:
                self.fail(f"'{key}' is missing")
        return entries

    def items(self) -> list["Entry"]:
        """Returns the entries of a list. An empty value counts as an empty list."""
        if self.value is not None and not isinstance(self.value, list):
            self.fail("a list is needed here")
        return self.value or []

    def text(self) -> str:
        """Returns a single value as it was written, without surrounding spaces."""
        if not isinstance(self.value, str):
            self.fail("the value is missing" if self.value is None else "a single value is needed")
        return str(self.value).strip()

    def choice(self, kind: str, choices: Iterable[str]) -> str:
        """Returns the choice that the value names. ``kind`` is what an error message calls it."""
        options = {normal_name(choice): choice for choice in choices}
        if (name := normal_name(self.text())) not in options:
            self.fail(unknown(kind, self.text(), options.values()))
        return options[name]

    def flag(self) -> bool:
        """Returns the value of true or false, yes or no, or on or off."""
        return _FLAGS[self.choice("answer", _FLAGS)]

    def integer(self, least: int, most: int) -> int:
        """Returns a whole number from ``least`` to ``most``, both included."""
        text = self.text()
        with self.error_context():
            number = int(text) if re.fullmatch(r"\d{1,30}", text) else parse_number(text)
        if number != int(number) or not least <= number <= most:
            self.fail(f"a whole number from {least} to {most} is needed, not '{text}'")
        return int(number)

    def quantity(self, si: str, *, difference: bool = False) -> float:
        """Returns the value in the SI unit ``si``. A gauge pressure is made absolute.

        With ``difference``, the unit's offset is left out, so that 2 degC means 2 K.
        """
        text = self.text()
        with self.error_context():
            value, kind = parse_quantity(text, si, difference=difference)
        return value + STANDARD_ATMOSPHERE if kind == "gauge" else value

    def value_in(self, unit: Unit) -> float:
        """Returns a signal's value in SI, as a difference if its unit is that of one."""
        return self.quantity(unit.si, difference=unit.is_difference)

    def positive(self, si: str, *, or_zero: bool = False, difference: bool = False) -> float:
        """Returns a ``quantity`` that must be above zero, or with ``or_zero`` at least zero."""
        value = self.quantity(si, difference=difference)
        if value < 0 or (value == 0 and not or_zero):
            self.fail(f"'{self.text()}' must be {'zero or more' if or_zero else 'more than zero'}")
        return value

    def relative_path(self) -> Path:
        """Returns the path of a file that is named relative to this document, with any slash."""
        return self.file.parent / Path(self.text().replace("\\", "/")).expanduser()


def check_version(entries: dict[str, Entry], newest: int) -> int:
    """Returns the file's version, which is 1 if it states none, and refuses one too new."""
    version = entries["version"].integer(1, 10**6) if "version" in entries else 1
    if version > newest:
        entries["version"].fail(f"version {version} needs a newer fcbench, this one reads {newest}")
    return version


def read_document(path: Path) -> Entry:
    """Reads a YAML file that holds one document, and returns its top entry."""
    with open_text(path, MOST_BYTES) as stream:
        text = stream.read().replace("\xa0", " ").rstrip("\x1a")
    try:
        events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        return _Builder(path, iter(events)).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        lines = text.splitlines()[line - 1 : line]
        has_tab = any(re.match(r" *\t", written) for written in lines)
        cause = "YAML is indented with spaces, not tabs" if has_tab else error.problem
        raise InputError(f"{path}, line {line}: {cause}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}") from None


def write_document(path: Path, content: dict[str, Any], heading: str) -> None:
    """Writes a new YAML file under a heading comment. It never replaces an existing file."""
    dumper: Any = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    body = yaml.dump(content, Dumper=dumper, sort_keys=False, default_flow_style=None, width=100)
    with path.open("x", encoding="utf-8") as stream:
        stream.write(f"# {heading}\n{body}")


class _Builder:
    """Builds entries from parser events, and stops as soon as a limit is passed."""

    def __init__(self, file: Path, events: Iterator[Any]) -> None:
        self._file, self._events = file, events
        self._anchors: dict[str, tuple[Entry, int]] = {}
        self._count = 0

    def document(self) -> Entry:
        documents = [
            self._entry(next(self._events), "", 0)
            for event in self._events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
        documents = [entry for entry in documents if entry.value is not None]
        if not documents:
            raise InputError(f"{self._file}: the file holds nothing")
        if len(documents) > 1:
            documents[1].fail("a second document begins here, and only one is read")
        return documents[0]

    def _entry(self, event: Any, path: str, depth: int) -> Entry:
        entry = Entry(None, self._file, event.start_mark.line + 1, path)
        count_before = self._count
        self._count += 1
        if depth > MOST_DEPTH:
            replace(entry, path="").fail(f"nested more than {MOST_DEPTH} levels deep")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                entry.fail(f"the anchor '{event.anchor}' is not defined above")
            original, size = self._anchors[event.anchor]
            entry.value = original.value
            self._count += size
        elif isinstance(event, yaml.ScalarEvent):
            entry.value = (
                None if not event.style and event.value in _NULL_SPELLINGS else event.value
            )
        elif isinstance(event, yaml.SequenceStartEvent):
            entry.value = self._sequence(path, depth)
        else:
            entry.value = self._mapping(path, depth)
        if self._count > MOST_VALUES:
            entry.fail(f"the file holds more than {MOST_VALUES} values")
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = (entry, self._count - count_before)
        return entry

    def _sequence(self, path: str, depth: int) -> list[Entry]:
        items: list[Entry] = []
        events: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._entry(event, f"{path}[{len(items) + 1}]", depth + 1))
            events.append(event)
        tails = decimal_tails(events, lambda index, cause: items[index].fail(cause))
        for index in tails:
            items[index - 1].value += f",{items[index].value}"
        if not tails:
            return items
        kept = (item for index, item in enumerate(items) if index not in tails)
        return [replace(item, path=f"{path}[{number}]") for number, item in enumerate(kept, 1)]

    def _mapping(self, path: str, depth: int) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        merged: dict[str, Entry] = {}
        value_event, key = None, ""
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if may_be_decimal(value_event, event):
                # YAML took the decimals for a key, whose empty value is skipped.
                entries[key].value += f",{event.value}"
                value_event = next(self._events)
                continue
            name = self._entry(event, path, depth + 1)
            key = normal_name(name.text())
            if key in entries:
                name.fail(f"'{key}' is repeated; keep this one or that on line {entries[key].line}")
            value_event = next(self._events)
            value = self._entry(value_event, f"{path}.{key}".lstrip("."), depth + 1)
            if key == "<<":
                merged |= value.mapping()
            else:
                entries[key] = replace(value, line=name.line)
        return merged | entries
