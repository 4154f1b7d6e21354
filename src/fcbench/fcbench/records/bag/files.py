"""Lists, rescues and compresses the MCAP files of a bag that fcbench wrote."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from mcap.reader import SeekingReader
from mcap.records import Channel, Message, Schema
from mcap.stream_reader import StreamReader
from mcap.summary import Summary
from mcap.writer import Writer

METADATA = "metadata.yaml"
_DECIMATED_KEY = "fcbench_slow_rows"  # stored in the metadata of a decimated bag


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def dump(content: Any) -> str:
    """Returns the content as YAML, in its own order and without anchors."""
    return yaml.dump(content, Dumper=_Dumper, sort_keys=False)


def files_of(bag: Path) -> list[Path]:
    """Returns the bag's MCAP files in the order of their numbers."""
    return sorted(bag.glob("bag_*.mcap"), key=lambda path: (len(path.name), path.name))


def is_thinned(bag: Path) -> bool:
    """Returns whether the bag is decimated, and so does not hold every cycle."""
    metadata = (bag if bag.is_dir() else bag.parent) / METADATA
    return metadata.is_file() and _DECIMATED_KEY.encode() in metadata.read_bytes()


def summary_of(file: Path) -> Summary | None:
    """Returns the summary section of an MCAP file, or None if the file was never closed."""
    with file.open("rb") as stream:
        try:
            summary = SeekingReader(stream).get_summary()
        except Exception:  # a torn end fails in many ways
            return None
    return summary if summary and summary.statistics else None


def write_metadata(bag: Path, *, is_thinned: bool) -> None:
    """Writes ``metadata.yaml`` from the closed files, whichever part of the run wrote them."""
    topics: dict[str, Any] = {}
    counts = Counter[str]()
    extents: dict[str, tuple[int, int, int]] = {}  # each file's first time, last time and messages
    for file in files_of(bag):
        summary = summary_of(file)
        if summary is None or (statistics := summary.statistics) is None:
            raise OSError(0, "this file of the bag is damaged", str(file))
        for channel in summary.channels.values():
            counts[channel.topic] += statistics.channel_message_counts.get(channel.id, 0)
            if channel.topic not in topics:
                topics[channel.topic] = _topic(channel, summary.schemas[channel.schema_id])
        times = (statistics.message_start_time, statistics.message_end_time)
        extents[file.name] = (*times, statistics.message_count)
    firsts, lasts, _ = zip(*extents.values(), strict=True)
    information = {
        "version": 9,
        "storage_identifier": "mcap",
        **_extent(min(firsts), max(lasts), counts.total()),
        "topics_with_message_count": [
            {"topic_metadata": topic, "message_count": counts[name]}
            for name, topic in topics.items()
        ],
        "compression_format": "",
        "compression_mode": "",
        "relative_file_paths": list(extents),
        "files": [{"path": name, **_extent(*extent)} for name, extent in extents.items()],
        "custom_data": {_DECIMATED_KEY: "true"} if is_thinned else None,
        "ros_distro": "",
    }
    # Its presence marks a whole bag, so it appears whole or not at all.
    draft = bag / "metadata.part"
    draft.write_text(dump({"rosbag2_bagfile_information": information}), encoding="utf-8")
    draft.replace(bag / METADATA)


def copy_messages(source: Path, target: Path) -> int:
    """Copies all readable messages into a closed file, and returns how many there were."""
    schemas: dict[int, int] = {}  # the target's id for each of the source's
    channels: dict[int, int] = {}
    copied = 0
    with target.open("wb") as stream:
        writer = Writer(stream)
        writer.start(profile="ros2", library="fcbench")
        for record in _records(source):
            if isinstance(record, Schema) and record.id not in schemas:
                schemas[record.id] = writer.register_schema(record.name, "ros2msg", record.data)
            elif isinstance(record, Channel) and record.id not in channels:
                schema = schemas[record.schema_id]
                channels[record.id] = writer.register_channel(
                    record.topic, "cdr", schema, record.metadata
                )
            elif isinstance(record, Message):
                time = record.log_time
                writer.add_message(channels[record.channel_id], time, record.data, time)
                copied += 1
        writer.finish()
        stream.flush()
        os.fsync(stream.fileno())
    return copied


def compress(file: Path) -> None:
    """Rewrites a closed file in large chunks, unless that would lose a message.

    A file that was flushed several times a second consists mostly of the indexes of tiny chunks.
    """
    summary, draft = summary_of(file), file.with_suffix(".part")
    try:
        expected = summary and summary.statistics and summary.statistics.message_count
        if copy_messages(file, draft) == expected:
            draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


def _records(file: Path) -> Iterator[Any]:
    with file.open("rb") as stream:
        try:
            yield from StreamReader(stream, validate_crcs=True).records
        except Exception:  # the torn last chunk, which fails in many ways
            return


def _topic(channel: Channel, schema: Schema) -> dict[str, Any]:
    return {
        "name": channel.topic,
        "type": schema.name,
        "serialization_format": "cdr",
        "offered_qos_profiles": yaml.safe_load(channel.metadata["offered_qos_profiles"]),
        "type_description_hash": channel.metadata["topic_type_hash"],
    }


def _extent(first: int, last: int, count: int) -> dict[str, Any]:
    return {
        "starting_time": {"nanoseconds_since_epoch": first},
        "duration": {"nanoseconds": last - first},
        "message_count": count,
    }
