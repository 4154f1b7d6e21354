"""Writing a rosbag2 in MCAP, in a way that leaves readable data if the writer is killed."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from mcap.writer import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from fcbench.records.bag.files import METADATA, dump, files_of, write_metadata

_FOREVER = {"sec": 9223372036, "nsec": 854775807}
# How the nodes publish, for ros2 bag play to offer the same.
_QOS = {
    "history": "keep_last",
    "depth": 500,
    "reliability": "reliable",
    "durability": "volatile",
    "deadline": dict(_FOREVER),
    "lifespan": dict(_FOREVER),
    "liveliness": "automatic",
    "liveliness_lease_duration": dict(_FOREVER),
    "avoid_ros_namespace_conventions": False,
}
_LATCHED = {"depth": 1, "durability": "transient_local"}
_MOST_MESSAGES = 2 * 10**6  # in one file


class _Part:
    """One MCAP file of the bag."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.file = path.open("xb")
        self.writer = Writer(self.file)
        self.writer.start(profile="ros2", library="fcbench")
        self.count = self.flushes = 0
        self._schemas: dict[str, int] = {}

    def add_topic(self, name: str, kind: str, definition: str, extra: dict[str, Any]) -> int:
        if kind not in self._schemas:
            self._schemas[kind] = self.writer.register_schema(kind, "ros2msg", definition.encode())
        return self.writer.register_channel(name, "cdr", self._schemas[kind], extra)

    def finish(self) -> Path:
        with self.file:
            self.writer.finish()
        return self.path


class BagWriter:
    """A long bag is split into files, because a file's index stays in memory until it ends.

    It goes on after the files of a whole bag that is there. ``is_thinned`` marks a bag that does
    not hold every cycle.
    """

    def __init__(
        self, folder: Path, flushes_per_file: int = 1500, *, is_thinned: bool = False
    ) -> None:
        folder.mkdir(exist_ok=True)
        self._folder, self._flushes_per_file = folder, flushes_per_file
        self._number = len(files_of(folder))
        (folder / METADATA).unlink(missing_ok=True)
        self._part = _Part(folder / f"bag_{self._number}.mcap")
        self._topics: list[tuple[str, str, str, dict[str, Any]]] = []
        self._is_thinned = is_thinned

    def add_topic(self, name: str, type_name: str, definition: str) -> int:
        store = get_typestore(Stores.EMPTY)
        store.register(get_types_from_msg(definition, type_name))
        is_latched = type_name == "fcbench_msgs/msg/BenchState"
        extra = {
            "offered_qos_profiles": dump([_QOS | _LATCHED if is_latched else _QOS]),
            "topic_type_hash": store.hash_rihs01(type_name),
        }
        self._topics.append((name, type_name, definition, extra))
        return self._part.add_topic(*self._topics[-1])

    def write(self, channel: int, nanoseconds: int, data: bytes) -> None:
        self._part.writer.add_message(channel, nanoseconds, data, nanoseconds)
        self._part.count += 1

    def flush(self) -> Path | None:
        """All that was written now survives this process. Returns a file that this has closed."""
        part = self._part
        part.writer.flush()
        part.flushes += 1
        if not part.count or (
            part.flushes < self._flushes_per_file and part.count < _MOST_MESSAGES
        ):
            return None
        self._number += 1
        finished = part.finish()
        self._part = _Part(self._folder / f"bag_{self._number}.mcap")
        for topic in self._topics:
            self._part.add_topic(*topic)
        return finished

    def abandon(self) -> None:
        """Let go of a file that can take no more."""
        with suppress(OSError):
            self._part.file.close()

    def close(self) -> Path | None:
        """Returns the last file, unless that was empty."""
        last = self._part.finish()
        if self._number and not self._part.count:
            last.unlink()
        write_metadata(self._folder, is_thinned=self._is_thinned)
        return last if self._part.count else None
