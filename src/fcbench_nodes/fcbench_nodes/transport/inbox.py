"""Lining up a node's topics by control cycle, whatever the order in which messages arrive."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND, NANOSECONDS_PER_CYCLE
from fcbench_nodes.transport.polling import PolledSubscription
from fcbench_nodes.transport.succession import Succession
from fcbench_nodes.transport.wire_form import Decoder

_MOST_WAITING = 10 * CYCLES_PER_SECOND


class Lane:
    """One subscribed topic, with the messages that have been read from it and not yet used."""

    def __init__(
        self,
        source: PolledSubscription,
        decoder: Decoder,
        slots: Sequence[int],
        *,
        every: int,
        delay: int,
        awaited: bool,
        on_stray: Callable[[], None],
    ) -> None:
        self.source = source
        self.slots = slots  # where its values go among the block's inputs
        self.every = every
        self.delay = delay  # 1 for feedback, which belongs to the cycle before
        self.awaited = awaited
        self.newest = -1
        self.went_back = False
        self.waiting: deque[tuple[int, Sequence[float]]] = deque(maxlen=_MOST_WAITING)
        self._decode, self._succession = decoder.decode_stamped, Succession(every)
        self._on_stray = on_stray

    def fetch(self) -> bool:
        """Reads the topic's next message, passing over strays. Returns whether there was one."""
        while (data := self.source.take()) is not None:
            stamp, values = self._decode(data)
            if self._succession.accepts(stamp):
                self.newest = cycle = stamp // NANOSECONDS_PER_CYCLE
                self.waiting.append((cycle, values))
                if self._succession.strays:
                    self._on_stray()
                return True
            self.went_back |= stamp <= self.newest * NANOSECONDS_PER_CYCLE
        return False

    def drain(self) -> None:
        while self.fetch():
            pass


class Inbox:
    """Gives a block the same inputs in each cycle as the offline loop does.

    ``by_topic`` is in the order in which the cycle publishes the topics.
    """

    def __init__(self, by_topic: Mapping[str, Lane], size: int) -> None:
        self.lanes = by_topic
        self._lanes = lanes = list(by_topic.values())
        # The topic that comes last is asked for first, so that the node is woken only once.
        self._forward = [lane for lane in reversed(lanes) if not lane.delay]
        feedback = [lane for lane in reversed(lanes) if lane.delay]
        self._awaited = [*self._forward, *(lane for lane in feedback if lane.awaited)]
        self._unawaited = [lane for lane in feedback if not lane.awaited]
        self._pacemaker = min(self._forward, key=lambda lane: lane.every, default=None)
        self._started = False
        self.missing: Lane | None = None  # what the cycle that was last asked about waits for
        self.values = np.full(size, np.nan)
        self._cells: Any = self.values.data  # a memoryview sets single numbers faster

    def drain(self) -> None:
        for lane in self._lanes:
            lane.drain()

    def has_heard_anything(self) -> bool:
        self.drain()
        return any(lane.newest >= 0 for lane in self._lanes)

    def next_cycle(self) -> int | None:
        """The oldest cycle that has not been taken, if everything for it has come."""
        if (pacemaker := self._pacemaker) is None:
            return None
        if not pacemaker.waiting and not pacemaker.fetch():
            self.missing = pacemaker
            return None
        cycle = pacemaker.waiting[0][0]
        return cycle if self.is_complete(cycle) else None

    def is_complete(self, cycle: int) -> bool:
        """Reads what this cycle needs, as far as it has come. Returns whether that was all."""
        # The first cycle has no feedback to wait for.
        for lane in self._awaited if self._started else self._forward:
            due = cycle - lane.delay
            while lane.newest < due - due % lane.every:
                if not lane.fetch():
                    self.missing = lane
                    return False
        self.missing = None
        return True

    def newest_complete(self) -> int:
        """Reads all that has come. Returns the newest cycle that every topic has reached."""
        self.drain()
        self.missing = min(reversed(self._lanes), key=lambda lane: lane.newest)
        return self.missing.newest

    def laggard(self) -> str:
        """The topic that is furthest behind, counting feedback only where there is nothing else."""
        lanes = {name: lane for name, lane in self.lanes.items() if not lane.delay} or self.lanes
        return min(lanes, key=lambda name: lanes[name].newest + lanes[name].every)

    def take(self, cycle: int) -> None:
        """Bring ``values`` up to this cycle."""
        self._started = True
        for lane in self._unawaited:
            lane.drain()
        values = self._cells
        for lane in self._lanes:
            waiting, due = lane.waiting, cycle - lane.delay
            while waiting and waiting[0][0] <= due:
                for slot, value in zip(lane.slots, waiting.popleft()[1], strict=True):
                    values[slot] = value
