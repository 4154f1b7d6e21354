import csv
from dataclasses import replace

import numpy as np
import pytest
import yaml

from documented import assert_as_documented, documented
from fcbench.analysis import linear
from fcbench.core.errors import InputError
from fcbench.documents.parameters import find_parameters
from fcbench.documents.scenarios import read_scenario
from fcbench.estimation.fitting import rms_errors
from fcbench.loop.offline import simulate
from fcbench.loop.schedule import plan_schedule
from fcbench.physics.equilibrium import Trimmer
from fcbench.planning.schedule import Step
from fcbench.plants.pem_air_supply.anode import AnodeSettings
from fcbench.records.measured.polarisation import read_polarisation
from support import fcbench, scenario_of, settling_time, shared_data

PEM = scenario_of("pem_air_supply")
ENVELOPE = PEM.plant.envelope(PEM)
STEPS = [(20, 30), (30, 45), (50, 60), (30, 15), (20, 10)]
RPM = np.pi / 30


def at(current, excess=2.0):
    return ENVELOPE.equilibrium({"oxygen_excess": excess, "current": current})


def step(controller, before, after, duration=3, **changes):
    steps = (Step(0.99, None, {"current": after}),)
    return simulate(
        replace(
            PEM,
            controller=controller,
            start={"current": before},
            steps=steps,
            duration=duration,
            **changes,
        )
    )


@pytest.mark.parametrize(
    ("current", "expected"),
    [
        (10, (3.453, 415, 103.1e3, 31.65, 0.473)),
        (30, (8.481, 1004, 106.7e3, 28.04, 0.415)),
        (60, (15.444, 1812, 112.1e3, 18.60, 0.269)),
    ],
)
def test_equilibria(current, expected):
    names = (
        "blower_voltage",
        "blower_speed",
        "manifold_pressure",
        "stack_voltage",
        "net_efficiency",
    )
    found = np.array([at(current).values[name] for name in names]) / [1, RPM, 1, 1, 1]
    assert found == pytest.approx(expected, rel=1e-3)


def test_the_published_peak_power_and_blower_speeds():
    best = max(
        (at(current).values for current in np.arange(45, 60, 0.2)), key=lambda v: v["stack_power"]
    )
    assert (best["stack_power"], best["stack_voltage"]) == pytest.approx((1200, 22), rel=0.05)
    by_voltage = Trimmer(ENVELOPE.model, ["blower_voltage", "current"], at(5).values)
    speeds = [
        by_voltage.solve({"blower_voltage": v, "current": 5}).values["blower_speed"] / RPM
        for v in (2.4, 16.8)
    ]
    assert speeds == pytest.approx([300, 2100], rel=0.07)


def test_the_best_efficiency_lies_above_an_excess_of_two():
    excesses = np.arange(1.5, 4, 0.1)
    assert 2.45 < excesses[np.argmax([at(30, e).values["net_efficiency"] for e in excesses])] < 3.05


def test_the_hautus_tests_pass_where_the_kalman_matrix_misleads():
    measured, scale = ["stack_voltage", "air_flow", "manifold_pressure"], ENVELOPE.model.state_scale
    a, b, c, _ = linear.linearise(ENVELOPE.model, at(30), ["blower_voltage"], measured)
    real = np.linalg.eigvals(a).real
    assert (real.min(), real.max()) == pytest.approx((-453, -0.41), rel=0.02)
    assert (
        np.linalg.matrix_rank(np.hstack([np.linalg.matrix_power(a, k) @ b for k in range(10)])) < 10
    )
    a = a * scale / scale[:, None]
    assert linear.hautus_margin(a, b / scale[:, None]) > 1e-10
    assert linear.hautus_margin(a.T, (c * scale).T) > 1e-10
    assert linear.hautus_margin(np.diag([-1.0, -2]), np.array([[1.0], [0]])) < 1e-15


def test_the_anode_has_an_offset_without_integral_action():
    proportional = step("feedforward", 30, 30, 8, tuning={"anode": AnodeSettings(integral_rate=0)})
    assert proportional["pressure_difference"][-1] == pytest.approx(705, rel=0.01)
    assert abs(step("feedforward", 20, 30, 15)["pressure_difference"][-1]) < 0.1


def test_feedback_is_alike_at_the_design_point_and_faster_than_feedforward():
    names = ("feedforward", "state_feedback", "gain_scheduling")
    times = [settling_time(step(name, 20, 30), "oxygen_excess", 0.04, 1) for name in names]
    assert times == pytest.approx([0.43, 0.19, 0.18], abs=0.02)


@pytest.mark.parametrize(
    ("controller", "final"), [("ozbek2013_state_feedback", 2.24), ("gain_scheduling", 2.0)]
)
def test_only_the_fixed_linear_design_has_an_offset(controller, final):
    assert step(controller, 20, 10, 11)["oxygen_excess"][-1] == pytest.approx(final, abs=0.004)


@pytest.mark.parametrize(("before", "after"), STEPS)
def test_with_observer_and_noise_the_excess_is_back_in_300_ms(before, after):
    run = step("gain_scheduling", before, after, noise=PEM.plant.sensor_noise)
    settled = settling_time(run, "oxygen_excess", 0.04, 1)
    assert 0.1 < settled <= 0.3
    published = documented("pem-air-supply.md", "pem", "`gain_scheduling`", count=len(STEPS))
    assert_as_documented(settled, published[STEPS.index((before, after))])


def test_the_bench_emulates_the_blower():
    scenario = replace(read_scenario("blower-emulation", model="design"), duration=70)
    plain = replace(scenario, load_cycle=replace(scenario.load_cycle, emulate=""))
    assert [m.target for m in plan_schedule(scenario).transitions] == [
        m.target for m in plan_schedule(plain).transitions
    ]
    emulated, direct = simulate(scenario), simulate(plain)
    flow = emulated["mass_flow.reference"]
    shortfall = (direct["mass_flow.reference"] - flow)[6100:6500]
    assert 0.1 < shortfall.sum() * 0.01 / (flow[-1] - flow[6000]) < 0.5  # seconds of lag
    assert flow[-1] == direct["mass_flow.reference"][-1]
    assert np.abs(emulated["mass_flow"] - flow).max() < scenario.tolerances["mass_flow"]


def test_a_fitted_curve_becomes_the_simulated_stack(tmp_path):
    aged = replace(
        PEM, parameters=PEM.parameters.replace(voltage_offset=-0.03, resistance_factor=1.6)
    )
    envelope = aged.plant.envelope(aged)
    curve = [
        (
            i / 50,
            envelope.equilibrium({"oxygen_excess": 2, "current": i}).values["stack_voltage"] / 45,
        )
        for i in range(2, 61, 3)
    ]
    (tmp_path / "curve.csv").write_text(
        "j [A/cm²];U [V]\n" + "".join(f"{j};{u}\n" for j, u in curve), encoding="utf-8"
    )
    fcbench("fit", tmp_path / "curve.csv", "--out", tmp_path / "aged.yaml")
    fitted = replace(PEM, parameters=find_parameters(PEM.plant, str(tmp_path / "aged.yaml")))
    voltage = (
        fitted.plant.envelope(fitted)
        .equilibrium({"oxygen_excess": 2, "current": 32})
        .values["stack_voltage"]
    )
    assert voltage / 45 == pytest.approx(dict(curve)[32 / 50], abs=0.005)


def test_the_zsw_curve_is_fitted_within_10_mv(tmp_path):
    fcbench(
        "fit", shared_data("zsw-genstack-polarisation-nominal.yml"), "--out", tmp_path / "zsw.yaml"
    )
    assert (
        yaml.safe_load((tmp_path / "zsw.yaml").read_text())["fit"]["rms_errors"]["cell_voltage"][
            "left_out"
        ]
        < 0.010
    )


def test_the_ecsim_curves_are_fitted_one_at_a_time():
    path = shared_data("ecsim-nafion112-polarisation.csv")
    units = ["current_density=current_density [mA/cm2]", "cell_voltage=cell_voltage [V]"]
    with pytest.raises(InputError, match="--where"):
        read_polarisation(path, units)
    with path.open() as stream:
        conditions = {
            tuple(f"{k}={v}" for k, v in list(row.items())[3:]) for row in csv.DictReader(stream)
        }
    fits = [
        PEM.plant.fit_polarisation(PEM, *read_polarisation(path, units, where))
        for where in conditions
    ]
    left_out = [dict(rms_errors(fit))["cell_voltage"]["left_out"] for fit in fits]
    assert np.median(left_out) < 0.010
