from dataclasses import replace

import numpy as np
import pytest

from documented import assert_as_documented, documented
from fcbench.analysis import linear
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import simulate
from fcbench.physics.equilibrium import Trimmer
from fcbench.planning.schedule import Step
from fcbench.plants.coolant_loop.model import coolant_model
from fcbench.plants.coolant_loop.published import nominal_matrices
from fcbench.plants.coolant_loop.signals import INPUTS, NOMINAL, NOMINAL_POINTS, OUTPUTS
from support import CELSIUS, errors, scenario_of, settling_time

LOOP = scenario_of("coolant_loop")
# Nolan (2009): a11, a13, a23, a31, the rows of B, c, d and the eigenvalues.
PUBLISHED = [
    (
        -2.887,
        0.196,
        -0.262,
        0.010,
        [[-0.266, 0.636], [0.609, -1.462], [0.014, -0.036]],
        0.24,
        0.325,
        [-9.045, -0.141, -0.006],
    ),
    (
        -3.311,
        0.620,
        -0.918,
        0.033,
        [[-0.954, 0.665], [2.082, -1.451], [0.050, -0.035]],
        0.23,
        0.354,
        [-9.181, -0.436, -0.020],
    ),
    (
        -4.202,
        1.511,
        -2.131,
        0.080,
        [[-1.98, 0.671], [3.795, -1.282], [0.105, -0.035]],
        0.25,
        0.328,
        [-9.505, -1.024, -0.047],
    ),
]


def at_nominal(name, index):
    model = coolant_model(name, LOOP.parameters)
    return model, Trimmer(model, list(model.inputs), NOMINAL).solve(NOMINAL_POINTS[index])


@pytest.mark.parametrize("index", range(3))
def test_the_published_matrices(index):
    a11, a13, a23, a31, rows, c, d, eigenvalues = PUBLISHED[index]
    found = nominal_matrices(LOOP.parameters, index)
    np.testing.assert_allclose(
        found[0], [[a11, 2.691, a13], [6.294, -6.294, a23], [a31, 0, -a31]], atol=0.002
    )
    assert (np.abs(found[1] - rows) <= np.maximum(0.02 * np.abs(rows), 0.003)).all()
    np.testing.assert_allclose(found[2], [[0, 0, 1], [c, 0, -c]], atol=0.001)
    np.testing.assert_allclose(found[3], [[0, 0], [d, 0]], atol=0.001)
    np.testing.assert_allclose(np.sort(np.linalg.eigvals(found[0])), eigenvalues, atol=0.002)


@pytest.mark.parametrize(
    ("index", "outlet", "gap", "reversal"),
    [(0, 81.96, -3.0, 0.006), (1, 80.85, -0.2, 0.023), (2, 79.33, 2.5, 0.061)],
)
def test_nominal_points_and_pairing(index, outlet, gap, reversal):
    model, point = at_nominal("reduced", index)
    assert point.values["outlet_temperature"] - CELSIUS == pytest.approx(outlet, abs=0.01)
    assert at_nominal("full", index)[1].values[
        "outlet_temperature"
    ] - CELSIUS - outlet == pytest.approx(gap, abs=0.06)
    system = linear.state_space(model, point, INPUTS, OUTPUTS)
    np.testing.assert_allclose(linear.relative_gains(system.dcgain()), np.eye(2), atol=1e-9)
    below, above = (
        np.abs(linear.relative_gains(system(1j * reversal * f)))[0] for f in (0.85, 1.15)
    )
    assert below[0] > below[1]
    assert above[0] < above[1]


def test_the_lowest_load_asks_less_of_the_pump_than_it_can_give():
    point = LOOP.plant.envelope(LOOP).equilibrium(LOOP.plant.defaults | {"current_density": 2e3})
    assert point.values["pump"] == pytest.approx(0.0975, abs=5e-5)


def load_step(controller, index, duration=120):
    """From 1.1 to 1.15 or 1.2 times the load at which the controller is designed."""
    load, speed = (NOMINAL_POINTS[index][name] for name in ("current_density", "vehicle_speed"))
    start = {"current_density": 1.1 * load, "vehicle_speed": speed}
    steps = (Step(60, None, {"current_density": min(1.2 * load, 14e3)}),)
    options = LOOP.options.replace(design_load=load)
    return simulate(
        replace(
            LOOP,
            controller=controller,
            start=start,
            steps=steps,
            options=options,
            duration=60 + duration,
            interlocks=False,
        )
    )


@pytest.mark.parametrize(
    ("controller", "peak", "seconds"),
    [("pi_feedforward", 0.19, 12), ("integral_lqr", 0.39, 13), ("lqg", 0.49, 23)],
)
def test_a_load_step_at_the_middle_point(controller, peak, seconds):
    run = load_step(controller, 1, duration=40)
    assert np.abs(errors(run, OUTPUTS)[0, 6000:]).max() == pytest.approx(peak, abs=0.02)
    assert max(settling_time(run, name, 0.05, 60) for name in OUTPUTS) == pytest.approx(
        seconds, abs=1
    )


def test_lqr_without_integrators_leaves_its_offset():
    assert np.abs(errors(load_step("lqr", 1), OUTPUTS)[:, -1]) == pytest.approx(
        [0.68, 1.15], abs=0.02
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("controller", "index", "stable"),
    [
        *(("scheduled", index, True) for index in (0, 2)),
        *((name, 0, True) for name in ("pi", "integral_lqr")),
        ("nolan2009_pi", 0, False),
        ("nolan2009_pi", 1, True),
        ("nolan2009_integral_lqr", 1, False),
        ("nolan2009_integral_lqr", 2, True),
    ],
)
def test_stability_on_the_full_model(controller, index, stable):
    assert (np.ptp(load_step(controller, index)["temperature_difference"][-2000:]) < 0.05) == stable


def test_scheduling_beats_the_tuned_pi_over_the_sweep_and_leaves_no_offset():
    sweep = read_scenario("coolant-sweep")
    found = {
        c: errors(simulate(replace(sweep, controller=c)), OUTPUTS)
        for c in ("scheduled", "pi_feedforward", "pi")
    }
    for controller, error in found.items():
        published = documented("coolant-loop.md", "coolant", f"`{controller}`", count=2)
        assert_as_documented(np.sqrt(np.mean(error**2, axis=1)), np.sqrt(published))
    squares = {name: np.mean(error**2) for name, error in found.items()}
    assert squares.pop("scheduled") < min(squares.values())
    wrong = errors(
        simulate(replace(sweep, mismatch={"heat_factor": 1.1, "pump_flow": 0.9})), OUTPUTS
    )
    for error in (found["scheduled"], wrong):
        assert np.abs(error[:, [8999, 16999, 24999]]).max() < 0.01


def test_with_the_pump_at_its_floor_the_bypass_brings_the_outlet_to_its_set_point():
    start = {"current_density": 2e3, "vehicle_speed": 10}
    wrong = {"heat_factor": 1.05, "pump_flow": 1.06, "radiator_effectiveness": 0.93}
    run = simulate(replace(LOOP, start=start, mismatch=wrong, duration=60))
    assert run["pump"][-1] == pytest.approx(0.1, abs=1e-4)
    assert run["outlet_temperature"][-1] == pytest.approx(CELSIUS + 80, abs=0.02)


@pytest.mark.parametrize("controller", ["scheduled", "pi_feedforward"])
def test_a_cold_start_overshoots_by_under_one_kelvin(controller):
    run = simulate(read_scenario("coolant-cold-start", controller=controller))
    assert run["outlet_temperature"][0] == CELSIUS + 25
    overshoot = run["outlet_temperature"].max() - CELSIUS - 80
    assert -0.01 < overshoot < 1
    published = documented("coolant-loop.md", "coolant", f"`{controller}`", count=6)[-1]
    assert_as_documented(overshoot, published)
