"""The bench's observers, and what the Kalman filter assumes of its uncertainty."""

from dataclasses import replace
from functools import partial
from typing import Any

import casadi as ca

from fcbench.core.block import Block
from fcbench.core.settings import Settings, setting
from fcbench.core.signals import KG_PER_HOUR
from fcbench.core.symbolic import Named
from fcbench.estimation.kalman import KalmanFilter, Prior
from fcbench.estimation.luenberger import GatedLuenberger, LuenbergerSettings
from fcbench.physics.lie import NormalForm
from fcbench.planning.schedule import Values
from fcbench.plants.gas_conditioning.choices import is_physical, parameters_of, uses_wall
from fcbench.plants.gas_conditioning.control.wall_observer import wall_filter
from fcbench.plants.gas_conditioning.models import knowledge
from fcbench.plants.gas_conditioning.models.design import design_model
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

    # These serve the model with a wall alone.
    wall_capacity_spread: float = _spread(0.4, "1", "the wall's heat capacity")
    wall_conductance_spread: float = _spread(0.5, "1", "the heat transfer to the wall")
    heat_loss_spread: float = _spread(30.0, "W", "the heat loss")
    steam_offset_spread: float = _spread(0.02 * KG_PER_HOUR, "kg/s", "the steam valve's zero")
    steam_curve_spread: float = _spread(0.05, "1", "the exponent on the steam valve's table")
    valve_curve_spread: float = _spread(0.1, "1", "the exponent on the back-pressure valve's")
    humidity_lag_spread: float = _spread(0.3, "1", "the humidity probe's two lags")
    valve_lag_spread: float = _spread(0.3, "1", "the valves' lags")
    wall_capacity_drift: float = _drift(0.003, "1", "the wall's heat capacity")
    wall_conductance_drift: float = _drift(0.003, "1", "the heat transfer to the wall")
    volume_drift: float = _drift(0.002, "1", "the volume")
    heat_loss_drift: float = _drift(2.0, "W", "the heat loss")
    steam_offset_drift: float = _drift(0.005 * KG_PER_HOUR, "kg/s", "the steam valve's zero")
    line_pressure_drift: float = _drift(20.0, "Pa", "the offset between the two pressure sensors")
    heat_loss_travel: float = setting(
        0.01, "1", "Random walk of the heat loss in one second, per heat that the wall takes", ge=0
    )
    valve_speed_doubt: float = setting(
        1.0, "1", "How far a valve may fall behind its model in a quick move", ge=0
    )
    sensor_lag_doubt: float = setting(
        1.0, "1", "Noise added to a sensor, per how far it trails its signal", ge=0
    )


_EXTENSIVE = ("heat_loss_spread", "heat_loss_drift", "steam_offset_spread", "steam_offset_drift")
# What a fit makes surer. A stack may be mounted afterwards, and trace heating switched off.
_CALIBRATED = [
    name
    for name in KalmanSettings.model_fields
    if name.endswith("_spread") and name not in ("stack_resistance_spread", "heat_loss_spread")
]
_WITH_WALL = {
    "gas_flow_spread": 0.08,
    "gas_temperature_spread": 2.0,
    "steam_flow_spread": 0.2,
    "valve_area_spread": 0.2,
    "volume_spread": 0.2,
    "steam_temperature_spread": 150.0,
    "steam_table_spread": 0.5,
    "gas_flow_drift": 2e-4,
    "steam_flow_drift": 0.008,
    "valve_area_drift": 0.004,
}
# The design model has no valves, whose errors would wander.
_WITH_IDEAL_ACTUATORS = {
    **dict.fromkeys(["steam_flow_travel", "valve_area_travel"], 0.01),
    **dict.fromkeys(["steam_flow_drift", "valve_area_drift"], 4e-4),
}


def _initial_spread(size: float, initial: Values, settings: Any) -> Named:
    biases = {name: getattr(settings, name.replace("_bias", "_spread")) for name in BIASES}
    # Actuators that begin elsewhere than expected must not pass for a larger volume.
    actuators = {
        name: _ACTUATOR_SPREAD * initial[name] for name in INPUTS if "temperature" not in name
    }
    return (
        biases
        | actuators
        | {"air_mass": 2e-5 * size, "vapour_mass": 2e-6 * size, "temperature": 0.1}
    )


def _diffusion(size: float, x: Named, u: Named, settings: Any) -> Named:
    """A table's error changes when its valve moves, and hardly while the valve rests."""
    variances = {f"{name}_bias": getattr(settings, f"{name}_drift") ** 2 for name in u}
    for name, small in (("steam_flow", 0.05 * KG_PER_HOUR), ("valve_area", 1e-6)):
        relative_rate = (u[name] - x[name]) / (ca.fabs(x[name]) + small * size) / 0.3
        variances[f"{name}_bias"] += (getattr(settings, f"{name}_travel") * relative_rate) ** 2
    return variances


def _kalman(scenario: Scenario, settings: KalmanSettings) -> Block:
    if uses_wall(scenario):
        return wall_filter(scenario, settings)
    p = parameters_of(scenario)
    initial = knowledge.expected_start(scenario) | dict.fromkeys(BIASES, 0.0)
    unknown = partial(knowledge.vented_state, p) if scenario.warms_up else None
    spread, diffusion = partial(_initial_spread, p.size, initial), partial(_diffusion, p.size)
    model, sensors = knowledge.estimated_model(scenario), knowledge.known_sensors(scenario)
    return KalmanFilter(
        model, OUTPUTS, sensors, Prior(initial, spread, diffusion, unknown), settings
    )


def luenberger(scenario: Scenario, settings: LuenbergerSettings) -> Block:
    form = NormalForm(design_model(parameters_of(scenario)), OUTPUTS)
    return GatedLuenberger(form, "mass_flow", knowledge.expected_start(scenario), BIASES, settings)


def observers(scenario: Scenario) -> dict[str, Method]:
    # What the Kalman filter would work with, whichever observer is chosen.
    has_wall = uses_wall(replace(scenario, observer="kalman"))
    usual = _WITH_WALL if has_wall else {} if is_physical(scenario) else _WITH_IDEAL_ACTUATORS
    kalman, p = KalmanSettings(**usual), parameters_of(scenario)
    sized = dict.fromkeys(_EXTENSIVE, p.size) | {"stack_resistance_spread": 1 / p.size}
    kalman = kalman.scaled(dict.fromkeys(_CALIBRATED, p.uncertainty if has_wall else 1))
    return {
        "kalman": Method(kalman.scaled(sized), _kalman),
        "luenberger": Method(LuenbergerSettings(), luenberger),
    }
