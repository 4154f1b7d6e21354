"""Writes a rosbag2 in MCAP, so that its data stay readable if the writer is killed."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from mcap.writer import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from fcbench.records.bag.files import METADATA, dump, files_of, write_metadata

_INFINITE_DURATION = {"sec": 9223372036, "nsec": 854775807}
# How the nodes publish, for ros2 bag play to offer the same.
_QOS = {
    "history": "keep_last",
    "depth": 500,
    "reliability": "reliable",
    "durability": "volatile",
    "deadline": dict(_INFINITE_DURATION),
    "lifespan": dict(_INFINITE_DURATION),
    "liveliness": "automatic",
    "liveliness_lease_duration": dict(_INFINITE_DURATION),
    "avoid_ros_namespace_conventions": False,
}
_LATCHED = {"depth": 1, "durability": "transient_local"}
_MAX_MESSAGES = 2 * 10**6  # in one file


class _McapFile:
    """Writes one file of the bag."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.file = path.open("xb")
        self.writer = Writer(self.file)
        self.writer.start(profile="ros2", library="fcbench")
        self.count = self.flushes = 0
        self._schemas: dict[str, int] = {}

    def add_topic(
        self, name: str, type_name: str, definition: str, metadata: dict[str, Any]
    ) -> int:
        if type_name not in self._schemas:
            self._schemas[type_name] = self.writer.register_schema(
                type_name, "ros2msg", definition.encode()
            )
        return self.writer.register_channel(name, "cdr", self._schemas[type_name], metadata)

    def finish(self) -> Path:
        with self.file:
            self.writer.finish()
        return self.path


class BagWriter:
    """Writes serialised messages into a bag, after any files that it has already.

    A long bag is split into files, because a file's index stays in memory until it is closed.

    Args:
        folder: The bag's folder.
        flushes_per_file: The number of calls of ``flush`` after which a new file begins.
        is_thinned: Whether to mark the bag as decimated, which means that it lacks some cycles.
    """

    def __init__(
        self, folder: Path, flushes_per_file: int = 1500, *, is_thinned: bool = False
    ) -> None:
        folder.mkdir(exist_ok=True)
        self._folder, self._flushes_per_file = folder, flushes_per_file
        self._number = len(files_of(folder))
        (folder / METADATA).unlink(missing_ok=True)
        self._file = _McapFile(folder / f"bag_{self._number}.mcap")
        self._topics: list[tuple[str, str, str, dict[str, Any]]] = []
        self._is_thinned = is_thinned

    def add_topic(self, name: str, type_name: str, definition: str) -> int:
        """Registers a topic with its message definition, and returns its channel for ``write``."""
        store = get_typestore(Stores.EMPTY)
        store.register(get_types_from_msg(definition, type_name))
        is_latched = type_name == "fcbench_msgs/msg/BenchState"
        metadata = {
            "offered_qos_profiles": dump([_QOS | _LATCHED if is_latched else _QOS]),
            "topic_type_hash": store.hash_rihs01(type_name),
        }
        self._topics.append((name, type_name, definition, metadata))
        return self._file.add_topic(*self._topics[-1])

    def write(self, channel: int, nanoseconds: int, data: bytes) -> None:
        """Adds one message in CDR, with its time in nanoseconds."""
        self._file.writer.add_message(channel, nanoseconds, data, nanoseconds)
        self._file.count += 1

    def flush(self) -> Path | None:
        """Makes all messages so far survive this process, and returns a file if it closed one."""
        file = self._file
        file.writer.flush()
        file.flushes += 1
        is_full = file.flushes >= self._flushes_per_file or file.count >= _MAX_MESSAGES
        if not (file.count and is_full):
            return None
        self._number += 1
        finished = file.finish()
        self._file = _McapFile(self._folder / f"bag_{self._number}.mcap")
        for topic in self._topics:
            self._file.add_topic(*topic)
        return finished

    def abandon(self) -> None:
        """Closes the file without finishing it, after writing to it has failed."""
        with suppress(OSError):
            self._file.file.close()

    def close(self) -> Path | None:
        """Finishes the bag, and returns its last file unless that is empty."""
        last = self._file.finish()
        if self._number and not self._file.count:
            last.unlink()
        write_metadata(self._folder, is_thinned=self._is_thinned)
        return last if self._file.count else None
