from dataclasses import replace

import numpy as np
import pytest

from documented import assert_as_documented, documented
from fcbench.analysis import linear
from fcbench.analysis.geometry import Geometry
from fcbench.core.errors import InputError
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.feasibility import check_scenario
from fcbench.loop.offline import simulate
from fcbench.planning.schedule import Step
from support import scenario_of, settling_time

PHYSICAL = scenario_of("sofc")
THESIS = replace(PHYSICAL, parameters=PHYSICAL.plant.parameter_sets["rao2016"])
ENVELOPE = THESIS.plant.envelope(THESIS)


def at(fuel, current, air=5.0, scenario=THESIS):
    flows = {"fuel_flow": fuel, "air_flow": air, "current": current}
    envelope = ENVELOPE if scenario is THESIS else scenario.plant.envelope(scenario)
    return envelope.equilibrium(scenario.plant.targets(scenario, flows))


def step(controller, before, after, duration=12, **changes):
    start, steps = {"voltage": before, "current": 500}, (Step(0.99, None, {"voltage": after}),)
    return simulate(
        replace(
            THESIS, controller=controller, start=start, steps=steps, duration=duration, **changes
        )
    )


@pytest.mark.parametrize(
    ("scenario", "model", "voltage", "temperature"),
    [
        (THESIS, "isothermal", 246.01, 1273),
        (PHYSICAL, "isothermal", 184.71, 1273),
        (THESIS, "thermal", 234.1, 1644),
        (PHYSICAL, "thermal", 123.3, 1887),
    ],
)
def test_equilibria(scenario, model, voltage, temperature):
    values = at(2, 500, scenario=replace(scenario, model=model)).values
    assert (values["voltage"], values["temperature"]) == pytest.approx(
        (voltage, temperature), rel=3e-4
    )


def test_the_published_operating_point():
    point = at(1.8, 500)
    assert point.x == pytest.approx([4.55e4, 5.63e4, 1.35e4, 9.66e4], rel=0.002)
    assert point.values["voltage"] == pytest.approx(240, rel=0.006)


def test_the_published_matrices():
    a, b, c, d = linear.linearise(
        ENVELOPE.model, at(2, 500), ["fuel_flow", "air_flow", "current"], ["voltage"]
    )
    np.testing.assert_allclose(a[:2, :2], [[-46.09, -44.64], [-44.61, -45.23]], rtol=0.001)
    np.testing.assert_allclose(a[2:, 2:], [[-3.713, -1.536], [-11.1, -13.14]], rtol=0.003)
    np.testing.assert_allclose(
        b.T[[0, 2]], [[52820, 0, 0, 0], [-105.1, 105.1, -52.56, 0]], rtol=0.003
    )
    np.testing.assert_allclose(
        b.T, [[5.29e4, 0, 0, 0], [0, 0, 1.11e4, 4.181e4], [-105.84, 105.84, -52.65, 0]], rtol=0.006
    )
    np.testing.assert_allclose(c[0], [4.112e-4, -4.154e-4, 7.797e-4, 0], rtol=0.001)
    np.testing.assert_allclose(d[0], [0, 0, -0.1734], rtol=0.002)


def test_more_fuel_raises_the_voltage_and_cools_and_more_current_does_the_opposite():
    thermal = replace(THESIS, model="thermal")
    base, fuelled, loaded = (
        at(*point, scenario=thermal).values for point in ((2, 400), (2.5, 400), (2, 500))
    )
    assert loaded["voltage"] < base["voltage"] < fuelled["voltage"]
    assert loaded["temperature"] > base["temperature"] > fuelled["temperature"]


def test_ranks_by_lie_brackets_and_derivatives():
    geometry, random = Geometry(ENVELOPE.model), np.random.default_rng(0)
    choices = (["fuel_flow"], ["air_flow"], ["fuel_flow", "air_flow"], ["current"])
    for fuel, current, air in random.uniform([1.5, 200, 4], [4, 600, 10], (5, 3)):
        point = at(fuel, current, air)
        assert [geometry.controllability_rank(point, inputs) for inputs in choices] == [2, 2, 4, 4]
        assert geometry.observability_rank(point, "voltage") == 4


@pytest.mark.parametrize(
    ("controller", "before", "after", "seconds"),
    [
        ("pid", 246, 240, 3.3),
        ("pid", 240, 280, 6.7),
        ("pid", 240, 200, 2.3),
        ("rao2016_scheduled_pid", 240, 280, 1.2),
        ("scheduled_pid", 240, 200, 7.7),
    ],
)
def test_pid_settling_times(controller, before, after, seconds):
    run = step(controller, before, after)
    assert settling_time(run, "voltage", 0.02 * abs(after - before), 1) == pytest.approx(
        seconds, abs=0.1
    )


@pytest.mark.parametrize(("controller", "trips"), [("pid", False), ("rao2016_scheduled_pid", True)])
def test_the_published_pids_starve_the_anode_on_the_way_down(controller, trips):
    run = step(controller, 240, 160)
    assert run["hydrogen_pressure"].min() < 1
    assert (run["state"].max() == 5) == trips


@pytest.mark.parametrize(
    "mismatch", [{}, {"resistance": 1.05, "fuel_gain": 0.98, "gas_volume": 1.2}]
)
@pytest.mark.parametrize("after", [280, 160])
def test_the_default_settles_without_starvation_or_overshoot(after, mismatch):
    run = step(
        "voltage_linearisation", 240, after, noise=THESIS.plant.sensor_noise, mismatch=mismatch
    )
    progress = (run["voltage"] - 240) / (after - 240)
    assert progress.max() < (1.15 if mismatch else 1.05)
    assert np.abs(progress[-300:] - 1).max() < 0.02
    label = "`voltage_linearisation`"
    if mismatch:
        label += ", with noise and wrong parameters"
    published = documented("sofc.md", "sofc", label, count=3)[(280, 200, 160).index(after)]
    assert_as_documented(settling_time(run, "voltage", 0.02 * abs(after - 240), 1), published)
    assert run["fuel_utilisation"].max() < 0.99
    assert run["hydrogen_pressure.estimate"][-1] == pytest.approx(
        run["hydrogen_pressure"][-1], rel=0.15
    )


def test_the_utilisation_limit_holds_whatever_the_reference():
    scenario = replace(
        THESIS, start={"voltage": 240, "current": 500}, steps=(Step(1, None, {"voltage": 130}),)
    )
    with pytest.raises(InputError, match="fuel_utilisation"):
        check_scenario(scenario)
    assert 0.989 < simulate(scenario)["fuel_utilisation"].max() <= 0.99


@pytest.mark.parametrize(
    ("controller", "seconds"),
    [("feedback_linearisation", (5.3, 5.3)), ("linear_feedback", (4.8, 1.4))],
)
def test_both_pressures_step_at_once(controller, seconds):
    run = simulate(read_scenario("sofc-pressures", controller=controller))
    found = [
        settling_time(run, n, tolerance, 1.01)
        for n, tolerance in (("water_pressure", 100), ("oxygen_pressure", 160))
    ]
    assert found == pytest.approx(seconds, abs=0.1)
    assert run["water_pressure"].max() < 45_001
    assert run["oxygen_pressure"].max() < 20_001
