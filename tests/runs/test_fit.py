from dataclasses import replace

import numpy as np
import pytest
import yaml

import fcbench as package
from fcbench.control.table import ValveTable
from fcbench.core.table import Table
from fcbench.documents.parameters import find_parameters
from fcbench.documents.scenarios import read_scenario
from fcbench.estimation.records import Stretch, after_drive
from fcbench.loop.offline import OfflineLoop, simulate
from fcbench.plants.gas_conditioning.fitting.calibration import _within_limits
from fcbench.plants.gas_conditioning.fitting.fit_loops import fit_heater
from fcbench.plants.gas_conditioning.simulated.simulation import true_parameters
from fcbench.records.run.folder import RunFolder
from fcbench.records.run.results import write_results
from fcbench.reports import draw_run
from foreign_bench import ForeignBench
from support import (
    benchmark,
    fcbench,
    for_foreign,
    in_sweep,
    interpreted,
    on_steel,
    rms,
    run_table,
    shown_rms,
    with_truth,
)

HIDDEN = {
    "volume": 1.5,
    "orifice_area": 0.8,
    "steam_valve_area": 1.3,
    "back_pressure_valve_area": 0.6,
    "gamma_gas": 1.4,
    "gamma_steam": 0.7,
    "steam_temperature": 1.2,
    "steam_flow_lag": 1.5,
    "valve_area_lag": 0.6,
    "humidity_sensor_lag": 1.4,
    "regulator_lag": 1.5,
    "gas_temperature_lag": 0.5,
}


def record(scenario, path):
    write_results(RunFolder.create(path, scenario), scenario, draw_run, OfflineLoop(scenario))
    return path


@pytest.mark.slow
def test_hidden_parameters_come_back_and_improve_the_tracking(tmp_path):
    runs = [
        record(replace(read_scenario(f"identify-{n}"), mismatch=HIDDEN), tmp_path / n)
        for n in ("valves", "dynamics")
    ]
    fcbench("fit", *runs, "--out", tmp_path / "fitted.yaml")
    default = benchmark("rig", mismatch=HIDDEN)
    fitted, truth = (
        find_parameters(default.plant, str(tmp_path / "fitted.yaml")),
        true_parameters(default, HIDDEN),
    )
    assert fitted.volume == pytest.approx(truth.volume, rel=0.05)
    areas = [fitted.orifice_area, fitted.steam_table.value[-1], fitted.valve_table.value[-1]]
    assert areas == pytest.approx(
        [truth.orifice_area, truth.steam_valve_area, truth.back_pressure_valve_area], rel=0.03
    )
    evidence = yaml.safe_load((tmp_path / "fitted.yaml").read_text())["fit"]
    for name in (name for name in HIDDEN if "lag" in name or "gamma" in name):
        assert name not in evidence["undetermined"]
        assert getattr(fitted, name) == pytest.approx(getattr(truth, name), rel=0.15)
    assert evidence["rms_errors"]["pressure"]["left_out"] == pytest.approx(2000, rel=0.05)
    before = rms(simulate(default))
    with interpreted():
        after = rms(simulate(replace(default, parameters=fitted)))
    assert (after[1:] < before[1:]).all()


@pytest.mark.slow
def test_the_wall_and_the_valves_of_steel_are_found_safely_from_wrong_tables(tmp_path):
    runs = [
        record(on_steel(scenario=f"identify-{name}", parameters="default"), tmp_path / name)
        for name in ("valves", "dynamics")
    ]
    assert [run_table(run)["condensate"][-1] for run in runs] == [0, 0]
    fcbench("fit", *runs, "--out", tmp_path / "fitted.yaml")
    scenario = on_steel(parameters=str(tmp_path / "fitted.yaml"))
    p = scenario.parameters
    assert (p.wall_capacity, p.wall_conductance) == pytest.approx((1100, 120), rel=0.05)
    assert (p.heat_loss, p.trace_heating) == pytest.approx((0.8 + 0.5, 0.5 * 78), rel=0.15)
    assert p.flange_capacity == 0
    plays = [table.hysteresis for table in (p.steam_table, p.valve_table, p.heater_table)]
    assert plays == pytest.approx([0.005, 0.005, 0.03], rel=0.25)
    strokes = np.array([0.35, 0.45, 0.55])
    areas = np.interp(strokes, p.valve_table.stroke, p.valve_table.value)
    assert areas == pytest.approx(1.05 * 158e-6 * (55**strokes - 1) / 54, rel=0.03)
    with interpreted():
        assert (shown_rms(simulate(scenario), scenario) < [0.1, 6, 1.5, 0.25]).all()


# A fit's time grows with its data, and the run for the dynamics is enough to show the wall.
@pytest.mark.slow
@pytest.mark.parametrize("recorded", [["dynamics"], in_sweep(["valves", "dynamics"])], ids="+".join)
def test_a_wall_of_two_masses_is_found_and_held_better(tmp_path, recorded):
    def run(name, **changes):
        bench = ForeignBench(seed=1)
        scenario = replace(for_foreign(bench, tmp_path, name), **changes)
        return scenario, with_truth(package.simulate(scenario, bench=bench), bench)

    (scenario, *_), tables = zip(*(run(f"identify-{name}") for name in recorded), strict=True)
    fitted = scenario.plant.calibrate(scenario, tables, stack=False).parameters
    assert (fitted.wall_capacity, fitted.flange_capacity) == pytest.approx((420, 750), rel=0.15)
    before = rms(run("benchmark")[1])
    with interpreted():
        after = rms(run("benchmark", parameters=fitted)[1])
    assert (after < before * [0.7, 1.25, 1.25, 1.25]).all()


def test_a_value_beyond_its_limit_is_clamped_and_noted():
    allowed, notes = _within_limits({"mass_flow_sensor_dead_time": 1e-4, "gamma_gas": 0.004})
    assert allowed == {"mass_flow_sensor_dead_time": 0.01, "gamma_gas": 0.004}
    assert len(notes) == 1


@pytest.mark.slow
def test_a_resting_bench_determines_no_dynamics_and_the_fit_says_so(tmp_path):
    run = record(benchmark("rig", steps=(), duration=60), tmp_path / "rest")
    fcbench("fit", run, "--out", tmp_path / "fitted.yaml")
    undetermined = yaml.safe_load((tmp_path / "fitted.yaml").read_text())["fit"]["undetermined"]
    assert {"volume", "humidity_sensor_lag", "mass_flow_sensor_lag", "wall_capacity"} <= set(
        undetermined
    )


def test_a_log_without_drives_is_refused_with_what_it_lacks(tmp_path):
    (tmp_path / "log.csv").write_text("time [s],pressure.measured [Pa]\n0,1e5\n1,1e5\n")
    result = fcbench("fit", tmp_path / "log.csv", "--out", tmp_path / "fitted.yaml", expect=2)
    assert "valve_stroke.drive" in result.stderr


def test_a_heater_map_with_a_flat_part_and_hysteresis_is_found():
    true = ValveTable(stroke=(0, 0.3, 0.5, 1), value=(0, 0.4, 0.4, 1), hysteresis=0.04)
    random = np.random.default_rng(0)
    drive, position, positions = np.repeat(random.random(60), 400), 0.0, []
    for stroke in drive:
        positions.append(position := min(max(position, stroke - 0.02), stroke + 0.02))
    mixed = after_drive(293.15 + 160 * np.interp(positions, true.stroke, true.value), 2.0)
    columns = [
        np.arange(len(drive)) / 100,
        drive,
        np.full(len(drive), 453.15),
        random.normal(mixed, 0.1),
    ]
    names = (
        "time",
        "heater_stroke.drive",
        "hot_temperature.measured",
        "mixed_temperature.measured",
    )
    _, found = fit_heater(
        benchmark().parameters, [Stretch(Table(names, np.column_stack(columns)), 0.0)]
    )
    table = found["heater_table"]
    assert table.hysteresis == pytest.approx(0.04, abs=0.003)
    assert table.value == pytest.approx(np.interp(table.stroke, true.stroke, true.value), abs=0.005)
