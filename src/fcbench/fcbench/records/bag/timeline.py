"""From the stamped messages of several topics to a row for each control cycle."""

from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND, NANOSECONDS_PER_CYCLE
from fcbench.core.graph import Topic
from fcbench.core.table import Table

Row = tuple[int, Any]  # a message's cycle, and its values
_NEAR = 30 * CYCLES_PER_SECOND  # of the bench's time, beyond which a lone message is a stray
_LONGEST_SILENCE = 1050  # cycles within one part of a run, a little more than its slowest rows
LEAST_GAP = 12  # s from one part of a run to the next, which must be longer than that
_LATEST_ARRIVAL = 500  # cycles by which one topic may trail another
_LAST_CYCLES = 20  # by which the topics of an interrupted run may differ


class Stream:
    """The messages of one topic that have been read and not yet passed."""

    def __init__(self, topic: Topic) -> None:
        self.topic = topic
        self._get = attrgetter("header.stamp.sec", "header.stamp.nanosec", *topic.fields)
        self.rows: list[Row] = []

    def row(self, message: Any) -> Row:
        seconds, nanoseconds, *values = self._get(message)
        return seconds * CYCLES_PER_SECOND + nanoseconds // NANOSECONDS_PER_CYCLE, values

    def take(self, cycles: Any) -> Any:
        """The value in each cycle: the newest message's, unless that is overdue."""
        values = np.full((len(cycles), len(self.topic.fields)), np.nan)
        if self.rows:
            stamps, read = map(np.array, zip(*self.rows, strict=True))
            newest = np.searchsorted(stamps, cycles, side="right") - 1
            fresh = (newest >= 0) & (cycles - stamps[newest] < self.topic.every)
            values[fresh] = read[newest[fresh]] + self.topic.offset
            del self.rows[: max(newest[-1], 0)]
        return values


class Timeline:
    """Follows the time that most topics agree on. A message from another time is left out, and a
    long silence of all topics gets no rows. Nor do the cycles that a thinned bag leaves out."""

    def __init__(
        self, streams: Sequence[Stream], origin: int | None = None, *, is_thinned: bool = False
    ) -> None:
        self._streams, self._is_thinned = streams, is_thinned
        self._names = ("time", *(name for s in streams for name in s.topic.fields.values()))
        self.origin = origin  # the cycle from which time counts
        self._now: int | None = None
        self._done = self._began = 0
        self._elsewhere: list[tuple[Stream, Row]] = []

    def add(self, messages: Iterable[tuple[Stream, Row]]) -> Iterator[Table]:
        for stream, row in messages:
            if self._is_left_by(stream, row):
                yield from self._rows(_LAST_CYCLES)
                self._leap()
        # At the beginning, a topic that has yet to come must not be taken for missing.
        if all(s.rows for s in self._streams) or (self._now or 0) > self._began + _LATEST_ARRIVAL:
            yield from self._rows(_LATEST_ARRIVAL)

    def close(self) -> Iterator[Table]:
        # A bag of a single moment has no later time to show that the moment is the bench's.
        if self._now is None and self._elsewhere:
            self._leap()
        yield from self._rows(_LAST_CYCLES)

    def _is_left_by(self, stream: Stream, row: Row) -> bool:
        """Takes a message. True once most topics have moved on to a later time: ``_leap`` then."""
        cycle = row[0]
        if self._now is not None and -_NEAR <= cycle - self._now <= _LONGEST_SILENCE:
            stream.rows.append(row)
            self._now = max(self._now, cycle)
            return False
        if self._now is not None and cycle < self._now:
            return False
        if self._elsewhere and abs(cycle - self._elsewhere[-1][1][0]) > _NEAR:
            self._elsewhere.clear()
        self._elsewhere.append((stream, row))
        recent = self._elsewhere[-10 * len(self._streams) :]
        most = 2 * len({id(each) for each, _ in recent}) > len(self._streams)
        # Some topics of a bag may begin long before the others.
        begins = self._now is None and len(self._elsewhere) > CYCLES_PER_SECOND
        return (most or begins) and cycle > self._elsewhere[0][1][0]

    def _leap(self) -> None:
        cycles = [row[0] for _, row in self._elsewhere]
        self._done = self._began = min(cycles)
        self.origin = self._done if self.origin is None else self.origin
        self._now = max(cycles)
        for stream in self._streams:
            stream.rows[:] = [row for each, row in self._elsewhere if each is stream]
        self._elsewhere.clear()

    def _rows(self, patience: int) -> Iterator[Table]:
        """Up to the last whole cycle, not counting topics that trail the rest by ``patience``."""
        for stream in self._streams:
            stream.rows.sort(key=lambda row: row[0])
        lasts = sorted(s.rows[-1][0] + s.topic.every - 1 for s in self._streams if s.rows)
        if not lasts:
            return
        # One topic alone may be ahead by a stray's stamp.
        newest = lasts[-2] if len(lasts) > 2 and lasts[-1] - lasts[-2] > patience else lasts[-1]
        whole = min(last for last in lasts if last > newest - patience)
        if whole >= self._done:
            cycles = np.arange(self._done, whole + 1)
            self._done = whole + 1
            if self._is_thinned:
                kept = [row[0] for s in self._streams if s.topic.every == 1 for row in s.rows]
                cycles = np.intersect1d(cycles, np.array(kept, int))
            if len(cycles):
                times = (cycles - (self.origin or 0)) / CYCLES_PER_SECOND
                columns = [stream.take(cycles) for stream in self._streams]
                yield Table(self._names, np.column_stack([times, *columns]))
