"""Regenerates the tables of docs/speed.md that are about ROS 2. Keep the machine idle meanwhile."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from pages import fill, markdown
from rosbags.highlevel import AnyReader
from speed import FCBENCH, HEADINGS, load_cycle, timed

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from fcbench.documents.scenarios import read_scenario
from fcbench.loop.wiring import build_graph
from ros_support import WITHOUT_REAL_TIME, cores_kept_awake

SECONDS = int(os.environ.get("SECONDS_EACH", "70"))  # the first report is drawn after 60
ROS_LOAD_CYCLES = int(os.environ.get("ROS_LOAD_CYCLES", "10"))
EMPTY_GRAPH = [sys.executable, str(Path(__file__).with_name("empty_graph.py"))]
# Bytes of the bag from which all processes have started, the one for the results too.
SETTLED_BAG = 100_000
os.environ.setdefault("ROS_DOMAIN_ID", "19")


def up(scenario, out, *flags):
    return [*FCBENCH, "up", str(scenario), "--out", str(out), *flags]


def launch(scenario, out, *arguments):
    file = ["fcbench_bringup", "sim.launch.py"]
    return ["ros2", "launch", *file, f"scenario:={scenario}", f"out:={out}", *arguments]


def usage(processes):
    """Returns the wall time, and these processes' CPU time and resident memory together."""
    cpu = sum(sum(each.cpu_times()[:2]) for each in processes)
    return [time.perf_counter(), cpu, sum(each.memory_info().rss for each in processes)]


def watch(command, out):
    """Runs a bench. Returns the seconds to its first recorded rows, and its ``usage`` as it ran."""
    began, first, samples = time.perf_counter(), None, []
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None and not (out / "bag/metadata.yaml").exists():
        if first is None and has_begun(process):
            first = time.perf_counter() - began
        if sum(path.stat().st_size for path in out.glob("bag/*.mcap")) > SETTLED_BAG:
            with suppress(psutil.Error):
                samples.append(usage([process, *process.children(recursive=True)]))
        time.sleep(0.5 if first else 0.05)
    assert process.wait() == 0, command
    return first, np.array(samples[:-3])


def has_begun(process):
    """The recorder starts the process for the results within 0.4 s of the first whole cycle."""
    with suppress(psutil.Error):
        commands = (each.cmdline() for each in process.children(recursive=True))
        return any("fcbench_nodes.recording.results_process" in each for each in commands)


def cycle_diagnostics(bag):
    """The outer node's figures, each second."""
    with AnyReader([bag]) as reader:
        topics = [c for c in reader.connections if c.topic == "/diagnostics"]
        statuses = (
            reader.deserialize(data, c.msgtype).status[0] for c, _, data in reader.messages(topics)
        )
        return [
            {p.key: float(p.value) for p in s.values} for s in statuses if s.name.endswith("cycle")
        ]


def at_100_hz(title, command, out):
    """Returns a row of the table, and the cores that the run took."""
    with cores_kept_awake():
        first, samples = watch(command, out)
    wall, cpu, _ = samples[-1] - samples[0]
    last = cycle_diagnostics(out / "bag")[-1]
    shares = (f"{100 * last[key] / last['cycles']:.2f} %" for key in ("overruns", "late starts"))
    row = [title, "Real-time" if last["real-time priority"] else "Usual", f"{cpu / wall:.2f}"]
    row += [f"{last['latency, 99th percentile [ms]']:.1f} ms", *shares]
    return [*row, f"{samples[:, 2].max() / 1e6:.0f} MB", f"{first:.1f} s"], cpu / wall


def cores_of_the_empty_graph():
    names = [*(node.name for node in build_graph(read_scenario("fc-dlc")).nodes), "recorder"]
    with ExitStack() as stack:
        stack.enter_context(cores_kept_awake())
        processes = []
        for name in names:
            process = psutil.Popen([*EMPTY_GRAPH, "node", name], stdout=subprocess.PIPE)
            stack.callback(process.wait)
            stack.callback(process.kill)
            processes.append(process)
        assert processes[0].stdout.readline() == b"running\n"
        before = usage(processes)
        time.sleep(SECONDS / 3)
        wall, cpu, _ = np.subtract(usage(processes), before)
    return cpu / wall


def lock_step_rates(folder):
    timed("up", load_cycle(folder, duration=120), "--speed", "max", "--out", folder / "max")
    cycles = [figures["cycles"] for figures in cycle_diagnostics(folder / "max/bag")]
    empty = subprocess.check_output([*EMPTY_GRAPH, "lock-step", "12000"], timeout=300)
    return np.median(np.diff(cycles)), float(empty)


def ros(folder):
    ways = [("`fcbench up`", (), up, ()), ("`fcbench up --grouped`", (), up, ("--grouped",))]
    if shutil.which("ros2"):
        ways = [
            ("`ros2 launch`", (), launch, ()),
            ("`ros2 launch`", WITHOUT_REAL_TIME, launch, ()),
            ("`use_composition:=true`", (), launch, ("use_composition:=true",)),
            ("`use_composition:=false`", (), launch, ("use_composition:=false",)),
            ways[0],
        ]
    # A first run fills the caches: the compiled equations, and the launcher's own files.
    start = ways[0][2]
    watch(start(load_cycle(folder, duration=1), folder / "first"), folder / "first")
    scenario, rows = load_cycle(folder, duration=SECONDS), []
    for title, prefix, start, flags in ways:
        out = folder / str(len(rows))
        row, _ = at_100_hz(title, [*prefix, *start(scenario, out, *flags)], out)
        rows.append(row)
        print(row, flush=True)
    # The machine's speed drifts, so the peer runs before and after.
    peer_before, out = cores_of_the_empty_graph(), folder / "split"
    row, cores = at_100_hz("`fcbench up --split`", up(scenario, out, "--split"), out)
    rows.append(row)
    empty_cores = (peer_before + cores_of_the_empty_graph()) / 2
    rate, empty_rate = lock_step_rates(folder)
    against_peer = [
        ["Cores with `--split`", *(f"{x:.2f}" for x in (cores, empty_cores, cores / empty_cores))],
        [
            "Lock-step cycles a second",
            f"{rate:.0f}",
            f"{empty_rate:.0f}",
            f"{rate / empty_rate:.2f}",
        ],
    ]
    headings = ["At 100 Hz", "Priority", "Cores", "Latency, 99th percentile", "Missed", "Late"]
    table = markdown([*headings, "Memory", "First cycle"], rows)
    return f"{table}\n\n{markdown(HEADINGS, against_peer)}"


def ros_memory(folder):
    scenario, out = load_cycle(folder, repeat=ROS_LOAD_CYCLES), folder / "run"
    sizes = watch(up(scenario, out, "--speed", "max"), out)[1][:, 2]
    stages = [f"{sizes[round(share * (len(sizes) - 1))] / 2**20:.0f} MB" for share in (0.1, 0.5, 1)]
    report = f"{(out / 'report.html').stat().st_size / 1e6:.2f} MB"
    return markdown(
        ["Load cycles, ROS 2", "Memory after a tenth", "Halfway", "At the end", "Report"],
        [[ROS_LOAD_CYCLES, *stages, report]],
    )


TABLES = {table.__name__: table for table in (ros, ros_memory)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or TABLES:
        with TemporaryDirectory() as scratch:
            fill("speed.md", chosen, TABLES[chosen](Path(scratch)))
