"""Making a valid bag and a report from what a killed recorder left."""

import shutil
import time
from pathlib import Path
from typing import Any

from mcap.records import Channel, Message, Schema
from mcap.stream_reader import StreamReader

from fcbench.core.errors import InputError
from fcbench.files.bag_writer import BagWriter
from fcbench.files.bags import read_alarms, read_bag
from fcbench.files.scenarios import read_scenario
from fcbench.plants.scenario import Scenario
from fcbench.runs.folder import RunFolder
from fcbench.runs.wiring import build_graph


def results_from_bag(folder: RunFolder, scenario: Scenario) -> dict[str, Any]:
    tables = read_bag(folder.bag, build_graph(scenario))
    return folder.write_results(scenario, tables, *read_alarms(folder.bag))


def repair(folder: RunFolder) -> dict[str, Any]:
    """Returns the metrics. A folder that is whole is left alone."""
    if not folder.scenario.is_file():
        raise InputError(f"{folder.path}: not a run folder, since it has no scenario.yaml")
    scenario = read_scenario(folder.scenario)
    if not folder.bag.is_dir() and not folder.report.exists():
        raise InputError(f"{folder.path}: there is no bag to repair")
    if folder.bag.is_dir() and not (folder.bag / "metadata.yaml").is_file():
        _rebuild(folder.bag)
    elif folder.report.exists():
        return folder.read_metrics()
    return results_from_bag(folder, scenario)


def _rebuild(bag: Path) -> None:
    """The original stays beside the new bag, as ``bag.damaged``."""
    sources = sorted(bag.glob("bag_*.mcap"), key=lambda path: (len(path.name), path.name))
    fresh, sizes = bag.with_name("bag.repairing"), [source.stat().st_size for source in sources]
    time.sleep(1)
    if [source.stat().st_size for source in sources] != sizes:
        raise InputError(f"{bag}: this is still being recorded")
    shutil.rmtree(fresh, ignore_errors=True)
    writer = BagWriter(fresh)
    topics: dict[str, int] = {}
    copied = sum(_copy(source, writer, topics) for source in sources)
    writer.close()
    if not copied:
        shutil.rmtree(fresh)
        raise InputError(f"{bag}: the run was killed before anything was recorded")
    bag.rename(bag.with_name("bag.damaged"))
    fresh.rename(bag)


def _copy(source: Path, writer: BagWriter, topics: dict[str, int]) -> int:
    schemas: dict[int, Schema] = {}
    channels: dict[int, int] = {}
    copied = 0
    with source.open("rb") as stream:
        records = StreamReader(stream, validate_crcs=True).records
        while True:
            try:
                record = next(records)
            except Exception:  # the end, or the torn last chunk, which fails in many ways
                return copied
            if isinstance(record, Schema):
                schemas[record.id] = record
            elif isinstance(record, Channel) and record.id not in channels:
                schema = schemas[record.schema_id]
                if record.topic not in topics:
                    topics[record.topic] = writer.add_topic(
                        record.topic, schema.name, schema.data.decode()
                    )
                channels[record.id] = topics[record.topic]
            elif isinstance(record, Message):
                writer.write(channels[record.channel_id], record.log_time, record.data)
                copied += 1
