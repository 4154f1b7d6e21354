"""Slow rows, results as the run goes, and resuming, all offline."""

import json
import shutil
import signal
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import fcbench as package
from fcbench.core.errors import InputError
from fcbench.core.phases import Phase
from fcbench.loop.offline import OfflineLoop
from fcbench.plants.decimation import Decimation
from fcbench.records.resuming import next_part
from fcbench.records.run.disk import disk_warning
from fcbench.records.run.folder import RunFolder
from fcbench.records.run.results import Results, write_results
from fcbench.reports import draw_run
from ros_support import started, wait_for
from support import benchmark, fcbench, run_table

DROPOUTS = [{"at": 60 + at, "for": 0.05, "dropout": "pressure"} for at in (0, 2, 4)]


def record(folder, scenario):
    loop = OfflineLoop(scenario)
    alarms = (loop.supervisor.faults, loop.supervisor.notices)
    return write_results(RunFolder.create(folder, scenario), scenario, draw_run, loop, *alarms)


@pytest.mark.slow
def test_slow_rows_keep_every_figure_and_every_row_around_an_alarm(scenario_file, tmp_path):
    steps = [{"at": 10.3, "over": 0.4, "pressure": "1.6 bar"}]
    slow = {"every": "2 s", "before": "20 s", "after": "5 s"}
    path = scenario_file(model="rig", duration=100, steps=steps, faults=DROPOUTS, recording=slow)
    scenario = package.read_scenario(path)
    whole = record(tmp_path / "whole", replace(scenario, recording=None))
    assert record(tmp_path / "slow", scenario) == whole
    assert [warning["time"] for warning in whole["warnings"]] == [64]

    every, kept = run_table(tmp_path / "whole"), run_table(tmp_path / "slow")
    cycles = np.rint(every["time"] * 100)
    np.testing.assert_array_equal(
        kept.rows, every.rows[(cycles % 200 == 0) | ((cycles >= 4400) & (cycles <= 6900))]
    )
    assert "decimated" not in fcbench("report", tmp_path / "slow", "--out", tmp_path / "a").stdout

    # The table alone knows less, and says so.
    shutil.copy(tmp_path / "slow/run.csv", tmp_path / "alone.csv")
    assert "the recording is decimated" in fcbench("report", tmp_path / "alone.csv").stdout
    alone = package.metrics(scenario, kept)
    assert alone["scenario_time"] == pytest.approx(100, abs=2)


@pytest.mark.slow
def test_a_killed_run_resumes_and_its_figures_cover_both_parts(scenario_file, tmp_path):
    steps = [
        {"at": 1, "over": 5, "pressure": "1.8 bar"},
        {"at": 380, "over": 5, "humidity": "60 %"},
    ]
    folder = RunFolder(tmp_path / "run")
    path = scenario_file(model="rig", duration=390, steps=steps)
    with started("simulate", path, "--out", folder.path) as first:
        wait_for(folder.metrics.exists, 120)
        first.send_signal(signal.SIGKILL)
    before = folder.read_metrics()
    assert before["is_running"]
    assert 0 < before["reached"] < 380
    with pytest.raises(InputError, match="not closed"):
        package.read_run(folder.path)

    assert "interrupted at" in fcbench("resume", folder.path).stdout
    after, run = folder.read_metrics(), package.read_run(folder.path)
    assert (after["completed"], after["faults"], "is_running" in after) == (True, [], False)
    assert (np.diff(run["time"]) > 0).all()
    running = run["phase"] == Phase.RUNNING
    assert set(np.rint(run["scenario_time"][running] * 100)) == set(range(39000))
    error = (run["pressure"] - run["pressure.reference"])[running]
    assert after["outputs"]["pressure"]["rms_error"] == pytest.approx(np.sqrt(np.mean(error**2)))
    assert "reached the end" in fcbench("resume", folder.path, expect=2).stderr


def cut_short(path, scenario, tables=2):
    results = Results(folder := RunFolder.create(path, scenario), scenario, draw_run)
    for table in islice(OfflineLoop(scenario), tables):
        results.add(table)
    return folder, results


def test_a_run_that_is_still_going_is_left_alone(tmp_path, monkeypatch):
    folder, _results = cut_short(tmp_path / "run", benchmark())
    monkeypatch.setattr("fcbench.records.run.folder._WRITER_TIMEOUT", 0.1)
    with pytest.raises(InputError, match="still being recorded"):
        next_part(folder, draw_run, as_written=False)


def test_a_set_point_that_the_scenario_lacks_is_not_dropped_in_silence(tmp_path):
    folder, results = cut_short(tmp_path / "run", benchmark())
    results.close()
    folder.scenario.write_text(folder.scenario.read_text().replace("200000.0 Pa", "190000.0 Pa"))
    with pytest.raises(InputError, match=r"pressure was set to 2 bar, not 1\.9 bar.*--as-written"):
        next_part(folder, draw_run, as_written=False)
    assert next_part(folder, draw_run, as_written=True).begin_at == pytest.approx(19.99)


@pytest.mark.parametrize("damaged", ["tally.npz", "run.csv"])
def test_a_damaged_record_is_named(tmp_path, damaged):
    folder, results = cut_short(tmp_path / "run", benchmark())
    results.close()
    folder.report.unlink()
    (folder.path / damaged).write_bytes((folder.path / damaged).read_bytes()[:5000])
    assert damaged in fcbench("resume", folder.path, expect=2).stderr
    assert not json.loads(folder.metrics.read_text())["completed"]


def test_the_disk_is_judged_by_what_a_run_really_takes(tmp_path, monkeypatch):
    scenario = benchmark("rig", duration=20)
    record(tmp_path / "run", scenario)
    taken = (tmp_path / "run/run.csv").stat().st_size
    usage = shutil.disk_usage(tmp_path)
    for free, recording, warns in ((1, None, True), (2, None, False), (0.05, Decimation(), False)):
        monkeypatch.setattr(shutil, "disk_usage", lambda _, f=free: usage._replace(free=f * taken))
        said = disk_warning(replace(scenario, recording=recording), tmp_path, has_bag=False)
        assert ("the disk will not do" in said) == warns


def test_a_beginning_past_the_end_is_refused(scenario_file, tmp_path):
    path = scenario_file(duration="1 min", begin_at="2 min")
    assert "past the end" in fcbench("simulate", path, "--out", tmp_path / "run", expect=2).stderr
    assert not (tmp_path / "run").exists()
