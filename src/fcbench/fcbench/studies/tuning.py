"""Tuning a controller's gains by optimisation on a scenario."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pydantic import ValidationError
from scipy.optimize import minimize

from fcbench.core.block import PERIOD
from fcbench.core.errors import InputError
from fcbench.core.phases import Phase
from fcbench.core.roles import DRIVE, REFERENCE
from fcbench.core.settings import Settings
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.loop.offline import OfflineLoop
from fcbench.loop.schedule import plan_schedule
from fcbench.plants.scenario import Scenario

_REACH = np.log(1000)  # how far a gain may go from where it starts
_FAILED = 20.0
_WEAR = 2.0  # outweighs whatever more travel could gain
_TRAVEL_SHARE = 0.95  # of the limit, so that other noise stays within it too


def tracking_cost(scenario: Scenario, run: Table) -> float:
    """The mean logarithm of the RMS errors: halving any one output's error is worth the same."""
    # Errors far inside the band no longer count, or one output would be perfected at any price.
    return float(np.mean(np.log(_mean_squares(scenario, run) + 0.05**2)) / 2)


def squared_cost(scenario: Scenario, run: Table) -> float:
    """The logarithm of the RMS error of all outputs together, each in its band."""
    return float(np.log(_mean_squares(scenario, run).sum()) / 2)


def _mean_squares(scenario: Scenario, run: Table) -> Array:
    running = run["phase"] == Phase.RUNNING
    if not running.any():
        return np.full(len(scenario.tolerances), np.inf)
    offsets = scenario.plant.sensor_offsets(scenario)
    errors = [
        (run[name] + offsets.get(name, 0.0) - run[REFERENCE.of(name)])[running] / tolerance
        for name, tolerance in scenario.tolerances.items()
    ]
    squares: Array = np.mean(np.square(errors), axis=1)
    return squares


def _wear(scenario: Scenario, run: Table) -> float:
    """A penalty for each drive that travels further than the plant allows."""
    running = (run["phase"] == Phase.RUNNING)[1:]
    shares = (
        np.abs(np.diff(run[DRIVE.of(name)]))[running].sum() / (PERIOD * running.sum() * limit)
        for name, limit in scenario.plant.travel_limits.items()
        if DRIVE.of(name) in run and running.any()
    )
    return float(sum(_WEAR * np.log(max(share / _TRAVEL_SHARE, 1)) for share in shares))


def tune(
    scenario: Scenario,
    evaluations: int,
    progress: Callable[[float], None] = lambda cost: None,
    cost: Callable[[Scenario, Table], float] = tracking_cost,
) -> tuple[Settings, float, float]:
    """The best settings found, with the cost before and after. Settings at zero stay there."""
    name = scenario.controller
    start = scenario.settings(name, scenario.plant.controllers(scenario)[name].settings)
    free = {key: value for key, value in start if isinstance(value, float) and value > 0}
    if not free:
        raise InputError(f"the controller '{name}' has nothing to tune")
    schedule, tried = plan_schedule(scenario), []

    def objective(logarithms: Array) -> float:
        values = (np.array(list(free.values())) * np.exp(logarithms)).tolist()
        try:
            settings = start.replace(**dict(zip(free, values, strict=True)))
        except ValidationError:
            return _FAILED
        candidate = replace(scenario, interlocks=False, tuning={**scenario.tuning, name: settings})
        run = Table.join(OfflineLoop(candidate, schedule))
        value = cost(candidate, run) + _wear(candidate, run)
        tried.append((value if np.isfinite(value) else _FAILED, settings))
        progress(min(value for value, _ in tried))
        return tried[-1][0]

    options = {"maxfev": evaluations, "initial_tr_radius": 0.7, "final_tr_radius": 0.01}
    bounds = [(-_REACH, _REACH)] * len(free)
    minimize(objective, np.zeros(len(free)), method="COBYQA", bounds=bounds, options=options)
    best, settings = min(tried, key=lambda trial: trial[0])
    return settings, tried[0][0], best
