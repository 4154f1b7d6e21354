"""Regenerates the tables of docs/results.md. Name some of them to regenerate only those."""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from pages import fill, markdown

from fcbench.core.phases import Phase
from fcbench.core.table import Table
from fcbench.files.scenarios import read_scenario
from fcbench.planning.schedule import Schedule, Step
from fcbench.reports.tables import warnings
from fcbench.runs.comparison import summarise
from fcbench.runs.offline import OfflineLoop, simulate

KG_H, CELSIUS = 1 / 3600, 273.15
OUTPUTS = ("temperature", "pressure", "humidity", "mass_flow")
SHOWN = np.array([1, 1e5, 0.01, KG_H])
UNITS = ["K", "bar", "%", "kg/h"]
TRAJECTORIES = {"benchmark": "benchmark", "unseen": Path(__file__).parent / "scenarios/unseen.yaml"}
SEEDS = range(1, 6)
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
        rows.append([case, "published", *(f"{value:.1e}" for value in published)])
        for name, source in TRAJECTORIES.items():
            scenario = replace(
                read_scenario(source), noise=dict(zip(OUTPUTS, sigmas * SHOWN, strict=True))
            )
            found = squared_errors(scenario).mean(axis=0)
            cells = (
                f"{v:.1e}" + (" (missed)" if v > p else "")
                for v, p in zip(found, published, strict=True)
            )
            rows.append(["", name, *cells])
    return markdown(["Case", "Source", *(f"({unit})²" for unit in UNITS)], rows)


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


def rig():
    rows = []
    for name, source in TRAJECTORIES.items():
        base = read_scenario(source, model="rig")
        variants = {f"`{c}`": replace(base, controller=c) for c in base.plant.controllers(base)}
        variants["`decoupling`, with the stack"] = replace(
            base, options=base.options.replace(stack=True)
        )
        for title, scenario in variants.items():
            found = np.sqrt(squared_errors(scenario)).mean(axis=0)
            rows.append([name, title, *(f"{value:.3g}" for value in found)])
    found = np.sqrt((errors(simulate(read_scenario("fc-dlc"))) ** 2).mean(axis=1))
    rows.append(["fc-dlc, one draw", "`decoupling`", *(f"{value:.3g}" for value in found)])
    return markdown(["Trajectory", "Controller", *UNITS], rows)


def speed():
    def respond(model, change, start, seed):
        steps = (Step(start, None, change),)
        scenario = replace(
            read_scenario("benchmark", model=model), steps=steps, duration=start + 60, seed=seed
        )
        run, target = simulate(scenario), scenario.start | change
        off = {
            n: np.abs(run[n] - target[n])[run["time"] >= start] / scenario.bands[n] for n in OUTPUTS
        }
        (moved,) = change
        outside = np.flatnonzero(off.pop(moved) > 1)
        entered = outside[np.append(np.diff(outside) > 1, True)][0]
        return (
            (entered + 1) / 100,
            (outside[-1] + 1) / 100,
            max(o[: outside[-1] + 200].max() for o in off.values()),
        )

    rows = []
    for title, (change, shortest) in CHANGES.items():
        _, settled, others = respond("design", change, 1, 1)
        on_rig = np.median([respond("rig", change, 30, seed) for seed in SEEDS], axis=0)
        design = [f"{settled:.2f} s", f"{settled / shortest:.2f}", f"{others:.2f}"]
        rows.append(
            [
                title,
                f"{shortest} s",
                *design,
                f"{on_rig[0]:.2f} s",
                f"{on_rig[1]:.2f} s",
                f"{on_rig[2]:.2f}",
            ]
        )
    design = ["Design: settled", "Ratio", "Others"]
    return markdown(
        ["Change", "Shortest", *design, "Rig: first in band", "Settled", "Others"], rows
    )


@cache
def _rig_tools():
    scenario = read_scenario("benchmark", model="rig", parameters="default")
    envelopes = [scenario.plant.envelope(scenario, simulated=flag) for flag in (False, True)]
    return scenario, envelopes, scenario.plant.planner(scenario)


def random_change(seed):
    """From one random set point to another, as fast as the planner likes, 5 s into a run."""
    scenario, envelopes, planner = _rig_tools()
    random = np.random.default_rng(seed)

    def draw(coolest, hottest):
        while True:
            values = random.uniform([coolest, 1.1e5, 0, 0.5 * KG_H], [hottest, 3e5, 0.9, 70 * KG_H])
            point = dict(zip(OUTPUTS, values.tolist(), strict=True))
            # One in four is at the most humid, where the risk is.
            point["humidity"] = 0.9 if random.random() < 0.25 else point["humidity"]
            if all(envelope.holds(point) for envelope in envelopes):
                return point

    start = draw(CELSIUS + 20, CELSIUS + 100)
    near = start["temperature"]
    target = draw(max(near - 10, CELSIUS + 20), min(near + 10, CELSIUS + 100))
    if seed % 2 and all(e.holds(target | {"temperature": near}) for e in envelopes):
        target["temperature"] = near
    move = planner.plan(5.0, start, target, from_rest=True)
    schedule = Schedule(start, (move,), round(5 + move.takes + 20))
    run = Table.join(
        OfflineLoop(replace(scenario, start=start, steps=(), seed=seed, interlocks=False), schedule)
    )
    return run["condensate"][-1], run["humidity"].max(), move.takes


def condensation():
    with ProcessPoolExecutor() as pool:
        water, humidity, seconds = np.array(list(pool.map(random_change, range(200)))).T
    row = [200, (water > 0).sum(), f"{100 * humidity.max():.1f} %", f"{np.median(seconds):.1f} s"]
    return markdown(["Changes", "With condensate", "Highest humidity", "Median transition"], [row])


TABLES = {table.__name__: table for table in (noise, mismatch, rig, speed, condensation)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or TABLES:
        fill("results.md", chosen, TABLES[chosen]())
