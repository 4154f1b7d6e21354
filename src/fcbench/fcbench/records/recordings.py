"""Any record of a plant, opened alike: a run folder, a bag, or an imported log."""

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
    scenario: Scenario  # the plant's defaults, where the record has none of its own
    tables: Callable[[], Iterator[Table]]
    faults: Sequence[Fault] = ()
    notices: Sequence[Notice] = ()


def is_bag(path: Path) -> bool:
    return (path / "metadata.yaml").is_file() or path.suffix in (".mcap", ".db3")


def open_recording(path: Path, plant: str | None = None, *, prefer_bag: bool = False) -> Recording:
    """``plant`` settles what a bare bag or log is of, where its signals do not."""
    folder = RunFolder(path)
    if folder.scenario.is_file():
        if is_bag(folder.bag) and (prefer_bag or not folder.is_closed):
            return _open_bag(folder.bag, read_scenario(folder.scenario))
        is_cut = (folder.bag.is_dir() or folder.checkpoint.exists()) and not folder.is_closed
        if is_cut or not folder.signals.is_file():
            raise InputError(
                f"{path}: the run was not closed; if it has ended, try fcbench repair {path}"
            )
        metrics: Mapping[str, Any] = folder.read_metrics() if folder.metrics.is_file() else {}
        return Recording(
            read_scenario(folder.scenario),
            partial(read_run_table, folder.signals),
            [
                Fault(fault["time"], fault["cause"], fault.get("code", ""))
                for fault in metrics.get("faults", [])
            ],
            [
                Notice(**notice, is_change=kind == "changes")
                for kind in ("warnings", "changes")
                for notice in metrics.get(kind, [])
            ],
        )
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    beside = RunFolder(path.parent)
    own = (
        read_scenario(beside.scenario)
        if path in (beside.bag, beside.signals) and beside.scenario.is_file()
        else None
    )
    if is_bag(path):
        return _open_bag(path, own or _bag_scenario(path, plant))
    if path.is_dir():
        raise InputError(f"{path}: neither a run folder nor a bag")
    return Recording(own or _log_scenario(path, plant), partial(read_run_table, path))


def _open_bag(path: Path, scenario: Scenario) -> Recording:
    graph = build_graph(scenario)
    return Recording(scenario, lambda: until_finished(read_bag(path, graph)), *read_alarms(path))


def _candidates(path: Path, plant: str | None) -> Iterator[Scenario]:
    for each in map(get_plant, [plant] if plant else plant_names()):
        for model in dict.fromkeys([each.hardware_model, *each.models]):
            yield replace(Scenario.of(each, model), name=path.stem)


def _bag_scenario(path: Path, plant: str | None) -> Scenario:
    recorded = topic_types(path)

    def matches(scenario: Scenario) -> int:
        topics = build_graph(scenario).topics.values()
        return sum(
            name.endswith(f"/{t.name}") and kind == t.type
            for t in topics
            for name, kind in recorded.items()
        )

    return max(_candidates(path, plant), key=matches)


def _log_scenario(path: Path, plant: str | None) -> Scenario:
    first = next(read_run_table(path), None)
    if first is None:
        raise InputError(f"{path}: the file has no rows")
    names = {base_name(n) for n in first.names if not is_auxiliary(n)} - COMMON_UNITS.keys()
    fitting = [s for s in _candidates(path, plant) if names <= s.plant.units.keys()]
    if not fitting:
        raise InputError(f"{path}: its columns are not the signals of a plant; see fcbench import")
    found = max(fitting, key=lambda scenario: len(names & set(scenario.plant.outputs)))
    auxiliary = (AuxiliaryInput(base_name(s), Unit(u, u)) for s, u in auxiliary_units(path).items())
    return replace(found, bench_config=BenchConfig(inputs=tuple(auxiliary)))
