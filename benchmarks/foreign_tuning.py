"""Tunes the PID baselines on the foreign bench, and writes their gains to foreign_gains.yaml.

``fcbench tune`` runs only the built-in models, so this script applies its cost and its optimiser to
the foreign bench. It starts from the gains that fcbench ships, which are tuned on steel. Name a
controller to tune only that one.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml
from scipy.optimize import minimize
from trials import Trial, default_settings, heater_travel

from fcbench.studies.tuning import tracking_cost

GAINS_FILE = Path(__file__).with_name("foreign_gains.yaml")
BASELINES = ("pid_feedforward", "pid")
EVALUATIONS = 150
# These four are the values of `fcbench tune`.
GAIN_RANGE = 1000  # the factor by which a gain may move from where it starts
FAILED_COST = 20.0  # above the cost of any run that reaches its end
TRAVEL_LIMIT = 9.5  # strokes a minute: 95 % of what the plant allows its heater
TRAVEL_WEIGHT = 2.0  # outweighs whatever more travel could gain


def cost(trial):
    """Returns the tracking cost of a trial, with a penalty for wearing the heater's valves."""
    run, scenario, faults = trial.run()
    if faults:
        return FAILED_COST
    excess_travel = max(heater_travel(run) / TRAVEL_LIMIT, 1)
    return tracking_cost(scenario, run) + TRAVEL_WEIGHT * np.log(excess_travel)


def tune(controller):
    """Returns the best gains that the optimiser finds for a controller."""
    trial = Trial("foreign", controller=controller, options={"found": "preheated"})
    scenario, _ = trial.prepare()
    initial = {name: value for name, value in default_settings(scenario) if value > 0}
    attempts = []

    def objective(log_factors):
        values = np.array(list(initial.values())) * np.exp(log_factors)
        gains = {name: float(f"{value:.3g}") for name, value in zip(initial, values, strict=True)}
        attempts.append((cost(replace(trial, gains=gains)), gains))
        print(f"{controller}, run {len(attempts)}: cost {attempts[-1][0]:.3f}", flush=True)
        return attempts[-1][0]

    options = {"maxfev": EVALUATIONS, "initial_tr_radius": 0.7, "final_tr_radius": 0.01}
    bounds = [(-np.log(GAIN_RANGE), np.log(GAIN_RANGE))] * len(initial)
    minimize(objective, np.zeros(len(initial)), method="COBYQA", bounds=bounds, options=options)
    _, best_gains = min(attempts, key=lambda attempt: attempt[0])
    return best_gains


def tuned_gains():
    """Returns the gains of each baseline, as this script last wrote them."""
    return yaml.safe_load(GAINS_FILE.read_text(encoding="utf-8")) if GAINS_FILE.exists() else {}


if __name__ == "__main__":
    for chosen in sys.argv[1:] or BASELINES:
        gains = {chosen: tune(chosen)}
        text = yaml.safe_dump(tuned_gains() | gains, sort_keys=False)
        GAINS_FILE.write_text(f"# Written by foreign_tuning.py. In SI units.\n{text}", "utf-8")
