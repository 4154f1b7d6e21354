"""Regenerates the design model's tables in docs/results.md, or only those that are named."""

import sys
from dataclasses import replace

import numpy as np
from pages import fill, markdown
from trials import CELSIUS, KG_H, OUTPUTS, UNSEEN

from fcbench.core.phases import Phase
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import simulate
from fcbench.planning.schedule import Step
from fcbench.reports.tables import warnings
from fcbench.studies.comparison import summarise

SHOWN = np.array([1, 1e5, 0.01, KG_H])
UNITS = ["K", "bar", "%", "kg/h"]
TRAJECTORIES = {"benchmark": "benchmark", "unseen": UNSEEN}
SEEDS = range(1, 13)
# Kancsár (2018): the sensors' σ, and the mean squared errors.
NOISE_CASES = [
    ((0.1, 0.002, 0.2, 0.07), (1.6e-3, 2.8e-6, 6.4e-4, 1.3e-3)),
    ((0.5, 0.01, 1, 0.1), (4.0e-3, 3.8e-6, 9.5e-3, 1.5e-3)),
    ((1, 0.1, 5, 1), (4.6e-2, 6.4e-5, 0.3, 3.6e-2)),
]
# Each change, and the shortest time in which the design model can make it.
CHANGES = {
    "+0.5 bar": ({"pressure": 2e5}, 0.37),
    "+20 % humidity": ({"humidity": 0.7}, 0.29),
    "+10 kg/h": ({"mass_flow": 30 * KG_H}, 0.05),
    "−0.3 bar": ({"pressure": 1.2e5}, 0.27),
    "−20 % humidity": ({"humidity": 0.3}, 0.69),
    "+5 K": ({"temperature": CELSIUS + 65}, 17),
}


def errors(run):
    running = run["phase"] == Phase.RUNNING
    return np.array([(run[n] - run[f"{n}.reference"])[running] for n in OUTPUTS]) / SHOWN[:, None]


def squared_errors(scenario):
    return np.array([(errors(simulate(replace(scenario, seed=s))) ** 2).mean(1) for s in SEEDS])


def noise():
    rows = []
    for case, (sigmas, published) in enumerate(NOISE_CASES, start=1):
        rows.append([case, "published", *(f"{value:.1e}" for value in published), ""])
        for name, source in TRAJECTORIES.items():
            scenario = replace(
                read_scenario(source), noise=dict(zip(OUTPUTS, sigmas * SHOWN, strict=True))
            )
            draws = squared_errors(scenario)
            found, missed = draws.mean(axis=0), (draws > published).any(axis=1).sum()
            cells = (
                f"{v:.1e}" + (" (missed)" if v > p else "")
                for v, p in zip(found, published, strict=True)
            )
            rows.append(["", name, *cells, f"{missed} of {len(draws)}"])
    return markdown(["Case", "Source", *(f"({unit})²" for unit in UNITS), "Draws above"], rows)


def mismatch():
    rows = []
    for wrong in ({"volume": 2}, {"volume": 5}, {"steam_temperature": 1.5}):
        for name, source in TRAJECTORIES.items():
            scenario = replace(read_scenario(source), mismatch=wrong)
            run = simulate(scenario)
            set_points = np.array([run[f"{n}.reference"][:-1] for n in OUTPUTS]) / SHOWN[:, None]
            set_points[0] -= CELSIUS
            peaks = 100 * np.abs(errors(run) / set_points).max(axis=1)
            ((key, factor),) = wrong.items()
            named = " ".join(warnings(summarise(scenario).metrics()))
            rows.append([f"`{key}` × {factor}", name, *(f"{peak:.2f}" for peak in peaks), named])
    return markdown(["Mismatch", "Trajectory", "T", "p", "φ", "w", "The report says"], rows)


def speed():
    rows = []
    for title, (change, shortest) in CHANGES.items():
        scenario = replace(read_scenario("benchmark"), steps=(Step(1, None, change),), duration=61)
        run, target = simulate(scenario), scenario.start | change
        off = {
            n: np.abs(run[n] - target[n])[run["time"] >= 1] / scenario.tolerances[n]
            for n in OUTPUTS
        }
        (moved,) = change
        last = np.flatnonzero(off.pop(moved) > 1)[-1]
        settled, others = (last + 1) / 100, max(o[: last + 200].max() for o in off.values())
        cells = [f"{settled:.2f} s", f"{settled / shortest:.2f}", f"{others:.2f}"]
        rows.append([title, f"{shortest} s", *cells])
    return markdown(["Change", "Shortest", "Settled", "Ratio", "Others"], rows)


TABLES = {table.__name__: table for table in (noise, mismatch, speed)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or TABLES:
        fill("results.md", chosen, TABLES[chosen]())
