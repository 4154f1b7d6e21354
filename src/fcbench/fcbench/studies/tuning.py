"""Tunes a controller's gains by derivative-free optimisation (COBYQA) on a simulated scenario."""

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

_MAX_LOG_FACTOR = np.log(1000)  # a gain stays within this factor of its starting value
_FAILURE_COST = 20.0  # of invalid or diverging settings; far above the cost of any run that works
_ERROR_FLOOR = 0.05  # tolerances; without it, one output would be perfected at any price
_WEAR_WEIGHT = 2.0  # outweighs whatever more travel could gain
_TRAVEL_SHARE = 0.95  # of the limit, so that other noise stays within it too


def tracking_cost(scenario: Scenario, run: Table) -> float:
    """Returns the logarithm of the geometric mean of the outputs' RMS errors, in tolerances.

    Halving the error of any one output is worth the same, down to ``_ERROR_FLOOR``.
    """
    return float(np.mean(np.log(_mean_squares(scenario, run) + _ERROR_FLOOR**2)) / 2)


def squared_cost(scenario: Scenario, run: Table) -> float:
    """Returns the logarithm of the root sum of squares of the RMS errors, in tolerances."""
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


def _wear_penalty(scenario: Scenario, run: Table) -> float:
    """Returns a penalty for each drive that travels further than the plant allows."""
    running = (run["phase"] == Phase.RUNNING)[1:]
    shares = (
        np.abs(np.diff(run[DRIVE.of(name)]))[running].sum() / (PERIOD * running.sum() * limit)
        for name, limit in scenario.plant.travel_limits.items()
        if DRIVE.of(name) in run and running.any()
    )
    return float(sum(_WEAR_WEIGHT * np.log(max(share / _TRAVEL_SHARE, 1)) for share in shares))


def tune(
    scenario: Scenario,
    evaluations: int,
    progress: Callable[[float], None] = lambda cost: None,
    cost: Callable[[Scenario, Table], float] = tracking_cost,
) -> tuple[Settings, float, float]:
    """Returns the best settings found, the cost before, and the cost after.

    Settings at zero stay there. The interlocks are off, so that a poor candidate runs to its end.

    Args:
        scenario: Chooses the controller, its starting settings and the run that is simulated.
        evaluations: The largest number of simulations.
        progress: Is called after each simulation with the lowest cost so far.
        cost: Rates a run. The penalty for drive travel is added to it.
    """
    name = scenario.controller
    start = scenario.settings(name, scenario.plant.controllers(scenario)[name].settings)
    free = {key: value for key, value in start if isinstance(value, float) and value > 0}
    if not free:
        raise InputError(f"the controller '{name}' has nothing to tune")
    schedule, trials = plan_schedule(scenario), []

    def objective(logarithms: Array) -> float:
        values = (np.array(list(free.values())) * np.exp(logarithms)).tolist()
        try:
            settings = start.replace(**dict(zip(free, values, strict=True)))
        except ValidationError:
            return _FAILURE_COST
        candidate = replace(scenario, interlocks=False, tuning={**scenario.tuning, name: settings})
        run = Table.join(OfflineLoop(candidate, schedule))
        value = cost(candidate, run) + _wear_penalty(candidate, run)
        trials.append((value if np.isfinite(value) else _FAILURE_COST, settings))
        progress(min(value for value, _ in trials))
        return trials[-1][0]

    options = {"maxfev": evaluations, "initial_tr_radius": 0.7, "final_tr_radius": 0.01}
    bounds = [(-_MAX_LOG_FACTOR, _MAX_LOG_FACTOR)] * len(free)
    minimize(objective, np.zeros(len(free)), method="COBYQA", bounds=bounds, options=options)
    best, settings = min(trials, key=lambda trial: trial[0])
    return settings, trials[0][0], best
