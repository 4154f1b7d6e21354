"""Reads dates and times of day, in the forms that loggers write."""

import re
from collections.abc import Callable, Iterable
from datetime import date, datetime
from functools import lru_cache
from itertools import pairwise

from fcbench.core.errors import InputError

DAY = 86400.0
STAMP, DATE, CLOCK = "timestamps", "dates", "clock times"  # a stamp has both

_MONTH = r"(?:jan|feb|m[aä]r|mrz|apr|ma[iy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_WEEKDAY = r"(?:[a-z]{2,10}\.?,? )?"
_DATE = (
    r"(?:\d{4}[-./]\d\d?[-./]\d\d?|\d\d?[-./]\d\d?[-./](?:\d{4}|\d\d)|\d{4}年\d\d?月\d\d?日"
    rf"|\d\d?\.?[- /]?{_MONTH}[- /]?(?:\d{{4}}|\d\d)|{_MONTH}[- ]\d\d?,?[- ]\d{{4}}"
    rf"|\d{{4}}[- ]{_MONTH}[- ]\d\d?)"
)
_ZONE = r" ?(?P<half>[AP]\.?M\.?)? ?(?P<zone>Z|UTC|GMT|CES?T|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)?"
_TIME = r"(?P<hour>\d{1,5}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:[.,:](?P<part>\d+))?)?"
_RUN_TOGETHER = (
    r"(?P<hour>[0-2]\d)(?P<mark>[-._h]?)(?P<minute>[0-5]\d)[-._m]?(?P<second>[0-5]\d)s?"
    r"(?:[-._,]?(?P<part>\d+))?"
)
_FORMS = [
    re.compile(form + _ZONE, re.IGNORECASE)
    for form in (
        rf"(?:L?DT#|TOD#)?{_WEEKDAY}(?:(?P<date>{_DATE}|\d{{8}})(?:T|,? +|[-_:]| - ))?{_TIME}",
        rf"(?P<date>{_DATE}|20[0-9]{{2}}[01]\d[0-3]\d(?=\D))[-T_ ]{_RUN_TOGETHER}",
        rf"(?P<date>\d{{1,4}}(?: ?d| days?,?|\.))[ ]?{_TIME}",
        rf"{_WEEKDAY}(?P<date>{_MONTH} +\d\d?) {_TIME}(?= \d{{4}}$) (?P<year>\d{{4}})",
    )
]
_DIGITS_ONLY = re.compile(rf"(?P<date>20\d\d[01]\d[0-3]\d){_RUN_TOGETHER}{_ZONE}")
_DATE_ALONE = re.compile(rf"(?:D#)?{_WEEKDAY}(?P<date>{_DATE})", re.IGNORECASE)
_NUMERIC_DATE = re.compile(r"(\d\d?)([-./])(\d\d?)[-./](\d{4}|\d\d)")
_GERMAN_MONTHS = {"mär": "mar", "mrz": "mar", "mai": "may", "okt": "oct", "dez": "dec"}
_ZONE_OFFSETS = {"CET": 3600, "CEST": 7200}
_EPOCH = date(1970, 1, 1)
DATE_ORDERS = ("day-first", "month-first", "year-first")
_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = DATE_ORDERS


def _match(cell: str) -> re.Match[str] | None:
    for form in _FORMS:
        if match := form.fullmatch(cell):
            return match
    return None


def stamp_kind(cell: str) -> str:
    """Returns STAMP, DATE or CLOCK for a cell, or an empty text if it is none of them."""
    if match := _match(cell):
        return STAMP if match["date"] else CLOCK
    return DATE if _DATE_ALONE.fullmatch(cell) else ""


def is_run_together(cell: str) -> bool:
    """Returns whether a cell is a timestamp like 20250203080000, which could be a number too."""
    return _DIGITS_ONLY.fullmatch(cell) is not None


def has_zone(cell: str) -> bool:
    """Returns whether a timestamp states its time zone."""
    return bool((match := _match(cell)) and match["zone"])


def date_in(cell: str) -> str:
    """Returns the part of a cell that is the date, or an empty text."""
    match = _match(cell) or _DATE_ALONE.fullmatch(cell)
    return (match and match["date"]) or ""


def seconds_of(cell: str, order: str, shape: str = "") -> float:
    """Returns a timestamp as seconds since 1970, or since midnight if it has no date.

    Args:
        cell: The timestamp.
        order: One of ``DATE_ORDERS``.
        shape: The form that the heading states, such as ``mm:ss``, for a time with two parts.
    """
    match = _match(cell) or _DIGITS_ONLY.fullmatch(cell)
    if match is None:
        if alone := _DATE_ALONE.fullmatch(cell):
            return DAY * _days(alone["date"], order)
        raise InputError(f"'{cell[:40]}' is not a timestamp")
    day, hour, minute, second, fraction, am_pm, zone = match.group(
        "date", "hour", "minute", "second", "part", "half", "zone"
    )
    hours = int(hour)
    if am_pm:
        hours = hours % 12 + (12 if am_pm[0] in "Pp" else 0)
    seconds = 3600.0 * hours + 60 * int(minute)
    if second:
        seconds += float(f"{second}.{fraction}") if fraction else int(second)
    elif not (day or am_pm or shape.startswith("h")):
        if not shape.startswith("m"):
            raise InputError(
                f"'{cell}' could be hours:minutes or minutes:seconds; give the column the unit "
                "[hh:mm] or [mm:ss]"
            )
        seconds /= 60
    if day:
        if hours > 24:
            raise InputError(f"'{cell[:40]}' is not a time of day")
        year = match["year"] if match.re is _FORMS[-1] else ""
        seconds += DAY * _days(f"{day} {year}" if year else day, order)
    return seconds - _utc_offset(zone) if zone else seconds


@lru_cache(maxsize=64)
def _utc_offset(zone: str) -> int:
    if match := re.search(r"([-+])(\d\d):?(\d\d)?", zone):
        sign = -1 if match[1] == "-" else 1
        return sign * (3600 * int(match[2]) + 60 * int(match[3] or 0))
    return _ZONE_OFFSETS.get(zone.upper(), 0)


@lru_cache(maxsize=4096)
def _days(text: str, order: str) -> int:
    """Returns a date as days since 1970, or the days of an elapsed time such as ``3 d``."""
    from dateutil import parser

    if elapsed := re.fullmatch(r"(\d+)(?: ?d| days?,?|\.)", text, re.IGNORECASE):
        return int(elapsed[1])
    plain = re.sub(r"[年月]", "-", text.rstrip("日")).lower()
    plain = re.sub(
        r"([^\W\d]{3})[^\W\d]*\.?", lambda word: _GERMAN_MONTHS.get(word[1], word[1]), plain
    )
    try:
        if numeric := _NUMERIC_DATE.fullmatch(text):
            # dateutil would swap a day and a month that do not fit the order, without a word.
            year = "%Y" if len(numeric[4]) == 4 else "%y"
            formats = dict(
                zip(DATE_ORDERS, (f"%d %m {year}", f"%m %d {year}", "%y %m %d"), strict=True)
            )
            parsed = datetime.strptime(" ".join(numeric.group(1, 3, 4)), formats[order])
        else:
            is_iso = plain[:4].isdigit()
            parsed = parser.parse(plain.replace(". ", " "), dayfirst=not is_iso, yearfirst=is_iso)
            if is_iso and (parts := re.fullmatch(r"\d{4}\D?(\d\d?)\D?(\d\d?)", plain)):
                parsed = parsed.replace(month=int(parts[1]), day=int(parts[2]))
    except (ValueError, OverflowError):
        raise InputError(f"'{text}' is not a valid date") from None
    return (parsed.date() - _EPOCH).days


def date_order(first: str, all_dates: Callable[[], Iterable[str]]) -> tuple[str, str]:
    """Returns the order in which a column's dates are written, and a note if that is assumed.

    Only the steps from date to date matter, so a log of one day needs no order.
    """
    if not (numeric := _NUMERIC_DATE.fullmatch(first)):
        return _DAY_FIRST, ""
    separator, year = numeric[2], numeric[4]
    orders = [_DAY_FIRST]
    if separator != ".":
        orders.append(_MONTH_FIRST)
    if len(year) == 2:
        orders.append(_YEAR_FIRST)
    days: dict[str, list[int]] = {order: [] for order in orders}
    dates: list[str] = []
    for text in all_dates() if len(orders) > 1 else ():
        if dates[-1:] != [text]:
            dates.append(text)
            valid = {o: [*days[o], n] for o in days if (n := _days_or_none(text, o)) is not None}
            if len(days := valid or days) == 1:
                break
    steps = {o: tuple(b - a for a, b in pairwise(numbers)) for o, numbers in days.items()}
    rising = {o: each for o, each in steps.items() if min(each, default=0) >= 0} or steps
    if len(set(rising.values())) == 1:
        return next(iter(rising)), ""
    # A log that runs through midnight moves on by one day, which settles the order.
    if len(daily := [order for order, each in rising.items() if 1 in each]) == 1:
        note = f"dates are read {daily[0]}, in which '{dates[0]}' to '{dates[-1]}' run on"
        return daily[0], note
    raise InputError(
        f"from '{dates[0]}' to '{dates[1]}', day and month cannot be told apart; "
        "say --dates day-first or month-first, or write dates as 2024-01-31"
    )


def _days_or_none(text: str, order: str) -> int | None:
    try:
        return _days(text, order)
    except InputError:
        return None
