import casadi as ca
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from fcbench.loop.offline import simulate
from fcbench.physics.integration import advance
from fcbench.physics.lie import NormalForm
from fcbench.plants.gas_conditioning.simulated import rig
from support import CELSIUS, KG_H, OUTPUTS, benchmark, point

DESIGN = benchmark()
ENVELOPE = DESIGN.plant.envelope(DESIGN)
MODEL = ENVELOPE.model
FIRST = ENVELOPE.equilibrium(point(60, 1.5, 50, 20))


@pytest.mark.parametrize(
    ("outputs", "inputs"),
    [
        ((60, 1.5, 50, 20), (19.1494, 47.284, 0.8506, 0.1784)),
        ((80, 2.5, 80, 30), (26.9601, 61.756, 3.0399, 0.1603)),
        ((45, 1.2, 30, 10), (9.8497, 39.206, 0.1503, 0.1380)),
    ],
)
def test_equilibria(outputs, inputs):
    gas, gas_temperature, steam, area = ENVELOPE.equilibrium(point(*outputs)).u
    assert (gas / KG_H, steam / KG_H, area * 1e4) == pytest.approx(np.delete(inputs, 1), abs=6e-5)
    assert gas_temperature - CELSIUS == pytest.approx(inputs[1], abs=6e-4)


def test_eigenvalues():
    jacobian = ca.evalf(MODEL.at(ca.jacobian(MODEL.rates, MODEL.x), FIRST.x, FIRST.u)).full()
    expected = [-12.5, -3.333, -3.333, -1.820, -1.223, -0.4, -0.00602]
    assert np.sort(np.linalg.eigvals(jacobian).real) == pytest.approx(expected, rel=1e-3)


def solve(model, x, u, times):
    def rates(_, state):
        return model.dynamics(state, u).full().ravel()

    tolerance = {"rtol": 1e-12, "atol": 1e-13 * model.state_scale}
    return solve_ivp(rates, (0, times[-1]), x, "DOP853", t_eval=times, **tolerance).y


def test_lie_derivatives_match_finite_differences():
    form = NormalForm(MODEL, OUTPUTS)
    assert list(form.degrees.values()) == [2, 2, 2, 1]
    u, h = FIRST.u * [1.3, 1.1, 0.6, 0.8], 2e-4
    states = solve(MODEL, FIRST.x, u, 0.2 + h * np.arange(3)).T
    before, now, after = (ca.evalf(MODEL.at(MODEL.select(OUTPUTS), x)).full()[:, 0] for x in states)
    first, second = (after - before) / (2 * h), (after - 2 * now + before) / h**2

    rates = [ca.evalf(MODEL.at(form.chains[name][1], states[1])) for name in OUTPUTS[:3]]
    highest = ca.evalf(MODEL.at(form.drift + form.decoupling @ u, states[1])).full()[:, 0]
    assert np.ravel(rates) == pytest.approx(first[:3], rel=1e-4)
    assert highest == pytest.approx([*second[:3], first[3]], rel=1e-3)


def rig_at_rest():
    scenario = benchmark("rig")
    simulation = scenario.plant.simulation(scenario)
    model = simulation.model
    x, u = (
        np.array([simulation.initial[n] for n in names]) for names in (model.states, model.inputs)
    )
    return model, x, u


@pytest.mark.parametrize("name", ["design", "rig"])
def test_integrator_matches_scipy(name):
    model, x, u = (MODEL, FIRST.x, FIRST.u) if name == "design" else rig_at_rest()
    u = u * np.linspace(1.2, 0.9, len(u))
    step = ca.Function("step", [model.x], [advance(model, model.x, u, 0.01)])
    stepped = step.fold(200)(x).full()[:, 0]
    assert np.abs((stepped - solve(model, x, u, [2.0])[:, 0]) / model.state_scale).max() < 1e-7


def test_the_rig_starts_at_its_equilibrium():
    model, x, u = rig_at_rest()
    assert np.abs(model.dynamics(x, u).full()[:, 0] / model.state_scale).max() < 1e-9


def test_mass_is_conserved_while_vapour_condenses():
    model, x, u = rig_at_rest()
    u[list(model.inputs).index("steam_stroke")] = 0.3
    times = np.linspace(0, 3, 3001)
    states = solve(model, x, u, times)
    names = ["gas_flow", "steam_flow", "mass_flow", "air_mass", "vapour_mass", "condensate"]
    signals = ca.Function("signals", [model.x, model.u], [model.select(names)])
    gas, steam, out, air, vapour, water = signals(states, u).full()
    held = air + vapour + water
    assert water[-1] > 1e-4
    assert held[-1] - held[0] == pytest.approx(np.trapezoid(gas + steam - out, times), rel=1e-5)


def test_the_stack_drops_200_mbar_at_30_kg_h():
    scenario = benchmark("rig")
    stacked = benchmark("rig", options=scenario.options.replace(stack=True))
    with_stack = stacked.plant.envelope(stacked, simulated=True).equilibrium(point(60, 2.4, 0, 30))
    without = scenario.plant.envelope(scenario, simulated=True).equilibrium(point(60, 2.2, 0, 30))
    assert with_stack.values["valve_area"] == pytest.approx(without.values["valve_area"], rel=1e-5)


@pytest.mark.slow
def test_rig_sensors_have_their_rate_noise_and_delay():
    run = simulate(benchmark("rig", duration=40))
    flow = run["mass_flow.raw"]
    assert set(np.flatnonzero(np.diff(flow)) % 10) == {9}
    assert np.std((flow - run["mass_flow"])[:2000:10]) == pytest.approx(1.7 * KG_H, rel=0.15)
    assert np.std(run["pressure.raw"] - run["pressure"]) == pytest.approx(2000, rel=0.05)
    # The area between a step and its reading is the lag plus the dead time.
    quiet = simulate(benchmark("rig", duration=40, noise={"mass_flow": 0.0}))
    behind = np.sum((quiet["mass_flow"] - quiet["mass_flow.raw"])[1800::10]) * 0.1
    assert behind / (10 * KG_H) == pytest.approx(rig.RIG.mass_flow_sensor_lag + 0.3, abs=0.05)
