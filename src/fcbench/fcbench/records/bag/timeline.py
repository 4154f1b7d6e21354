"""Aligns the stamped messages of several topics into a row for each control cycle."""

from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND, NANOSECONDS_PER_CYCLE
from fcbench.core.graph import Topic
from fcbench.core.table import Table

Row = tuple[int, Any]  # a message's cycle, and its values
_MAX_STAMP_OFFSET = 30 * CYCLES_PER_SECOND  # cycles, beyond which a stamp is from another time
_LONGEST_SILENCE = 1050  # cycles within one part of a run, a little above the coarsest decimation
LEAST_GAP = 12  # s from one part of a run to the next, which must be longer than that
_MAX_LAG = 500  # cycles by which one topic may trail another
_MAX_LAG_AT_END = 20  # cycles by which the topics of an interrupted run may differ
_VOTES_PER_TOPIC = 10  # so many of the latest outliers for each topic decide on a jump in time


class Stream:
    """Buffers the messages of one topic that have been read and not yet put into rows."""

    def __init__(self, topic: Topic) -> None:
        self.topic = topic
        self._get = attrgetter("header.stamp.sec", "header.stamp.nanosec", *topic.fields)
        self.rows: list[Row] = []

    def row(self, message: Any) -> Row:
        """Returns a message's cycle and the values of its fields."""
        seconds, nanoseconds, *values = self._get(message)
        return seconds * CYCLES_PER_SECOND + nanoseconds // NANOSECONDS_PER_CYCLE, values

    def take(self, cycles: Any) -> Any:
        """Returns each cycle's newest values, or NaN if they are stale, and drops older rows."""
        values = np.full((len(cycles), len(self.topic.fields)), np.nan)
        if self.rows:
            stamps, received = map(np.array, zip(*self.rows, strict=True))
            newest = np.searchsorted(stamps, cycles, side="right") - 1
            is_fresh = (newest >= 0) & (cycles - stamps[newest] < self.topic.every)
            values[is_fresh] = received[newest[is_fresh]] + self.topic.offset
            del self.rows[: max(newest[-1], 0)]
        return values


class Timeline:
    """Makes tables from messages, following the time on which most topics agree.

    A message from another time is an outlier, and is left out unless most topics follow it there. A
    long silence of all topics gets no rows, and nor do the cycles that a decimated bag lacks.
    """

    def __init__(
        self, streams: Sequence[Stream], origin: int | None = None, *, is_thinned: bool = False
    ) -> None:
        self._streams, self._is_thinned = streams, is_thinned
        self._names = ("time", *(name for s in streams for name in s.topic.fields.values()))
        self.origin = origin  # the cycle from which time counts
        self._newest_cycle: int | None = None
        self._next_cycle = self._first_cycle = 0
        self._outliers: list[tuple[Stream, Row]] = []

    def add(self, messages: Iterable[tuple[Stream, Row]]) -> Iterator[Table]:
        """Takes more messages, and yields the rows that they complete."""
        for stream, row in messages:
            cycle, newest = row[0], self._newest_cycle
            if newest is None or cycle - newest > _LONGEST_SILENCE:
                self._hold_outlier(stream, row)
                if self._has_time_jumped():
                    yield from self._complete_rows(_MAX_LAG_AT_END)
                    self._jump_to_outliers()
            elif cycle - newest >= -_MAX_STAMP_OFFSET:
                stream.rows.append(row)
                self._newest_cycle = max(newest, cycle)
        # At the beginning, a topic that has yet to come must not be taken for missing.
        has_waited = (self._newest_cycle or 0) > self._first_cycle + _MAX_LAG
        if has_waited or all(stream.rows for stream in self._streams):
            yield from self._complete_rows(_MAX_LAG)

    def close(self) -> Iterator[Table]:
        """Yields the remaining rows, after the last message."""
        # A bag of a single moment has no later time to show that the moment is the bench's.
        if self._newest_cycle is None and self._outliers:
            self._jump_to_outliers()
        yield from self._complete_rows(_MAX_LAG_AT_END)

    def _hold_outlier(self, stream: Stream, row: Row) -> None:
        if self._outliers and abs(row[0] - self._outlier_cycle(-1)) > _MAX_STAMP_OFFSET:
            self._outliers.clear()
        self._outliers.append((stream, row))

    def _has_time_jumped(self) -> bool:
        """Returns whether the outliers come from most topics, and their time advances."""
        recent = self._outliers[-_VOTES_PER_TOPIC * len(self._streams) :]
        is_majority = 2 * len({id(stream) for stream, _ in recent}) > len(self._streams)
        # Some topics of a bag may begin long before the others.
        is_start = self._newest_cycle is None and len(self._outliers) > CYCLES_PER_SECOND
        return (is_majority or is_start) and self._outlier_cycle(-1) > self._outlier_cycle(0)

    def _outlier_cycle(self, index: int) -> int:
        _, (cycle, _) = self._outliers[index]
        return cycle

    def _jump_to_outliers(self) -> None:
        cycles = [row[0] for _, row in self._outliers]
        self._next_cycle = self._first_cycle = min(cycles)
        self.origin = self._next_cycle if self.origin is None else self.origin
        self._newest_cycle = max(cycles)
        for stream in self._streams:
            stream.rows[:] = [row for each, row in self._outliers if each is stream]
        self._outliers.clear()

    def _complete_rows(self, max_lag: int) -> Iterator[Table]:
        """Yields the rows that all topics have reached, except topics over ``max_lag`` behind."""
        for stream in self._streams:
            stream.rows.sort(key=lambda row: row[0])
        ends = sorted(s.rows[-1][0] + s.topic.every - 1 for s in self._streams if s.rows)
        if not ends:
            return
        # One topic alone may be ahead because of a wrong stamp.
        newest = ends[-2] if len(ends) > 2 and ends[-1] - ends[-2] > max_lag else ends[-1]
        last_complete = min(end for end in ends if end > newest - max_lag)
        if last_complete >= self._next_cycle:
            cycles = np.arange(self._next_cycle, last_complete + 1)
            self._next_cycle = last_complete + 1
            if self._is_thinned:
                recorded = [row[0] for s in self._streams if s.topic.every == 1 for row in s.rows]
                cycles = np.intersect1d(cycles, np.array(recorded, int))
            if len(cycles):
                times = (cycles - (self.origin or 0)) / CYCLES_PER_SECOND
                columns = [stream.take(cycles) for stream in self._streams]
                yield Table(self._names, np.column_stack([times, *columns]))
