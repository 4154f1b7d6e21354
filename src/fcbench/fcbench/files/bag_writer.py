"""Writing a rosbag2 in MCAP, in a way that leaves readable data if the writer is killed."""

from contextlib import suppress
from dataclasses import dataclass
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


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


@dataclass
class _Channel:
    metadata: dict[str, Any]
    count: int = 0


class BagWriter:
    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        self._folder, self._path = folder, folder / "bag_0.mcap"
        self._file = self._path.open("xb")
        self._writer = Writer(self._file)
        self._writer.start(profile="ros2", library="fcbench")
        self._schemas: dict[str, int] = {}
        self._channels: dict[int, _Channel] = {}
        self._first: int | None = None
        self._last = 0

    def add_topic(self, name: str, type_name: str, definition: str) -> int:
        if type_name not in self._schemas:
            schema = self._writer.register_schema(type_name, "ros2msg", definition.encode())
            self._schemas[type_name] = schema
        store = get_typestore(Stores.EMPTY)
        store.register(get_types_from_msg(definition, type_name))
        type_hash = store.hash_rihs01(type_name)
        extra = {
            "offered_qos_profiles": yaml.dump([_QOS], Dumper=_Dumper),
            "topic_type_hash": type_hash,
        }
        channel = self._writer.register_channel(name, "cdr", self._schemas[type_name], extra)
        self._channels[channel] = _Channel(
            {
                "name": name,
                "type": type_name,
                "serialization_format": "cdr",
                "offered_qos_profiles": [_QOS],
                "type_description_hash": type_hash,
            }
        )
        return channel

    def write(self, channel: int, nanoseconds: int, data: bytes) -> None:
        self._writer.add_message(channel, nanoseconds, data, nanoseconds)
        self._channels[channel].count += 1
        if self._first is None or nanoseconds < self._first:
            self._first = nanoseconds
        if nanoseconds > self._last:
            self._last = nanoseconds

    def flush(self) -> None:
        """Everything written so far now survives the death of this process."""
        self._writer.flush()

    def abandon(self) -> None:
        """Let go of a file that can take no more."""
        with suppress(OSError):
            self._file.close()

    def close(self) -> None:
        try:
            self._writer.finish()
        finally:
            self._file.close()
        first = self._first or 0
        extent = {
            "starting_time": {"nanoseconds_since_epoch": first},
            "duration": {"nanoseconds": self._last - first},
            "message_count": sum(channel.count for channel in self._channels.values()),
        }
        information = {
            "version": 9,
            "storage_identifier": "mcap",
            **extent,
            "topics_with_message_count": [
                {"topic_metadata": channel.metadata, "message_count": channel.count}
                for channel in self._channels.values()
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [self._path.name],
            "files": [{"path": self._path.name, **extent}],
            "custom_data": None,
            "ros_distro": "",
        }
        text = yaml.dump(
            {"rosbag2_bagfile_information": information}, Dumper=_Dumper, sort_keys=False
        )
        # Its presence marks a whole bag, so it appears whole or not at all.
        (self._folder / "metadata.part").write_text(text, encoding="utf-8")
        (self._folder / "metadata.part").replace(self._folder / "metadata.yaml")
