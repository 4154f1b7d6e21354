"""Telling a topic's own messages from strays, by their stamps."""

from fcbench.core.block import NANOSECONDS_PER_CYCLE

_CONVINCING = 3  # messages in a row, after which a leap ahead is the source's own


class SequenceCheck:
    """A source stamps each message one interval after its last. It may leap ahead after a stall."""

    def __init__(self, every: int) -> None:
        self._interval = every * NANOSECONDS_PER_CYCLE
        self._due: int | None = None
        self._rival, self._in_a_row = 0, 0
        self.out_of_order = 0  # refused messages that the source's next one has shown up

    def accepts(self, stamp: int) -> bool:
        if stamp == self._due or self._due is None:
            self.out_of_order, self._in_a_row = self._in_a_row, 0
        else:
            follows = self._in_a_row and stamp == self._rival + self._interval
            self._rival, self._in_a_row = stamp, self._in_a_row + 1 if follows else 1
            if self._in_a_row < _CONVINCING or stamp < self._due:
                return False
            self.out_of_order = self._in_a_row = 0
        self._due = stamp + self._interval
        return True
