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
_LENGTHS = (struct.Struct(">I"), struct.Struct("<I"))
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
        self._wanted = [position[signal] for signal in signals]
        self._offset = topic.offset
        self._doubles = [struct.Struct(f"{order}{len(paths)}d") for order in "><"]
        self._buffer = bytearray(serialize_message(blank))
        self._numbers = [0.0] * len(paths)

    def encode(self, cycle: int, values: Iterable[float]) -> bytes:
        """``values`` are in the order of the topic's fields."""
        for position, value in zip(self._sent, values, strict=True):
            self._numbers[position] = value - self._offset
        buffer, order = self._buffer, self._buffer[1] & 1
        seconds, within = divmod(cycle, CYCLES_PER_SECOND)
        _STAMPS[order].pack_into(buffer, 4, seconds, within * NANOSECONDS_PER_CYCLE)
        if self._numbers:
            self._doubles[order].pack_into(buffer, _start_of_numbers(buffer, order), *self._numbers)
        return bytes(buffer)

    def decode(self, data: bytes) -> tuple[int, list[float]]:
        """The cycle, and the signals that this codec was asked for."""
        cycle, values = self.fields(data)
        return cycle, [value + self._offset for value in values] if self._offset else values

    def fields(self, data: bytes) -> tuple[int, list[float]]:
        """Likewise, in the message's own unit."""
        cycle, order = stamp_of(data) // NANOSECONDS_PER_CYCLE, data[1] & 1
        if not self._wanted:
            return cycle, []
        numbers = self._doubles[order].unpack_from(data, _start_of_numbers(data, order))
        return cycle, [numbers[position] for position in self._wanted]


def stamp_of(data: bytes) -> int:
    """Nanoseconds, from the wire form of any message that begins with a stamp."""
    seconds, nanoseconds = _STAMPS[data[1] & 1].unpack_from(data, 4)
    return int(seconds * 10**9 + nanoseconds)


def _start_of_numbers(data: bytes | bytearray, order: int) -> int:
    """After the stamp comes the frame's name, padded to a multiple of eight bytes."""
    (name_length,) = _LENGTHS[order].unpack_from(data, 12)
    return int(4 + (12 + name_length + 7) // 8 * 8)
