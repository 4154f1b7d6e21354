"""Between a topic's messages and the signals that they carry."""

import struct
from collections.abc import Iterable
from importlib import import_module
from typing import Any

from rclpy.qos import QoSProfile
from rclpy.serialization import serialize_message

from fcbench.core.block import CYCLES_PER_SECOND, NANOSECONDS_PER_CYCLE
from fcbench.core.graph import Topic

# The wire form (CDR) opens with four bytes, the second of which gives the byte order.
_STAMPS = (struct.Struct(">iI"), struct.Struct("<iI"))
_STAMP_FIELDS = 2  # seconds and nanoseconds
_FRAME_LENGTH = slice(12, 16)  # the bytes that say how long the header's frame_id is
# Reliable, and deep enough that a reader which stalls for a few seconds misses nothing.
STREAM = QoSProfile(depth=5 * CYCLES_PER_SECOND)


def message_class(type_name: str) -> Any:
    package, kind, name = type_name.split("/")
    return getattr(import_module(f"{package}.{kind}"), name)


def cycle_of(stamp: Any) -> int:
    cycle: int = stamp.sec * CYCLES_PER_SECOND + stamp.nanosec // NANOSECONDS_PER_CYCLE
    return cycle


def set_stamp(stamp: Any, cycle: int) -> None:
    stamp.sec, within = divmod(cycle, CYCLES_PER_SECOND)
    stamp.nanosec = within * NANOSECONDS_PER_CYCLE


def encode_clock(cycle: int) -> bytes:
    """Returns a ``rosgraph_msgs/Clock`` in its little-endian wire form."""
    seconds, within = divmod(cycle, CYCLES_PER_SECOND)
    return b"\0\1\0\0" + _STAMPS[1].pack(seconds, within * NANOSECONDS_PER_CYCLE)


def _number_fields(message: Any, prefix: str = "") -> list[str]:
    """The paths of a message's numbers, in the order in which they are sent."""
    paths = []
    for name, kind in message.get_fields_and_field_types().items():
        if kind == "double":
            paths.append(prefix + name)
        elif name != "header":
            paths += _number_fields(getattr(message, name), f"{prefix}{name}.")
    return paths


class Codec:
    """Packs and unpacks a topic's messages in their wire form.

    A cyclic message is a header followed by doubles. rclpy takes longer to build one as a Python
    object than DDS takes to deliver it, so the nodes use its raw interface.
    """

    def __init__(self, topic: Topic, signals: Iterable[str] = ()) -> None:
        blank = message_class(topic.type)()
        paths = _number_fields(blank)
        position = {signal: paths.index(path) for path, signal in topic.fields.items()}
        self._sent = list(position.values())
        self._wanted = [_STAMP_FIELDS + position[signal] for signal in signals]
        self._offset = topic.offset
        self._numbers = [0.0] * len(paths)
        # The bench's own messages have this machine's byte order, and no frame_id.
        usual = serialize_message(blank)
        self._usual_layout, self._usual_length = self._layout_of(usual), usual[_FRAME_LENGTH]
        self._buffer = bytearray(usual)

    def encode(self, cycle: int, values: Iterable[float]) -> bytes:
        """``values`` are in the order of the topic's fields."""
        numbers, buffer = self._numbers, self._buffer
        for position, value in zip(self._sent, values, strict=True):
            numbers[position] = value - self._offset
        seconds, within = divmod(cycle, CYCLES_PER_SECOND)
        self._usual_layout.pack_into(buffer, 4, seconds, within * NANOSECONDS_PER_CYCLE, *numbers)
        buffer[_FRAME_LENGTH] = self._usual_length  # which the layout has zeroed as padding
        return bytes(buffer)

    def decode(self, data: bytes) -> tuple[int, list[float]]:
        """Returns the cycle, and the signals that this codec was asked for."""
        stamp, values = self.decode_stamped(data)
        return stamp // NANOSECONDS_PER_CYCLE, values

    def decode_stamped(self, data: bytes) -> tuple[int, list[float]]:
        """Returns the stamp in nanoseconds, and the signals that this codec was asked for."""
        stamp, values = self._unpack(data)
        return stamp, [value + self._offset for value in values] if self._offset else values

    def fields(self, data: bytes) -> tuple[int, list[float]]:
        """Returns what ``decode`` does, but in the message's own unit."""
        stamp, values = self._unpack(data)
        return stamp // NANOSECONDS_PER_CYCLE, values

    def _unpack(self, data: bytes) -> tuple[int, list[float]]:
        is_usual = data[_FRAME_LENGTH] == self._usual_length
        fields = (self._usual_layout if is_usual else self._layout_of(data)).unpack_from(data, 4)
        return fields[0] * 10**9 + fields[1], [fields[index] for index in self._wanted]

    def _layout_of(self, data: bytes) -> struct.Struct:
        """After the stamp comes the frame's name, padded to a multiple of eight bytes."""
        order = "><"[data[1] & 1]
        (name_length,) = struct.unpack(f"{order}I", data[_FRAME_LENGTH])
        skipped = (12 + name_length + 7) // 8 * 8 - 8 if self._numbers else 0
        return struct.Struct(f"{order}iI{skipped}x{len(self._numbers)}d")


def stamp_of(data: bytes) -> int:
    """Nanoseconds, from the wire form of any message that begins with a stamp."""
    seconds, nanoseconds = _STAMPS[data[1] & 1].unpack_from(data, 4)
    return int(seconds * 10**9 + nanoseconds)
