from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from documented import assert_as_documented, tracking_errors
from fcbench.control.bounded import BoundedSolver
from fcbench.control.table import ValveTable
from fcbench.core.phases import Phase
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import OfflineLoop, simulate
from fcbench.loop.schedule import plan_schedule
from fcbench.loop.wiring import build_graph
from fcbench.planning.schedule import Step
from fcbench.plants.gas_conditioning.control.loops import loop_settings
from support import CELSIUS, KG_H, PUBLISHED_RMS, benchmark, errors, on_steel, point, rms

TABLE_UNITS = np.array([1, 100, 0.01, KG_H])  # K, mbar, % and kg/h, as in docs/results.md
TOLERANCES = np.array([0.2, 1000, 0.01, 0.3 * KG_H])


@pytest.fixture(scope="module")
def rig_run():
    return simulate(benchmark("rig"))


def test_the_design_model_is_decoupled():
    assert (np.abs(errors(simulate(benchmark()))).max(axis=1) < 0.1 * TOLERANCES).all()


def test_the_rig_tracks_as_documented(rig_run):
    assert rig_run["progress"].max() == 1
    assert_as_documented(rms(rig_run) / TABLE_UNITS, tracking_errors("`rig`, at rest"))
    assert rig_run["condensate"][-1] == 0


@pytest.mark.slow
@pytest.mark.sweep  # CI runs the same cycle on the steel bench, which is harder
def test_the_whole_load_cycle_on_the_rig():
    run = simulate(read_scenario("fc-dlc"))
    assert run["time"][-1] == 1181
    flow = run["mass_flow.reference"] / KG_H
    assert (flow.min(), flow.max()) == pytest.approx((6.2, 30.4), abs=0.05)
    assert_as_documented(rms(run) / TABLE_UNITS, tracking_errors("`rig`, at rest", "fc-dlc"))
    assert run["condensate"][-1] == 0


def test_the_filter_finds_the_orifice_error(rig_run):
    assert rig_run["gas_flow_bias.estimate"][-1] == pytest.approx(-np.log(1.03), abs=0.008)


def test_the_loops_keep_the_heater_within_its_limits(rig_run):
    hot = rig_run["hot_temperature.measured"] - CELSIUS
    assert hot.min() > 170
    assert hot.max() < 190
    element = rig_run["heater_element.drive"]
    assert set(element) == {0, 1}
    assert np.abs(np.diff(element)).sum() <= 2 * 116
    assert (rig_run["heater_stroke.drive"] * rig_run["gas_flow"]).min() > 0.45 * KG_H
    assert np.abs(rig_run["superheat_temperature.measured"] - CELSIUS - 160).max() < 1


@pytest.mark.slow
@pytest.mark.parametrize(("structure", "measure"), [("published", np.sum), ("wall", np.max)])
def test_the_heater_is_gentler_without_feedforward(structure, measure):
    usual = on_steel("rig", structure=structure)
    gentle = {"heater": loop_settings(usual, "heater").replace(feedforward=False)}
    runs = simulate(replace(usual, tuning=gentle)), simulate(usual)
    assert (rms(runs[0]) < PUBLISHED_RMS).all()
    moves = [measure(np.abs(np.diff(run["heater_stroke.drive"][100:]))) for run in runs]
    assert moves[0] < 0.6 * moves[1]


@pytest.mark.slow
@pytest.mark.parametrize("model", ["design", "rig"])
def test_cold_start_reaches_a_humid_point_without_condensing(model):
    run = simulate(read_scenario("cold-start", model=model))
    assert run["pressure"][0] == pytest.approx(101325)
    assert list(dict.fromkeys(run["phase"])) == [0, Phase.WARM_UP, Phase.RUNNING, Phase.FINISHED]
    assert run["scenario_time"][-1] == 20
    assert (rms(run) < PUBLISHED_RMS).all()
    assert run["dew_point_margin"].min() > 3
    assert run["pressure"].max() < 2.05e5


def test_a_saturated_heater_winds_nothing_up_and_disturbs_nothing_else():
    run = simulate(benchmark(duration=120, steps=(Step(1, 1, {"temperature": CELSIUS + 70}),)))
    assert (run["gas_temperature.applied"] > CELSIUS + 119.9).mean() > 0.1
    assert run["temperature"].max() - (CELSIUS + 70) < 0.2
    assert abs(errors(run)[0, -1]) < 0.02
    assert (np.abs(errors(run)[1:]).max(axis=1) < TOLERANCES[1:]).all()


def test_the_luenberger_observer_ignores_its_sensor_while_the_flow_moves():
    scenario = benchmark(observer="luenberger", duration=30, noise={"mass_flow": 1.7 * KG_H})
    run = simulate(scenario)
    jitter = np.abs(np.diff(run["mass_flow.estimate"], 2))
    assert jitter[2010:2390].mean() < 0.05 * jitter[1000:1900].mean()
    assert rms(run)[3] < 0.3 * KG_H


def test_the_filter_skips_a_missing_measurement():
    loop = OfflineLoop(benchmark(duration=12, interlocks=False))
    loop.blocks["pressure_sensor"].step = lambda _: np.array([np.nan])
    assert all(np.abs(errors(table)[1]).max() < 100 for table in loop)


def test_nothing_but_the_simulator_knows_the_true_plant():
    honest = benchmark("rig")
    other = replace(honest, mismatch={"volume": 3, "orifice_area": 1.2})
    run = simulate(replace(honest, duration=1))
    graphs = (build_graph(each, plan_schedule(each)) for each in (honest, other))
    for nodes in zip(*(graph.nodes[1:] for graph in graphs), strict=True):
        assert "truth" not in nodes[0].subscribes
        first, second = (node.build() for node in nodes)
        for row in run.select(first.inputs).rows:
            np.testing.assert_array_equal(first.step(row), second.step(row))


def test_overlapping_steps_settle_where_the_last_one_says():
    steps = (Step(1, 20, {"pressure": 2.5e5}), Step(8, 4, {"pressure": 1.4e5}))
    run = simulate(benchmark(steps=steps, duration=25, start=point(60, 1.5, 50, 20)))
    assert run["pressure.reference"].min() == pytest.approx(1.4e5)
    assert run["pressure"][-1] == pytest.approx(1.4e5, abs=10)


@pytest.mark.parametrize("seed", range(5))
def test_the_bounded_solver_matches_scipy(seed):
    random = np.random.default_rng(seed)
    matrix, wanted = random.normal(size=(4, 4)), 3 * random.normal(size=4)
    lower, upper = -random.random(4), random.random(4)
    problem = np.concatenate([(matrix.T @ matrix).ravel(), -matrix.T @ wanted, lower, upper])
    expected = lsq_linear(matrix, wanted, (lower, upper), method="bvls").x
    assert BoundedSolver(4).solve(problem) == pytest.approx(expected, abs=1e-7)


def test_a_table_with_a_flat_part_is_inverted():
    table = ValveTable(stroke=(0, 0.2, 0.6, 1), value=(0, 0.5, 0.5, 1))
    strokes = [float(table.stroke_for(value)) for value in (-1, 0.25, 0.5, 0.75, 2)]
    assert strokes == pytest.approx([0, 0.1, 0.2, 0.8, 1])
