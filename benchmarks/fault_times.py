"""Regenerates the table of docs/fault-trials.md from the fail-safe tests."""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

from pages import DOCS, fill, markdown

if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        report = Path(scratch, "report.xml")
        tests = ["tests/ros/test_fail_safe.py", "tests/ros/test_resilience.py"]
        command = [sys.executable, "-m", "pytest", "-q", f"--junitxml={report}", *tests]
        subprocess.run(command, cwd=DOCS.parent, check=True)
        found = [
            json.loads(item.get("value")) for item in ElementTree.parse(report).iter("property")
        ]
    rows = [
        [fault, response, f"{max(0, 1000 * seconds):.0f} ms"] for fault, response, seconds in found
    ]
    fill("fault-trials.md", "faults", markdown(["Fault", "Response", "Outputs safe after"], rows))
