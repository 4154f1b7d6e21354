"""Converts between a topic's messages and the signals that they carry."""

from collections.abc import Iterable
from importlib import import_module
from typing import Any

from rclpy.qos import QoSProfile
from rclpy.serialization import serialize_message

from fcbench.core.block import CYCLES_PER_SECOND, NANOSECONDS_PER_CYCLE
from fcbench.core.graph import Topic
from fcbench_nodes.transport.wire_form import FRAME_LENGTH, NO_FRAME, OPENING, Decoder, stamp_of

__all__ = ["STREAM", "Codec", "cycle_of", "message_class", "set_stamp", "stamp_of"]

# Reliable, and deep enough that a reader which stalls for a few seconds misses nothing.
STREAM = QoSProfile(depth=5 * CYCLES_PER_SECOND)


def message_class(type_name: str) -> Any:
    """Returns the Python class of a type such as ``fcbench_msgs/msg/Cycle``."""
    package, kind, name = type_name.split("/")
    return getattr(import_module(f"{package}.{kind}"), name)


def cycle_of(stamp: Any) -> int:
    """Returns the number of the control cycle in which a ROS stamp lies."""
    cycle: int = stamp.sec * CYCLES_PER_SECOND + stamp.nanosec // NANOSECONDS_PER_CYCLE
    return cycle


def set_stamp(stamp: Any, cycle: int) -> None:
    """Sets a ROS stamp to the time of a control cycle."""
    stamp.sec, within = divmod(cycle, CYCLES_PER_SECOND)
    stamp.nanosec = within * NANOSECONDS_PER_CYCLE


def _number_fields(message: Any, prefix: str = "") -> list[str]:
    """Returns the paths of a message's numeric fields, in the order in which they are sent."""
    paths = []
    for name, kind in message.get_fields_and_field_types().items():
        if kind == "double":
            paths.append(prefix + name)
        elif name != "header":
            paths += _number_fields(getattr(message, name), f"{prefix}{name}.")
    return paths


class Codec(Decoder):
    """Packs a topic's messages in their wire form, and unpacks these ``signals`` from them.

    rclpy takes longer to build a message as a Python object than DDS takes to deliver it, so the
    nodes use its raw interface.
    """

    def __init__(self, topic: Topic, signals: Iterable[str] = ()) -> None:
        blank = message_class(topic.type)()
        paths = _number_fields(blank)
        position = {signal: paths.index(path) for path, signal in topic.fields.items()}
        super().__init__(len(paths), [position[signal] for signal in signals], topic.offset)
        self._sent_positions = list(position.values())
        self._numbers = [0.0] * len(paths)
        self._buffer = bytearray(serialize_message(blank))

    def encode(self, cycle: int, values: Iterable[float]) -> bytes:
        """Returns a cycle's message in its wire form. ``values`` are in the topic's field order."""
        numbers, buffer = self._numbers, self._buffer
        for position, value in zip(self._sent_positions, values, strict=True):
            numbers[position] = value - self._offset
        seconds, within = divmod(cycle, CYCLES_PER_SECOND)
        nanoseconds = within * NANOSECONDS_PER_CYCLE
        self._native_layout.pack_into(buffer, OPENING, seconds, nanoseconds, *numbers)
        buffer[FRAME_LENGTH] = NO_FRAME  # the layout has zeroed it as padding
        return bytes(buffer)

    def fields(self, data: bytes) -> tuple[int, list[float]]:
        """Returns what ``decode`` does, but in the message's own unit."""
        return Decoder(self.count, self.positions).decode(data)
