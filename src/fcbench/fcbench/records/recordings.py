"""Opens any record of a plant in the same way: a run folder, a bag or an imported log."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from fcbench.control.auxiliary import AuxiliaryInput
from fcbench.core.errors import InputError
from fcbench.core.phases import Fault, Notice
from fcbench.core.signals import COMMON_UNITS, Unit, base_name
from fcbench.core.table import Table
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.wiring import build_graph
from fcbench.plants import get_plant, plant_names
from fcbench.plants.bench_config import BenchConfig
from fcbench.plants.scenario import Scenario
from fcbench.records.bag.reader import read_alarms, read_bag, topic_types
from fcbench.records.run.folder import RunFolder
from fcbench.records.run.results import until_finished
from fcbench.records.run.signal_table import auxiliary_units, is_auxiliary, read_run_table


@dataclass(frozen=True)
class Recording:
    """Holds a record's scenario and alarms, and a function that reads its signals."""

    scenario: Scenario  # the plant's defaults, where the record has none of its own
    tables: Callable[[], Iterator[Table]]
    faults: Sequence[Fault] = ()
    notices: Sequence[Notice] = ()


def is_bag(path: Path) -> bool:
    """Returns whether the path is a closed rosbag2 folder, or one file of a bag."""
    return (path / "metadata.yaml").is_file() or path.suffix in (".mcap", ".db3")


def open_recording(path: Path, plant: str | None = None, *, prefer_bag: bool = False) -> Recording:
    """Opens a record without reading its rows yet.

    Args:
        path: A run folder, a bag, or a file in the form of ``run.csv``.
        plant: The name of the plant, for a bag or a file whose signals do not identify it.
        prefer_bag: Whether to read a run folder's bag, if it has one, instead of ``run.csv``.

    Raises:
        InputError: The path is none of those, or the run was never closed.
    """
    folder = RunFolder(path)
    if folder.scenario.is_file():
        return _open_folder(folder, prefer_bag=prefer_bag)
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    parent = RunFolder(path.parent)
    is_in_run_folder = path in (parent.bag, parent.signals) and parent.scenario.is_file()
    scenario = read_scenario(parent.scenario) if is_in_run_folder else None
    if is_bag(path):
        return _open_bag(path, scenario or _bag_scenario(path, plant))
    if path.is_dir():
        raise InputError(f"{path}: neither a run folder nor a bag")
    return Recording(scenario or _log_scenario(path, plant), partial(read_run_table, path))


def _open_folder(folder: RunFolder, *, prefer_bag: bool) -> Recording:
    if is_bag(folder.bag) and (prefer_bag or not folder.is_closed):
        return _open_bag(folder.bag, read_scenario(folder.scenario))
    needs_repair = (folder.bag.is_dir() or folder.checkpoint.exists()) and not folder.is_closed
    if needs_repair or not folder.signals.is_file():
        path = folder.path
        raise InputError(
            f"{path}: the run was not closed; if it has ended, try fcbench repair {path}"
        )
    metrics: Mapping[str, Any] = folder.read_metrics() if folder.metrics.is_file() else {}
    scenario = read_scenario(folder.scenario)
    faults = [
        Fault(fault["time"], fault["cause"], fault.get("code", ""))
        for fault in metrics.get("faults", [])
    ]
    notices = [
        Notice(**notice, is_change=kind == "changes")
        for kind in ("warnings", "changes")
        for notice in metrics.get(kind, [])
    ]
    return Recording(scenario, partial(read_run_table, folder.signals), faults, notices)


def _open_bag(path: Path, scenario: Scenario) -> Recording:
    graph = build_graph(scenario)
    return Recording(scenario, lambda: until_finished(read_bag(path, graph)), *read_alarms(path))


def _candidates(path: Path, plant: str | None) -> Iterator[Scenario]:
    """Yields the default scenario of each model of the named plant, or of every plant."""
    for each in map(get_plant, [plant] if plant else plant_names()):
        for model in dict.fromkeys([each.hardware_model, *each.models]):
            yield replace(Scenario.of(each, model), name=path.stem)


def _bag_scenario(path: Path, plant: str | None) -> Scenario:
    """Returns the default scenario that has the most topics in common with the bag."""
    recorded = topic_types(path)

    def shared_topics(scenario: Scenario) -> int:
        topics = build_graph(scenario).topics.values()
        return sum(
            name.endswith(f"/{topic.name}") and type_name == topic.type
            for topic in topics
            for name, type_name in recorded.items()
        )

    return max(_candidates(path, plant), key=shared_topics)


def _log_scenario(path: Path, plant: str | None) -> Scenario:
    """Returns the default scenario of the plant whose signals the file has."""
    first = next(read_run_table(path), None)
    if first is None:
        raise InputError(f"{path}: the file has no rows")
    names = {base_name(n) for n in first.names if not is_auxiliary(n)} - COMMON_UNITS.keys()
    candidates = [s for s in _candidates(path, plant) if names <= s.plant.units.keys()]
    if not candidates:
        raise InputError(f"{path}: its columns are not the signals of a plant; see fcbench import")
    best = max(candidates, key=lambda scenario: len(names & set(scenario.plant.outputs)))
    auxiliary = (AuxiliaryInput(base_name(s), Unit(u, u)) for s, u in auxiliary_units(path).items())
    return replace(best, bench_config=BenchConfig(inputs=tuple(auxiliary)))
