"""Reads the wire form (CDR) of a cyclic message, a header followed by doubles, without ROS."""

import struct
import sys
from collections.abc import Sequence

from fcbench.core.block import CYCLES_PER_SECOND, NANOSECONDS_PER_CYCLE

# A message opens with four bytes, the second of which gives the byte order. Then comes its stamp.
OPENING = 4
FRAME_LENGTH = slice(12, 16)  # the bytes that say how long the header's frame_id is
_STAMPS = (struct.Struct(">iI"), struct.Struct("<iI"))
_STAMP_FIELDS = 2  # seconds and nanoseconds
# The bench's own messages have this machine's byte order, and a frame_id of the closing zero alone.
NO_FRAME = struct.pack("=I", 1)


def stamp_of(data: bytes) -> int:
    """Returns the stamp in ns, from the wire form of any message that begins with a stamp."""
    seconds, nanoseconds = _STAMPS[data[1] & 1].unpack_from(data, OPENING)
    return int(seconds * 10**9 + nanoseconds)


def encode_clock(cycle: int) -> bytes:
    """Returns a ``rosgraph_msgs/Clock`` in its little-endian wire form."""
    seconds, within = divmod(cycle, CYCLES_PER_SECOND)
    return b"\0\1\0\0" + _STAMPS[1].pack(seconds, within * NANOSECONDS_PER_CYCLE)


class Decoder:
    """Reads the doubles at ``positions`` among a message's ``count``, and adds an ``offset``."""

    def __init__(self, count: int, positions: Sequence[int], offset: float = 0.0) -> None:
        self.count, self.positions, self._offset = count, positions, offset
        self._wanted = [_STAMP_FIELDS + position for position in positions]
        self._native_layout = self._layout(sys.byteorder == "little", NO_FRAME)

    def decode(self, data: bytes) -> tuple[int, list[float]]:
        """Returns the cycle, and the values that were asked for."""
        stamp, values = self.decode_stamped(data)
        return stamp // NANOSECONDS_PER_CYCLE, values

    def decode_stamped(self, data: bytes) -> tuple[int, list[float]]:
        """Returns the stamp in nanoseconds, and the values that were asked for."""
        layout = self._native_layout
        if data[FRAME_LENGTH] != NO_FRAME:
            layout = self._layout(bool(data[1] & 1), data[FRAME_LENGTH])
        fields = layout.unpack_from(data, OPENING)
        values = [fields[index] for index in self._wanted]
        if self._offset:
            values = [value + self._offset for value in values]
        return fields[0] * 10**9 + fields[1], values

    def _layout(self, is_little_endian: bool, frame_length: bytes) -> struct.Struct:
        """Returns a layout that skips the frame's length and name, up to a multiple of 8 bytes."""
        order = "<" if is_little_endian else ">"
        (name_length,) = struct.unpack(f"{order}I", frame_length)
        skipped = (len(frame_length) + name_length + 7) // 8 * 8 if self.count else 0
        return struct.Struct(f"{order}iI{skipped}x{self.count}d")
