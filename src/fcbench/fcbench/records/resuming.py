"""Prepares the next part of a run that ended early, to be recorded in the same folder."""

import math
from dataclasses import replace

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.core.errors import InputError
from fcbench.core.signals import label
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.schedule import plan_schedule
from fcbench.plants.scenario import Scenario
from fcbench.records.bag.reader import read_retuning
from fcbench.records.bag.timeline import LEAST_GAP
from fcbench.records.repair import finish_results, repair
from fcbench.records.run.checkpoint import Checkpoint
from fcbench.records.run.folder import RunFolder
from fcbench.records.run.results import Draw

_REFERENCE_TOLERANCE = 1e-4  # share of a reference's range, below which it counts as unchanged


def next_part(folder: RunFolder, draw: Draw, *, as_written: bool) -> Scenario:
    """Repairs the folder, and returns the run's scenario from where it was left.

    Raises:
        InputError: The run is complete, or the operator had changed it and ``as_written`` is not
            set.
    """
    if repair(folder, draw)["completed"]:
        raise InputError(f"{folder.path}: this run reached the end of its scenario")
    part, changes = _following_part(folder, draw)
    if changes and not as_written:
        raise InputError(
            f"{folder.path}: the run had left its scenario: {'; '.join(changes)}. "
            "To go on with the scenario as it is written, add --as-written"
        )
    return part


def part_after_loss(folder: RunFolder, draw: Draw) -> tuple[Scenario, list[str]]:
    """Returns the next part as it is written, and the operator's changes that it lacks.

    A run that was holding its last set point goes on from the scenario's last cycle.
    """
    repair(folder, draw)
    part, changes = _following_part(folder, draw)
    last_cycle = plan_schedule(part).duration - PERIOD
    return replace(part, begin_at=min(part.begin_at, last_cycle)), changes


def _following_part(folder: RunFolder, draw: Draw) -> tuple[Scenario, list[str]]:
    scenario = read_scenario(folder.scenario)
    if not folder.checkpoint.is_file():
        if not folder.bag.is_dir():
            raise InputError(
                f"{folder.path}: this run has neither a bag nor a checkpoint to resume"
            )
        # An earlier release kept none, and nor does a run that has reached its end.
        finish_results(folder, scenario, draw, keep_checkpoint=True)
    if not folder.checkpoint.is_file():
        raise InputError(f"{folder.path}: the run ended before anything was recorded")
    checkpoint = Checkpoint(folder.checkpoint)
    summary = checkpoint.summary(scenario)
    end_time = (checkpoint.origin or 0) / CYCLES_PER_SECOND + summary.end
    part = replace(
        scenario,
        begin_at=summary.reached or scenario.begin_at,
        first_cycle=(math.ceil(end_time) + LEAST_GAP) * CYCLES_PER_SECOND,
        cold_start=True,
    )
    return part, _operator_changes(folder, scenario, summary.reached, summary.wanted)


def _operator_changes(
    folder: RunFolder, scenario: Scenario, reached: float, references: dict[str, float]
) -> list[str]:
    """Describes the changes made on the running bench, which a new part would not repeat."""
    planned = plan_schedule(scenario).trajectory().at(reached)
    changes = []
    for name, value in references.items():
        lower, upper = scenario.ranges.get(name, (0, planned[name]))
        if abs(value - planned[name]) > _REFERENCE_TOLERANCE * abs(upper - lower):
            unit = scenario.plant.units[name]
            actual, written = unit.format(value), unit.format(planned[name])
            changes.append(f"the {label(name)} was set to {actual}, not {written}")
    retuned = read_retuning(folder.bag) if folder.bag.is_dir() else []
    return changes + [f"{name} was retuned" for name in retuned]
