"""Between a topic's messages and the signals that they carry."""

from collections.abc import Iterable
from importlib import import_module
from operator import attrgetter
from typing import Any

from rclpy.qos import QoSProfile

from fcbench.core.block import CYCLES_PER_SECOND
from fcbench.core.graph import Topic

NANOSECONDS_PER_CYCLE = 10**9 // CYCLES_PER_SECOND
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


class Encoder:
    """Fills one message over and over: building a new one costs more than sending it."""

    def __init__(self, topic: Topic) -> None:
        self._message = message_class(topic.type)()
        self._stamp = self._message.header.stamp
        self._offset = topic.offset
        self._targets = []
        for path in topic.fields:
            parent, _, name = path.rpartition(".")
            self._targets.append((attrgetter(parent)(self._message) if parent else self._message, name))

    def encode(self, cycle: int, values: Iterable[float]) -> Any:
        set_stamp(self._stamp, cycle)
        for (target, name), value in zip(self._targets, values, strict=True):
            setattr(target, name, value - self._offset)
        return self._message


class Decoder:
    """Takes chosen signals from a topic's messages."""

    def __init__(self, topic: Topic, signals: Iterable[str]) -> None:
        paths = {signal: path for path, signal in topic.fields.items()}
        self._getters = [attrgetter(paths[signal]) for signal in signals]
        self._offset = topic.offset

    def decode(self, message: Any) -> tuple[int, list[float]]:
        values = [get(message) + self._offset for get in self._getters]
        return cycle_of(message.header.stamp), values
