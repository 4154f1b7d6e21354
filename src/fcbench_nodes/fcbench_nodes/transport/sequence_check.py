"""Tells a topic's own messages from out-of-order ones, by their stamps."""

from fcbench.core.block import NANOSECONDS_PER_CYCLE

_RESYNC_COUNT = 3  # consecutive messages after which a jump ahead is taken to be the publisher's


class SequenceCheck:
    """Accepts a message only if its stamp is one interval after that of the last one.

    A publisher may jump ahead after a stall, so a few consecutive messages with later stamps are
    accepted as the new sequence. A jump back is never accepted.

    Args:
        every: The number of cycles from one message to the next.
    """

    def __init__(self, every: int) -> None:
        self._interval = every * NANOSECONDS_PER_CYCLE
        self._expected_stamp: int | None = None  # ns
        # These describe the run of refused messages that follow each other: its last stamp in ns,
        # and its length.
        self._refused_stamp = 0
        self._refused_count = 0
        self.out_of_order = 0  # the length of that run, once the publisher's own message has come

    def accepts(self, stamp: int) -> bool:
        """Returns whether the message with this stamp, in ns, is in sequence."""
        if stamp == self._expected_stamp or self._expected_stamp is None:
            self.out_of_order, self._refused_count = self._refused_count, 0
        else:
            follows = self._refused_count and stamp == self._refused_stamp + self._interval
            self._refused_stamp = stamp
            self._refused_count = self._refused_count + 1 if follows else 1
            if self._refused_count < _RESYNC_COUNT or stamp < self._expected_stamp:
                return False
            self.out_of_order = self._refused_count = 0
        self._expected_stamp = stamp + self._interval
        return True
