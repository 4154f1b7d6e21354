"""Reading a rosbag2 of the bench as tables, without ROS."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from fcbench.control.run_alarms import REPORTED
from fcbench.core.alarms import code_in
from fcbench.core.block import NANOSECONDS_PER_CYCLE
from fcbench.core.errors import InputError
from fcbench.core.graph import Graph
from fcbench.core.phases import Fault, Notice
from fcbench.core.table import Table
from fcbench.records.bag.files import files_of, is_thinned
from fcbench.records.bag.timeline import Row, Stream, Timeline

_FAULT = "fcbench_msgs/msg/Fault"
_ACTIVE_ALARMS = "fcbench_msgs/msg/ActiveAlarms"
_WINDOW = 20 * 10**9  # ns read at a time, since the reader loads all that a window touches
_RUN_UP = 2.0  # s, in which every topic has come once
_FILES_BESIDES = 100  # that the process may have open
_ALIVE = 50  # moments with messages in a window, which only a running bench has


@contextmanager
def _opened(path: Path) -> Iterator[AnyReader]:
    _allow_open_files(len(files_of(path)) + _FILES_BESIDES)
    try:
        with AnyReader([path], default_typestore=get_typestore(Stores.ROS2_JAZZY)) as reader:
            yield reader
    except (InputError, OSError):
        raise
    except Exception as error:  # a damaged bag fails in many unrelated ways
        raise InputError(f"{path}: not a readable rosbag2 ({error})") from None


def _allow_open_files(count: int) -> None:
    """The reader opens every file of a bag at once."""
    with suppress(ImportError, ValueError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, count), hard))


def read_bag(
    path: Path,
    graph: Graph,
    origin: int | None = None,
    since: float = 0.0,
    note_origin: Callable[[int], None] = lambda cycle: None,
) -> Iterator[Table]:
    """A row for each control cycle, with the signals of the graph's topics that the bag holds.

    Time counts from the bag's first cycle. Given that as ``origin``, it reads from ``since`` on.
    """
    with _opened(path) as reader:
        yield from _tables(reader, path, graph, origin, since, note_origin)


def read_retuning(path: Path) -> list[str]:
    """The parameters that were changed while the bench ran."""
    with _opened(path) as reader:
        topics = [c for c in reader.connections if c.topic == "/parameter_events" and c.msgcount]
        found = reader.messages(topics) if topics else ()
        events: list[Any] = [reader.deserialize(data, c.msgtype) for c, _, data in found]
        return list(dict.fromkeys(p.name for event in events for p in event.changed_parameters))


def topic_types(path: Path) -> dict[str, str]:
    with _opened(path) as reader:
        return {connection.topic: connection.msgtype for connection in reader.connections}


def read_alarms(path: Path, origin: int | None = None) -> tuple[list[Fault], list[Notice]]:
    with _opened(path) as reader:
        known = _FAULT in reader.typestore.types
        topics = [c for c in reader.connections if known and c.msgtype == _FAULT and c.msgcount]
        faults, notices = list[Fault](), list[Notice]()
        # In the bag of an earlier release, fcbench's own alarms have no code either.
        has_codes = any(c.msgtype == _ACTIVE_ALARMS for c in reader.connections)
        code_of_others = REPORTED.code if has_codes else ""
        if origin is None:
            is_plain = is_thinned(path) or not topics  # only a recorder that kept strays out thins
            origin = (
                reader.start_time if is_plain else _beginning(reader)
            ) // NANOSECONDS_PER_CYCLE
        for connection, stamp, data in reader.messages(topics) if topics else ():
            message: Any = reader.deserialize(data, connection.msgtype)
            time = alarm_time(stamp, origin)
            code = code_in(message.header.frame_id) or code_of_others
            topic = connection.topic.rpartition("/")[2]
            file_alarm(faults, notices, topic, Fault(time, message.cause, code))
        return faults, notices


def alarm_time(stamp: int, origin: int) -> float:
    return max(round((stamp - origin * NANOSECONDS_PER_CYCLE) / 1e9, 2), 0.0)


def file_alarm(faults: list[Fault], notices: list[Notice], topic: str, alarm: Fault) -> None:
    """Adds a ``Fault`` message's content to the list that its topic stands for."""
    if topic == "change":
        add_notice(notices, Notice(alarm.time, alarm.cause, is_change=True))
    elif topic == "warning":
        add_notice(notices, Notice(alarm.time, alarm.cause, code=alarm.code))
    else:
        faults.append(alarm)


def add_notice(notices: list[Notice], new: Notice) -> None:
    """Unless it is an echo: each node that reads a topic tells of the same stray."""
    if not any(c.cause == new.cause and new.time - c.time < 1 for c in notices[-20:]):
        notices.append(new)


def _beginning(reader: AnyReader) -> int:
    """Of the run, which a stray message may precede by decades."""
    for stamps in _windows(reader, list(reader.connections), lambda c, stamp, _: stamp):
        if len(set(stamps)) >= _ALIVE:
            return int(min(stamps))
    return reader.start_time


def _windows(
    reader: AnyReader,
    connections: Sequence[Any],
    convert: Callable[[Any, int, Any], Any],
    start: int = 0,
) -> Iterator[list[Any]]:
    """The messages, a window at a time. Empty time is crossed in growing strides."""
    start, stride = max(start, reader.start_time), _WINDOW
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


def _tables(
    reader: AnyReader,
    path: Path,
    graph: Graph,
    origin: int | None,
    since: float,
    note_origin: Callable[[int], None],
) -> Iterator[Table]:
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
    connections = [c for c in reader.connections if c.topic in streams]
    timeline = Timeline(list(streams.values()), origin, is_thinned=is_thinned(path))

    def decoded(connection: Any, _: int, data: Any) -> tuple[Stream, Row]:
        stream = streams[connection.topic]
        return stream, stream.row(reader.deserialize(data, connection.msgtype))

    start = (
        origin * NANOSECONDS_PER_CYCLE + int((since - _RUN_UP) * 1e9) if origin is not None else 0
    )
    made = map(timeline.add, _windows(reader, connections, decoded, start))
    for table in chain(chain.from_iterable(made), timeline.close()):
        note_origin(timeline.origin or 0)
        if table["time"][-1] >= since:
            yield Table(table.names, table.rows[table["time"] >= since])
