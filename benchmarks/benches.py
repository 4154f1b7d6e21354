"""Regenerates the README's headline, and the tables of docs/results.md for benches with hardware.

Name some of the tables to regenerate only those.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from foreign_tuning import BASELINES, tuned_gains
from pages import fill, markdown
from trials import (
    CELSIUS,
    ERROR_HEADINGS,
    KG_H,
    OUTPUTS,
    SEEDS,
    STARTS,
    UNSEEN,
    Trial,
    digits,
    scores,
)

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.core.table import Table
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import OfflineLoop
from fcbench.loop.schedule import plan_schedule
from fcbench.planning.schedule import Schedule, Step
from stress_cases import STRESS_CASES

HEADINGS = [
    *ERROR_HEADINGS,
    "Heater travel (strokes/min)",
    "Warm-up time (s)",
    "Condensate (g)",
    "Runs stopped by an alarm",
]
TRAJECTORIES = {"benchmark": "benchmark", "unseen": UNSEEN, "fc-dlc": "fc-dlc"}
# What the README calls the trajectories and the controllers of its headline.
HEADLINE_TRAJECTORIES = {"fc-dlc": "FC-DLC load cycle", "benchmark": "Benchmark"}
HEADLINE_CONTROLLERS = {
    "decoupling": "**fcbench**",
    "pid_feedforward": "PID with feedforward",
    "pid": "PID",
}
# Each fast change, with the tolerances that it widens.
CHANGES = {
    "+0.5 bar": ({"pressure": 2e5}, {}),
    "+0.5 bar, with a tolerance of 3 K": ({"pressure": 2e5}, {"temperature": 3.0}),
    "−0.3 bar": ({"pressure": 1.2e5}, {}),
    "+20 % humidity": ({"humidity": 0.7}, {}),
    "−20 % humidity": ({"humidity": 0.3}, {}),
    "+10 kg/h": ({"mass_flow": 30 * KG_H}, {}),
    "+5 K": ({"temperature": CELSIUS + 65}, {}),
}
CHANGE_TIME = 30  # s into the run, by when the observer has settled
RANDOM_CHANGES = 200


def cells(model, starts=STARTS, seeds=SEEDS, merge=np.mean, options=(), **choices):
    """Returns the cells under ``HEADINGS``: the merged errors, then the worst of any run."""
    runs = scores(
        Trial(model, seed=seed, options={"found": start, **dict(options)}, **choices)
        for start in starts
        for seed in seeds
    )
    condensate = f"{max(run.condensate for run in runs):.2g}"
    stopped = f"{sum(run.was_stopped for run in runs)} of {len(runs)}"
    started = [run for run in runs if np.isfinite(run.heater_travel)]
    if not started:
        return [*["–"] * 6, condensate, stopped]
    rms_errors = merge([run.rms_errors for run in started], axis=0)
    travel = max(run.heater_travel for run in started)
    warm_up_time = max(run.warm_up_time for run in started)
    warm_up = f"{warm_up_time:.0f}" if warm_up_time else "–"
    return [*digits([*rms_errors, travel]), warm_up, condensate, stopped]


@cache
def foreign_cells(trajectory, controller, *, is_retuned=True):
    """Returns a row's cells on the preheated foreign bench. Only the baselines are retuned."""
    gains = tuned_gains()[controller] if is_retuned and controller in BASELINES else {}
    scenario = TRAJECTORIES[trajectory]
    return cells("foreign", ["preheated"], scenario=scenario, controller=controller, gains=gains)


def foreign():
    """Compares the controllers on the foreign bench."""
    rows = [
        [trajectory, f"`{controller}`", *foreign_cells(trajectory, controller)]
        for trajectory in TRAJECTORIES
        for controller in HEADLINE_CONTROLLERS
    ]
    for controller in BASELINES:
        shipped = foreign_cells("benchmark", controller, is_retuned=False)
        rows.append(["benchmark", f"`{controller}`, with steel's gains", *shipped])
    return markdown(["Trajectory", "Controller", *HEADINGS], rows)


def headline():
    """Repeats the main rows of ``foreign`` for the README."""
    columns = [i for i, name in enumerate(HEADINGS) if not name.startswith(("Warm", "Condensate"))]
    rows = []
    for trajectory, trajectory_title in HEADLINE_TRAJECTORIES.items():
        for controller, controller_title in HEADLINE_CONTROLLERS.items():
            row = foreign_cells(trajectory, controller)
            rows.append([trajectory_title, controller_title, *(row[i] for i in columns)])
    return markdown(["Trajectory", "Controller", *(HEADINGS[i] for i in columns)], rows)


def tracking():
    """Scores the default controller on every bench."""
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
        ["`large`, hot", "benchmark", *cells("large", ["hot"])],
        ["`steel`, with the stack", "benchmark", *cells("steel", options={"stack": True})],
        ["`steel`", "unseen", *cells("steel", scenario=UNSEEN)],
        ["`steel`, with `default` parameters", "benchmark", *cells("steel", parameters="default")],
        ["`steel` × 10", "benchmark-scaled", *scaled(parameters="stack_100kw")],
        ["`steel` × 0.04", "benchmark-scaled", *scaled(parameters="single_cell")],
        ["Foreign", "benchmark", *cells("foreign")],
        ["Foreign", "unseen", *cells("foreign", scenario=UNSEEN)],
        ["`rig`, at rest", "benchmark", *cells("rig", ["running"])],
        ["`rig`, at rest", "unseen", *cells("rig", ["running"], scenario=UNSEEN)],
        ["`rig`, at rest", "fc-dlc", *cells("rig", ["running"], scenario="fc-dlc")],
    ]
    return markdown(["Bench", "Trajectory", *HEADINGS], rows)


def stress():
    """Scores the default controller on single runs that depart further from the data sheet."""
    rows = [[title, *digits(rms_errors())] for title, rms_errors in STRESS_CASES.items()]
    return markdown(["Case", *ERROR_HEADINGS], rows)


def baselines():
    """Scores the other controllers on the steel benches."""

    def row(model, trajectory, controller, label="", **choices):
        choices |= {"scenario": TRAJECTORIES[trajectory], "controller": controller}
        scored = cells(model, ["preheated"], **choices)
        return [f"`{model}`", trajectory, f"`{controller}`{label}", *scored]

    pids = ("pid", "pid_feedforward")
    rows = [row("steel", "benchmark", name) for name in (*pids, "published", "feedforward")]
    label, options = ", `structure: published`", {"structure": "published"}
    rows.append(row("steel", "benchmark", "decoupling", label, options=options))
    cases = (("steel", "unseen"), ("steel", "fc-dlc"), ("large", "benchmark"))
    rows += [row(model, name, controller) for model, name in cases for controller in pids]
    return markdown(["Bench", "Trajectory", "Controller", *HEADINGS], rows)


def step_response(model, change, tolerance, seed):
    """Returns the planned, arrival and settling times, and the other outputs' largest error."""
    scenario = replace(
        read_scenario("benchmark", model=model, seed=seed),
        steps=(Step(CHANGE_TIME, None, change),),
        tolerance=tolerance,
        duration=120 if "temperature" in change else 60,
    )
    schedule, target = plan_schedule(scenario), scenario.start | change
    run = Table.join(OfflineLoop(scenario, schedule))
    offsets = scenario.plant.sensor_offsets(scenario)
    after = run["scenario_time"] >= CHANGE_TIME
    errors_in_tolerances = {
        n: np.abs(run[n] + offsets.get(n, 0) - target[n])[after] / scenario.tolerances[n]
        for n in OUTPUTS
    }
    (moved,) = change
    error = errors_in_tolerances.pop(moved)
    arrival, settled = np.argmax(error <= 1), np.flatnonzero(error > 2)[-1] + 1
    end = arrival + 2 * CYCLES_PER_SECOND
    coupling = max(other[:end].max() for other in errors_in_tolerances.values())
    return schedule.transitions[0].takes, arrival * PERIOD, settled * PERIOD, coupling


def fast():
    """Times the changes with ``over: fastest``."""
    rows = []
    with ProcessPoolExecutor() as pool:
        for title, (change, tolerance) in CHANGES.items():
            row = [title]
            for model in ("steel", "rig"):
                responses = pool.map(partial(step_response, model, change, tolerance), SEEDS)
                planned, arrival, settled, coupling = np.median(list(responses), axis=0)
                if model == "steel":
                    row.append(f"{planned:.2f}")
                row += [f"{arrival:.2f}", f"{settled:.2f}", f"{coupling:.1f}"]
            rows.append(row)
    measures = ("arrival time (s)", "settling time (s)", "coupling (tolerances)")
    headings = [f"{bench}: {measure}" for bench in ("Steel", "Rig") for measure in measures]
    return markdown(["Change", "Steel: planned time (s)", *headings], rows)


@cache
def _planning_tools(model):
    scenario = read_scenario("fc-dlc", model=model)
    scenario = replace(scenario, load_cycle=None, interlocks=False)
    envelopes = [scenario.plant.envelope(scenario, simulated=flag) for flag in (False, True)]
    return scenario, envelopes, scenario.plant.planner(scenario)


def random_change(model, seed):
    """Goes from one random set point to another at the planner's pace, 5 s into a run.

    Returns the condensate, the highest humidity, the planned time, and whether the run stalled.
    """
    scenario, envelopes, planner = _planning_tools(model)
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
    temperature = start["temperature"]
    target = draw(max(temperature - 10, CELSIUS + 20), min(temperature + 10, CELSIUS + 100))
    if seed % 2 and all(e.holds(target | {"temperature": temperature}) for e in envelopes):
        target["temperature"] = temperature
    move = planner.plan(5.0, start, target, from_rest=True)
    schedule = Schedule(start, (move,), round(5 + min(move.takes, 600) + 20))
    run = Table.join(OfflineLoop(replace(scenario, start=start, seed=seed), schedule))
    has_finished = run["progress"].max() == 1
    return run["condensate"][-1], run["humidity"].max(), move.takes, not has_finished


def condensation():
    """Counts the random changes that leave condensate."""
    rows = []
    with ProcessPoolExecutor() as pool:
        for model in ("steel", "rig"):
            results = list(pool.map(partial(random_change, model), range(RANDOM_CHANGES)))
            condensate, humidity, seconds, stalled = np.transpose(results)
            counts = [len(results), int(stalled.sum()), (condensate > 0).sum()]
            worst = [f"{1000 * condensate.max():.2g}", f"{100 * humidity.max():.1f}"]
            rows.append([f"`{model}`", *counts, *worst, f"{np.median(seconds):.1f}"])
    headings = [
        "Bench",
        "Runs",
        "Runs that stalled in warm-up",
        "Runs with condensate",
        "Most condensate (g)",
        "Highest humidity (% RH)",
        "Median planned time (s)",
    ]
    return markdown(headings, rows)


TABLES = {
    table.__name__: table
    for table in (foreign, headline, tracking, stress, baselines, fast, condensation)
}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or TABLES:
        fill("../README.md" if chosen == "headline" else "results.md", chosen, TABLES[chosen]())
