"""The bench's observers, and what the Kalman filter assumes of its uncertainty."""

from functools import partial
from typing import Any

import casadi as ca

from fcbench.core.block import Block
from fcbench.core.settings import Settings, setting
from fcbench.core.signals import KG_PER_HOUR
from fcbench.core.symbolic import Named, clip
from fcbench.estimation.kalman import KalmanFilter, Prior
from fcbench.estimation.luenberger import GatedLuenberger, LuenbergerSettings
from fcbench.physics.lie import NormalForm
from fcbench.physics.water import SATURATION_LINES
from fcbench.planning.schedule import Values
from fcbench.plants.gas_conditioning import knowledge
from fcbench.plants.gas_conditioning.design import design_model
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters
from fcbench.plants.gas_conditioning.signals import BIASES, INPUTS, OUTPUTS
from fcbench.plants.plant import Method
from fcbench.plants.scenario import Scenario

_ACTUATOR_SPREAD = 0.1


def _spread(default: float, unit: str, what: str) -> Any:
    return setting(default, unit, f"Initial uncertainty of {what}", difference=True, ge=0)


def _drift(default: float, unit: str, what: str) -> Any:
    return setting(default, unit, f"Random walk of {what} in one second", difference=True, ge=0)


def _travel(default: float, what: str) -> Any:
    return setting(default, "1", f"Change of the {what} bias when that input changes e-fold", ge=0)


class KalmanSettings(Settings):
    gas_flow_spread: float = _spread(0.03, "1", "the gas flow's calibration")
    gas_temperature_spread: float = _spread(5.0, "K", "the gas temperature's effect")
    steam_flow_spread: float = _spread(0.05, "1", "the steam valve's table")
    valve_area_spread: float = _spread(0.05, "1", "the back-pressure valve's table")
    volume_spread: float = _spread(0.3, "1", "the volume")
    steam_temperature_spread: float = _spread(40.0, "K", "the steam's heating effect")
    gamma_gas_spread: float = _spread(0.2, "1", "the air's heating effect")
    stack_resistance_spread: float = _spread(1e6, "Pa*s/kg", "the stack's flow resistance")
    steam_table_spread: float = _spread(1.0, "1", "the steam valve's sag between table points")
    gas_flow_drift: float = _drift(3e-4, "1", "the gas flow bias")
    gas_temperature_drift: float = _drift(0.1, "K", "the gas temperature bias")
    steam_flow_drift: float = _drift(1e-3, "1", "the steam flow bias")
    valve_area_drift: float = _drift(1e-3, "1", "the valve area bias")
    steam_flow_travel: float = _travel(0.025, "steam flow")
    valve_area_travel: float = _travel(0.02, "valve area")


def _initial_spread(initial: Values, settings: Any) -> Named:
    biases = {name: getattr(settings, name.replace("_bias", "_spread")) for name in BIASES}
    # Actuators that begin elsewhere than expected must not pass for a larger volume.
    actuators = {
        name: _ACTUATOR_SPREAD * initial[name] for name in INPUTS if "temperature" not in name
    }
    return biases | actuators | {"air_mass": 2e-5, "vapour_mass": 2e-6, "temperature": 0.1}


def _diffusion(x: Named, u: Named, settings: Any) -> Named:
    """A table's error changes when its valve moves, and hardly while the valve rests."""
    variances = {f"{name}_bias": getattr(settings, f"{name}_drift") ** 2 for name in u}
    for name, small in (("steam_flow", 0.05 * KG_PER_HOUR), ("valve_area", 1e-6)):
        relative_rate = (u[name] - x[name]) / (ca.fabs(x[name]) + small) / 0.3
        variances[f"{name}_bias"] += (getattr(settings, f"{name}_travel") * relative_rate) ** 2
    return variances


def _vented_state(parameters: GasParameters, measured: Named) -> Named:
    """A bench that has been safe is at ambient pressure, but may be warm and damp."""
    temperature = clip(measured["temperature"], 260, 400)
    saturated = SATURATION_LINES[parameters.saturation].pressure(temperature)
    vapour = clip(measured["humidity"] * saturated, 0, 0.9 * parameters.ambient_pressure)
    per_pressure = parameters.volume / temperature
    return {
        "temperature": temperature,
        "air_mass": (parameters.ambient_pressure - vapour) * per_pressure / AIR.gas_constant,
        "vapour_mass": vapour * per_pressure / STEAM.gas_constant,
    }


def _kalman(scenario: Scenario, settings: KalmanSettings) -> Block:
    initial = knowledge.expected_start(scenario) | dict.fromkeys(BIASES, 0.0)
    model = knowledge.estimated_model(scenario)
    unknown = (
        partial(_vented_state, knowledge.parameters_of(scenario)) if scenario.cold_start else None
    )
    prior = Prior(initial, partial(_initial_spread, initial), _diffusion, unknown)
    return KalmanFilter(model, OUTPUTS, knowledge.known_sensors(scenario), prior, settings)


def luenberger(scenario: Scenario, settings: LuenbergerSettings) -> Block:
    form = NormalForm(design_model(knowledge.parameters_of(scenario)), OUTPUTS)
    return GatedLuenberger(form, "mass_flow", knowledge.expected_start(scenario), BIASES, settings)


OBSERVERS = {
    "kalman": Method(KalmanSettings(), _kalman),
    "luenberger": Method(LuenbergerSettings(), luenberger),
}
