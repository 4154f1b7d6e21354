"""Regenerates the table of starts in docs/speed.md: a process for each node, many times over.

A start counts as a success if the run reaches the end of its scenario, with its record.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from cycle import launch, up
from pages import fill, markdown
from speed import load_cycle

STARTS_EACH = int(os.environ.get("STARTS_EACH", "50"))
# The loaded starts go two at a time, each in its own ROS domain, and beside a busy loop.
DOMAINS = (16, 17)
BUSY_LOOP = f"import os\nwhile os.getppid() == {os.getpid()}: pass"
COLD_EVERY = 10  # of the loaded starts, this one has an empty cache
TIMEOUT = 300.0  # s
WAYS = {
    "`fcbench up --split`": (up, "--split"),
    "`ros2 launch`, `use_composition:=false`": (launch, "use_composition:=false"),
}


def start_once(way, scenario, domain, *, is_cold=False):
    """Returns the seconds that the whole command took, or None if the run failed."""
    command, flag = WAYS[way]
    with TemporaryDirectory() as scratch:
        out, environment = Path(scratch, "run"), os.environ | {"ROS_DOMAIN_ID": str(domain)}
        if is_cold:
            environment["XDG_CACHE_HOME"] = str(Path(scratch, "cache"))
        began = time.perf_counter()
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command(scenario, out, flag), env=environment, **streams) as process:
            try:
                output = process.communicate(timeout=TIMEOUT)[0]
            except subprocess.TimeoutExpired:
                process.send_signal(signal.SIGINT)
                output = process.communicate()[0]
        metrics = out / "metrics.json"
        if (
            process.returncode == 0
            and metrics.exists()
            and json.loads(metrics.read_text())["completed"]
        ):
            return time.perf_counter() - began
    print(output.decode(errors="replace"), flush=True)
    return None


def idle_starts(way, scenario):
    return [start_once(way, scenario, DOMAINS[0]) for _ in range(STARTS_EACH)], 0


def loaded_starts(way, scenario):
    are_cold = [number % COLD_EVERY == COLD_EVERY - 1 for number in range(STARTS_EACH)]
    waiting = iter(are_cold)

    def series(domain):
        return [start_once(way, scenario, domain, is_cold=is_cold) for is_cold in waiting]

    with subprocess.Popen([sys.executable, "-S", "-c", BUSY_LOOP]) as busy:
        with ThreadPoolExecutor() as pool:
            times = [each for done in pool.map(series, DOMAINS) for each in done]
        busy.kill()
    return times, sum(are_cold)


if __name__ == "__main__":
    ways = list(WAYS)[: 2 if shutil.which("ros2") else 1]
    rows = []
    with TemporaryDirectory() as folder:
        scenario = load_cycle(Path(folder), duration=0.5)
        start_once(ways[0], scenario, DOMAINS[0])  # fills the cache
        for (cores, starts), way in product(
            (("Loaded", loaded_starts), ("Idle", idle_starts)), ways
        ):
            times, cold = starts(way, scenario)
            good = [seconds for seconds in times if seconds]
            rows.append(
                [way, cores, cold, f"{len(good)} of {len(times)}", f"{np.median(good):.0f} s"]
            )
            print(rows[-1], flush=True)
    headings = [
        "Started by",
        "Cores",
        "With an empty cache",
        "Succeeded",
        "Median, start to report",
    ]
    fill("speed.md", "starts", markdown(headings, rows))
