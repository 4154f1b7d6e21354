"""The cells of a table as text: what counts as a number, a time or nothing."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime

from fcbench.core.errors import InputError

MISSING = frozenset(
    ["", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "n.a.", "null", "none", "-", "--", "---"]
)
_GROUPING = str.maketrans({"−": "-", " ": "", "\xa0": "", "\u202f": "", "'": "", "’": ""})
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_TIMESTAMP = re.compile(
    r"(?:(?P<date>\d{1,4}[-./]\d{1,2}[-./]\d{1,4}|\d\d?[- ][a-z]{3}[- ]\d{2,4})(?:T|,? +|_))?"
    r"(?P<hour>\d{1,4}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|(?P<zone>[-+]\d\d):?(?P<zone_minute>\d\d)?)?",
    re.IGNORECASE,
)
_DAY = 86400.0


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.translate(_GROUPING)) is not None and cell.count(".") < 4


def is_timestamp(cell: str) -> bool:
    return _TIMESTAMP.fullmatch(cell) is not None


def is_comment(cell: str) -> bool:
    """Whether a row's first cell opens a comment. A spreadsheet's ``#DIV/0!`` does not."""
    return re.match(r"\s*(//|#(?!N/?[AV]$|[A-Z/0]+[!?]$))", cell) is not None


def is_value(cell: str) -> bool:
    return is_number(cell) or is_timestamp(cell)


def decimal_mark(cells: Iterable[str], likely: str) -> str:
    """The mark that the first telling number uses.

    ``1,234`` and ``1.234`` tell nothing. If only those occur, a mark other than the likely one
    is a thousands separator as plausibly as not, and the answer is empty.
    """
    doubtful = False
    for cell in cells:
        if ("," not in cell and "." not in cell) or not is_number(cell):
            continue
        digits = cell.translate(_GROUPING).lstrip("+-")
        mark = max(",.", key=digits.rfind)
        if digits.count(mark) > 1:
            if re.fullmatch(r"\d{1,3}([.,]\d{3})+", digits):
                return "." if mark == "," else ","
        elif not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits):
            return mark
        else:
            doubtful |= mark != likely
    return "" if doubtful else likely


def to_number(cell: str, decimal: str) -> float:
    """A cell as a float, or NaN where it marks a missing value."""
    text = cell.translate(_GROUPING)
    if text.lower() in MISSING:
        return float("nan")
    thousands = "," if decimal == "." else "."
    if thousands in text:
        whole = text.partition(decimal)[0]
        if not re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{thousands}\d{{3}})+", whole):
            raise InputError(f"'{cell}' is not a number with the decimal mark '{decimal}'")
        text = text.replace(thousands, "")
    try:
        if _NUMBER.fullmatch(text) and abs(value := float(text.replace(",", "."))) < 1e300:
            return value
    except ValueError:
        pass
    raise InputError(f"'{cell[:40]}' is not a number")


class Clock:
    """Turns successive timestamps into seconds since the first."""

    def __init__(self) -> None:
        self._origin: float | None = None
        self._date: str | None = None
        self._days = 0
        self._last = 0.0

    def seconds(self, cell: str) -> float:
        match = _TIMESTAMP.fullmatch(cell)
        if match is None:
            raise InputError(f"'{cell[:40]}' is not a timestamp")
        hour = int(match["hour"])
        if match["half"]:
            hour = hour % 12 + (12 if match["half"].upper() == "PM" else 0)
        time = 3600 * hour + 60 * int(match["minute"])
        if match["zone"]:
            sign = -1 if match["zone"][0] == "-" else 1
            time -= 3600 * int(match["zone"]) + sign * 60 * int(match["zone_minute"] or 0)
        if match["second"] is None and match["date"] is None:
            raise InputError(f"'{cell}' could be hours:minutes or minutes:seconds; write h:mm:ss")
        seconds = time + float((match["second"] or "0").replace(",", "."))
        if match["date"] is None:
            self._days += seconds < self._last - _DAY / 2  # past midnight
        elif match["date"] != self._date:
            self._days += _days_between(self._date, match["date"]) if self._date else 0
            self._date = match["date"]
        self._last = seconds
        if self._origin is None:
            self._origin = seconds
        return round(self._days * _DAY + seconds - self._origin, 9)


def _days_between(earlier: str, later: str) -> int:
    mark = next(character for character in later if not character.isdigit())
    year = "%Y" if re.search(r"\d{4}", later) else "%y"
    if re.search("[A-Za-z]", later):
        orders = [("%d", "%b", year)]
    elif re.match(r"\d{4}", later):
        orders = [("%Y", "%m", "%d")]
    else:
        orders = [("%d", "%m", year)] + ([] if mark == "." else [("%m", "%d", year)])
    readings = set()
    for order in orders:
        try:
            first, second = (
                datetime.strptime(date, mark.join(order)).replace(tzinfo=UTC)
                for date in (earlier, later)
            )
            readings.add((second - first).days)
        except ValueError:
            continue
    # A log that runs through midnight moves on by one day, which settles the order.
    if 1 in readings or len(readings) == 1:
        return 1 if 1 in readings else readings.pop()
    cause = "day and month cannot be told apart" if readings else "these are not valid dates"
    raise InputError(f"from '{earlier}' to '{later}': {cause}; write dates as 2024-01-31")
