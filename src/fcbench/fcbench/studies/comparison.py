"""Runs controllers side by side, with the same noise and the same parameter errors."""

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
_MAX_REDRAWS = 50  # after which a parameter keeps the scenario's value
_PLOT_BINS = 1600  # a little more than the report's figures are wide in pixels


@dataclass(frozen=True)
class Trial:
    """Holds the result of one controller on one Monte Carlo draw."""

    controller: str
    draw: int | None  # None for the scenario as it is written
    metrics: RunMetrics
    signal_envelope: SignalEnvelope | None  # only for the scenario as it is written
    redrawn: frozenset[str] = frozenset()  # the parameters that were first drawn out of bounds


def drawn(scenario: Scenario, draw: int, redrawn: set[str] | None = None) -> Scenario:
    """Returns a Monte Carlo draw: other noise, and each uncertain parameter off by a factor.

    The factors are uniformly distributed. One that takes its parameter beyond a bound is drawn
    again (rejection sampling), and the parameter's name is added to ``redrawn``.
    """
    random = np.random.default_rng([scenario.seed, draw])
    mismatch = dict(scenario.mismatch)
    for name, half_width in scenario.plant.mismatches(scenario.model).items():
        for _ in range(_MAX_REDRAWS if half_width else 0):
            factor = mismatch.get(name, 1.0) * (1 + random.uniform(-half_width, half_width))
            if _is_within_bounds(scenario, name, factor):
                mismatch[name] = factor
                break
            if redrawn is not None:
                redrawn.add(name)
    varied = replace(scenario, seed=int(random.integers(2**32)), mismatch=mismatch)
    # Where the seed chooses the plant, the new one comes with its own data sheet.
    if scenario.parameters == scenario.plant.data_sheet(scenario):
        varied = replace(varied, parameters=scenario.plant.data_sheet(varied) or varied.parameters)
    return varied


def _is_within_bounds(scenario: Scenario, name: str, factor: float) -> bool:
    try:
        scenario.plant.envelope(scenario, simulated=True, mismatch={name: factor})
    except ValidationError:
        return False
    return True


def summarise(scenario: Scenario, schedule: Schedule | None = None) -> Summary:
    """Simulates a scenario offline, and returns its summary without writing any file."""
    summary, loop = Summary(scenario), OfflineLoop(scenario, schedule)
    for table in loop:
        summary.add(table)
    summary.faults, summary.notices = loop.supervisor.faults, loop.supervisor.notices
    return summary


def compare(resolved: Path, controllers: Sequence[str], draws: int, jobs: int) -> Iterator[Trial]:
    """Yields each controller's trial on the scenario as written, and then on every draw.

    Args:
        resolved: The scenario file, which each process reads for itself.
        controllers: The controllers' names.
        draws: How many Monte Carlo draws to make.
        jobs: How many processes to use. The results do not depend on it.
    """
    trials = [(resolved, name, draw) for draw in (None, *range(draws)) for name in controllers]
    if jobs == 1:
        yield from map(_run_trial, trials)
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    try:
        yield from pool.map(_run_trial, trials)
    finally:
        pool.shutdown(cancel_futures=True)


def percentiles(metrics: Sequence[Any]) -> Any:
    """Merges the metrics of several runs, with each number replaced by its ``PERCENTILES``."""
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
def _scenario_and_schedule(resolved: Path) -> tuple[Scenario, Schedule]:
    # A poor controller should show its condensate, not be cut short by an interlock.
    scenario = replace(read_scenario(resolved), interlocks=False)
    return scenario, plan_schedule(scenario)


def _run_trial(trial: tuple[Path, str, int | None]) -> Trial:
    resolved, controller, draw = trial
    scenario, schedule = _scenario_and_schedule(resolved)
    scenario, redrawn = replace(scenario, controller=controller), set[str]()
    if draw is None:
        summary = summarise(scenario, schedule)
        return Trial(
            controller, draw, summary.metrics(), summary.signal_envelope.coarser(_PLOT_BINS)
        )
    try:
        summary = summarise(drawn(scenario, draw, redrawn), schedule)
    except InputError as error:  # the drawn plant cannot start, or cannot be simulated
        summary = Summary(scenario)
        summary.faults = [Fault(0.0, str(error))]
    return Trial(controller, draw, summary.metrics(), None, frozenset(redrawn))
