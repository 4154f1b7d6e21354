"""Regenerates the panel's table in docs/speed.md, and its picture. Keep the machine idle."""

import os
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from pages import DOCS, fill, markdown
from speed import cycle_diagnostics, load_cycle

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from browser import chromium, panel_address, visit
from ros_support import cores_kept_awake, started

SECONDS, SETTLING, ROUNDS = 60, 15, 2
CASES = {
    "No panel": (None, False),
    "Two browsers at idle priority": (2, True),
    "Two browsers at the usual priority": (2, False),
}


def make_browsers_give_way():
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error, ProcessLookupError):
            for thread in process.threads() if "chrom" in process.name() else ():
                os.sched_setscheduler(thread.id, os.SCHED_IDLE, os.sched_param(0))


def missed(browsers, give_way):
    """The cycles missed and counted, once the pages have loaded."""
    with TemporaryDirectory() as scratch, ExitStack() as stack:
        scenario, out = load_cycle(Path(scratch), duration=SETTLING + SECONDS), Path(scratch, "run")
        flags = [] if browsers is None else ["--panel"]
        browser = stack.enter_context(chromium()) if browsers else None
        bench = stack.enter_context(started("up", scenario, "--out", out, *flags))
        if browsers:
            address = panel_address(bench)
            pages = [visit(browser, address) for _ in range(browsers)]
            if give_way:
                make_browsers_give_way()
            pages[0].wait_for_timeout(1000 * SECONDS)
            assert not any(page.locator("#stale").is_visible() for page in pages)
        bench.communicate()
        assert bench.returncode == 0
        figures = cycle_diagnostics(out / "bag")
    return [figures[-1][name] - figures[SETTLING][name] for name in ("overruns", "cycles")]


def picture():
    flags = ("--panel", "--no-record", "--speed", "4")
    with started("up", "sensitivity", *flags) as bench, chromium() as browser:
        page = visit(browser, panel_address(bench))
        page.get_by_text("stage 5 of 8").wait_for(timeout=300_000)
        page.wait_for_timeout(5000)
        page.screenshot(path=DOCS / "panel.png")


def table():
    with cores_kept_awake():
        rounds = [[missed(*case) for case in CASES.values()] for _ in range(ROUNDS)]
    rows = [
        [title, *(f"{found[0]:.0f} of {found[1]:.0f}" for found in results)]
        for title, results in zip(CASES, zip(*rounds, strict=True), strict=True)
    ]
    fill("speed.md", "panel", markdown(["Missed cycles", "First round", "Second round"], rows))


if __name__ == "__main__":
    for chosen in sys.argv[1:] or ("table", "picture"):
        {"table": table, "picture": picture}[chosen]()
