"""Controllers side by side, on the same noise and the same parameter errors."""

import multiprocessing
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from fcbench.analysis.figures import RunMetrics
from fcbench.analysis.signal_envelope import SignalEnvelope
from fcbench.core.errors import InputError
from fcbench.core.phases import Fault
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import OfflineLoop
from fcbench.loop.schedule import plan_schedule
from fcbench.planning.schedule import Schedule
from fcbench.plants.scenario import Scenario
from fcbench.records.run.summary import Summary

PERCENTILES = (5, 50, 95)
_MOST_TRIES = 50


@dataclass(frozen=True)
class Trial:
    controller: str
    draw: int | None  # None for the scenario as it is written
    metrics: RunMetrics
    signal_envelope: SignalEnvelope | None
    redrawn: frozenset[str] = frozenset()  # the parameters that were first drawn out of bounds


def drawn(scenario: Scenario, draw: int, redrawn: set[str] | None = None) -> Scenario:
    """The scenario with other noise, and each uncertain parameter off by a random factor.

    A factor that takes its parameter beyond a bound is drawn again, and is named in ``redrawn``.
    """
    random = np.random.default_rng([scenario.seed, draw])
    mismatch = dict(scenario.mismatch)
    for name, spread in scenario.plant.mismatches(scenario.model).items():
        for _ in range(_MOST_TRIES if spread else 0):
            factor = mismatch.get(name, 1.0) * (1 + random.uniform(-spread, spread))
            if _is_within_bounds(scenario, name, factor):
                mismatch[name] = factor
                break
            if redrawn is not None:
                redrawn.add(name)
    other = replace(scenario, seed=int(random.integers(2**32)), mismatch=mismatch)
    # Where the seed chooses the plant, the new one comes with its own data sheet.
    if scenario.parameters == scenario.plant.data_sheet(scenario):
        other = replace(other, parameters=scenario.plant.data_sheet(other) or other.parameters)
    return other


def _is_within_bounds(scenario: Scenario, name: str, factor: float) -> bool:
    try:
        scenario.plant.envelope(scenario, simulated=True, mismatch={name: factor})
    except ValidationError:
        return False
    return True


def summarise(scenario: Scenario, schedule: Schedule | None = None) -> Summary:
    summary, loop = Summary(scenario), OfflineLoop(scenario, schedule)
    for table in loop:
        summary.add(table)
    summary.faults, summary.notices = loop.supervisor.faults, loop.supervisor.notices
    return summary


def compare(resolved: Path, controllers: Sequence[str], draws: int, jobs: int) -> Iterator[Trial]:
    """Each controller on the scenario as written, then on every draw."""
    trials = [(resolved, name, draw) for draw in (None, *range(draws)) for name in controllers]
    if jobs == 1:
        yield from map(_run, trials)
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    try:
        yield from pool.map(_run, trials)
    finally:
        pool.shutdown(cancel_futures=True)


def percentiles(metrics: Sequence[Any]) -> Any:
    """The metrics of several runs, with each number replaced by its percentiles."""
    if isinstance(metrics[0], dict):
        merged = {
            key: percentiles([run[key] for run in metrics if key in run]) for key in metrics[0]
        }
        return {key: value for key, value in merged.items() if value is not None}
    # A run that never left its warm-up has no errors, and is listed apart.
    numbers = [value for value in metrics if value is not None]
    if not numbers or not all(isinstance(value, float) for value in numbers):
        return None
    values = np.percentile(numbers, PERCENTILES).tolist()
    return {f"p{percent}": value for percent, value in zip(PERCENTILES, values, strict=True)}


@cache
def _prepared(resolved: Path) -> tuple[Scenario, Schedule]:
    # A poor controller should show its condensate, not be cut short by an interlock.
    scenario = replace(read_scenario(resolved), interlocks=False)
    return scenario, plan_schedule(scenario)


def _run(trial: tuple[Path, str, int | None]) -> Trial:
    resolved, controller, draw = trial
    scenario, schedule = _prepared(resolved)
    scenario, redrawn = replace(scenario, controller=controller), set[str]()
    if draw is None:
        summary = summarise(scenario, schedule)
        return Trial(controller, draw, summary.metrics(), summary.signal_envelope.coarser(1600))
    try:
        summary = summarise(drawn(scenario, draw, redrawn), schedule)
    except InputError as error:  # the drawn plant cannot start, or cannot be simulated
        summary = Summary(scenario)
        summary.faults = [Fault(0.0, str(error))]
    return Trial(controller, draw, summary.metrics(), None, frozenset(redrawn))
