"""``fcbench.simulate(scenario, bench=f)``, and the reports of runs without true values."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

import fcbench
from fcbench.analysis.sensing import NoisyErrors, Residual
from fcbench.core.phases import Phase
from fcbench.loop.wiring import for_hardware
from fcbench.physics.sensor import Sensor
from fcbench.records.run.folder import RunFolder
from fcbench.records.run.results import write_results
from fcbench.reports import draw_run
from fcbench.reports.tables import warnings
from foreign_bench import ForeignBench
from support import CELSIUS, OUTPUTS, ROOT, for_foreign, interpreted, rms, with_truth

HARDWARE = yaml.safe_load((ROOT / "config/hardware.yaml").read_text())


@pytest.fixture(scope="module")
def rehearsal(tmp_path_factory):
    bench, calls = ForeignBench(seed=2, wall_temperature=CELSIUS + 55), []
    scenario = for_foreign(bench, tmp_path_factory.mktemp("own"))
    run = fcbench.simulate(scenario, bench=lambda drives: calls.append(drives) or bench(drives))
    return scenario, run, bench, calls


def test_it_behaves_as_hardware_with_a_row_for_each_call(rehearsal):
    _, run, _, calls = rehearsal
    assert len(run) == len(calls)
    assert list(dict.fromkeys(run["phase"])) == [0, Phase.WARM_UP, Phase.RUNNING, Phase.SHUTDOWN, 4]
    assert "temperature" not in run
    assert set(calls[0]) == set(HARDWARE["actuators"])
    assert list(calls[0].values()) == list(calls[-1].values()) == [100800, 0, 0, 0, 0, 1]
    assert [call["valve_stroke"] for call in calls[1:]] == run["valve_stroke.drive"][:-1].tolist()


@pytest.mark.parametrize(
    ("returned", "complaint"),
    [
        (None, "call 1 of the bench returned a NoneType"),
        ({"temperature": 300.0}, "returned no 'pressure'"),
        (dict.fromkeys(HARDWARE["sensors"], "1 bar"), "'1 bar' for 'temperature'"),
    ],
)
@interpreted()
def test_a_wrong_answer_is_refused(returned, complaint):
    with pytest.raises(fcbench.InputError, match=complaint):
        fcbench.simulate("benchmark", bench=lambda drives: returned)


@interpreted()
def test_a_fault_is_logged_with_its_cause(caplog):
    bench = ForeignBench()
    run = fcbench.simulate("benchmark", bench=lambda d: bench(d) | {"pressure": float("nan")})
    assert Phase.FAULT in run["state"]
    assert "the pressure sensor gives no valid reading" in caplog.text


def test_another_plant_takes_a_bench_too():
    calls = []
    scenario = fcbench.read_scenario("coolant-sweep")
    dead = dict.fromkeys(scenario.plant.sensed, float("nan"))
    run = fcbench.simulate(scenario, bench=lambda drives: calls.append(drives) or dead)
    assert calls[0] == scenario.plant.safe
    assert len(run) == len(calls)


def test_tuning_for_the_design_model_carries_over_only_where_it_was_stated(scenario_file):
    stated = scenario_file(model="design", tuning={"decoupling": {"pressure_kp": 17}})
    gains = for_hardware(fcbench.read_scenario(stated)).tuning["decoupling"]
    real = fcbench.read_scenario(stated, model="steel")
    assert gains == real.tuning["decoupling"]
    assert gains.pressure_kp == 17


def test_a_good_run_is_scored_by_its_sensors_near_the_truth(rehearsal):
    scenario, run, bench, _ = rehearsal
    metrics, true = fcbench.metrics(scenario, run), rms(with_truth(run, bench))
    assert metrics["basis"] == metrics["least_basis"]["dew_point_margin"] == "measured"
    for name, error in zip(OUTPUTS, true, strict=True):
        figures = metrics["outputs"][name]
        assert 0.6 * error < figures["rms_error"] < 2 * max(error, figures["resolution"])
        assert figures["disagreement"] is None
    assert metrics["least"]["dew_point_margin"] == pytest.approx(7.2, abs=0.8)
    assert not warnings(metrics | {"faults": []})


def test_an_estimate_that_flatters_is_no_help_and_the_report_says_so(rehearsal, tmp_path):
    scenario, run, _, _ = rehearsal
    rows, running = run.rows.copy(), run["phase"] == Phase.RUNNING
    swing = 0.3 * np.sin(run["time"] / 4) * running
    rows[:, run.names.index("humidity.measured")] += np.repeat(swing[::10], 10)[: len(run)]
    scenario = for_hardware(scenario)
    folder = RunFolder.create(tmp_path / "run", scenario)
    metrics = write_results(folder, scenario, draw_run, replace(run, rows=rows).pieces(997))
    humidity = metrics["outputs"]["humidity"]
    assert humidity["estimate_rms_error"] < 0.01
    assert humidity["rms_error"] == pytest.approx(0.3 / 2**0.5, rel=0.1)
    assert metrics["least"]["dew_point_margin"] < 0
    page = folder.report.read_text()
    assert page.index("humidity estimate disagrees with its sensor") < page.index("<table")
    assert "pressure estimate disagrees" not in page


@pytest.mark.parametrize("period", [2, 3, 6, 30, np.inf])
@pytest.mark.parametrize("size", [0.5, 3])
def test_an_error_is_told_from_noise_however_it_swings(period, size):
    random, time = np.random.default_rng(1), np.arange(60000) / 100
    error = size * np.cos(2 * np.pi * time / period)
    measured = np.repeat((error + random.normal(size=len(time)))[::10], 10)
    found = NoisyErrors()
    found.add(Residual(Sensor(1.0, every=10))(measured, 0 * time)[0])
    true = np.sqrt(np.mean(error**2))
    assert found.rms <= 1.25 * true
    # What swings within seconds and is smaller than the noise may pass for noise.
    assert found.rms > 0.8 * true or (period < 10 and size < 1)


def test_a_sensor_s_lag_is_no_error():
    time = np.arange(3000) / 100
    reference = 1.0 * (time >= 5)
    measured = np.repeat((1 - np.exp(-np.maximum(time - 5.3, 0) / 2))[::10], 10)
    terms, smooth = Residual(Sensor(lag=2, dead_time=0.3, every=10))(measured, reference)
    assert np.nanmax(np.abs(smooth)) < 0.01
    assert np.nanmax(terms[:, 0]) < 0.01**2
