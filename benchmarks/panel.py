"""Regenerates the panel's table in docs/speed.md, and its picture. Keep the machine idle."""

import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from pages import DOCS, fill, markdown
from speed import cycle_diagnostics, load_cycle

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from browser import chromium, panel_address, visit
from ros_support import WITHOUT_REAL_TIME, cores_kept_awake, may_have_real_time, started

SECONDS, SETTLING, ROUNDS = 150, 15, 2  # the charts are full after two minutes
CASES = {
    "No panel": (0, ()),
    "Two browsers": (2, ()),
    "No panel, real-time priority denied": (0, WITHOUT_REAL_TIME),
    "Two browsers, real-time priority denied": (2, WITHOUT_REAL_TIME),
}


def seconds_used():
    """By the panel, by Chromium, and by the host of a virtual machine for its other guests."""
    used = np.array([0, 0, psutil.cpu_times().steal])
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            is_its = ["fcbench_nodes.panel" in process.cmdline(), "chrom" in process.name(), False]
            used += np.multiply(is_its, sum(process.cpu_times()[:2]))
    return used


def measure(browsers, prefix):
    """The cycles missed and counted once the pages have loaded, and the cores in use meanwhile."""
    with TemporaryDirectory() as scratch, ExitStack() as stack:
        scenario, out = load_cycle(Path(scratch), duration=SETTLING + SECONDS), Path(scratch, "run")
        browser = stack.enter_context(chromium()) if browsers else None
        flags = ["--panel"] * bool(browsers)
        bench = stack.enter_context(started("up", scenario, "--out", out, *flags, prefix=prefix))
        address = panel_address(bench) if browsers else None
        pages = [visit(browser, address) for _ in range(browsers)]
        time.sleep(SETTLING)
        before = seconds_used()
        time.sleep(SECONDS - SETTLING)
        cores = (seconds_used() - before) / (SECONDS - SETTLING)
        assert not any(page.locator("#stale").is_visible() for page in pages)
        bench.communicate()
        assert bench.returncode == 0
        figures = cycle_diagnostics(out / "bag")
    assert bool(figures[-1]["real-time priority"]) != bool(prefix)
    return [*(figures[-1][n] - figures[SETTLING][n] for n in ("overruns", "cycles")), *cores]


def picture():
    flags = ("--panel", "--no-record", "--speed", "4")
    with started("up", "sensitivity", *flags) as bench, chromium() as browser:
        page = visit(browser, panel_address(bench))
        page.get_by_text("stage 5 of 8").wait_for(timeout=300_000)
        page.wait_for_timeout(5000)
        page.screenshot(path=DOCS / "panel.png")


def table():
    if not may_have_real_time():
        sys.exit("This needs two cores and the right to real-time scheduling: see docs/speed.md.")
    with cores_kept_awake():
        rounds = np.array([[measure(*case) for case in CASES.values()] for _ in range(ROUNDS)])
    rows = [
        [
            title,
            ", ".join(f"{count:.0f}" for count in missed),
            f"{cycles.mean():.0f}",
            *(f"{cores.mean():.2f}" for cores in (panel, browsers)),
            ", ".join(f"{cores:.3f}" for cores in stolen),
        ]
        for title, (missed, cycles, panel, browsers, stolen) in zip(
            CASES, rounds.transpose(1, 2, 0), strict=True
        )
    ]
    titles = ["", "Missed, each round", "Of", "Cores: panel", "Chromium", "Taken by the host"]
    fill("speed.md", "panel", markdown(titles, rows))


if __name__ == "__main__":
    for chosen in sys.argv[1:] or ("table", "picture"):
        {"table": table, "picture": picture}[chosen]()
