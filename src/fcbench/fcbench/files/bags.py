"""Reading a rosbag2 of the bench as tables, without ROS."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from fcbench.core.errors import InputError
from fcbench.core.graph import Graph
from fcbench.core.phases import Caution, Fault
from fcbench.core.table import Table
from fcbench.files.timeline import Row, Stream, Timeline

_FAULT = "fcbench_msgs/msg/Fault"
_WINDOW = 20 * 10**9  # ns read at a time, since the reader loads all that a window touches
_LATEST_ARRIVAL = 500  # cycles by which one topic may trail another in the bag
_LAST_CYCLES = 20  # by which the topics of an interrupted run may differ
_ALIVE = 50  # moments with messages in a window, which only a running bench has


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


def read_alarms(path: Path) -> tuple[list[Fault], list[Caution]]:
    with _opened(path) as reader:
        known = _FAULT in reader.typestore.types
        topics = [c for c in reader.connections if known and c.msgtype == _FAULT and c.msgcount]
        faults, cautions = list[Fault](), list[Caution]()
        origin = _beginning(reader) if topics else 0
        for connection, stamp, data in reader.messages(topics) if topics else ():
            message: Any = reader.deserialize(data, connection.msgtype)
            time = max(round((stamp - origin) / 1e9, 2), 0.0)
            if not connection.topic.endswith("/warning"):
                faults.append(Fault(time, message.cause))
            # Each node that reads a topic tells of the same stray.
            elif not any(c.cause == message.cause and time - c.time < 1 for c in cautions[-20:]):
                cautions.append(Caution(time, message.cause))
        return faults, cautions


def _beginning(reader: AnyReader) -> int:
    """Of the run, which a stray message may precede by decades."""
    for stamps in _windows(reader, list(reader.connections), lambda c, stamp, _: stamp):
        if len(set(stamps)) >= _ALIVE:
            return int(min(stamps))
    return reader.start_time


def _windows(
    reader: AnyReader, connections: Sequence[Any], convert: Callable[[Any, int, Any], Any]
) -> Iterator[list[Any]]:
    """The messages, a window at a time. Empty time is crossed in growing strides."""
    start, stride = reader.start_time, _WINDOW
    while start <= reader.end_time:
        if stride > _WINDOW and (
            found := next(reader.messages(connections, start, start + stride), None)
        ):
            start, stride = found[1], _WINDOW
        messages = [convert(*each) for each in reader.messages(connections, start, start + stride)]
        start += stride
        stride = _WINDOW if messages else 2 * stride
        if messages:
            yield messages


def _tables(reader: AnyReader, path: Path, graph: Graph) -> Iterator[Table]:
    streams = {
        connection.topic: Stream(topic)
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
    timeline = Timeline(list(streams.values()))

    def decoded(connection: Any, _: int, data: Any) -> tuple[Stream, Row]:
        stream = streams[connection.topic]
        return stream, stream.row(reader.deserialize(data, connection.msgtype))

    for messages in _windows(reader, connections, decoded):
        for stream, row in messages:
            if timeline.is_left_by(stream, row):
                yield from timeline.rows(names, _LAST_CYCLES)
                timeline.leap()
        yield from timeline.rows(names, _LATEST_ARRIVAL)
    timeline.close()
    yield from timeline.rows(names, _LAST_CYCLES)
