"""Reading a rosbag2 of the bench as tables, without ROS."""

from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from fcbench.core.block import CYCLES_PER_SECOND, NANOSECONDS_PER_CYCLE
from fcbench.core.errors import InputError
from fcbench.core.graph import Graph, Topic
from fcbench.core.phases import Fault
from fcbench.core.table import Table

_FAULT = "fcbench_msgs/msg/Fault"
_WINDOW = 20 * 10**9  # ns read at a time, since the reader loads all that a window touches
_LATEST_ARRIVAL = 500  # cycles by which one topic may trail another in the bag
_LAST_CYCLES = 20  # by which the topics of an interrupted run may differ


class _Stream:
    """The messages of one topic that have been read and not yet passed."""

    def __init__(self, topic: Topic) -> None:
        self.topic = topic
        self._get = attrgetter("header.stamp.sec", "header.stamp.nanosec", *topic.fields)
        self._rows: list[tuple[float, ...]] = []

    def add(self, message: Any) -> None:
        self._rows.append(self._get(message))

    @property
    def span(self) -> tuple[int, int] | None:
        """The first cycle, and the last for which the newest message stands."""
        if not self._rows:
            return None
        first, last = self._cycles(np.array([self._rows[0], self._rows[-1]]))
        return int(first), int(last) + self.topic.every - 1

    def take(self, cycles: Any) -> Any:
        """The value in each cycle: the newest message's, unless that is overdue."""
        rows = np.array(self._rows).reshape(-1, 2 + len(self.topic.fields))
        values = np.full((len(cycles), len(self.topic.fields)), np.nan)
        stamps = self._cycles(rows)
        newest = np.searchsorted(stamps, cycles, side="right") - 1
        if len(rows):
            fresh = (newest >= 0) & (cycles - stamps[newest] < self.topic.every)
            values[fresh] = rows[newest[fresh], 2:] + self.topic.offset
        del self._rows[: max(newest[-1], 0)]
        return values

    @staticmethod
    def _cycles(rows: Any) -> Any:
        return (rows[:, 0] * CYCLES_PER_SECOND + rows[:, 1] // NANOSECONDS_PER_CYCLE).astype(int)


@contextmanager
def _opened(path: Path) -> Iterator[AnyReader]:
    try:
        with AnyReader([path], default_typestore=get_typestore(Stores.ROS2_JAZZY)) as reader:
            yield reader
    except (InputError, OSError):
        raise
    except Exception as error:  # a damaged bag fails in many unrelated ways
        raise InputError(f"{path}: not a readable rosbag2 ({error})") from None


def read_bag(path: Path, graph: Graph) -> Iterator[Table]:
    """A row for each control cycle, with the signals of the graph's topics that the bag holds."""
    with _opened(path) as reader:
        yield from _tables(reader, path, graph)


def topic_types(path: Path) -> dict[str, str]:
    with _opened(path) as reader:
        return {connection.topic: connection.msgtype for connection in reader.connections}


def read_faults(path: Path) -> list[Fault]:
    with _opened(path) as reader:
        known = _FAULT in reader.typestore.types
        topics = [c for c in reader.connections if known and c.msgtype == _FAULT and c.msgcount]
        faults = []
        for connection, stamp, data in reader.messages(topics) if topics else ():
            message: Any = reader.deserialize(data, connection.msgtype)
            faults.append(Fault(round((stamp - reader.start_time) / 1e9, 2), message.cause))
        return faults


def _tables(reader: AnyReader, path: Path, graph: Graph) -> Iterator[Table]:
    streams = {
        connection.topic: _Stream(topic)
        for topic in graph.topics.values()
        for connection in reader.connections
        if topic.fields and connection.topic.endswith(f"/{topic.name}") and connection.msgcount
        if connection.msgtype == topic.type and topic.type in reader.typestore.types
    }
    if len({stream.topic.name for stream in streams.values()}) < len(streams):
        raise InputError(f"{path}: the bag holds more than one bench; record one namespace")
    if not streams:
        raise InputError(f"{path}: the bag holds no messages of this plant")
    names = ("time", *(name for s in streams.values() for name in s.topic.fields.values()))
    connections = [c for c in reader.connections if c.topic in streams]
    origin = done = None
    for start in range(reader.start_time, reader.end_time + 1, _WINDOW):
        for connection, _, data in reader.messages(connections, start, start + _WINDOW):
            streams[connection.topic].add(reader.deserialize(data, connection.msgtype))
        spans = [span for stream in streams.values() if (span := stream.span)]
        if not spans:
            continue
        if origin is None or done is None:
            origin = done = min(first for first, _ in spans)
        newest = max(last for _, last in spans)
        # Stop at the last cycle that is whole, unless some topic ended well before the rest.
        patience = _LATEST_ARRIVAL if start + _WINDOW <= reader.end_time else _LAST_CYCLES
        whole = min(last for _, last in spans if last > newest - patience)
        if whole >= done:
            cycles = np.arange(done, whole + 1)
            columns = [stream.take(cycles) for stream in streams.values()]
            yield Table(names, np.column_stack([(cycles - origin) / CYCLES_PER_SECOND, *columns]))
            done = whole + 1
