"""Regenerates the table of docs/long-runs.md: a simulated day with slow rows."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
import yaml
from pages import fill, markdown

from fcbench.documents.scenarios import find_scenario

FCBENCH = [sys.executable, "-m", "fcbench"]
HOUR = 3600
# In lock-step on ROS 2 a whole day takes six hours.
ROS_HOURS = float(os.environ.get("ROS_HOURS", "1"))
os.environ["ROS_DOMAIN_ID"] = "19"


def scenario(folder, hours, alarms):
    """The load cycle on steel, with a sensor that drops out thrice for each warning."""
    content = yaml.safe_load(find_scenario("fc-dlc").read_text(encoding="utf-8"))
    content["load_cycle"]["repeat"] = int(hours * HOUR / 1181) + 1
    times = [(number + 0.5) * hours * HOUR / alarms for number in range(alarms)]
    faults = [{"at": t + s, "for": 0.05, "dropout": "pressure"} for t in times for s in (0, 2, 4)]
    content |= {"version": 3, "model": "steel", "duration": hours * HOUR, "faults": faults}
    (path := folder / "scenario.yml").write_text(yaml.safe_dump(content))
    return path


def run(*arguments):
    """Returns the memory of all its processes, every two seconds."""
    process = psutil.Popen([*FCBENCH, *map(str, arguments)], stdout=subprocess.DEVNULL)
    memory = []
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            memory.append(sum(each.memory_info().rss for each in family))
        except psutil.Error:
            pass
        time.sleep(2)
    if process.returncode:
        raise SystemExit(f"fcbench {arguments[0]} ended with {process.returncode}")
    return memory


def size(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def row(title, folder, memory):
    began = time.perf_counter()
    subprocess.run(
        [*FCBENCH, "report", folder / "run", "--out", folder / "again.html"],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    seconds = time.perf_counter() - began
    course = (memory[int(share * len(memory))] / 1e6 for share in (0.25, 0.5, 0.75, 0.95))
    return [
        title,
        f"{size(folder / 'run'):.1f} MB",
        f"{size(folder / 'run/bag'):.1f} MB",
        ", ".join(f"{each:.0f}" for each in course) + " MB",
        f"{seconds:.1f} s",
    ]


def offline(folder):
    memory = run("simulate", scenario(folder, 24, 4), "--long", "--out", folder / "run")
    return row("24 h offline, with 4 warnings", folder, memory)


def on_ros(folder):
    path = scenario(folder, ROS_HOURS, 0)
    memory = run("up", path, "--long", "--speed", "max", "--out", folder / "run")
    return row(f"{ROS_HOURS:g} h on ROS 2, with none", folder, memory)


if __name__ == "__main__":
    rows = []
    for measure in (offline, on_ros):
        with TemporaryDirectory() as scratch:
            rows.append(measure(Path(scratch)))
            print(rows[-1], flush=True)
    headings = ["Run", "Folder", "Its bag", "Memory at 25, 50, 75 and 95 %", "`fcbench report`"]
    fill("long-runs.md", "day", markdown(headings, rows))
