"""Lines up a node's topics by control cycle, whatever the order in which messages arrive."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND, NANOSECONDS_PER_CYCLE
from fcbench_nodes.transport.polling import PolledSubscription
from fcbench_nodes.transport.sequence_check import SequenceCheck
from fcbench_nodes.transport.wire_form import Decoder

_MAX_QUEUE_LENGTH = 10 * CYCLES_PER_SECOND  # messages, beyond which the oldest are dropped


class TopicQueue:
    """Holds the messages that have been read from one topic and not yet used.

    Args:
        source: The subscription.
        decoder: Reads the wanted values from a message.
        slots: Where those values go among the block's inputs.
        every: The number of cycles from one message to the next.
        delay: 1 for feedback, which a cycle takes from the cycle before, and otherwise 0.
        awaited: Whether a cycle waits for this topic. Otherwise it takes the newest message.
        on_out_of_order: Is called once a refused message has proved to be out of order.
    """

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
        self.slots = slots
        self.every = every
        self.delay = delay
        self.awaited = awaited
        self.newest = -1  # the cycle of the newest message that was accepted
        self.has_gone_back = False  # whether a refused message was no newer than that
        self.waiting: deque[tuple[int, Sequence[float]]] = deque(maxlen=_MAX_QUEUE_LENGTH)
        self._decode, self._sequence_check = decoder.decode_stamped, SequenceCheck(every)
        self._on_out_of_order = on_out_of_order

    def fetch(self) -> bool:
        """Reads the next message that is in sequence, and returns whether there was one."""
        while (data := self.source.take()) is not None:
            stamp, values = self._decode(data)
            if self._sequence_check.accepts(stamp):
                self.newest = cycle = stamp // NANOSECONDS_PER_CYCLE
                self.waiting.append((cycle, values))
                if self._sequence_check.out_of_order:
                    self._on_out_of_order()
                return True
            self.has_gone_back |= stamp <= self.newest * NANOSECONDS_PER_CYCLE
        return False

    def drain(self) -> None:
        """Reads every message that has come."""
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
        self._values_view: Any = self.values.data  # a memoryview sets single numbers faster

    def drain(self) -> None:
        """Reads every message that has come, on every topic."""
        for queue in self._queues:
            queue.drain()

    def has_heard_anything(self) -> bool:
        """Returns whether any message has ever come."""
        self.drain()
        return any(queue.newest >= 0 for queue in self._queues)

    def next_cycle(self) -> int | None:
        """Returns the oldest cycle that has not been taken, if all its inputs have come."""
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
            needed_cycle = cycle - queue.delay
            while queue.newest < needed_cycle - needed_cycle % queue.every:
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
        """Returns the topic that is furthest behind. Feedback counts only if there is no other."""
        queues = {
            name: queue for name, queue in self.queues.items() if not queue.delay
        } or self.queues
        return min(queues, key=lambda name: queues[name].newest + queues[name].every)

    def take(self, cycle: int) -> None:
        """Moves this cycle's inputs from the queues into ``values``."""
        self._started = True
        for queue in self._unawaited:
            queue.drain()
        values = self._values_view
        for queue in self._queues:
            waiting, needed_cycle = queue.waiting, cycle - queue.delay
            while waiting and waiting[0][0] <= needed_cycle:
                for slot, value in zip(queue.slots, waiting.popleft()[1], strict=True):
                    values[slot] = value
