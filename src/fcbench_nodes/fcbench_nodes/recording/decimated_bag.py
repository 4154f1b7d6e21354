"""Chooses which messages the bag of a long run keeps."""

from collections import deque
from collections.abc import Callable

from fcbench.core.block import NANOSECONDS_PER_CYCLE
from fcbench.plants.decimation import Decimation

Write = Callable[[int, int, bytes], None]  # a channel, a stamp and a message
_FIRST_SECOND = 10**9  # ns, kept whole so that every reader finds the same beginning
_ALARM_DELAY = 3 * 10**9  # ns by which an alarm may reach the recorder after its cycle's messages
_CATCH_UP = 3  # held messages written for each new one: all at once would stall the cycle


class DecimatedBag:
    """Writes the messages of the decimated rows at once, and holds the rest in case of an alarm."""

    def __init__(self, settings: Decimation, write: Write) -> None:
        self._write, self._cycles_per_row = write, settings.cycles
        self._before, self._after = round(settings.before * 1e9), round(settings.after * 1e9)
        self._held: deque[tuple[int, int, bytes]] = deque()
        self._to_write: deque[tuple[int, int, bytes]] = deque()  # held ones near an alarm
        self._full_rate_until: int | None = None

    def offer(self, channel: int, stamp: int, data: bytes, every: int) -> None:
        """Writes or holds one message, which stands for ``every`` cycles. Its stamp is in ns."""
        if self._full_rate_until is None:
            self._full_rate_until = stamp + _FIRST_SECOND
        cycles_to_next_row = -(stamp // NANOSECONDS_PER_CYCLE) % self._cycles_per_row
        if stamp <= self._full_rate_until or cycles_to_next_row < every:
            self._write(channel, stamp, data)
        else:
            self._held.append((channel, stamp, data))
            while self._held[0][1] < stamp - self._before - _ALARM_DELAY:
                self._held.popleft()
        for _ in range(min(_CATCH_UP, len(self._to_write))):
            self._write(*self._to_write.popleft())

    def keep_around(self, stamp: int) -> None:
        """Keeps every message from shortly before to shortly after an alarm at this stamp."""
        self._full_rate_until = last = max(self._full_rate_until or 0, stamp + self._after)
        self._to_write += (m for m in self._held if stamp - self._before <= m[1] <= last)
        self._held = deque(m for m in self._held if m[1] > last)

    def close(self, last: int) -> None:
        """Writes what is left, and the second before ``last``, which shows how the run ended."""
        self._to_write += (each for each in self._held if each[1] > last - _FIRST_SECOND)
        while self._to_write:
            self._write(*self._to_write.popleft())
