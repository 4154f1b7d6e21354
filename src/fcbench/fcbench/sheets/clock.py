"""A log's times put in order: midnight, summer time, restarts, coarse stamps and gaps."""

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
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "America/Santiago"),
    *("Australia/Sydney", "Pacific/Auckland", "Asia/Jerusalem"),
)
_LONGEST_STEP = 600.0  # s that a change of the clock may hide, unless the usual step is longer
_HOURS_OF_A_CHANGE = ((0, 2), (1, 3), (2, 4), (1, 1), (2, 2), (3, 3))  # before it and after
_GAP = 3.0  # usual steps
_MOST_AT_ONE_TIME = 200_000  # rows


def zone_of(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"unknown time zone '{name}'; write it as Europe/Berlin or UTC") from None


class Clock:
    """The first column of the pieces is the time. It comes out never going back."""

    def __init__(self, source: Source, column: Column) -> None:
        self._source, self._column = source, column
        self._is_undated = column.holds == CLOCK and column.date is None
        is_local = column.holds in (STAMP, CLOCK) and not any(map(has_zone, source.sample(column)))
        self._is_local = is_local or column.unit == MICRODAYS
        self._epoch = datetime(1899, 12, 30) if column.unit == MICRODAYS else datetime(1970, 1, 1)
        self._last, self._shift, self._set_back_at = math.nan, 0.0, -math.inf
        dated = column if column.date is None else replace(column, index=column.date)
        self._may_be_swapped = not source.read_options.dates and any(
            re.match(r"\d\d?[-/]\d\d?[-/]", cell) for cell in source.sample(dated)[:1]
        )
        self.usual = math.nan  # step

    def ordered(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        return self._spread(map(self._continued, pieces))

    def _continued(self, piece: Piece) -> Piece:
        source, values = self._source, piece.values
        if (unknown := np.isnan(values[:, 0])).any():
            if not source.read_options.skips_bad_rows:
                raise source.error(piece.lines[unknown.argmax()], "no value", self._column)
            source.notes.add("a row without a time is left out", piece.lines[unknown].tolist())
            piece = Piece(piece.lines[~unknown], values := values[~unknown])
        if not len(written := values[:, 0].copy()):
            return piece
        if self._column.unit == MICRODAYS:
            written = written.round(3)
        steps = np.diff(written, prepend=self._last)
        if len(rising := np.sort(steps[steps > 0])) > 4 or (len(rising) and math.isnan(self.usual)):
            self.usual = float(rising[(len(rising) - 1) // 2])
        shifts = np.zeros(len(steps))
        for row in np.flatnonzero((steps < 0) | (self._is_local & (np.abs(steps) > _HOUR / 2))):
            shifts[row] = self._jump(written[row] - steps[row], written[row], int(piece.lines[row]))
        self._note_gaps(piece.lines, steps + shifts)
        values[:, 0] = written + self._shift + shifts.cumsum()
        self._last, self._shift = written[-1], self._shift + shifts.sum()
        return piece

    def _jump(self, before: float, after: float, line: int) -> float:
        """What is to be added to the times from here on."""
        source, step = self._source, after - before
        if self._is_undated and step < -DAY / 2 and before < DAY:
            source.notes.add("the clock passes midnight, and one day is counted", [line])
            return DAY
        if self._is_local and (change := self._clock_change(before, after, line)):
            way = "forward" if change > 0 else "back"
            advice = "; if it was not, say --timezone UTC" * (not source.read_options.timezone)
            source.notes.add(f"the clock was put {way}, which is undone{advice}", [line])
            self._set_back_at = after if change < 0 else self._set_back_at
            step -= change
        if step < 0:
            if not source.read_options.joins_restarts:
                advice = "; if the logger restarted, say --restarts" * (
                    not source.read_options.is_strict
                )
                raise source.error(line, f"time goes back{advice}", self._column)
            source.notes.add("time goes back, and is made to go on by one usual step", [line])
            step = 1.0 if math.isnan(self.usual) else self.usual
        return step - (after - before)

    def _clock_change(self, before: float, after: float, line: int) -> float:
        """By how much a local clock was put forward between two stamps."""
        stated, step = self._source.read_options.timezone, after - before
        if stated and not self._is_undated:
            return self._offset_change(zone_of(stated), before, after)
        if stated.upper() == "UTC" or abs(step - self.usual) < self.usual / 4:
            return 0.0
        if self._is_undated:
            is_at_night = (before // _HOUR, after // _HOUR) in _HOURS_OF_A_CHANGE
            changes = {math.copysign(_HOUR, step)} if is_at_night else set()
        else:
            moves = {0.0, self._to_swapped_date(before)}
            pairs = product(map(zone_of, _ZONES), moves)
            changes = {self._offset_change(z, before + m, after + m) for z, m in pairs} - {0.0}
        for change in changes:
            if 0 <= step - change <= np.fmax(_LONGEST_STEP, 1.5 * self.usual):
                return change
        if changes and step > 0 and not self._is_undated:
            cause = "summer time may have begun or ended here; if so, say --timezone"
            self._source.notes.add(cause, [line], "such as Europe/Berlin")
        return 0.0

    def _to_swapped_date(self, seconds: float) -> float:
        """A log of one day does not show whether 3/10 is in March or in October."""
        if not self._may_be_swapped or (at := self._epoch + timedelta(seconds=seconds)).day > 12:
            return 0.0
        return (at.replace(month=at.day, day=at.month) - at).total_seconds()

    def _offset_change(self, zone: ZoneInfo, before: float, after: float) -> float:
        def offset(seconds: float, *, is_second_time: bool) -> float:
            moment = self._epoch + timedelta(seconds=seconds)
            found = moment.replace(tzinfo=zone, fold=int(is_second_time)).utcoffset()
            return found.total_seconds() if found else 0.0

        was_set_back = before - self._set_back_at < _HOUR
        try:
            later = offset(after, is_second_time=after < before or was_set_back)
            return later - offset(before, is_second_time=was_set_back)
        except OverflowError:
            return 0.0

    def _note_gaps(self, lines: Lines, steps: Array) -> None:
        if (is_gap := steps > _GAP * self.usual).any():
            detail = (
                f"the first lasts {steps[is_gap][0]:.6g} s, and a usual step {self.usual:.6g} s"
            )
            self._source.notes.add("a gap in time ends here", lines[is_gap].tolist(), detail)

    def _spread(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        """Rows of one time are held back until the next time is known."""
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
                yield self._evened(Piece(piece.lines[:cut], piece.values[:cut]), times[-1])
            if len(held.lines) > _MOST_AT_ONE_TIME:
                break
        if held:
            if len(held.lines) > (_MOST_AT_ONE_TIME if has_moved else 1):
                raise self._source.error(held.lines[1], "time stands still", self._column)
            yield self._evened(held, math.inf)

    def _evened(self, piece: Piece, following: float) -> Piece:
        """A stamp that is coarser than the rows would pile them up. A count may draw an edge."""
        times, source = piece.values[:, 0], self._source
        if not (is_repeat := np.diff(times, prepend=math.nan) == 0).any():
            return piece
        repeats = piece.lines[is_repeat].tolist()
        distinct, firsts, groups, counts = np.unique(
            times, return_index=True, return_inverse=True, return_counts=True
        )
        if not self._column.holds_timestamps and np.median(counts) < 3:
            source.notes.add("a time is repeated, and kept", repeats)
            return piece
        spans = np.fmin(np.diff(distinct, append=following), self.usual)
        values = piece.values.copy()
        values[:, 0] += (np.arange(len(times)) - firsts[groups]) * (spans / counts)[groups]
        source.notes.add("a time is repeated, and such rows are spread evenly to the next", repeats)
        return Piece(piece.lines, values)
