"""Finds which of a table's columns holds the time."""

import re
from contextlib import suppress
from dataclasses import replace

from fcbench.core.errors import InputError
from fcbench.sheets.cells import is_number
from fcbench.sheets.columns import NUMBER, Column, Source, is_like
from fcbench.sheets.stamps import (
    CLOCK,
    DATE,
    DATE_ORDERS,
    DAY,
    STAMP,
    date_in,
    is_run_together,
    seconds_of,
)
from fcbench.sheets.units import conversion

# Best first: a count of seconds survives a change of the clock, and a timestamp does not.
TIME_NAMES = (
    *("time", "elapsed_time", "elapsed", "test_time", "run_time", "runtime", "zeit", "temps"),
    *("t", "seconds", "hours", "timestamp", "time_stamp", "x_value", "time_ms"),
)
_MILLISECOND_HEADINGS = {"ms", "msec", "millitm", "millisecond", "milliseconds", "millis"}
# Counts since 1970 (or LabVIEW's 1904) show their unit by their size.
_EPOCH_RANGES = {"s": (9e8, 5e9), "ms": (9e11, 5e12), "us": (9e14, 5e15), "ns": (9e17, 5e18)}
_EPOCH_RANGES["100ns"] = (1.2e17, 7e17)
_CLOCK_CHANGES = (0.0, 3600.0, -3600.0)  # s that summer time may add to a span of timestamps
_SPAN_TOLERANCE = 0.1  # share of a span, so that only a wrong unit or a wrong column disagrees


def time_column(source: Source) -> Column:
    """Returns the time column. It prefers a count of seconds, unless timestamps contradict it."""
    columns = [completed(source, column) for column in source.columns if column.holds != DATE]
    stamped = [column for column in columns if column.holds_timestamps]
    stamped = stamped or [column for column in source.columns if column.holds == DATE]
    counted = [c for c in columns if c.holds == NUMBER and is_like(c.unit, "s")]
    counted = [c for c in counted if c.index not in {each.milliseconds for each in stamped}]
    # Of a date and a time, or a timestamp and a bare time, the fuller one.
    stamped.sort(key=lambda column: column.holds == CLOCK and column.date is None)
    count = _best_named(counted) or (counted[0] if len(counted) == 1 and not stamped else None)
    stamp = _best_named([c for c in stamped if c.holds == STAMP or c.date is not None])
    stamp = stamp or next(iter(stamped), None)
    if count and stamp and not agree(source, count, stamp):
        source.notes.add(f"column '{count.name}' disagrees with '{stamp.name}', and is not used")
        return stamp
    if chosen := count or stamp:
        return chosen
    for column in source.columns:
        if column.spellings & {"seconds", "hours"}:
            return replace(column, unit=column.name)
        if column.spellings & set(TIME_NAMES) and not column.unit:
            return column  # its missing unit is reported when it is converted
    raise source.error(None, source.lacks_names or "no time column found; call it 'time [s]'")


def completed(source: Source, column: Column) -> Column:
    """Returns a time column linked to its date and milliseconds, or with its unit inferred."""
    cells = [cell for cell in source.sample(column) if cell]
    if column.holds == DATE:
        times = [c for c in source.columns if c.holds == CLOCK]
        column = min(times, key=lambda c: abs(c.index - column.index - 0.5), default=column)
    if column.holds_timestamps:
        dates = [c.index for c in source.columns if c.holds == DATE and column.holds == CLOCK]
        dates += [
            c.index
            for c in source.columns
            if column.holds == CLOCK
            and c.spellings & {"date", "datum"}
            and all(re.fullmatch(r"20\d{6}", cell) for cell in source.sample(c))
        ]
        fractions = (
            c for c in source.columns if c.spellings & _MILLISECOND_HEADINGS and c.holds == NUMBER
        )
        fraction = next((c.index for c in fractions if c.index == column.index + 1), None)
        date = min(dates, key=lambda index: abs(index - column.index + 0.5), default=None)
        return replace(column, date=date, milliseconds=fraction)
    is_named_like_time = not column.spellings or any(
        re.search("time|zeit|epoch|unix|^ts?$", s) for s in column.spellings
    )
    if column.unit or not cells or not is_named_like_time or not all(map(is_number, cells)):
        return column
    if all(map(is_run_together, cells)):
        return replace(column, holds=STAMP)
    first = _number(cells[0])
    units = (unit for unit, (lower, upper) in _EPOCH_RANGES.items() if lower < first < upper)
    return replace(column, unit=next(units, ""))


def own_clocks(source: Source) -> None:
    """Links each value to the time column before it, in a trend export that has such pairs."""
    times, values = source.columns[::2], source.columns[1::2]
    names = {re.sub(r"[\W\d_]+", "", column.bare_name.lower()) for column in times}
    are_stamps = all(c.holds_timestamps and re.search("time|zeit", c.name, re.I) for c in times)
    are_counts = len(names) == 1 and all(is_like(column.unit, "s") for column in times)
    is_paired = len(times) == len(values) > 1 and not any(c.holds_timestamps for c in values)
    if is_paired and (are_stamps or are_counts) and times[0].clock is None:
        source.columns[:] = [
            replace(column, clock=times[position // 2].index)
            for position, column in enumerate(source.columns)
        ]


def cross_check_column(source: Source, time: Column) -> Column | None:
    """Returns a column of dates that can show whether a count of seconds has lost time."""
    dated = (completed(source, c) for c in source.columns if c.holds in (STAMP, DATE))
    return None if time.holds_timestamps or time.clock is not None else next(dated, None)


def _best_named(columns: list[Column]) -> Column | None:
    return next((c for name in TIME_NAMES for c in columns if name in c.spellings), None)


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return float("nan")


def agree(source: Source, count: Column, stamp: Column) -> bool:
    """Returns whether a count and timestamps give the first rows the same span, or cannot tell."""
    counts, stamps = source.sample(count), source.sample(stamp)
    if stamp.date is not None:
        dates = source.sample(replace(stamp, index=stamp.date))
        stamps = [f"{date} {time}" for date, time in zip(dates, stamps, strict=True)]
    counted_span = conversion(count.unit, "s").scale * (_number(counts[-1]) - _number(counts[0]))
    mismatches = []
    for order in DATE_ORDERS:
        with suppress(InputError):
            first, last = (seconds_of(stamps[end], order, "h") for end in (0, -1))
            span = last - first
            if last < first and not date_in(stamps[0]):  # it passes midnight
                span += DAY
            tolerance = _rounding(stamp, stamps, first, last) + _SPAN_TOLERANCE * span
            error = counted_span - span
            mismatches += [abs(error + change) > tolerance for change in _CLOCK_CHANGES]
    return not (mismatches and all(mismatches))


def _rounding(column: Column, stamps: list[str], first: float, last: float) -> float:
    """Returns the seconds by which the resolution of timestamps may falsify their span."""
    if column.holds != DATE and (first % 60 or last % 60):
        return 1.0
    # Whole minutes or days are taken as exact, unless several rows share one.
    if len(set(stamps)) == len(stamps):
        return 0.0
    return DAY if column.holds == DATE else 60.0
