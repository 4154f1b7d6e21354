"""Makes a log's times rise steadily, across midnight, summer time, restarts and coarse stamps."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import product
from zoneinfo import ZoneInfo

import numpy as np

from fcbench.core.errors import InputError
from fcbench.core.symbolic import Array
from fcbench.sheets.columns import Column, Lines, Piece, Source
from fcbench.sheets.stamps import CLOCK, DAY, STAMP, has_zone
from fcbench.sheets.vendors import MICRODAYS

_HOUR = 3600.0
# Where the user names no zone, a jump counts as summer time if one of these changed at that moment.
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "America/Santiago"),
    *("Australia/Sydney", "Pacific/Auckland", "Asia/Jerusalem"),
)
_LONGEST_STEP = 600.0  # s that a change of the clock may hide, unless the usual step is longer
_HOURS_OF_A_CHANGE = ((0, 2), (1, 3), (2, 4), (1, 1), (2, 2), (3, 3))  # before it and after
_GAP_STEPS = 3.0  # a step longer than so many usual ones is noted as a gap
_MIN_STEPS = 5  # that a piece needs to replace the estimate of the usual step
_MIN_ROWS_PER_COUNT = 3  # at one time, from which a count is coarse and not the edge of a step
_MAX_ROWS_AT_ONE_TIME = 200_000  # beyond which the clock counts as stopped


def zone_of(name: str) -> ZoneInfo:
    """Returns the time zone with this name, or raises ``InputError``."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"unknown time zone '{name}'; write it as Europe/Berlin or UTC") from None


class Clock:
    """Corrects the times in the first column of a table's pieces, so that they never go back."""

    def __init__(self, source: Source, column: Column) -> None:
        self._source, self._column = source, column
        self._is_undated = column.holds == CLOCK and column.date is None
        is_local = column.holds in (STAMP, CLOCK) and not any(map(has_zone, source.sample(column)))
        self._is_local = is_local or column.unit == MICRODAYS
        self._epoch = datetime(1899, 12, 30) if column.unit == MICRODAYS else datetime(1970, 1, 1)
        self._last_written = math.nan  # s, the previous row's time as the file has it
        self._shift = 0.0  # s, the sum of all corrections so far
        self._set_back_at = -math.inf  # s, when the clock was last put back
        dated = column if column.date is None else replace(column, index=column.date)
        self._may_be_swapped = not source.read_options.dates and any(
            re.match(r"\d\d?[-/]\d\d?[-/]", cell) for cell in source.sample(dated)[:1]
        )
        self.usual = math.nan  # s, the median step from one row to the next

    def ordered(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        """Yields the pieces with corrected times, and notes each correction."""
        return self._spread_repeats(map(self._remove_jumps, pieces))

    def _remove_jumps(self, piece: Piece) -> Piece:
        source, values = self._source, piece.values
        if (lacks_time := np.isnan(values[:, 0])).any():
            if not source.read_options.skips_bad_rows:
                raise source.error(piece.lines[lacks_time.argmax()], "no value", self._column)
            source.notes.add("a row without a time is left out", piece.lines[lacks_time].tolist())
            piece = Piece(piece.lines[~lacks_time], values := values[~lacks_time])
        if not len(written := values[:, 0].copy()):
            return piece
        if self._column.unit == MICRODAYS:
            written = written.round(3)
        steps = np.diff(written, prepend=self._last_written)
        rising = np.sort(steps[steps > 0])
        if len(rising) >= _MIN_STEPS or (len(rising) and math.isnan(self.usual)):
            self.usual = float(rising[(len(rising) - 1) // 2])
        shifts = np.zeros(len(steps))
        for row in np.flatnonzero((steps < 0) | (self._is_local & (np.abs(steps) > _HOUR / 2))):
            shifts[row] = self._correction(
                written[row] - steps[row], written[row], int(piece.lines[row])
            )
        self._note_gaps(piece.lines, steps + shifts)
        values[:, 0] = written + self._shift + shifts.cumsum()
        self._last_written = written[-1]
        self._shift += shifts.sum()
        return piece

    def _correction(self, before: float, after: float, line: int) -> float:
        """Returns the seconds to add to all times from this line on, after a jump."""
        source, step = self._source, after - before
        if self._is_undated and step < -DAY / 2 and before < DAY:
            source.notes.add("the clock passes midnight, and one day is counted", [line])
            return DAY
        if self._is_local and (change := self._clock_change(before, after, line)):
            direction = "forward" if change > 0 else "back"
            advice = "" if source.read_options.timezone else "; if it was not, say --timezone UTC"
            source.notes.add(f"the clock was put {direction}, which is undone{advice}", [line])
            self._set_back_at = after if change < 0 else self._set_back_at
            step -= change
        if step < 0:
            if not source.read_options.joins_restarts:
                cause = "time goes back"
                if not source.read_options.is_strict:
                    cause += "; if the logger restarted, say --restarts"
                raise source.error(line, cause, self._column)
            source.notes.add("time goes back, and is made to go on by one usual step", [line])
            step = 1.0 if math.isnan(self.usual) else self.usual
        return step - (after - before)

    def _clock_change(self, before: float, after: float, line: int) -> float:
        """Returns the seconds by which a local clock was put forward between two stamps."""
        stated_zone, step = self._source.read_options.timezone, after - before
        if stated_zone and not self._is_undated:
            return self._offset_change(zone_of(stated_zone), before, after)
        if stated_zone.upper() == "UTC" or abs(step - self.usual) < self.usual / 4:
            return 0.0
        if self._is_undated:
            is_at_night = (before // _HOUR, after // _HOUR) in _HOURS_OF_A_CHANGE
            changes = {math.copysign(_HOUR, step)} if is_at_night else set()
        else:
            date_shifts = {0.0, self._shift_to_swapped_date(before)}
            pairs = product(map(zone_of, _ZONES), date_shifts)
            changes = {self._offset_change(z, before + m, after + m) for z, m in pairs} - {0.0}
        for change in changes:
            if 0 <= step - change <= np.fmax(_LONGEST_STEP, 1.5 * self.usual):
                return change
        if changes and step > 0 and not self._is_undated:
            cause = "summer time may have begun or ended here; if so, say --timezone"
            self._source.notes.add(cause, [line], "such as Europe/Berlin")
        return 0.0

    def _shift_to_swapped_date(self, seconds: float) -> float:
        """Returns the seconds to the date with day and month swapped, if that may be meant.

        A log of one day does not show whether 3/10 is in March or in October.
        """
        if not self._may_be_swapped or (at := self._epoch + timedelta(seconds=seconds)).day > 12:
            return 0.0
        return (at.replace(month=at.day, day=at.month) - at).total_seconds()

    def _offset_change(self, zone: ZoneInfo, before: float, after: float) -> float:
        def offset(seconds: float, *, is_second_time: bool) -> float:
            moment = self._epoch + timedelta(seconds=seconds)
            utc_offset = moment.replace(tzinfo=zone, fold=int(is_second_time)).utcoffset()
            return utc_offset.total_seconds() if utc_offset else 0.0

        was_set_back = before - self._set_back_at < _HOUR
        try:
            later = offset(after, is_second_time=after < before or was_set_back)
            return later - offset(before, is_second_time=was_set_back)
        except OverflowError:
            return 0.0

    def _note_gaps(self, lines: Lines, steps: Array) -> None:
        if (is_gap := steps > _GAP_STEPS * self.usual).any():
            detail = (
                f"the first lasts {steps[is_gap][0]:.6g} s, and a usual step {self.usual:.6g} s"
            )
            self._source.notes.add("a gap in time ends here", lines[is_gap].tolist(), detail)

    def _spread_repeats(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        """Holds back the rows of the latest time until the next is known, and spreads them."""
        held: Piece | None = None
        has_moved = False
        for piece in (piece for piece in pieces if len(piece.lines)):
            if held:
                lines = np.concatenate([held.lines, piece.lines])
                piece = Piece(lines, np.concatenate([held.values, piece.values]))
            times = piece.values[:, 0]
            cut = int(np.searchsorted(times, times[-1]))
            held = Piece(piece.lines[cut:], piece.values[cut:])
            if cut:
                has_moved = True
                yield self._spread_evenly(Piece(piece.lines[:cut], piece.values[:cut]), times[-1])
            if len(held.lines) > _MAX_ROWS_AT_ONE_TIME:
                break
        if held:
            if len(held.lines) > (_MAX_ROWS_AT_ONE_TIME if has_moved else 1):
                raise self._source.error(held.lines[1], "time stands still", self._column)
            yield self._spread_evenly(held, math.inf)

    def _spread_evenly(self, piece: Piece, following: float) -> Piece:
        """Spreads rows of one time up to the next, where the stamps are coarser than the rows.

        A count of seconds that repeats only here and there draws the edge of a step, and is kept.
        """
        times, source = piece.values[:, 0], self._source
        if not (is_repeat := np.diff(times, prepend=math.nan) == 0).any():
            return piece
        repeats = piece.lines[is_repeat].tolist()
        distinct, firsts, groups, counts = np.unique(
            times, return_index=True, return_inverse=True, return_counts=True
        )
        if not self._column.holds_timestamps and np.median(counts) < _MIN_ROWS_PER_COUNT:
            source.notes.add("a time is repeated, and kept", repeats)
            return piece
        spans = np.fmin(np.diff(distinct, append=following), self.usual)
        values = piece.values.copy()
        values[:, 0] += (np.arange(len(times)) - firsts[groups]) * (spans / counts)[groups]
        source.notes.add("a time is repeated, and such rows are spread evenly to the next", repeats)
        return Piece(piece.lines, values)
