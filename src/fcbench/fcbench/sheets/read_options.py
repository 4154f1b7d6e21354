"""Holds the user's options for reading a table, and the notes that reading it gives."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

_MAX_LISTED = 5  # line numbers in one note


@dataclass(frozen=True)
class ReadOptions:
    """Holds what the user has stated about a table. The rest is found from the file.

    Attributes:
        header: The line of the column names, or zero if there are none.
        encoding: The text's encoding, such as ``cp1252``.
        decimal: The decimal mark.
        dates: The order of a date: ``day-first``, ``month-first`` or ``year-first``.
        timezone: The zone of timestamps that state none, such as ``Europe/Berlin``.
        missing: Additional texts and numbers that stand for a missing value.
        last_line: Whether to ``keep`` or to ``drop`` a last line that has no line end.
        joins_restarts: Whether a time that goes back is continued instead of refused.
        skips_bad_rows: Whether a row that cannot be read is left out instead of refused.
        is_strict: Whether a row that may be data is never passed over, as the table moves a bench.
    """

    header: int | None = None
    encoding: str = ""
    decimal: str = ""
    dates: str = ""
    timezone: str = ""
    missing: tuple[str, ...] = ()
    last_line: str = ""
    joins_restarts: bool = False
    skips_bad_rows: bool = False
    is_strict: bool = False


@dataclass
class _Note:
    detail: str
    first_lines: list[int] = field(default_factory=list)
    line_count: int = 0
    last_line: int = 0


class Notes:
    """Collects what was assumed or left out, with its lines. It stays small for any file."""

    def __init__(self, place: str = "line") -> None:
        self.place = place
        self._notes: dict[str, _Note] = {}

    def add(self, text: str, lines: Iterable[int] = (), detail: str = "") -> None:
        """Adds a note, or more lines to the note with this text.

        Only the first ``detail`` is kept. A line that is read twice counts once.
        """
        note = self._notes.setdefault(text, _Note(detail))
        for line in lines:
            if line > note.last_line:
                note.line_count += 1
                note.last_line = line
                if note.line_count <= _MAX_LISTED:
                    note.first_lines.append(line)

    def __iter__(self) -> Iterator[str]:
        for text, note in self._notes.items():
            detail = f" ({note.detail})" if note.detail else ""
            yield self._prefix(note) + text + detail

    def _prefix(self, note: _Note) -> str:
        if not note.line_count:
            return ""
        place = self.place if note.line_count == 1 else f"{self.place}s"
        lines = ", ".join(map(str, note.first_lines))
        if note.line_count > _MAX_LISTED:
            lines += f" and {note.line_count - _MAX_LISTED} more"
        return f"{place} {lines}: "
