"""Regenerates the simulated tables of docs/fault-trials.md, or only those that are named."""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pages import fill, markdown
from trials import CELSIUS, KG_H, OUTPUTS

from fcbench.core.phases import Phase
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import OfflineLoop
from fcbench.loop.wiring import for_hardware
from fcbench.planning.schedule import Step
from fcbench.studies.comparison import drawn

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from foreign_bench import ForeignBench
from hazards import HAZARDS, ONSET, POINTS, STUCK_STEAM, rehearse, steepest_fall
from support import for_foreign, on_steel

ALL_HAZARDS = HAZARDS | {"Steam valve stuck, flow cut to 30 %": STUCK_STEAM}


def outcome(name, model, start):
    """Seconds to the fault, whether it was named and orderly, the water, and the steepest fall."""
    hazard = ALL_HAZARDS[name]
    run, supervisor = rehearse(hazard, model, POINTS[start])
    water = 1000 * run["condensate"][-1]
    if not supervisor.faults:
        return np.nan, 0, 0, water, np.nan
    first = supervisor.faults[0]
    in_order = Phase.STOPPING in run["phase"] and len(supervisor.faults) == 1
    fall = steepest_fall(run, first.time)
    return first.time - ONSET, hazard.cause in first.cause, in_order, water, fall


def hazards():
    rows, cases = [], list(product(("rig", "steel"), POINTS))
    with ProcessPoolExecutor() as pool:
        for name in ALL_HAZARDS:
            found = np.array(
                list(pool.map(outcome, [name] * len(cases), *zip(*cases, strict=True)))
            )
            seconds, named, in_order, water, fall = found.T
            stopped = np.isfinite(seconds)
            counts = (int(each.sum()) for each in (stopped, named, in_order))
            span = f"{np.nanmin(seconds):.3g} to {np.nanmax(seconds):.3g} s"
            rows.append(
                [name, span, *counts, f"{water.max():.2f} g", f"{np.nanmax(fall):.2f} bar/s"]
            )
    headings = ["Fault", "Time to the alarm", "Runs stopped", "Runs with the cause named"]
    headings += ["Runs with an orderly stop", "Most condensate", "Steepest fall of pressure"]
    return markdown(headings, rows)


def wandering(seed):
    """Half an hour of random set points that the bench can hold, each changed to over 15 s."""
    scenario, random = on_steel("family", seed=seed, found="cold"), np.random.default_rng(seed)
    envelopes = [scenario.plant.envelope(scenario, simulated=flag) for flag in (False, True)]
    points, temperature = [], CELSIUS + random.uniform(45, 85)
    while len(points) < 20:
        near = np.clip(temperature + random.uniform(-2, 2), CELSIUS + 40, CELSIUS + 90)
        values = [near, *random.uniform([1.2e5, 0, 5 * KG_H], [2.9e5, 0.85, 38 * KG_H])]
        point = dict(zip(OUTPUTS, map(float, values), strict=True))
        if all(envelope.holds(point) for envelope in envelopes):
            points.append(point)
            temperature = near
    steps = tuple(Step(90.0 * n, 15.0, point) for n, point in enumerate(points) if n)
    return replace(scenario, start=points[0], steps=steps, duration=1800), None


def load_cycle(seed):
    return on_steel("family", "fc-dlc", seed=seed, found=("cold", "preheated")[seed % 2]), None


def foreign(seed):
    bench = ForeignBench(seed)
    with TemporaryDirectory() as scratch:
        return for_hardware(for_foreign(bench, Path(scratch), "fc-dlc")), bench


def known_bench(seed):
    name, model, parameters = [
        ("fc-dlc", "rig", None),
        ("fc-dlc", "large", None),
        ("fc-dlc", "steel", "default"),
        ("benchmark-scaled", "steel", "stack_100kw"),
        ("benchmark-scaled", "steel", "single_cell"),
        ("blower-emulation", "steel", None),
    ][seed - 1]
    return on_steel(model, name, parameters=parameters, found="cold"), None


def other_plant(name, seed):
    scenario = read_scenario(name)
    noisy = replace(scenario, noise=scenario.plant.sensor_noise, cold_start=seed % 2 == 0)
    return drawn(noisy, seed), None


def coolant(seed):
    return other_plant("coolant-sweep", seed)


def pem(seed):
    return other_plant("pem-steps", seed)


def sofc(seed):
    return other_plant("sofc-voltage", seed)


SOUND = {
    "`family`, FC-DLC, cold and preheated": (load_cycle, 20),
    "`family`, random set points, cold": (wandering, 10),
    "Foreign, FC-DLC, cold": (foreign, 3),
    "`rig`, `large`, other sizes and wrong tables, cold": (known_bench, 6),
    "Coolant loop": (coolant, 20),
    "PEM air supply": (pem, 60),
    "Solid oxide stack": (sofc, 60),
}


def alarms_of(make, seed):
    scenario, bench = make(seed)
    loop = OfflineLoop(scenario, bench=bench)
    cycles = sum(map(len, loop))
    for alarm in (*loop.supervisor.faults, *loop.supervisor.notices):
        print(make.__name__, seed, alarm, flush=True)
    return cycles / 360_000, len(loop.supervisor.faults), len(loop.supervisor.notices)


def sound():
    rows = []
    with ProcessPoolExecutor() as pool:
        for title, (make, runs) in SOUND.items():
            found = np.sum(list(pool.map(alarms_of, [make] * runs, range(1, runs + 1))), axis=0)
            rows.append([title, runs, *found])
    rows.append(["All", *np.sum([row[1:] for row in rows], axis=0)])
    cells = [[title, f"{n:.0f}", f"{h:.1f}", f"{f:.0f}", f"{w:.0f}"] for title, n, h, f, w in rows]
    return markdown(["Plant", "Runs", "Hours", "Stops", "Warnings"], cells)


TABLES = {table.__name__: table for table in (hazards, sound)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or TABLES:
        fill("fault-trials.md", chosen, TABLES[chosen]())
