"""Regenerates the panel's table in docs/speed.md, and its picture. Keep the machine idle."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from pages import DOCS, fill, markdown
from speed import load_cycle

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from browser import chromium, panel_address, visit
from fcbench.core.block import CYCLES_PER_SECOND
from fcbench_nodes.transport.network import loopback_environment
from ros_support import WITHOUT_REAL_TIME, cores_kept_awake, may_have_real_time, started, wait_for

FILLING, TURN, PAIRS = 120, 20, 12  # s until the charts are full; s; turns of each kind


class CycleWatch:
    """What the bench says of its cycle, once a second."""

    def __init__(self):
        os.environ.update(loopback_environment())
        rclpy.init()
        self._node, self.figures = rclpy.create_node("watch"), {}
        self._node.create_subscription(DiagnosticArray, "diagnostics", self._note, 100)

    def counts_after(self, seconds):
        """The cycles missed and made so far."""
        until = time.monotonic() + seconds
        wait_for(lambda: time.monotonic() > until, 2 * seconds + 1, self._spin)
        self.figures = {}
        wait_for(lambda: self.figures, pause=self._spin)
        return np.array([self.figures["overruns"], self.figures["cycles"]])

    def _spin(self):
        rclpy.spin_once(self._node, timeout_sec=0.5)

    def _note(self, message):
        if (status := message.status[0]).name.endswith("cycle"):
            self.figures = {pair.key: float(pair.value) for pair in status.values}


def seconds_used():
    """By the panel, and by Chromium's processes, those that have ended included."""
    used = np.zeros(2)
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            is_its = ["fcbench_nodes.panel" in process.cmdline(), "chrom" in process.name()]
            used += np.multiply(is_its, sum(process.cpu_times()[:4]))
    return used


def take_turns(watch, prefix):
    """For 0 and 2 browsers, a row for each turn: cycles missed and made, and seconds of CPU.

    Short turns on one bench share whatever else disturbs the machine.
    """
    turns = {0: [], 2: []}
    with TemporaryDirectory() as scratch, chromium() as browser:
        flags = ("--panel", "--out", Path(scratch, "run"))
        with started("up", load_cycle(Path(scratch)), *flags, prefix=prefix) as bench:
            address = panel_address(bench)
            before = np.r_[watch.counts_after(FILLING), seconds_used()]
            assert bool(watch.figures["real-time priority"]) != bool(prefix)
            for browsers in (0, 2, 2, 0) * (PAIRS // 2):
                pages = [visit(browser, address) for _ in range(browsers)]
                watch.counts_after(TURN)
                for page in pages:
                    assert page.get_by_text("running", exact=True).first.is_visible()
                    assert not page.locator("#stale").is_visible()
                    page.close()
                after = np.r_[watch.counts_after(0), seconds_used()]
                turns[browsers].append(after - before)
                before = after
    return {browsers: np.array(rows) for browsers, rows in turns.items()}


def picture():
    flags = ("--panel", "--no-record", "--speed", "4")
    with started("up", "sensitivity", *flags) as bench, chromium() as browser:
        page = visit(browser, panel_address(bench))
        page.get_by_text("stage 5 of 8").wait_for(timeout=300_000)
        page.wait_for_timeout(5000)
        page.screenshot(path=DOCS / "panel.png")


def table():
    if not may_have_real_time():
        sys.exit(
            "This needs two cores and the right to real-time scheduling: see docs/real-time.md."
        )
    watch, rows = CycleWatch(), []
    for priority, prefix in (("Real-time", ()), ("Usual", WITHOUT_REAL_TIME)):
        with cores_kept_awake():
            turns = take_turns(watch, prefix)
        for browsers, found in turns.items():
            missed, cycles, *seconds = found.sum(axis=0)
            each = " ".join(f"{count:.0f}" for count in found[:, 0])
            cores = (f"{CYCLES_PER_SECOND * used / cycles:.2f}" for used in seconds)
            rows.append([priority, browsers, f"{missed:.0f} of {cycles:.0f}", each, *cores])
    titles = ["Priority", "Browsers", "Missed", "In each turn", "Cores: panel", "Chromium"]
    fill("speed.md", "panel", markdown(titles, rows))


if __name__ == "__main__":
    for chosen in sys.argv[1:] or ("table", "picture"):
        {"table": table, "picture": picture}[chosen]()
