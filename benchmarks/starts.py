"""Regenerates the table of starts in docs/speed.md: a process for each node, many times over.

A start counts as a success once the recorder has a whole cycle, for which every node is needed.
"""

import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from cycle import has_begun, launch, up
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
    """Returns the seconds to the first recorded cycle, or None if that never came."""
    command, flag = WAYS[way]
    with TemporaryDirectory() as scratch, Path(scratch, "log").open("w+") as log:
        environment = os.environ | {"ROS_DOMAIN_ID": str(domain), "TMPDIR": scratch}
        if is_cold:
            environment["XDG_CACHE_HOME"] = str(Path(scratch, "cache"))
        arguments = command(scenario, Path(scratch, "run"), flag)
        began, seconds = time.perf_counter(), None
        process = psutil.Popen(arguments, env=environment, stdout=log, stderr=log)
        while not seconds and process.poll() is None and time.perf_counter() < began + TIMEOUT:
            time.sleep(0.25)
            seconds = time.perf_counter() - began if has_begun(process) else None
        kill_family(process)
        if not seconds:
            log.seek(0)
            print(log.read(), flush=True)
    print(".", end="", flush=True)
    return seconds


def kill_family(process):
    with suppress(psutil.NoSuchProcess):
        family = [process, *process.children(recursive=True)]
        for each in family:
            with suppress(psutil.NoSuchProcess):
                each.kill()
        process.wait()


def single_starts(way, scenario):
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
        scenario = load_cycle(Path(folder), duration=60)
        start_once(ways[0], scenario, DOMAINS[0])  # fills the cache
        for (load, starts), way in product(
            (("Two at a time, with a busy loop", loaded_starts), ("One at a time", single_starts)),
            ways,
        ):
            times, cold = starts(way, scenario)
            good = [seconds for seconds in times if seconds]
            rows.append(
                [way, load, cold, f"{len(good)} of {len(times)}", f"{np.median(good):.0f} s"]
            )
            print(rows[-1], flush=True)
    headings = [
        "Started by",
        "Load",
        "With an empty cache",
        "Succeeded",
        "First cycle, median",
    ]
    fill("speed.md", "starts", markdown(headings, rows))
