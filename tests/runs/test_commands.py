import json
import os

import numpy as np
import pytest

from support import BENCHMARK_START, CELSIUS, KG_H, fcbench, rms, run_table

STEP = [{"at": "1 s", "over": "2 s", "pressure": "1.7 bar"}]


def trim(*arguments, **options):
    return fcbench("trim", "gas_conditioning", *arguments, **options)


def test_trim_goes_both_ways():
    outputs = [f"{name}={value}" for name, value in BENCHMARK_START.items()]
    forward = json.loads(trim(*outputs, "--parameters", "kancsar2018", "--json").stdout)
    assert forward["gas_flow"] / KG_H == pytest.approx(19.1494, abs=1e-4)
    units = {"gas_flow": "kg/s", "gas_temperature": "K", "steam_flow": "kg/s", "valve_area": "m^2"}
    inputs = [f"{name}={forward[name]} {unit}" for name, unit in units.items()]
    back = json.loads(trim(*inputs, "--parameters", "kancsar2018", "--json").stdout)
    assert back == pytest.approx(forward)
    assert back["temperature"] == pytest.approx(CELSIUS + 60)


def test_trim_refuses_what_cannot_be_held():
    outputs = [f"{n}={v}" for n, v in (BENCHMARK_START | {"mass_flow": "60 kg/h"}).items()]
    assert "gas_flow" in trim(*outputs, expect=2).stderr


def test_simulate_leaves_a_run_folder_that_repeats_itself(scenario_file, tmp_path):
    scenario = scenario_file(model="rig", duration="6 s", steps=STEP, name="<b>[red]x</b>")
    result = fcbench("simulate", scenario, "--out", tmp_path / "a")
    assert result.stdout.splitlines()[-1] == f"Report: {tmp_path / 'a' / 'report.html'}"
    run, metrics = run_table(tmp_path / "a"), json.loads((tmp_path / "a/metrics.json").read_text())
    assert len(run) == 601
    heading = (tmp_path / "a/run.csv").read_text().partition("\n")[0].split(",")
    assert {"time [s]", "pressure [Pa]", "pressure.measured [Pa]", "humidity.estimate [1]"} < set(
        heading
    )
    assert metrics["completed"]
    np.testing.assert_allclose(
        [o["rms_error"] for o in metrics["outputs"].values()], rms(run), 1e-5
    )
    report = (tmp_path / "a/report.html").read_text()
    assert report.count("<figure") == 3
    assert "&lt;b&gt;[red]x" in report
    assert "<b>[red]" not in report

    interpreted = os.environ | {"FCBENCH_COMPILE": "0"}
    fcbench("simulate", tmp_path / "a", "--out", tmp_path / "b", env=interpreted)
    assert (tmp_path / "b/run.csv").read_bytes() == (tmp_path / "a/run.csv").read_bytes()


@pytest.mark.slow
def test_a_long_run_is_written_by_a_second_process_with_nothing_lost(scenario_file, tmp_path):
    scenario = scenario_file(duration="420 s", faults=[{"at": "90 s", "dropout": "pressure"}])
    assert (
        "pressure sensor"
        in fcbench("simulate", scenario, "--out", tmp_path / "run", expect=3).stdout
    )
    time = run_table(tmp_path / "run")["time"]
    np.testing.assert_allclose(time, np.arange(len(time)) / 100)
    assert run_table(tmp_path / "run")["phase"][-1] == 4


def test_an_existing_run_is_never_overwritten(scenario_file, tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "run/run.csv").write_text("precious")
    result = fcbench("simulate", scenario_file(duration="1 s"), "--out", tmp_path / "run", expect=2)
    assert "never overwritten" in result.stderr
    assert (tmp_path / "run/run.csv").read_text() == "precious"


def test_an_impossible_scenario_is_refused_before_anything_moves(scenario_file, tmp_path):
    scenario = scenario_file(steps=[{"at": "500 s", "mass_flow": "60 kg/h"}])
    assert "gas_flow" in fcbench("simulate", scenario, "--out", tmp_path / "run", expect=2).stderr
    assert not (tmp_path / "run").exists()
