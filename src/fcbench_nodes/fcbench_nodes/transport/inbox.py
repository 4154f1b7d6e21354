"""Lining up a node's topics by control cycle, whatever the order in which messages arrive."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND, NANOSECONDS_PER_CYCLE
from fcbench_nodes.transport.polling import PolledSubscription
from fcbench_nodes.transport.sequence_check import SequenceCheck
from fcbench_nodes.transport.wire_form import Decoder

_MOST_WAITING = 10 * CYCLES_PER_SECOND


class TopicQueue:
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
        on_out_of_order: Callable[[], None],
    ) -> None:
        self.source = source
        self.slots = slots  # where its values go among the block's inputs
        self.every = every
        self.delay = delay  # 1 for feedback, which belongs to the cycle before
        self.awaited = awaited
        self.newest = -1
        self.went_back = False
        self.waiting: deque[tuple[int, Sequence[float]]] = deque(maxlen=_MOST_WAITING)
        self._decode, self._sequence_check = decoder.decode_stamped, SequenceCheck(every)
        self._on_out_of_order = on_out_of_order

    def fetch(self) -> bool:
        """Reads the topic's next message, passing over strays. Returns whether there was one."""
        while (data := self.source.take()) is not None:
            stamp, values = self._decode(data)
            if self._sequence_check.accepts(stamp):
                self.newest = cycle = stamp // NANOSECONDS_PER_CYCLE
                self.waiting.append((cycle, values))
                if self._sequence_check.out_of_order:
                    self._on_out_of_order()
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

    def __init__(self, by_topic: Mapping[str, TopicQueue], size: int) -> None:
        self.queues = by_topic
        self._queues = queues = list(by_topic.values())
        # The topic that comes last is asked for first, so that the node is woken only once.
        self._forward = [queue for queue in reversed(queues) if not queue.delay]
        feedback = [queue for queue in reversed(queues) if queue.delay]
        self._awaited = [*self._forward, *(queue for queue in feedback if queue.awaited)]
        self._unawaited = [queue for queue in feedback if not queue.awaited]
        self._trigger = min(self._forward, key=lambda queue: queue.every, default=None)
        self._started = False
        self.missing: TopicQueue | None = None  # what the cycle that was last asked about waits for
        self.values = np.full(size, np.nan)
        self._cells: Any = self.values.data  # a memoryview sets single numbers faster

    def drain(self) -> None:
        for queue in self._queues:
            queue.drain()

    def has_heard_anything(self) -> bool:
        self.drain()
        return any(queue.newest >= 0 for queue in self._queues)

    def next_cycle(self) -> int | None:
        """The oldest cycle that has not been taken, if everything for it has come."""
        if (trigger := self._trigger) is None:
            return None
        if not trigger.waiting and not trigger.fetch():
            self.missing = trigger
            return None
        cycle = trigger.waiting[0][0]
        return cycle if self.is_complete(cycle) else None

    def is_complete(self, cycle: int) -> bool:
        """Reads what this cycle needs, as far as it has come. Returns whether that was all."""
        # The first cycle has no feedback to wait for.
        for queue in self._awaited if self._started else self._forward:
            due = cycle - queue.delay
            while queue.newest < due - due % queue.every:
                if not queue.fetch():
                    self.missing = queue
                    return False
        self.missing = None
        return True

    def newest_complete(self) -> int:
        """Reads all that has come. Returns the newest cycle that every topic has reached."""
        self.drain()
        self.missing = min(reversed(self._queues), key=lambda queue: queue.newest)
        return self.missing.newest

    def slowest_topic(self) -> str:
        """The topic that is furthest behind, counting feedback only where there is nothing else."""
        queues = {
            name: queue for name, queue in self.queues.items() if not queue.delay
        } or self.queues
        return min(queues, key=lambda name: queues[name].newest + queues[name].every)

    def take(self, cycle: int) -> None:
        """Bring ``values`` up to this cycle."""
        self._started = True
        for queue in self._unawaited:
            queue.drain()
        values = self._cells
        for queue in self._queues:
            waiting, due = queue.waiting, cycle - queue.delay
            while waiting and waiting[0][0] <= due:
                for slot, value in zip(queue.slots, waiting.popleft()[1], strict=True):
                    values[slot] = value
