"""The second process of a long run writes what the first would, and hands its failures back."""

import subprocess
import sys
import time
from dataclasses import replace

import pytest

from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import simulate
from fcbench.records.run.background import write_in_background
from fcbench.records.run.folder import RunFolder
from fcbench.records.run.results import write_results


def draw_nothing(*arguments):
    pass


@pytest.fixture(scope="module")
def scenario():
    return replace(read_scenario("demo"), duration=5)


@pytest.fixture(scope="module")
def tables(scenario):
    """There are more of them than may wait for the writer."""
    return list(simulate(scenario).pieces(5))


def test_it_writes_what_the_first_process_would(tmp_path, scenario, tables):
    here, there = (RunFolder.create(tmp_path / name, scenario) for name in ("here", "there"))
    metrics = write_results(here, scenario, draw_nothing, tables)
    assert write_in_background(there, f"{__name__}:draw_nothing", tables, ()) == metrics
    assert there.signals.read_bytes() == here.signals.read_bytes()


def test_a_file_that_cannot_be_written_ends_the_run_with_its_cause(tmp_path, scenario, tables):
    folder = RunFolder.create(tmp_path / "run", scenario)
    folder.signals.mkdir()
    with pytest.raises(IsADirectoryError):
        write_in_background(folder, f"{__name__}:draw_nothing", tables, ())


def test_what_came_before_a_failure_of_the_simulation_is_kept(tmp_path, scenario, tables):
    def failing():
        yield from tables[:3]
        raise ArithmeticError

    folder = RunFolder.create(tmp_path / "run", scenario)
    with pytest.raises(ArithmeticError):
        write_in_background(folder, f"{__name__}:draw_nothing", failing(), ())
    assert len(folder.signals.read_text().splitlines()) == 1 + 15


def test_the_results_of_a_killed_simulation_are_put_away(tmp_path):
    folder = RunFolder(tmp_path / "run")
    command = [sys.executable, "-m", "fcbench", "simulate", "fc-dlc", "--out", folder.path]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        while process.poll() is None and not folder.metrics.exists():
            time.sleep(0.05)
        process.kill()
        process.communicate()  # the writer shares this pipe, and so is waited for
    assert folder.report.is_file()
