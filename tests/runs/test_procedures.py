"""Procedures offline. An operator acts between the loop's tables, ten seconds apart."""

import json

import numpy as np
import pytest

import fcbench as api
from fcbench.core.phases import Phase, SupervisorCommand
from fcbench.core.table import Table
from fcbench.documents.scenarios import read_scenario, write_scenario
from fcbench.loop.offline import OfflineLoop
from fcbench.planning.procedure import Activity
from fcbench.records.resuming import next_part
from fcbench.records.run.folder import RunFolder
from fcbench.records.run.results import write_results
from fcbench.studies.replanning import Programme, Situation, change_set_point
from foreign_bench import ForeignBench
from procedure_support import QUICK, points, procedure, procedure_file
from support import BENCHMARK_START, OUTPUTS, fcbench, for_foreign, run_table, write_yaml

SWEEP = {"sweep": {"pressure": ["1.6 bar", "1.8 bar", "1.7 bar"]}, "over": "2 s", **QUICK}


def no_report(*_):
    pass


def operated(folder, scenario, actions=(), cycles=20_000):
    """Runs it, with the n-th action after n times ten seconds."""
    loop, waiting = OfflineLoop(scenario), list(actions)

    def tables():
        for number, table in enumerate(loop):
            assert number * 1000 < cycles, "it does not end"
            yield table
            if waiting and (action := waiting.pop(0)):
                action(loop)

    run = RunFolder.create(folder / "run", scenario)
    alarms = (loop.supervisor.faults, loop.supervisor.notices)
    metrics = write_results(run, scenario, no_report, tables(), *alarms)
    return run_table(run.path), metrics


def pause(loop):
    loop.supervisor.pause()


def go_on(loop):
    loop.supervisor.start(SupervisorCommand.CONTINUE)


def skip(loop):
    loop.sequencer.skip_stage()


def greatest_rate(run, name="pressure"):
    return 100 * np.abs(np.diff(run[f"{name}.reference"][run["phase"] == Phase.RUNNING])).max()


def test_points_are_the_means_of_the_table_and_the_run_repeats(tmp_path):
    entries = [SWEEP | {"name": "=1+1 <i>"}, {"set": {"humidity": "55 %"}, **QUICK}]
    path = procedure_file(tmp_path, entries, noise={"pressure": "5 mbar"})
    assert "4 points" in fcbench("simulate", path, "--out", tmp_path / "a").stdout
    run, rows = run_table(tmp_path / "a"), points(tmp_path / "a")
    assert [row["pressure.set [Pa]"] for row in rows] == ["160000", "180000", "170000", ""]
    assert [row["flags"] for row in rows] == [""] * 4
    assert rows[0]["name"] == "'=1+1 <i>"
    for row in rows:
        within = (run["time"] >= float(row["from [s]"])) & (run["time"] <= float(row["to [s]"]))
        readings = run["pressure.measured"][within]
        assert len(readings) == int(row["rows"]) == 100
        assert float(row["pressure.measured [Pa]"]) == pytest.approx(readings.mean())
        assert float(row["pressure.measured.deviation [Pa]"]) == pytest.approx(readings.std(ddof=1))
        assert np.ptp(run["pressure.reference"][within]) == 0
    assert "1+1 <i>" not in (tmp_path / "a/report.html").read_text()
    again = api.simulate(read_scenario(tmp_path / "a"))
    assert again["pressure"] == pytest.approx(run["pressure"], rel=1e-9)


def test_taped_and_plain_stepping_agree(tmp_path):
    scenario = procedure(tmp_path, [SWEEP | {"hold": "1 s"}, {"set": {"pressure": "2 bar"}}])
    taped, plain = (Table.join(OfflineLoop(scenario, plain=plain)) for plain in (False, True))
    np.testing.assert_array_equal(taped.rows, plain.rows)


@pytest.mark.protects("PROCEDURE_TIMEOUT")
def test_a_point_that_times_out_is_flagged_and_warned_of(tmp_path):
    strict = {"timeout": "3 s", "stable": {"pressure": "1e-6 Pa"}}
    scenario = procedure(tmp_path, [QUICK | strict, QUICK], noise={"pressure": "5 mbar"})
    _, metrics = operated(tmp_path, scenario)
    rows = [(row["flags"], row["unmet"]) for row in points(tmp_path / "run")]
    assert rows == [("timed_out", "pressure"), ("", "")]
    (warning,) = metrics["warnings"]
    assert "stage 1 of the procedure waited 3 s in vain for pressure" in warning["cause"]
    assert metrics["points"] == {"planned": 2, "recorded": 2, "flagged": 1}


def test_a_point_that_is_disturbed_while_recorded_is_flagged(tmp_path):
    fault = {"at": "5 s", "bias": "pressure", "by": "60 mbar"}
    entries = [{"until": "stable", "record": "8 s"}]
    keys = {"controller": "feedforward", "interlocks": False, "faults": [fault]}
    operated(tmp_path, procedure(tmp_path, entries, **keys))
    assert [(r["flags"], r["unmet"]) for r in points(tmp_path / "run")] == [
        ("unsteady", "pressure")
    ]


def test_a_value_that_is_never_passed_stops_the_bench_before_the_next_entry(tmp_path):
    entries = [
        {"set": {"pressure": "1.7 bar"}, "over": "2 s", "until": "pressure > 1.65 bar"},
        {"until": "temperature > 70 degC", "timeout": "2 s"},
        {"set": {"pressure": "2.5 bar"}},
    ]
    run, metrics = operated(tmp_path, procedure(tmp_path, entries))
    assert "temperature to be above 70 °C" in metrics["faults"][0]["cause"]
    assert run["pressure.reference"].max() == 1.7e5
    assert not metrics["completed"]


def test_a_pause_halts_a_ramp_and_it_goes_on_no_faster(tmp_path, scenario_file):
    steps = [{"at": "0 s", "over": "30 s", "pressure": "2.1 bar"}]
    scenario = read_scenario(scenario_file(steps=steps, duration="32 s"))
    run, metrics = operated(tmp_path, scenario, [pause, None, go_on])
    paused = (run["time"] > 12.1) & (run["time"] < 30)
    assert np.ptp(run["pressure.reference"][paused]) == np.ptp(run["scenario_time"][paused]) == 0
    assert 1.6e5 < run["pressure.reference"][paused][0] < 1.7e5
    assert run["pressure.reference"][-1] == 2.1e5
    assert greatest_rate(run) < 1.25 * 1.875 * 0.6e5 / 30
    assert metrics["completed"]
    assert metrics["duration"] == pytest.approx(52, abs=0.1)


def test_a_paused_recording_begins_anew_and_a_skipped_one_leaves_no_point(tmp_path):
    scenario = procedure(tmp_path, [SWEEP | {"record": "12 s"}])
    run, metrics = operated(tmp_path, scenario, [pause, go_on, None, skip])
    first, last = points(tmp_path / "run")
    assert (first["stage"], first["rows"], last["stage"]) == ("1", "1200", "3")
    assert float(first["from [s]"]) > 21
    assert (run["procedure_activity"][1010:2000] == Activity.PAUSED).all()
    assert metrics["completed"]


@pytest.mark.parametrize("actions", [[skip], [pause, skip, go_on]])
def test_a_skip_hurries_no_move(tmp_path, actions):
    ramp = {"set": {"pressure": "2.1 bar"}, "over": "30 s", "hold": "1 h"}
    run, _ = operated(tmp_path, procedure(tmp_path, [ramp, QUICK]), actions)
    assert greatest_rate(run) < 1.25 * 1.875 * 0.6e5 / 30
    assert float(points(tmp_path / "run")[0]["pressure [Pa]"]) == pytest.approx(2.1e5, abs=100)


def test_a_load_cycle_is_an_entry_and_can_be_skipped(tmp_path):
    (tmp_path / "load.csv").write_text("time [s],current [A]\n0,100\n5,200\n3600,150\n3700,150\n")
    cycle = {"profile": "load.csv", "cells": 50, "stoichiometry": 2, "over": "2 s"}
    run, _ = operated(tmp_path, procedure(tmp_path, [{"load_cycle": cycle}, QUICK]), [skip])
    flows = run["mass_flow.reference"]
    assert flows[900] / flows[400] == pytest.approx(2)
    assert flows[-1] / flows[400] == pytest.approx(1.5)
    assert greatest_rate(run, "mass_flow") <= 1.875 * flows[400] / 2 * 1.001


def test_an_operators_set_point_moves_during_a_wait_and_flags_the_points(tmp_path):
    scenario = procedure(tmp_path, [SWEEP | {"record": "12 s"}])
    write_scenario(scenario, tmp_path / "resolved.yaml")

    def set_humidity(loop):
        s = loop.sequencer
        now = Situation(str(tmp_path / "resolved.yaml"), True, s.scenario_time, s.reference, True)
        programme = Programme.of(scenario, s.schedule)
        s.replace(change_set_point(now, programme, ["humidity=60 %"], 3.0)[1])
        s.is_overridden = True

    run, _ = operated(tmp_path, scenario, [set_humidity])
    rows = points(tmp_path / "run")
    assert [(r["flags"], r["humidity.reference [1]"]) for r in rows] == [("operator", "0.6")] * 3
    assert [r["pressure.reference [Pa]"] for r in rows] == ["160000", "180000", "170000"]
    assert greatest_rate(run, "humidity") < 1.88 * 0.1 / 3


@pytest.mark.slow
def test_an_aborted_procedure_shuts_down_in_order_and_resumes_with_the_lost_point(tmp_path):
    scenario = procedure(tmp_path, [SWEEP | {"record": "4 s"}])
    run, metrics = operated(tmp_path, scenario, [lambda loop: loop.supervisor.stop()])
    assert (run["phase"] == Phase.SHUTDOWN).sum() > 500
    assert run["humidity"][-1] < 0.05
    assert not metrics["completed"]
    assert [row["stage"] for row in points(tmp_path / "run")] == ["1"]
    part = next_part(folder := RunFolder(tmp_path / "run"), no_report, as_written=False)
    assert write_results(folder, part, no_report, OfflineLoop(part))["completed"]
    assert [row["stage"] for row in points(folder.path)] == ["1", "2", "3"]


def test_a_rehearsal_says_what_it_could_not_wait_for(tmp_path):
    entries = [QUICK | {"stable": {"cell": "2 mV"}}]
    path = procedure_file(tmp_path, entries, bench={"inputs": {"cell": {"unit": "V"}}})
    assert (
        "this simulation has no cell" in fcbench("simulate", path, "--out", tmp_path / "a").stderr
    )
    assert points(tmp_path / "a")[0]["flags"] == "unjudged"


@pytest.mark.parametrize(
    ("plant", "parameters", "start", "sweep"),
    [
        ("pem_air_supply", "default", {"current": "20 A"}, {"current": ["20 A", "30 A"]}),
        (
            *("coolant_loop", "default", {"current_density": "0.6 A/cm2"}),
            {"outlet_temperature": ["80 degC", "78 degC"]},
        ),
        (
            "sofc",
            "rao2016",
            {"voltage": "240 V", "current": "500 A"},
            {"voltage": ["240 V", "260 V"]},
        ),
    ],
)
def test_every_plant_runs_a_sweep(tmp_path, plant, parameters, start, sweep):
    keys = {"plant": plant, "parameters": parameters, "start": start}
    base = procedure(tmp_path, [{"sweep": sweep, "over": "2 s", **QUICK}], **keys)
    operated(tmp_path, base)
    units = base.plant.units
    rows = points(tmp_path / "run")
    assert [row["flags"] for row in rows] == ["", ""]
    for output, tolerance in base.tolerances.items():
        true, wanted = (f"{output}{role} [{units[output].si}]" for role in ("", ".reference"))
        assert abs(float(rows[1][true]) - float(rows[1][wanted])) < 3 * tolerance


@pytest.mark.slow
@pytest.mark.parametrize(("name", "count"), [("polarisation", 9), ("sensitivity", 8)])
def test_the_examples_record_every_point_unflagged(tmp_path, name, count):
    fcbench("simulate", name, "--out", tmp_path / "a")
    metrics = json.loads((tmp_path / "a/metrics.json").read_text())
    assert metrics["points"] == {"planned": count, "recorded": count, "flagged": 0}
    assert not metrics["warnings"]


@pytest.mark.slow
def test_on_a_foreign_bench_what_is_called_stable_truly_is(tmp_path):
    entries = [
        {"set": {"humidity": "55 %"}, "until": "stable", "timeout": "2 min", "record": "10 s"},
        {"sweep": {"temperature": ["66 degC", "60 degC"]}, "until": "stable", "record": "10 s"},
    ]
    content = {"plant": "gas_conditioning", "start": BENCHMARK_START, "procedure": entries}
    bench = ForeignBench()
    scenario = for_foreign(bench, tmp_path, write_yaml(tmp_path / "foreign.yaml", content))
    run = api.simulate(scenario, bench=bench)
    truth = dict(zip(OUTPUTS, np.transpose(bench.log), strict=True))
    for stage in (1, 2, 3):
        rows = (run["procedure_activity"] == Activity.RECORDING) & (run["procedure_stage"] == stage)
        assert rows.sum() == 1000
        assert not run["procedure_flags"][rows].any()
        for name, offset in zip(OUTPUTS, bench.offsets, strict=False):
            error = (truth[name] + offset - run[f"{name}.reference"])[rows].mean()
            assert abs(error) < 2 * scenario.tolerances[name]
