"""Switches each alarm off in turn, and checks that a test then fails.

The arguments are codes; without any, it tries them all. Only the tests that are marked as
protecting a code are run for it, so ``make test`` and ``make test-slow`` should pass first.
"""

import os
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent
ROOT = FOLDER.parents[1]
TESTS_FAILED = 1  # pytest's exit code, as opposed to one for an error or for no tests


def marked_tests():
    """Returns the ids of the tests that protect each code."""
    command = [sys.executable, "-m", "pytest", "--collect-only", "-qq", "--list-protections"]
    listing = subprocess.check_output(command, cwd=ROOT, text=True)
    tests = {}
    for line in listing.splitlines():
        if line.startswith("protects "):
            _, code, test = line.split(" ", 2)
            tests.setdefault(code, []).append(test)
    return tests


def failure_without(code, tests):
    """Returns the first failure while this alarm is off, or None if there is none."""
    # Each switched-off interlock would compile a supervisor of its own.
    is_offline = not any(test.startswith("tests/ros") for test in tests)
    changes = {"PYTHONPATH": str(FOLDER), "SWITCHED_OFF_ALARM": code}
    environment = os.environ | changes | ({"FCBENCH_COMPILE": "0"} if is_offline else {})
    command = [sys.executable, "-m", "pytest", "-q", "-x", "--tb=line", "--show-capture=no", *tests]
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    if result.returncode != TESTS_FAILED:
        return None
    lines = result.stdout.splitlines()
    return next((line for line in lines if line.startswith(("E ", str(ROOT)))), lines[-1])


if __name__ == "__main__":
    codes = sys.argv[1:] or (ROOT / "tests/released/alarm_codes.txt").read_text().split()
    tests, noticed = marked_tests(), 0
    for code in codes:
        failure = failure_without(code, tests[code]) if code in tests else None
        noticed += failure is not None
        print(f"{code}: {(failure or 'NO TEST FAILS')[:160]}", flush=True)
    print(f"{noticed} of {len(codes)} alarms make a test fail when they are switched off.")
    sys.exit(noticed < len(codes))
