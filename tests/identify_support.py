"""Fitting a plant to a simulated run of itself, with hidden factors on its parameters."""

import runpy
from dataclasses import replace

from fcbench.core.roles import APPLIED, MEASURED, role_of
from fcbench.documents.scenarios import read_scenario
from fcbench.loop.offline import simulate
from fcbench.planning.schedule import Step
from fcbench.plants.scenario import Scenario
from support import CELSIUS, ROOT

HIDDEN = {
    "coolant-identify": {
        "stack_mass": 1.25,
        "pump_flow": 0.92,
        "pump_lag": 1.3,
        "pump_dead_time": 0.75,
        "radiator_effectiveness": 1.1,
        "radiator_mass": 1.3,
        "wall_conductance": 0.8,
        "wall_capacity": 1.2,
    },
    "pem-steps": {
        "blower_inertia": 1.3,
        "speed_constant": 0.96,
        "supply_volume": 0.8,
        "supply_conductance": 1.08,
        "return_conductance": 0.94,
        "resistance_factor": 1.15,
    },
    "sofc-identify": {
        "resistance": 1.08,
        "exchange_current_density": 0.9,
        "fuel_gain": 0.97,
        "gas_volume": 1.3,
    },
    "heated_tank": {"mass": 1.4},
}


def heated_tank():
    return Scenario.of(runpy.run_path(ROOT / "docs/example_plant/heated_tank.py")["HeatedTank"]())


def excited(name):
    if name != "heated_tank":
        return read_scenario(name)
    steps = [
        Step(at, None, {"temperature": CELSIUS + c}) for at, c in ((2, 55), (30, 52), (50, 56))
    ]
    start, noise = {"temperature": CELSIUS + 50, "draw": 0.02}, {"temperature": 0.05}
    return replace(heated_tank(), start=start, steps=tuple(steps), noise=noise, duration=60)


def as_recorded(run):
    kept = [n for n in run.names if n in ("time", "phase") or role_of(n) in (MEASURED, APPLIED)]
    return run.select(kept)


def recovered(name, seed=1):
    """The true parameters, and the fit that has seen only drives and sensors."""
    known = excited(name)
    run = simulate(replace(known, mismatch=HIDDEN[name], seed=seed, interlocks=False))
    found = known.plant.calibrate(known, [as_recorded(run)], stack=False)
    return known.parameters.scaled(HIDDEN[name]), found
