"""Reads a scenario's ``procedure``: entries that set, sweep, wait, hold, record and repeat."""

from dataclasses import replace
from typing import Any

from fcbench.documents.conditions import STABLE, Stability, read_until, write_threshold
from fcbench.documents.document import Entry
from fcbench.documents.load_cycles import MOST_CHANGES, read_load_cycle, write_load_cycle
from fcbench.documents.set_points import (
    LONGEST_RUN,
    read_over,
    read_set_point,
    read_time,
    write_values,
)
from fcbench.documents.sweeps import MOST_POINTS, combinations, read_axes
from fcbench.loop.condition_signals import condition_quantities
from fcbench.planning.procedure import Procedure, Stage
from fcbench.planning.schedule import Step
from fcbench.plants.scenario import Scenario
from fcbench.sheets.units import format_quantity

_GROUP_KEYS = ("name", "repeat", "stable", "do")
_KEYS = (
    *("set", "sweep", "grid", "load_cycle", "over"),
    *("until", "timeout", "on_timeout", "hold", "record", *_GROUP_KEYS),
)
_DEFAULT_TIMEOUT = 600.0  # s
_TIMEOUT_IN_WINDOWS = 3  # the default timeout is at least this many stability windows
_TIMEOUT_MARGIN = 1  # s by which a stated timeout must exceed the stability window
_MAX_STAGES = 100_000
_ParsedEntry = tuple[list[Stage], dict[str, Any]]  # an entry's stages, and the entry in SI


def read_procedure(scenario: Scenario, keys: dict[str, Entry]) -> Procedure:
    """Reads a procedure from the scenario's top-level ``keys``, and expands it into stages."""
    for key in keys.keys() & {"steps", "load_cycle", "duration"}:
        keys[key].fail(f"a procedure takes the place of '{key}'; make an entry of it")
    stability = Stability.default(condition_quantities(scenario), scenario.tolerances).amended(
        keys.get("stable")
    )
    stages, written = _read_entries(scenario, keys["procedure"], stability, "", "")
    procedure = Procedure(tuple(stages), written)
    if procedure.points > MOST_POINTS:
        keys["procedure"].fail(f"over the limit of {MOST_POINTS} points")
    if replace(scenario, procedure=procedure).stated_length > LONGEST_RUN:
        keys["procedure"].fail(f"over the limit of {LONGEST_RUN / 86400:.0f} days")
    return procedure


def _read_entries(
    scenario: Scenario, entry: Entry, stability: Stability, number_prefix: str, group_name: str
) -> tuple[list[Stage], list[dict[str, Any]]]:
    """Returns the stages of a list of entries, and the entries in SI. Groups may be nested."""
    stages, entries = list[Stage](), []
    for number, item in enumerate(entry.items(), start=1):
        keys = item.mapping(_GROUP_KEYS if "do" in item.mapping() else _KEYS)
        name = keys["name"].text() if "name" in keys else group_name
        amended = stability.amended(keys.get("stable"))
        if "do" in keys:
            new_stages, nested = _read_entries(
                scenario, keys["do"], amended, f"{number_prefix}{number}.", name
            )
            written: dict[str, Any] = {"do": nested}
        else:
            new_stages, written = _read_entry(
                scenario, item, amended, Stage(f"{number_prefix}{number}", name)
            )
        repeat = keys["repeat"].integer(1, _MAX_STAGES) if "repeat" in keys else 1
        changes = sum(len(stage.steps) for stage in stages)
        changes += repeat * sum(len(stage.steps) for stage in new_stages)
        if len(stages) + repeat * len(new_stages) > _MAX_STAGES or changes > MOST_CHANGES:
            item.fail(f"over the limit of {_MAX_STAGES} stages or {MOST_CHANGES} changes")
        stages += new_stages * repeat
        heading = {
            "name": name if "name" in keys else None,
            "repeat": repeat if repeat > 1 else None,
        }
        entries.append({key: value for key, value in (heading | written).items() if value})
    if not stages:
        entry.fail("the list is empty")
    return stages, entries


def _read_entry(
    scenario: Scenario, item: Entry, stability: Stability, empty_stage: Stage
) -> _ParsedEntry:
    keys = item.mapping()
    times: dict[str, Any] = {key: read_time(keys[key]) for key in ("hold", "record") if key in keys}
    waiting_stage, written_wait = _read_wait(
        scenario, item, stability, replace(empty_stage, **times)
    )
    stages, written_moves = _read_moves(scenario, item, waiting_stage)
    if not (stages[0].steps or waiting_stage.conditions or times):
        item.fail("the entry does nothing")
    return stages, written_moves | written_wait | {
        key: format_quantity(time, "s") for key, time in times.items()
    }


def _read_wait(
    scenario: Scenario, item: Entry, stability: Stability, stage: Stage
) -> tuple[Stage, dict[str, Any]]:
    """Returns the stage with its conditions and timeout, and those keys in SI."""
    keys = item.mapping()
    awaits_stability, thresholds = (
        read_until(keys["until"], stability.units) if "until" in keys else (False, ())
    )
    if "stable" in keys and not awaits_stability:
        keys["stable"].fail("it has no effect without 'until: stable'")
    if "until" not in keys:
        for key in keys.keys() & {"timeout", "on_timeout"}:
            keys[key].fail("it has no effect without 'until'")
        return stage, {}
    steady = stability.conditions() if awaits_stability else ()
    if awaits_stability and not steady:
        keys["until"].fail("every signal is ignored, so there is nothing to be stable")
    window = max((each.time for each in steady), default=0.0)
    timeout = (
        read_time(keys["timeout"])
        if "timeout" in keys
        else max(_DEFAULT_TIMEOUT, _TIMEOUT_IN_WINDOWS * window)
    )
    if timeout < window + _TIMEOUT_MARGIN:
        keys["timeout"].fail(f"too short to see {window:g} s of stability")
    # The stages after a threshold usually rely on it, so its timeout stops the run by default.
    on_timeout = "stop" if thresholds else "continue"
    if "on_timeout" in keys:
        on_timeout = keys["on_timeout"].choice("answer", ["continue", "stop"])
    written_thresholds = [write_threshold(each, stability.units[each.name]) for each in thresholds]
    stage = replace(stage, steady=steady, thresholds=thresholds)
    return replace(stage, timeout=timeout, stops=on_timeout == "stop"), {
        "until": [STABLE, *written_thresholds] if awaits_stability else written_thresholds,
        "stable": awaits_stability and stability.written(scenario.plant.outputs),
        "timeout": format_quantity(timeout, "s"),
        "on_timeout": on_timeout,
    }


def _read_moves(scenario: Scenario, item: Entry, stage: Stage) -> _ParsedEntry:
    """Returns a stage for each set point that the entry visits, and those keys in SI."""
    plant, keys = scenario.plant, item.mapping()
    kind, *others = [key for key in keys if key in ("sweep", "grid", "load_cycle")] or ["set"]
    if others:
        keys[others[0]].fail(f"an entry has either '{kind}' or '{others[0]}'")
    fixed = read_set_point(plant, keys["set"]) if "set" in keys else {}
    if "set" in keys and not fixed:
        keys["set"].fail("it sets nothing")
    if "over" in keys and (kind == "load_cycle" or kind not in keys):
        keys["over"].fail("only 'set', 'sweep' and 'grid' take it; a load cycle has its own")
    over = read_over(keys.get("over"))
    written = {"set": write_values(plant, fixed), "over": over and format_quantity(over, "s")}
    if kind == "load_cycle":
        cycle = read_load_cycle(keys[kind])
        if cycle.emulate:
            keys[kind].fail("'emulate' is for a scenario's own load cycle, not a procedure's")
        with keys[kind].error_context():
            first, *later = plant.load_steps(cycle)
        _refuse_duplicates(scenario, item, [*fixed, *first.values])
        first = replace(first, over=cycle.over, values={**fixed, **first.values}, source=item.place)
        stage = replace(stage, steps=(first, *later), length=cycle.duration)
        return [stage], written | {kind: write_load_cycle(cycle)}
    if kind == "set":
        return [replace(stage, steps=(Step(0, over, fixed, item.place),) if fixed else ())], written
    axes = read_axes(plant, keys[kind], is_grid=kind == "grid")
    _refuse_duplicates(scenario, item, [*fixed, *axes])
    written[kind] = {
        name: [format_quantity(value, plant.units[name].si) for value in values]
        for name, values in axes.items()
    }
    stage = replace(stage, is_grid=kind == "grid")
    return [
        replace(stage, steps=(Step(0, over, fixed | swept, item.place),), swept=swept)
        for swept in combinations(axes, is_grid=stage.is_grid)
    ], written


def _refuse_duplicates(scenario: Scenario, item: Entry, names: list[str]) -> None:
    groups = [scenario.plant.alternatives.get(name, name) for name in names]
    for group in (group for group in groups if groups.count(group) > 1):
        item.fail(f"the {group} is stated twice in this entry")
