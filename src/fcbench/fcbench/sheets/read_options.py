"""How a table is to be read, and what is to be said of the reading."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

_LISTED = 5


@dataclass(frozen=True)
class ReadOptions:
    """What the user has settled. Whatever is left empty is found from the file."""

    header: int | None = None  # its line, or zero for none
    encoding: str = ""
    decimal: str = ""
    dates: str = ""  # day-first, month-first or year-first
    timezone: str = ""
    missing: tuple[str, ...] = ()  # further texts and numbers that stand for no value
    last_line: str = ""  # keep or drop, if it has no line end
    joins_restarts: bool = False
    skips_bad_rows: bool = False
    is_strict: bool = False  # the table moves a bench, so no row is passed over


@dataclass
class _Remark:
    detail: str
    first: list[int] = field(default_factory=list)
    count: int = 0
    last: int = 0


class Notes:
    """All that was assumed or left out, with its lines. It stays small however long the file."""

    def __init__(self, place: str = "line") -> None:
        self.place = place
        self._remarks: dict[str, _Remark] = {}

    def add(self, text: str, lines: Iterable[int] = (), detail: str = "") -> None:
        """Only the first ``detail`` is kept. A line that is read twice counts once."""
        remark = self._remarks.setdefault(text, _Remark(detail))
        for line in lines:
            if line > remark.last:
                remark.count, remark.last = remark.count + 1, line
                remark.first += [line] * (remark.count <= _LISTED)

    def __iter__(self) -> Iterator[str]:
        for text, remark in self._remarks.items():
            lines = ", ".join(map(str, remark.first))
            more = f" and {remark.count - _LISTED} more" * (remark.count > _LISTED)
            place = f"{self.place}{'s' * (remark.count > 1)} {lines}{more}: " * bool(lines)
            yield place + text + f" ({remark.detail})" * bool(remark.detail)
