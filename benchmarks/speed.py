"""Regenerates the offline tables of docs/speed.md. Keep the machine idle meanwhile."""

import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml
from pages import fill, markdown

from fcbench.core.phases import Phase
from fcbench.core.table import Table
from fcbench.core.tape import FOREVER, Op
from fcbench.documents.scenarios import find_scenario, read_scenario
from fcbench.loop.offline import OfflineLoop, simulate
from fcbench.loop.player import native_run

FCBENCH = [sys.executable, "-m", "fcbench"]
SHOWN = np.array([1, 1e5, 0.01, 1 / 3600])
HEADINGS = ["Measure", "fcbench", "Peer", "Ratio"]


def timed(*arguments):
    began = time.perf_counter()
    subprocess.run([*FCBENCH, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def load_cycle(folder, *, repeat=1, **keys):
    content = yaml.safe_load(find_scenario("fc-dlc").read_text(encoding="utf-8")) | keys
    content["load_cycle"]["repeat"] = repeat
    (path := folder / "scenario.yml").write_text(yaml.safe_dump(content))
    return path


def seconds_in_equations(loop, cycles):
    """The compiled calls of a loop that has run, made from C with nothing in between."""
    stages = [stage for stage in loop.stages if stage.tape]
    programs = [np.concatenate([*stage.tape.calls, [Op.END]], dtype=np.int64) for stage in stages]
    table = np.array(
        [[p.ctypes.data, 0, FOREVER, s.every] for p, s in zip(programs, stages, strict=True)]
    )
    clock = np.zeros(1)
    places = (table.ctypes.data, len(table), clock.ctypes.data, 0, clock.ctypes.data)
    state, began = np.array([0, 0, cycles, *places, 0, 100]), time.perf_counter()
    native_run()(state.ctypes.data)
    return time.perf_counter() - began


def against_equations(model):
    """The load cycle and its bare equations take turns, and so share any disturbance."""
    loop, pieces, is_warming = OfflineLoop(read_scenario("demo", model=model)), [], []
    began = time.perf_counter()
    for table in loop:
        seconds = time.perf_counter() - began
        # Calling a kernel again gives the same results, so the run goes on unharmed.
        pieces.append([seconds, seconds_in_equations(loop, len(table)), len(table)])
        is_warming.append(table["phase"][0] == Phase.WARM_UP)
        began = time.perf_counter()
    for title, wanted in (("A cycle", False), ("A cycle of the warm-up", True)):
        if chosen := [p for p, w in zip(pieces[1:], is_warming[1:], strict=True) if w == wanted]:
            ours, bare, cycles = np.sum(chosen, axis=0)
            per_cycle = (f"{1e6 * seconds / cycles:.0f} µs" for seconds in (ours, bare))
            yield [f"{title} on `{model}`, against its equations", *per_cycle, f"{ours / bare:.2f}"]


def offline(folder):
    import peers

    for model in ("rig", "steel"):
        timed("simulate", "demo", "--model", model, "--out", folder / f"compiles-{model}")
    rows = [*against_equations("rig"), *against_equations("steel")]
    scenario = replace(read_scenario("benchmark", model="rig"), duration=30)
    loop, began = OfflineLoop(scenario), time.perf_counter()
    ours = Table.join(loop)
    seconds = time.perf_counter() - began
    theirs, their_seconds = peers.loop_in_python_control(scenario, ours)
    np.testing.assert_allclose(theirs["pressure"], ours["pressure"], rtol=1e-3)
    per_cycle = (f"{1e6 * s / len(ours):.0f} µs" for s in (seconds, their_seconds))
    title = "A cycle on `rig`, against `nlsys` blocks"
    rows.append([title, *per_cycle, f"{seconds / their_seconds:.3f}"])

    for model in ("rig", "steel"):
        command = timed("simulate", "fc-dlc", "--model", model, "--out", folder / model)
        bare = peers.bare_model_in_python_control(1181)
        title = f"`simulate fc-dlc` on `{model}`, against the bare model"
        rows.append([title, f"{command:.1f} s", f"{bare:.1f} s", f"{command / bare:.2f}"])
    rows.append(["`fcbench --help`", f"{np.median([timed('--help') for _ in range(7)]):.2f} s"])
    rows[-1] += ["", ""]
    return markdown(HEADINGS, rows)


def controller(folder):
    import peers

    scenario = replace(read_scenario("benchmark"), duration=26)
    run, blocks = simulate(scenario), OfflineLoop(scenario).blocks
    pair = [blocks["observer"], blocks["controller"]]
    seconds = []
    for rows in zip(*(run.select(block.inputs).rows for block in pair), strict=True):
        began = time.perf_counter()
        for block, row in zip(pair, rows, strict=True):
            block.step(row)
        seconds.append(time.perf_counter() - began)
    errors = np.array([run[name] - run[f"{name}.reference"] for name in scenario.plant.outputs])
    their_errors, their_seconds = peers.model_predictive(scenario)

    def row(name, errors, seconds):
        rms = np.sqrt((errors**2).mean(axis=1)) / SHOWN
        return [name, f"{1e6 * np.median(seconds):,.0f} µs", *(f"{value:.2g}" for value in rms)]

    rows = [
        row("fcbench, observer and controller", errors, seconds),
        row("do-mpc", their_errors, their_seconds),
    ]
    headings = ["", "Median step", "RMS error of temperature, K", "Of pressure, bar"]
    table = markdown([*headings, "Of humidity, %", "Of mass flow, kg/h"], rows)
    ratio = np.median(their_seconds) / np.median(seconds)
    return f"{table}\n\nThe ratio is {ratio:,.0f}."


def memory(folder):
    rows = []
    for repeat in (1, 10):
        out = folder / str(repeat)
        process = subprocess.Popen(
            [*FCBENCH, "simulate", load_cycle(folder, repeat=repeat), "--out", out],
            stdout=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        (out / "run.csv").unlink()
        rows.append(
            [
                repeat,
                f"{usage.ru_maxrss / 1024:.0f} MB",
                f"{(out / 'report.html').stat().st_size / 1e6:.2f} MB",
            ]
        )
    return markdown(["Load cycles, offline", "Peak memory", "Report"], rows)


TABLES = {table.__name__: table for table in (offline, controller, memory)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or TABLES:
        with TemporaryDirectory() as scratch:
            fill("speed.md", chosen, TABLES[chosen](Path(scratch)))
