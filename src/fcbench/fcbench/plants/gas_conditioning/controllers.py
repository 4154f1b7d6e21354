"""The bench's controllers and their default gains."""

from functools import partial

import casadi as ca

from fcbench.control.decoupling import DecouplingController, Design
from fcbench.control.gains import Gains, gain_settings
from fcbench.core.block import Block, Cycle
from fcbench.core.settings import Settings
from fcbench.core.signals import KG_PER_HOUR
from fcbench.core.symbolic import Named
from fcbench.physics.lie import NormalForm
from fcbench.physics.orifice import mass_flux
from fcbench.plants.gas_conditioning import knowledge
from fcbench.plants.gas_conditioning.parameters import AIR, GasParameters
from fcbench.plants.gas_conditioning.signals import BANDS, OUTPUTS
from fcbench.plants.plant import Method
from fcbench.plants.scenario import Scenario

_SINGULAR_DROP = 4000.0  # Pa above ambient

# Shortfalls in the highest derivatives that weigh the same when limits bind. Temperature is far
# the loosest, so that it gives way before humidity (condensation) and flow (starvation) do.
_TOLERANCES = {
    "temperature": 100.0,  # K/s²
    "pressure": 0.3e5,  # Pa/s²
    "humidity": 0.1,  # 1/s²
    "mass_flow": 1.5 * KG_PER_HOUR,  # kg/s²
}

_WITH_KALMAN = {
    "temperature": Gains(kp=0.6, ki=0.02, kd=1.4),
    "pressure": Gains(kp=30.0, ki=12.5, kd=10.5),
    "humidity": Gains(kp=18.0, ki=5.0, kd=8.3),
    "mass_flow": Gains(kp=6.5, ki=3.0, kd=0.0),
}
# Kancsár (2018), on the real bench. They lean on the plant's own damping, which survives only
# when the decoupling is evaluated at the reference.
_WITH_LUENBERGER = {
    "temperature": Gains(kp=2.0, ki=0.001, kd=15.0),
    "pressure": Gains(kp=6.0, ki=3.0, kd=0.0),
    "humidity": Gains(kp=5.0, ki=1.0, kd=5.0),
    "mass_flow": Gains(kp=1.0, ki=0.1, kd=0.0),
}


def _valve_ceiling(parameters: GasParameters, cycle: Cycle) -> Named:
    """Near ambient pressure an open valve has no grip on the flow, and the decoupling fails.

    There the valve is held narrow enough for the reference flow to build up some pressure.
    """
    ambient = parameters.ambient_pressure
    flux = mass_flux(AIR, parameters.ambient_temperature, ambient + _SINGULAR_DROP, ambient)
    beyond = ca.fmax(cycle.read("pressure.estimate") - ambient - _SINGULAR_DROP, 0)
    released = 2 * parameters.valve_area_limit * beyond / _SINGULAR_DROP
    return {"valve_area": cycle.read("mass_flow.reference") / flux + released}


def _decoupling(scenario: Scenario, settings: Settings) -> Block:
    parameters = knowledge.parameters_of(scenario)
    form = NormalForm(knowledge.estimated_model(scenario), OUTPUTS)
    start = knowledge.expected_start(scenario)
    design = Design(
        form,
        _TOLERANCES,
        BANDS,
        start,
        {"gas_temperature": "temperature"},
        partial(_valve_ceiling, parameters),
    )
    return DecouplingController(design, settings)


def controllers(scenario: Scenario) -> dict[str, Method]:
    gains = _WITH_LUENBERGER if scenario.observer == "luenberger" else _WITH_KALMAN
    return {"decoupling": Method(gain_settings(gains), _decoupling)}
