"""Regenerates the design model's tables in docs/results.md, or only those that are named."""

import sys
from dataclasses import replace

import numpy as np
from minimum_time import minimum_time
from pages import fill, markdown
from trials import CELSIUS, KG_H, OUTPUTS, UNSEEN, digits

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.core.phases import Phase
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import simulate
from fcbench.planning.schedule import Step
from fcbench.reports.tables import warnings
from fcbench.studies.comparison import summarise

# The publication's units of the four outputs, in SI: K, bar, % and kg/h.
UNITS = np.array([1, 1e5, 0.01, KG_H])
QUANTITIES = ["Temperature", "Pressure", "Humidity", "Mass flow"]
SQUARED_UNITS = ["K²", "bar²", "(% RH)²", "(kg/h)²"]
TRAJECTORIES = {"benchmark": "benchmark", "unseen": UNSEEN}
SEEDS = range(1, 13)
# Quoted from Kancsár (2018): the sensors' standard deviations, and the mean squared errors.
NOISE_CASES = [
    ((0.1, 0.002, 0.2, 0.07), (1.6e-3, 2.8e-6, 6.4e-4, 1.3e-3)),
    ((0.5, 0.01, 1, 0.1), (4.0e-3, 3.8e-6, 9.5e-3, 1.5e-3)),
    ((1, 0.1, 5, 1), (4.6e-2, 6.4e-5, 0.3, 3.6e-2)),
]
CHANGES = {
    "+0.5 bar": {"pressure": 2e5},
    "+20 % humidity": {"humidity": 0.7},
    "+10 kg/h": {"mass_flow": 30 * KG_H},
    "−0.3 bar": {"pressure": 1.2e5},
    "−20 % humidity": {"humidity": 0.3},
    "+5 K": {"temperature": CELSIUS + 65},
}
CHANGE_TIME = 1  # s into the run


def errors(run):
    """Returns the error of each output in each cycle of the scenario, in ``UNITS``."""
    running = run["phase"] == Phase.RUNNING
    return np.array([(run[n] - run[f"{n}.reference"])[running] for n in OUTPUTS]) / UNITS[:, None]


def squared_errors(scenario):
    """Returns the mean squared error of each output, for each noise seed."""
    return np.array([(errors(simulate(replace(scenario, seed=s))) ** 2).mean(1) for s in SEEDS])


def noise():
    """Repeats the publication's three cases of measurement noise."""
    rows = []
    for case, (sigmas, published) in enumerate(NOISE_CASES, start=1):
        rows.append([case, "Kancsár (2018)", *(f"{value:.1e}" for value in published), "–"])
        for name, source in TRAJECTORIES.items():
            sensor_noise = dict(zip(OUTPUTS, sigmas * UNITS, strict=True))
            draws = squared_errors(replace(read_scenario(source), noise=sensor_noise))
            cells = (
                f"{mean:.1e} (missed)" if mean > limit else f"{mean:.1e}"
                for mean, limit in zip(draws.mean(axis=0), published, strict=True)
            )
            missed = (draws > published).any(axis=1).sum()
            rows.append([case, name, *cells, f"{missed} of {len(draws)}"])
    headings = [f"{q} MSE ({unit})" for q, unit in zip(QUANTITIES, SQUARED_UNITS, strict=True)]
    return markdown(["Case", "Source", *headings, "Runs above Kancsár's figure"], rows)


def mismatch():
    """Scores the controller with one of its parameters wrong."""
    rows = []
    for key, factor in (("volume", 2), ("volume", 5), ("steam_temperature", 1.5)):
        for name, source in TRAJECTORIES.items():
            scenario = replace(read_scenario(source), mismatch={key: factor})
            run = simulate(scenario)
            set_points = np.array([run[f"{n}.reference"][:-1] for n in OUTPUTS]) / UNITS[:, None]
            set_points[0] -= CELSIUS
            peaks = 100 * np.abs(errors(run) / set_points).max(axis=1)
            reported = " ".join(warnings(summarise(scenario).metrics())) or "None"
            rows.append([f"`{key}` × {factor}", name, *digits(peaks), reported])
    headings = [f"{quantity} error (% of set point)" for quantity in QUANTITIES]
    return markdown(["Mismatch", "Trajectory", *headings, "Warnings in the report"], rows)


def settling(scenario, change):
    """Returns the closed loop's settling time, and the other outputs' largest error."""
    run = simulate(replace(scenario, steps=(Step(CHANGE_TIME, None, change),), duration=61))
    target, after = scenario.start | change, run["time"] >= CHANGE_TIME
    errors_in_tolerances = {
        n: np.abs(run[n] - target[n])[after] / scenario.tolerances[n] for n in OUTPUTS
    }
    (moved,) = change
    last_outside = np.flatnonzero(errors_in_tolerances.pop(moved) > 1)[-1]
    end = last_outside + 2 * CYCLES_PER_SECOND
    coupling = max(other[:end].max() for other in errors_in_tolerances.values())
    return (last_outside + 1) * PERIOD, coupling


def speed():
    """Compares the settling time of each fast change with the least that the plant allows."""
    scenario, rows = read_scenario("benchmark"), []
    envelope = scenario.plant.envelope(scenario, simulated=True)
    start = envelope.equilibrium(scenario.start)
    for title, change in CHANGES.items():
        settled, coupling = settling(scenario, change)
        target = envelope.equilibrium(scenario.start | change)
        shortest = minimum_time(envelope.model, start, target, scenario.tolerances, guess=settled)
        if settled < shortest and coupling <= 1:
            raise SystemExit(f"{title}: a run took {settled} s, so {shortest} s is no minimum")
        cells = [f"{shortest:.3g}", f"{settled:.2f}", f"{settled / shortest:.2f}"]
        rows.append([title, *cells, f"{coupling:.2f}"])
    headings = ["Minimum time (s)", "Settling time (s)", "Settling time over minimum time"]
    return markdown(["Change", *headings, "Coupling (tolerances)"], rows)


TABLES = {table.__name__: table for table in (noise, mismatch, speed)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or TABLES:
        fill("results.md", chosen, TABLES[chosen]())
