"""Builds the bench's observers."""

from dataclasses import replace
from functools import partial

import casadi as ca

from fcbench.core.block import Block
from fcbench.core.signals import KG_PER_HOUR
from fcbench.core.symbolic import Named
from fcbench.estimation.kalman import KalmanFilter, Prior
from fcbench.estimation.luenberger import GatedLuenberger, LuenbergerSettings
from fcbench.physics.lie import NormalForm
from fcbench.planning.schedule import Values
from fcbench.plants.gas_conditioning.choices import is_physical, parameters_of, uses_wall
from fcbench.plants.gas_conditioning.control.filter_settings import KalmanSettings
from fcbench.plants.gas_conditioning.control.wall_observer import wall_filter
from fcbench.plants.gas_conditioning.models import nominal_model
from fcbench.plants.gas_conditioning.models.design import design_model
from fcbench.plants.gas_conditioning.signals import BIASES, INPUTS, OUTPUTS
from fcbench.plants.plant import Method
from fcbench.plants.scenario import Scenario

_ACTUATOR_SPREAD = 0.1  # relative standard deviation of where an actuator begins
_VALVE_LAG = 0.3  # s, which turns a valve's remaining travel into its speed

# The settings that grow in proportion to the bench's size.
_EXTENSIVE = ("heat_loss_spread", "heat_loss_drift", "steam_offset_spread", "steam_offset_drift")
# The standard deviations that a fit lowers. Two stay, because a stack may be mounted afterwards
# and the trace heating switched off.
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


def _initial_spread(size: float, initial: Values, settings: KalmanSettings) -> Named:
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


def _diffusion(size: float, x: Named, u: Named, settings: KalmanSettings) -> Named:
    """Returns each bias's process noise. A valve's error changes mostly while the valve moves."""
    variances = {f"{name}_bias": getattr(settings, f"{name}_drift") ** 2 for name in u}
    for name, floor in (("steam_flow", 0.05 * KG_PER_HOUR), ("valve_area", 1e-6)):
        relative_rate = (u[name] - x[name]) / (ca.fabs(x[name]) + floor * size) / _VALVE_LAG
        variances[f"{name}_bias"] += (getattr(settings, f"{name}_travel") * relative_rate) ** 2
    return variances


def _kalman(scenario: Scenario, settings: KalmanSettings) -> Block:
    if uses_wall(scenario):
        return wall_filter(scenario, settings)
    p = parameters_of(scenario)
    initial = nominal_model.expected_start(scenario) | dict.fromkeys(BIASES, 0.0)
    from_measurements = partial(nominal_model.vented_state, p) if scenario.warms_up else None
    spread = partial(_initial_spread, p.size, initial)
    diffusion = partial(_diffusion, p.size)
    model = nominal_model.estimated_model(scenario)
    sensors = nominal_model.known_sensors(scenario)
    return KalmanFilter(
        model, OUTPUTS, sensors, Prior(initial, spread, diffusion, from_measurements), settings
    )


def luenberger(scenario: Scenario, settings: LuenbergerSettings) -> Block:
    """Returns the published observer, on the design model."""
    form = NormalForm(design_model(parameters_of(scenario)), OUTPUTS)
    return GatedLuenberger(
        form, "mass_flow", nominal_model.expected_start(scenario), BIASES, settings
    )


def observers(scenario: Scenario) -> dict[str, Method]:
    """Returns the observers by name, with default settings that suit the scenario's bench."""
    # What the Kalman filter would work with, whichever observer is chosen.
    has_wall = uses_wall(replace(scenario, observer="kalman"))
    if has_wall:
        kalman = KalmanSettings(**_WITH_WALL)
    elif is_physical(scenario):
        kalman = KalmanSettings()
    else:
        kalman = KalmanSettings(**_WITH_IDEAL_ACTUATORS)
    p = parameters_of(scenario)
    size_factors = dict.fromkeys(_EXTENSIVE, p.size) | {"stack_resistance_spread": 1 / p.size}
    kalman = kalman.scaled(dict.fromkeys(_CALIBRATED, p.uncertainty if has_wall else 1))
    return {
        "kalman": Method(kalman.scaled(size_factors), _kalman),
        "luenberger": Method(LuenbergerSettings(), luenberger),
    }
