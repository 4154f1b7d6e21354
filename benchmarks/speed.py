"""Regenerates the tables of docs/speed.md. Keep the machine idle meanwhile."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
import yaml
from pages import fill, markdown
from rosbags.highlevel import AnyReader

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from fcbench.core.phases import Phase
from fcbench.core.table import Table
from fcbench.core.tape import FOREVER, Op
from fcbench.documents.scenarios import find_scenario, read_scenario
from fcbench.loop.offline import OfflineLoop, simulate
from fcbench.loop.player import native_run
from ros_support import cores_kept_awake

FCBENCH = [sys.executable, "-m", "fcbench"]
SHOWN = np.array([1, 1e5, 0.01, 1 / 3600])
HEADINGS = ["Measure", "fcbench", "Peer", "Ratio"]
ROS_LOAD_CYCLES = int(os.environ.get("ROS_LOAD_CYCLES", "10"))
os.environ["ROS_DOMAIN_ID"] = "19"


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
    table = markdown(["", "Median step", "RMS error, K", "bar", "%", "kg/h"], rows)
    ratio = np.median(their_seconds) / np.median(seconds)
    return f"{table}\n\nThe ratio is {ratio:,.0f}."


def up(scenario, out, *flags):
    return [*FCBENCH, "up", str(scenario), "--out", str(out), *flags]


def launch(scenario, out, *arguments):
    file = ["fcbench_bringup", "sim.launch.py"]
    return ["ros2", "launch", *file, f"scenario:={scenario}", f"out:={out}", *arguments]


def watch(start, scenario, out, *flags):
    """Runs a bench. Returns rows of wall time, CPU time and memory while its bag grew."""
    samples, process = [], psutil.Popen(start(scenario, out, *flags), stdout=subprocess.DEVNULL)
    while process.poll() is None and not (out / "bag/metadata.yaml").exists():
        if sum(path.stat().st_size for path in out.glob("bag/*.mcap")) > 100_000:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                cpu = sum(sum(each.cpu_times()[:2]) for each in family)
                size = sum(each.memory_info().rss for each in family)
                samples.append([time.perf_counter(), cpu, size])
        time.sleep(0.5)
    assert process.wait() == 0
    return np.array(samples[:-3])


def cycle_diagnostics(bag):
    """The outer node's figures, each second, with the time at which they were given."""
    with AnyReader([bag]) as reader:
        topics = [c for c in reader.connections if c.topic == "/diagnostics"]
        statuses = (
            reader.deserialize(data, c.msgtype).status[0] for c, _, data in reader.messages(topics)
        )
        return [
            {p.key: float(p.value) for p in s.values} for s in statuses if s.name.endswith("cycle")
        ]


def ros(folder):
    rows = []
    ways = [("`fcbench up`", up, []), ("`fcbench up --split`", up, ["--split"])]
    if shutil.which("ros2"):
        composed = "use_composition:=true"
        ways += [
            ("`ros2 launch`", launch, []),
            (f"`ros2 launch`, `{composed}`", launch, [composed]),
        ]
    for title, start, flags in ways:
        out = folder / str(len(rows))
        with cores_kept_awake():
            samples = watch(start, load_cycle(folder, duration=60), out, *flags)
        wall, cpu, _ = samples[-1] - samples[0]
        last = cycle_diagnostics(out / "bag")[-1]
        missed = f"{100 * last['overruns'] / last['cycles']:.2f} %"
        rows.append(
            [
                title,
                f"{cpu / wall:.2f}",
                f"{last['latency, 99th percentile [ms]']:.1f} ms",
                missed,
            ]
        )
    table = markdown(["At 100 Hz", "Cores", "Latency, 99th percentile", "Missed"], rows)

    timed("up", load_cycle(folder, duration=80), "--speed", "max", "--out", folder / "max")
    ours = np.median(
        np.diff([figures["cycles"] for figures in cycle_diagnostics(folder / "max/bag")])
    )
    script = Path(__file__).with_name("empty_graph.py")
    empty = float(
        subprocess.run(
            [sys.executable, script, "8000"], check=True, capture_output=True, timeout=300
        ).stdout
    )
    row = ["Lock-step cycles a second", f"{ours:.0f}", f"{empty:.0f}", f"{ours / empty:.2f}"]
    return table + "\n\n" + markdown(HEADINGS, [row])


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


def ros_memory(folder):
    sizes = watch(up, load_cycle(folder, repeat=ROS_LOAD_CYCLES), folder / "run", "--speed", "max")[
        :, 2
    ]
    stages = [f"{sizes[round(share * (len(sizes) - 1))] / 2**20:.0f} MB" for share in (0.1, 0.5, 1)]
    report = f"{(folder / 'run/report.html').stat().st_size / 1e6:.2f} MB"
    return markdown(
        ["Load cycles, ROS 2", "Memory after a tenth", "Halfway", "At the end", "Report"],
        [[ROS_LOAD_CYCLES, *stages, report]],
    )


TABLES = {table.__name__: table for table in (offline, controller, ros, memory, ros_memory)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or TABLES:
        with TemporaryDirectory() as scratch:
            fill("speed.md", chosen, TABLES[chosen](Path(scratch)))
