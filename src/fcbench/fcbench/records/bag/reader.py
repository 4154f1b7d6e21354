"""Reads a rosbag2 of a bench as tables and alarms, without ROS."""

import math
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
_LEAD_IN = 2.0  # s read before the wanted time, in which every topic has come once
_SPARE_FILES = 100  # that the process may have open besides the bag's
_MIN_STAMPS_RUNNING = 50  # distinct stamps in a window, which only a running bench gives
# Each node that reads a topic reports the same out-of-order message, at about the same time.
_DUPLICATE_INTERVAL = 1.0  # s within which a notice with the same cause is a duplicate
_NOTICES_COMPARED = 20  # the latest ones, so that the check stays quick in a long run


@contextmanager
def _opened(path: Path) -> Iterator[AnyReader]:
    _allow_open_files(len(files_of(path)) + _SPARE_FILES)
    try:
        with AnyReader([path], default_typestore=get_typestore(Stores.ROS2_JAZZY)) as reader:
            yield reader
    except (InputError, OSError):
        raise
    except Exception as error:  # a damaged bag fails in many unrelated ways
        raise InputError(f"{path}: not a readable rosbag2 ({error})") from None


def _allow_open_files(count: int) -> None:
    """Raises the limit on open files, because the reader opens every file of a bag at once."""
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
    """Yields tables with a row for each control cycle, and the signals that the bag holds.

    Args:
        path: The bag's folder, or one of its files.
        graph: The bench's graph, whose topics are read.
        origin: The cycle from which time counts. The default is the bag's first.
        since: The time in seconds of the first row wanted.
        note_origin: A function that is given the origin before each table.
    """
    with _opened(path) as reader:
        yield from _tables(reader, path, graph, origin, since, note_origin)


def read_retuning(path: Path) -> list[str]:
    """Returns the names of the parameters that were changed while the bench ran."""
    with _opened(path) as reader:
        topics = [c for c in reader.connections if c.topic == "/parameter_events" and c.msgcount]
        messages = reader.messages(topics) if topics else ()
        events: list[Any] = [reader.deserialize(data, c.msgtype) for c, _, data in messages]
        return list(dict.fromkeys(p.name for event in events for p in event.changed_parameters))


def topic_types(path: Path) -> dict[str, str]:
    """Returns the message type of each topic in the bag."""
    with _opened(path) as reader:
        return {connection.topic: connection.msgtype for connection in reader.connections}


def read_alarms(path: Path, origin: int | None = None) -> tuple[list[Fault], list[Notice]]:
    """Returns the bag's faults and notices, timed from the cycle ``origin`` or the run's start."""
    with _opened(path) as reader:
        has_fault_type = _FAULT in reader.typestore.types
        topics = [
            c for c in reader.connections if has_fault_type and c.msgtype == _FAULT and c.msgcount
        ]
        faults, notices = list[Fault](), list[Notice]()
        coded_since = _first_stamp_with_codes(reader)
        if origin is None:
            # A recorder that decimates has kept wrongly stamped messages out of its bag.
            needs_search = bool(topics) and not is_thinned(path)
            start = _start_of_run(reader) if needs_search else reader.start_time
            origin = start // NANOSECONDS_PER_CYCLE
        for connection, stamp, data in reader.messages(topics) if topics else ():
            message: Any = reader.deserialize(data, connection.msgtype)
            time = alarm_time(stamp, origin)
            code = code_in(message.header.frame_id) or (
                REPORTED.code if stamp >= coded_since else ""
            )
            topic = connection.topic.rpartition("/")[2]
            file_alarm(faults, notices, topic, Fault(time, message.cause, code))
        return faults, notices


def _first_stamp_with_codes(reader: AnyReader) -> float:
    """Returns the stamp from which an alarm without a code came from outside fcbench.

    An earlier release gave its own alarms none, and may have recorded the first part of this run.
    The topic of the active alarms came with the codes.
    """
    topics = [c for c in reader.connections if c.msgtype == _ACTIVE_ALARMS and c.msgcount]
    stamps = (stamp for _, stamp, _ in reader.messages(topics)) if topics else iter(())
    return next(stamps, math.inf)


def alarm_time(stamp: int, origin: int) -> float:
    """Returns the seconds from the cycle ``origin`` to a stamp in nanoseconds, at least zero."""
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
    """Appends a notice, unless it duplicates one that has just come."""
    is_duplicate = any(
        notice.cause == new.cause and new.time - notice.time < _DUPLICATE_INTERVAL
        for notice in notices[-_NOTICES_COMPARED:]
    )
    if not is_duplicate:
        notices.append(new)


def _start_of_run(reader: AnyReader) -> int:
    """Returns the run's first stamp, which a wrongly stamped message may precede by decades."""
    for stamps in _windows(reader, list(reader.connections), lambda c, stamp, _: stamp):
        if len(set(stamps)) >= _MIN_STAMPS_RUNNING:
            return int(min(stamps))
    return reader.start_time


def _windows(
    reader: AnyReader,
    connections: Sequence[Any],
    convert: Callable[[Any, int, Any], Any],
    start: int = 0,
) -> Iterator[list[Any]]:
    """Yields the converted messages a window at a time, and skips empty time in growing strides."""
    start, stride = max(start, reader.start_time), _WINDOW
    while start <= reader.end_time:
        if stride > _WINDOW and (
            first_message := next(reader.messages(connections, start, start + stride), None)
        ):
            start, stride = first_message[1], _WINDOW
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

    start = 0 if origin is None else origin * NANOSECONDS_PER_CYCLE + int((since - _LEAD_IN) * 1e9)
    tables_by_window = map(timeline.add, _windows(reader, connections, decoded, start))
    for table in chain(chain.from_iterable(tables_by_window), timeline.close()):
        note_origin(timeline.origin or 0)
        if table["time"][-1] >= since:
            yield Table(table.names, table.rows[table["time"] >= since])
