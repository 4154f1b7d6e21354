"""Regenerates the tables of docs/results.md that are measured on physical benches.

Name some of them to regenerate only those.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial

import numpy as np
from pages import fill, markdown
from trials import CELSIUS, KG_H, OUTPUTS, SEEDS, STARTS, UNITS, UNSEEN, Trial, digits, scores

from fcbench.core.table import Table
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import OfflineLoop
from fcbench.loop.schedule import plan_schedule
from fcbench.planning.schedule import Schedule, Step

HEADINGS = [*UNITS, "Heater", "Warm-up", "Water", "Trips"]
CHANGES = {
    "+0.5 bar": ({"pressure": 2e5}, {}),
    "+0.5 bar, with a band of 3 K": ({"pressure": 2e5}, {"temperature": 3.0}),
    "−0.3 bar": ({"pressure": 1.2e5}, {}),
    "+20 % humidity": ({"humidity": 0.7}, {}),
    "−20 % humidity": ({"humidity": 0.3}, {}),
    "+10 kg/h": ({"mass_flow": 30 * KG_H}, {}),
    "+5 K": ({"temperature": CELSIUS + 65}, {}),
}


def cells(model, starts=STARTS, seeds=SEEDS, merge=np.mean, options=(), **choices):
    """Errors merged over the runs; the most travel, warm-up and water of any; all trips."""
    found = scores(
        Trial(model, seed=seed, options={"found": start, **dict(options)}, **choices)
        for start in starts
        for seed in seeds
    )
    finished = found[np.isfinite(found[:, 0])]
    if not len(finished):
        return [
            *["–"] * 6,
            f"{found[:, 6].max():.2g} g",
            f"{found[:, 7].sum():.0f} of {len(found)}",
        ]
    pace, warm_up = finished[:, 4:6].max(axis=0)
    return [
        *digits([*merge(finished[:, :4], axis=0), pace]),
        f"{warm_up:.0f} s" if warm_up else "–",
        f"{found[:, 6].max():.2g} g",
        f"{found[:, 7].sum():.0f} of {len(found)}",
    ]


def tracking():
    rows = [
        [f"`{model}`, {start}", name, *cells(model, [start], scenario=name)]
        for model, name in (("steel", "benchmark"), ("large", "benchmark"), ("steel", "fc-dlc"))
        for start in STARTS
    ]
    family = partial(cells, "family", seeds=range(1, 21), merge=np.max)
    scaled = partial(cells, "steel", scenario="benchmark-scaled")
    rows += [
        ["`family`, worst of 20", "benchmark", *family()],
        ["`steel`, hot", "benchmark", *cells("steel", ["hot"])],
        ["`steel`, with the stack", "benchmark", *cells("steel", options={"stack": True})],
        ["`steel`", "unseen", *cells("steel", scenario=UNSEEN)],
        ["`steel`, with `default` parameters", "benchmark", *cells("steel", parameters="default")],
        ["`steel` × 10", "benchmark-scaled", *scaled(parameters="stack_100kw")],
        ["`steel` × 0.04", "benchmark-scaled", *scaled(parameters="single_cell")],
        ["Foreign", "benchmark", *cells("foreign")],
        ["Foreign", "unseen", *cells("foreign", scenario=UNSEEN)],
        ["`rig`, at rest", "benchmark", *cells("rig", ["running"])],
        ["`rig`, at rest", "unseen", *cells("rig", ["running"], scenario=UNSEEN)],
    ]
    return markdown(["Bench", "Trajectory", *HEADINGS], rows)


def baselines():
    def row(model, name, controller, **more):
        scenario = UNSEEN if name == "unseen" else name
        found = cells(model, ["preheated"], scenario=scenario, controller=controller, **more)
        return [f"`{model}`", name, f"`{controller}`", *found]

    pids = ("pid", "pid_feedforward")
    rows = [row("steel", "benchmark", c) for c in (*pids, "published", "feedforward")]
    published = row("steel", "benchmark", "decoupling", options={"structure": "published"})
    rows.append([*published[:2], "`decoupling`, `structure: published`", *published[3:]])
    cases = (("steel", "unseen"), ("steel", "fc-dlc"), ("large", "benchmark"))
    rows += [row(model, name, controller) for model, name in cases for controller in pids]
    return markdown(["Bench", "Trajectory", "Controller", *HEADINGS], rows)


def respond(model, change, tolerance, seed):
    """Planned time, first in band, settled, and the others' peak in bands: all after the step."""
    scenario = read_scenario("benchmark", model=model, seed=seed)
    scenario = replace(scenario, steps=(Step(30, None, change),), tolerance=tolerance, duration=60)
    if "temperature" in change:
        scenario = replace(scenario, duration=120)
    schedule, target = plan_schedule(scenario), scenario.start | change
    run, offsets = (
        Table.join(OfflineLoop(scenario, schedule)),
        scenario.plant.sensor_offsets(scenario),
    )
    after = run["scenario_time"] >= 30
    off = {
        n: np.abs(run[n] + offsets.get(n, 0) - target[n])[after] / scenario.tolerances[n]
        for n in OUTPUTS
    }
    (moved,) = change
    error = off.pop(moved)
    entered, settled = np.argmax(error <= 1), np.flatnonzero(error > 2)[-1] + 1
    others = max(each[: entered + 200].max() for each in off.values())
    return schedule.transitions[0].takes, entered / 100, settled / 100, others


def fast():
    rows = []
    with ProcessPoolExecutor() as pool:
        for title, (change, tolerance) in CHANGES.items():
            row = [title]
            for model in ("steel", "rig"):
                found = pool.map(partial(respond, model, change, tolerance), SEEDS)
                planned, entered, settled, others = np.median(list(found), axis=0)
                row += [f"{seconds:.2f} s" for seconds in (planned, entered, settled)][
                    model == "rig" :
                ]
                row.append(f"{others:.1f}")
            rows.append(row)
    steel = ["Steel: in band", "Settled", "Others"]
    return markdown(["Change", "Planned", *steel, "Rig: in band", "Settled", "Others"], rows)


@cache
def _tools(model):
    scenario = read_scenario("fc-dlc", model=model)
    scenario = replace(scenario, load_cycle=None, interlocks=False)
    envelopes = [scenario.plant.envelope(scenario, simulated=flag) for flag in (False, True)]
    return scenario, envelopes, scenario.plant.planner(scenario)


def random_change(model, seed):
    """From one random set point to another, as fast as the planner likes, 5 s into a run."""
    scenario, envelopes, planner = _tools(model)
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
    schedule = Schedule(start, (move,), round(5 + min(move.takes, 600) + 20))
    run = Table.join(OfflineLoop(replace(scenario, start=start, seed=seed), schedule))
    arrived = run["progress"].max() == 1
    return run["condensate"][-1], run["humidity"].max(), move.takes, not arrived


def condensation():
    rows = []
    with ProcessPoolExecutor() as pool:
        for model in ("steel", "rig"):
            found = np.array(list(pool.map(partial(random_change, model), range(200))))
            water, humidity, seconds, stalled = found.T
            counts = [len(found), int(stalled.sum()), (water > 0).sum()]
            worst = [f"{1000 * water.max():.2g} g", f"{100 * humidity.max():.1f} %"]
            rows.append([f"`{model}`", *counts, *worst, f"{np.median(seconds):.1f} s"])
    counted = ["Changes", "Stalled in warm-up", "With condensate"]
    return markdown(
        ["Bench", *counted, "Most water", "Highest humidity", "Median transition"], rows
    )


TABLES = {table.__name__: table for table in (tracking, baselines, fast, condensation)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or TABLES:
        fill("results.md", chosen, TABLES[chosen]())
