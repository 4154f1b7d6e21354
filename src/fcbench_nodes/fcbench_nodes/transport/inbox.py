"""Lining up a node's topics by control cycle, whatever the order in which messages arrive."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND

_MOST_WAITING = 10 * CYCLES_PER_SECOND


@dataclass
class Lane:
    """One subscribed topic."""

    slots: list[int]  # where its values go among the block's inputs
    every: int
    delay: int  # 1 for feedback, which belongs to the cycle before
    awaited: bool
    newest: int = -1
    went_back: bool = False
    waiting: deque[tuple[int, list[float]]] = field(
        default_factory=lambda: deque(maxlen=_MOST_WAITING)
    )

    def put(self, cycle: int, values: list[float]) -> None:
        self.newest = cycle
        self.waiting.append((cycle, values))


class Inbox:
    """Gives a block the same inputs in each cycle as the offline loop does."""

    def __init__(self, by_topic: Mapping[str, Lane], size: int) -> None:
        self.lanes = by_topic
        self._lanes = lanes = list(by_topic.values())
        self._forward = [lane for lane in lanes if not lane.delay]
        self._awaited = [lane for lane in lanes if lane.awaited]
        self._pacemaker = min(self._forward, key=lambda lane: lane.every, default=None)
        self._started = False
        self.values = np.full(size, np.nan)

    def next_cycle(self) -> int | None:
        """The oldest cycle that has not been taken, if everything for it has come."""
        if self._pacemaker is None or not self._pacemaker.waiting:
            return None
        cycle = self._pacemaker.waiting[0][0]
        return cycle if self.is_complete(cycle) else None

    def is_complete(self, cycle: int) -> bool:
        # The first cycle has no feedback to wait for.
        for lane in self._awaited if self._started else self._forward:
            due = cycle - lane.delay
            if lane.newest < due - due % lane.every:
                return False
        return True

    def oldest_newest(self) -> int:
        """The newest cycle that every topic has reached."""
        return min(lane.newest for lane in self._lanes)

    def laggard(self) -> str:
        """The topic that is furthest behind, counting feedback only where there is nothing else."""
        lanes = {name: lane for name, lane in self.lanes.items() if not lane.delay} or self.lanes
        return min(lanes, key=lambda name: lanes[name].newest + lanes[name].every)

    def take(self, cycle: int) -> None:
        """Bring ``values`` up to this cycle."""
        self._started = True
        for lane in self._lanes:
            waiting, due = lane.waiting, cycle - lane.delay
            while waiting and waiting[0][0] <= due:
                for slot, value in zip(lane.slots, waiting.popleft()[1], strict=True):
                    self.values[slot] = value
