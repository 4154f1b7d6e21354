"""What every plant's model must pass: conservation, equilibria, and its integration."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import fcbench
from fcbench.analysis.reach import spread_over
from fcbench.core.block import PERIOD
from fcbench.core.errors import InputError
from fcbench.core.model import Equations, Model
from fcbench.core.settings import bounds_of
from fcbench.core.symbolic import Kernel, named
from fcbench.loop.feasibility import check_scenario
from fcbench.loop.offline import OfflineLoop
from fcbench.physics.integration import advance
from fcbench.planning.schedule import Step
from identify_support import excited
from support import benchmark, scenario_of

SHUT = 1e-30  # for what may not be zero
WATER = 4180.0


def of(plant, model, **start):
    return replace(scenario_of(plant), model=model, start=start)


def coolant_energy(p, x):
    masses = {
        "outlet_temperature": p.stack_mass,
        "radiator_temperature": p.radiator_mass,
        "intercooler_temperature": p.intercooler_mass,
        "outward_pipe_temperature": p.outward_pipe_mass,
        "return_pipe_temperature": p.return_pipe_mass,
    }
    coolant = sum(mass * x.get(name, 0) for name, mass in masses.items())
    return [p.heat_capacity * coolant + p.wall_capacity * x["wall_temperature"]]


def pem_elements(p, x):
    water = (x["cathode_water_mass"] + x["anode_water_mass"]) / 18.02e-3
    return [water + x["hydrogen_mass"] / 2.016e-3, water / 2 + x["oxygen_mass"] / 32e-3]


def sofc_elements(p, x):
    moles = {name: value * p.gas_volume / 8.314 / 1273.15 for name, value in x.items()}
    water = moles["water_pressure"]
    return [water + moles["hydrogen_pressure"], water / 2 + moles["oxygen_pressure"]]


COOLANT = {"radiator_effectiveness": SHUT, "stoichiometry": SHUT, "heater_effectiveness": 0.0}
PEM = {"supply_conductance": SHUT, "cathode_conductance": SHUT, "drain_time": 1 / SHUT}
# Each: a scenario, the parameters that close its outlets, what it then stores, and what it is fed.
MODELS = {
    "gas": (
        benchmark(),
        {},
        lambda p, x: [x["air_mass"] + x["vapour_mass"]],
        lambda v: [v["gas_flow"] + v["steam_flow"] - v["mass_flow"]],
    ),
    **{
        f"coolant, {name}": (
            of("coolant_loop", name, current_density=6e3),
            COOLANT,
            coolant_energy,
            lambda v: [v["waste_heat"]],
        )
        for name in ("full", "reduced")
    },
    "pem": (
        of("pem_air_supply", "full", current=30),
        PEM,
        pem_elements,
        lambda v: [v["hydrogen_flow"] / 2.016e-3, 0],
    ),
    "sofc": (
        of("sofc", "isothermal", voltage=190, current=500),
        {"outlet_area": SHUT},
        sofc_elements,
        lambda v: [v["fuel_flow"], 0.21 * v["air_flow"]],
    ),
    "sofc, thermal": (of("sofc", "thermal", fuel_flow=2, current=400), None, None, None),
    "example": (
        excited("heated_tank"),
        {},
        lambda p, x: [p.mass * WATER * x["temperature"]],
        lambda v: [v["power"] - v["draw"] * WATER * (v["temperature"] - 288.15)],
    ),
}


def simulated(scenario):
    simulation = scenario.plant.simulation(scenario)
    model, initial = simulation.model, simulation.initial
    return model, *(np.array([initial[n] for n in names]) for names in (model.states, model.inputs))


@pytest.mark.parametrize("name", [name for name, case in MODELS.items() if case[2]])
def test_what_is_stored_grows_by_what_is_fed(name):
    scenario, closed, stored, fed = MODELS[name]
    model, x, u = simulated(scenario)
    parameters = scenario.parameters.replace(**closed)
    model = scenario.plant.model(scenario.model, parameters) if closed else model
    amounts = ca.vertcat(*stored(parameters, named(model.states, model.x)))
    sides = [ca.jtimes(amounts, model.x, model.rates), ca.vertcat(*fed(model.variables))]
    balance, random = Kernel([model.x, model.u], sides), np.random.default_rng(0)
    for _ in range(20):
        away = 0.2 * np.minimum(model.state_scale, x) * random.uniform(-1, 1, len(x))
        growth, supply = balance(x + away, u * random.uniform(0.8, 1.2, len(u)))
        np.testing.assert_allclose(growth, supply, atol=1e-9 * np.abs(supply).max())


@pytest.mark.parametrize("name", MODELS)
def test_an_equilibrium_rests_where_it_was_asked_to_and_is_stable(name):
    scenario = MODELS[name][0]
    envelope = scenario.plant.envelope(scenario)
    model, ranges = envelope.model, {name: scenario.ranges[name] for name in envelope.nominal}
    slopes = Kernel([model.x, model.u], [ca.jacobian(model.rates, model.x)])
    held = [point for point in spread_over(ranges, 64) if envelope.holds(point)]
    assert len(held) > 3
    for point in held:
        rest = envelope.equilibrium(point)
        assert {name: rest.values[name] for name in point} == pytest.approx(point)
        assert np.abs(model.dynamics(rest.x, rest.u).full()[:, 0] / model.state_scale).max() < 1e-7
        assert np.linalg.eigvals(np.atleast_2d(slopes(rest.x, rest.u)[0])).real.max() < 0


def against_scipy(scenario, cycles=100):
    """After every input steps: how far the two are apart, and how far they moved, in scales."""
    model, x, u = simulated(scenario)
    u, rates = np.linspace(0.8, 0.95, len(u)) * u, Kernel([model.x, model.u], [model.rates])
    step = Kernel([model.x, model.u], [advance(model, model.x, model.u, PERIOD)])
    ours = x
    for _ in range(cycles):
        ours = step(ours, u)[0].copy()
    tolerances = {"rtol": 1e-9, "atol": 1e-10 * model.state_scale}
    span = (0, cycles * PERIOD)
    theirs = solve_ivp(lambda _, y: rates(y, u)[0].copy(), span, x, "LSODA", **tolerances).y[:, -1]
    return (np.abs((other - theirs) / model.state_scale).max() for other in (ours, x))


@pytest.mark.parametrize("name", [*MODELS, "rig"])
def test_the_integration_agrees_with_scipy_s(name):
    apart, moved = against_scipy(MODELS[name][0] if name in MODELS else benchmark("rig"))
    assert apart < 1e-5 * moved


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_any_accepted_parameters_integrate_stably_or_are_refused(name, seed):
    scenario, random = MODELS[name][0], np.random.default_rng(seed)
    fields = type(scenario.parameters).model_fields
    numbers = [name for name, value in scenario.parameters if isinstance(value, float) and value]
    changes = {
        n: np.clip(
            getattr(scenario.parameters, n) * 10 ** random.uniform(-2, 2), *bounds_of(fields[n])
        )
        for n in random.choice(numbers, min(3, len(numbers)), replace=False)
    }
    scenario = replace(scenario, parameters=scenario.parameters.replace(**changes))
    try:
        check_scenario(scenario)
    except InputError:
        return
    apart, moved = against_scipy(scenario)
    assert apart < 1e-2 * moved + 1e-6, changes


def test_a_light_radiator_wall_is_simulated_and_a_far_lighter_one_refused():
    scenario = replace(MODELS["coolant, full"][0], duration=5, interlocks=False)
    scenario = replace(scenario, steps=(Step(1, None, {"current_density": 7e3}),))

    def with_wall(conductance):
        wall = scenario.parameters.replace(wall_capacity=100, wall_conductance=conductance)
        return fcbench.simulate(replace(scenario, parameters=wall))

    assert np.ptp(with_wall(3e4)["outlet_temperature"]) < 2
    with pytest.raises(InputError, match=r"wall_temperature can move within .* too fast"):
        with_wall(3e7)


@pytest.mark.protects("SIMULATION_DIVERGED")
def test_a_run_that_diverges_is_a_fault_even_without_interlocks(monkeypatch):
    scenario = replace(excited("heated_tank"), interlocks=False)
    usual = scenario.plant.simulation(scenario)

    def runaway(x, u):
        return Equations({"temperature": (x["temperature"] - 320) ** 2}, {})

    model = Model(usual.model.states, usual.model.inputs, runaway)
    monkeypatch.setattr(scenario.plant, "simulation", lambda _: replace(usual, model=model))
    loop = OfflineLoop(scenario)
    figures = fcbench.metrics(scenario, fcbench.Table.join(loop))
    assert "diverged: temperature" in loop.supervisor.faults[0].cause
    assert not figures["completed"]
    assert np.isfinite(figures["outputs"]["temperature"]["rms_error"])
