"""Writing a rosbag2 in MCAP, in a way that leaves readable data if the writer is killed."""

from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from mcap.writer import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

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


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


class _Part:
    """One MCAP file of the bag."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self.file = path.open("xb")
        self.writer = Writer(self.file)
        self.writer.start(profile="ros2", library="fcbench")
        self.first = self.last = self.count = self.flushes = 0
        self._schemas: dict[str, int] = {}

    def add_topic(self, metadata: dict[str, Any], definition: str) -> int:
        if (kind := metadata["type"]) not in self._schemas:
            self._schemas[kind] = self.writer.register_schema(kind, "ros2msg", definition.encode())
        extra = {
            "offered_qos_profiles": yaml.dump(metadata["offered_qos_profiles"], Dumper=_Dumper),
            "topic_type_hash": metadata["type_description_hash"],
        }
        return self.writer.register_channel(metadata["name"], "cdr", self._schemas[kind], extra)

    def finish(self) -> tuple[str, int, int, int]:
        with self.file:
            self.writer.finish()
        return self.name, self.first, self.last, self.count


class BagWriter:
    """A long bag is split into files, because a file's index stays in memory until it ends."""

    def __init__(self, folder: Path, flushes_per_file: int = 1500) -> None:
        folder.mkdir()
        self._folder, self._flushes_per_file = folder, flushes_per_file
        self._finished: list[tuple[str, int, int, int]] = []
        self._part = _Part(folder / "bag_0.mcap")
        self._topics: list[tuple[dict[str, Any], str]] = []
        self._counts: Counter[int] = Counter()

    def add_topic(self, name: str, type_name: str, definition: str) -> int:
        store = get_typestore(Stores.EMPTY)
        store.register(get_types_from_msg(definition, type_name))
        is_latched = type_name == "fcbench_msgs/msg/BenchState"
        metadata = {
            "name": name,
            "type": type_name,
            "serialization_format": "cdr",
            "offered_qos_profiles": [_QOS | _LATCHED if is_latched else _QOS],
            "type_description_hash": store.hash_rihs01(type_name),
        }
        self._topics.append((metadata, definition))
        return self._part.add_topic(metadata, definition)

    def write(self, channel: int, nanoseconds: int, data: bytes) -> None:
        part = self._part
        part.writer.add_message(channel, nanoseconds, data, nanoseconds)
        if nanoseconds < part.first or not part.count:
            part.first = nanoseconds
        if nanoseconds > part.last:
            part.last = nanoseconds
        part.count += 1
        self._counts[channel] += 1

    def flush(self) -> None:
        """Everything written so far now survives the death of this process."""
        self._part.writer.flush()
        self._part.flushes += 1
        if self._part.flushes >= self._flushes_per_file and self._part.count:
            self._finished.append(self._part.finish())
            self._part = _Part(self._folder / f"bag_{len(self._finished)}.mcap")
            for topic in self._topics:
                self._part.add_topic(*topic)

    def abandon(self) -> None:
        """Let go of a file that can take no more."""
        with suppress(OSError):
            self._part.file.close()

    def close(self) -> None:
        parts = [*self._finished, self._part.finish()]
        if self._finished and not self._part.count:
            (self._folder / parts.pop()[0]).unlink()
        names, firsts, lasts, counts = zip(*parts, strict=True)
        information = {
            "version": 9,
            "storage_identifier": "mcap",
            **_extent(min(firsts), max(lasts), sum(counts)),
            "topics_with_message_count": [
                {"topic_metadata": metadata, "message_count": self._counts[channel]}
                for channel, (metadata, _) in enumerate(self._topics, start=1)
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": list(names),
            "files": [{"path": name, **_extent(*rest)} for name, *rest in parts],
            "custom_data": None,
            "ros_distro": "",
        }
        text = yaml.dump(
            {"rosbag2_bagfile_information": information}, Dumper=_Dumper, sort_keys=False
        )
        # Its presence marks a whole bag, so it appears whole or not at all.
        (self._folder / "metadata.part").write_text(text, encoding="utf-8")
        (self._folder / "metadata.part").replace(self._folder / "metadata.yaml")


def _extent(first: int, last: int, count: int) -> dict[str, Any]:
    return {
        "starting_time": {"nanoseconds_since_epoch": first},
        "duration": {"nanoseconds": last - first},
        "message_count": count,
    }
