"""Regenerates the table of docs/logs.md: ``fcbench import`` against pandas, on the same files."""

import math
import os
import subprocess
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from pages import fill, markdown

NAMES = "temperature [°C];pressure [barg];humidity [%];mass_flow [NLPM]"
PANDAS = """
import sys, pandas
table = pandas.read_csv(sys.argv[1], sep=";", decimal=",", encoding="cp1252")
table.to_csv(sys.argv[2], index=False)
"""
TIMES = {
    "Seconds": ("time [s]", lambda row: f"{row / 10:.1f}".replace(".", ",")),
    "Timestamps": (
        "Zeit",
        lambda row: f"{datetime(2024, 6, 1) + timedelta(seconds=row):%d.%m.%Y %H:%M:%S}",
    ),
}


def write_log(path, kind, count):
    name, time_of = TIMES[kind]
    with path.open("w", encoding="cp1252") as stream:
        stream.write(f"{name};{NAMES}\n")
        for row in range(count):
            wave = math.sin(row / 500)
            cells = f"{60 + wave:.4f};{0.5 + wave / 9:.4f};{50 - wave:.4f};{250 + wave:.4f}"
            stream.write(f"{time_of(row)};{cells.replace('.', ',')}\n")


def cost_of(*arguments):
    """The seconds and the peak megabytes of a Python process."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def measure(kind, count):
    with TemporaryDirectory() as scratch:
        write_log(log := Path(scratch, "log.txt"), kind, count)
        ours = cost_of("-m", "fcbench", "import", log, "--out", table := Path(scratch, "ours.csv"))
        theirs = cost_of("-c", PANDAS, log, Path(scratch, "theirs.csv"))
        report = cost_of("-m", "fcbench", "report", table)
    shown = [f"{seconds:.1f} s, {size:.0f} MB" for seconds, size in (ours, theirs, report)]
    return [kind, f"{count:,}", *shown[:2], f"{ours[0] / theirs[0]:.1f}", shown[2]]


if __name__ == "__main__":
    cases = [("Seconds", 100_000), ("Seconds", 1_000_000), ("Timestamps", 1_000_000)]
    headings = ["Time as", "Rows", "`import`", "pandas", "Ratio", "`report`"]
    fill("logs.md", "scaling", markdown(headings, [measure(*case) for case in cases]))
