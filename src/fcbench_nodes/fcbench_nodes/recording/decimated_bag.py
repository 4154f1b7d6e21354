"""Which messages a long run's bag keeps."""

from collections import deque
from collections.abc import Callable

from fcbench.core.block import NANOSECONDS_PER_CYCLE
from fcbench.plants.decimation import Decimation

Write = Callable[[int, int, bytes], None]  # a channel, a stamp and a message
_FIRST_SECOND = 10**9  # ns, kept whole so that every reader finds the same beginning
_ALARM_DELAY = 3 * 10**9  # ns by which an alarm may reach the recorder after its cycle's messages
_CATCH_UP = 3  # held messages written for each new one: all at once would stall the cycle


class DecimatedBag:
    """Writes what makes up the slow rows at once, and holds the rest in case an alarm comes."""

    def __init__(self, settings: Decimation, write: Write) -> None:
        self._write, self._cycles = write, settings.cycles
        self._before, self._after = round(settings.before * 1e9), round(settings.after * 1e9)
        self._held: deque[tuple[int, int, bytes]] = deque()
        self._claimed: deque[tuple[int, int, bytes]] = deque()
        self._whole_until: int | None = None

    def offer(self, channel: int, stamp: int, data: bytes, every: int) -> None:
        """``every`` is the number of cycles for which a message stands."""
        if self._whole_until is None:
            self._whole_until = stamp + _FIRST_SECOND
        if stamp <= self._whole_until or -(stamp // NANOSECONDS_PER_CYCLE) % self._cycles < every:
            self._write(channel, stamp, data)
        else:
            self._held.append((channel, stamp, data))
            while self._held[0][1] < stamp - self._before - _ALARM_DELAY:
                self._held.popleft()
        for _ in range(min(_CATCH_UP, len(self._claimed))):
            self._write(*self._claimed.popleft())

    def keep_around(self, stamp: int) -> None:
        self._whole_until = last = max(self._whole_until or 0, stamp + self._after)
        self._claimed += (m for m in self._held if stamp - self._before <= m[1] <= last)
        self._held = deque(m for m in self._held if m[1] > last)

    def close(self, last: int) -> None:
        """The last moments show how the run ended."""
        self._claimed += (each for each in self._held if each[1] > last - _FIRST_SECOND)
        while self._claimed:
            self._write(*self._claimed.popleft())
