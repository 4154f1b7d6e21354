"""Holds what the filter on the model with a wall assumes of a bench that it has never seen."""

import casadi as ca

from fcbench.core.block import PERIOD, Cycle
from fcbench.core.phases import Phase
from fcbench.core.roles import APPLIED, MEASURED, Role
from fcbench.core.symbolic import Expression, Named, clip, known_or
from fcbench.physics.flatness import read_reference
from fcbench.physics.water import SATURATION_LINES
from fcbench.plants.gas_conditioning.control.filter_settings import KalmanSettings
from fcbench.plants.gas_conditioning.models import bounds, chamber, design, nominal_model, wall
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters
from fcbench.plants.gas_conditioning.signals import EXTENSIVE_INPUTS, NOMINAL, OUTPUTS

VENTED = 4000.0  # Pa above ambient, below which the bench counts as vented
_VENTED_LEAK = 0.05  # of the chamber's air in a second, so that the estimate follows its sensors
_DRIFTING = (
    *EXTENSIVE_INPUTS,
    "heat_loss",
    "steam_offset",
    "line_pressure",
    "volume",
    "wall_capacity",
    "wall_conductance",
)
_MIX_DRIFT = 10.0  # the random walk of the inlet temperature, relative to that of its bias
_LARGE_MOVE = 0.7  # remaining travel of the steam valve, relative to its present flow
_STEAM_BIASES = ("steam_curve_bias", "steam_table_bias", "wetting_lag_bias", "drying_lag_bias")
_THERMAL_BIASES = (
    "wall_capacity_bias",
    "wall_conductance_bias",
    "steam_temperature_bias",
    "gas_temperature_bias",
)
_LEARNT_AT_REST = (
    "gas_flow_bias",
    "valve_area_bias",
    "heat_loss_bias",
    "steam_offset_bias",
    "line_pressure_bias",
    "line_drop_bias",
)
_LEARNING_WINDOW = 10.0  # s after a move, in which the sensors still show its effect
# Rates of the references in tolerances per second, above which the bench counts as moving.
_QUICK_OUTPUTS_MOVING, _TEMPERATURE_MOVING = 0.5, 0.05
_WET = 0.12  # humidity that no dry air has
_VALVE_LAG = 0.3  # s, which turns a valve's remaining travel into its speed


def spread(p: GasParameters, initial: Named, settings: KalmanSettings) -> Named:
    """Returns the initial standard deviation of each uncertain state."""
    spreads = {n: getattr(settings, n.replace("_bias", "_spread")) for n in wall.bias_scales(p)}
    return (
        spreads
        | {name: 0.1 * initial[name] for name in EXTENSIVE_INPUTS}
        | {"air_mass": 7e-3 * p.volume, "vapour_mass": 7e-4 * p.volume}
        | {
            "temperature": 0.1,
            "wall_temperature": 0.3,
            "flange_temperature": 2.0,
            "gas_temperature": 1.0,
        }
        | {"line_pressure_bias": 2000.0, "line_drop_bias": 3000.0}
        | dict.fromkeys(["wetting_lag_bias", "drying_lag_bias"], settings.humidity_lag_spread)
    )


def _opening(p: GasParameters, x: Named, name: str) -> Expression:
    """Returns what a valve delivers, with a floor that keeps it above zero."""
    return ca.fabs(x[name]) + 0.06 * design.input_scales(p)[name]


def _remaining_travel(p: GasParameters, x: Named, u: Named, name: str) -> Expression:
    return clip((u[name] - x[name]) / _opening(p, x, name), -1, 1)


def diffusion(p: GasParameters, x: Named, u: Named, settings: KalmanSettings) -> Named:
    """Returns the process noise: the variance that each state gains per second."""
    variances = {f"{name}_bias": getattr(settings, f"{name}_drift") ** 2 for name in _DRIFTING}
    # A valve's error changes when it moves, and hardly while it rests.
    travels = {name: _remaining_travel(p, x, u, name) for name in ("steam_flow", "valve_area")}
    for name, travel in travels.items():
        variances[f"{name}_bias"] += (
            getattr(settings, f"{name}_travel") * travel / _VALVE_LAG
        ) ** 2
    # A quick move may outrun the outlet's actuator, which must not pass for a larger volume.
    shortfall = (
        settings.valve_speed_doubt * travels["valve_area"] ** 2 * _opening(p, x, "valve_area")
    )
    variances["valve_area"] = (shortfall / _VALVE_LAG) ** 2
    vented = 1 - _pressurised(p, x)
    variances["air_mass"] = (vented * _VENTED_LEAK * x["air_mass"]) ** 2
    # In a cold chamber, the least steam is much humidity.
    saturation = SATURATION_LINES[p.saturation].pressure
    relative_saturation = saturation(x["temperature"]) / saturation(NOMINAL["temperature"])
    variances["steam_offset_bias"] *= ca.fmin(relative_saturation, 1) ** 2
    variances["heat_loss_bias"] *= clip(2 * x["gas_flow"] / p.gas_flow_limit, 0.3, 1) ** 2
    # A wall of several masses looks like one whose loss follows the heat that it takes.
    heat_to_wall = wall.conductance_of(p) * (x["temperature"] - x["wall_temperature"])
    variances["heat_loss_bias"] += (settings.heat_loss_travel * heat_to_wall) ** 2
    # The mix is measured, so whatever its loop does not achieve goes straight into the state.
    variances["gas_temperature"] = (_MIX_DRIFT * settings.gas_temperature_drift) ** 2
    return variances


def added_variance(x: Named, settings: KalmanSettings) -> Named:
    """Returns the noise inflation of each sensor, as a variance.

    A sensor's lag is never quite that of its data sheet, which matters while it trails its signal.
    """
    trailing = {n: x[n] - x[Role.LAGGED.of(n)] for n in ("temperature", "mass_flow", "pressure")}
    trailing["humidity"] = x["humidity"] - x["humidity_probe"]
    return {name: (settings.sensor_lag_doubt * gap) ** 2 for name, gap in trailing.items()}


def _pressurised(p: GasParameters, x: Named) -> Expression:
    """Returns how far the bench counts as pressurised, from 0 to 1.

    Near ambient pressure, the sensors' offsets outweigh what the pressure says of the flows.
    """
    return clip((chamber.pressure_of(p, x) - p.ambient_pressure) / VENTED - 1, 0, 1)


def learning(p: GasParameters, cycle: Cycle, x: Named) -> Named:
    """Returns the share of its corrections that each bias takes in this cycle, from 0 to 1.

    The bench's dynamics are learnt while it moves. At rest there is only noise and stiction to
    learn from, and the estimates would wander for as long as the rest lasts.
    """
    tolerances = bounds.tolerances(p)

    def was_recent(condition: Expression, since_start: float = 0.0) -> Expression:
        seconds = cycle.memory(since_start)
        seconds.next = ca.if_else(condition, 0, seconds.value + PERIOD)
        return seconds.next < _LEARNING_WINDOW

    def has_moved(outputs: tuple[str, ...], threshold: float) -> Expression:
        rate = sum(ca.fabs(read_reference(cycle, name, 1)) / tolerances[name] for name in outputs)
        return was_recent(rate > threshold)

    # In a large move the steam valve is slower than its model, which would pass for its curve.
    applied = {"steam_flow": known_or(cycle.read(APPLIED.of("steam_flow")), 0)}
    steam_moved_far = was_recent(
        ca.fabs(_remaining_travel(p, x, applied, "steam_flow")) > _LARGE_MOVE, _LEARNING_WINDOW
    )

    # Water that evaporates in a dry bench cools it in ways that the model does not know.
    humidity = cycle.lag(known_or(cycle.read(MEASURED.of("humidity")), 0), 1.0)
    is_wet = ca.logic_and(read_reference(cycle, "humidity", 0) == 0, humidity > _WET)
    pressurised = _pressurised(p, x)
    trust = pressurised * ca.logic_not(is_wet)
    has_moved_quickly = has_moved(OUTPUTS[1:], _QUICK_OUTPUTS_MOVING)
    is_heating = ca.logic_or(
        has_moved(OUTPUTS[:1], _TEMPERATURE_MOVING), cycle.read("phase") == int(Phase.WARM_UP)
    )
    steam_share = clip(x["steam_flow"] / (0.02 * design.input_scales(p)["steam_flow"]), 0, 1)
    # The factors below are weights from 0 to 1, and a condition among them counts as 0 or 1.
    return (
        {name: trust * has_moved_quickly for name in x if name.endswith("_bias")}
        | dict.fromkeys(_STEAM_BIASES, trust * has_moved_quickly * ca.logic_not(steam_moved_far))
        | dict.fromkeys(_THERMAL_BIASES, trust * ca.logic_or(has_moved_quickly, is_heating))
        | dict.fromkeys(_LEARNT_AT_REST, pressurised)
        | {"steam_flow_bias": pressurised * steam_share}
    )


def found_vented(p: GasParameters, measured: Named) -> Named:
    """Returns the states that the first readings imply on a vented bench."""
    state = nominal_model.vented_state(p, measured)
    return state | {
        "wall_temperature": state["temperature"],
        "flange_temperature": state["temperature"],
        "humidity_probe": measured["humidity"],
        "gas_temperature": measured["mixed_temperature"],
    }


def found_at_rest(
    parameters: GasParameters, initial: Named, settings: KalmanSettings, measured: Named
) -> Named:
    """Returns the states that the first readings imply on a bench that runs at its set point.

    The heat that the measured mix brings beyond the expected is an error of the steam's heat or of
    the loss. The two share it in proportion to their variances.
    """
    p = wall.with_wall_stated(parameters)
    mixed = measured["mixed_temperature"]
    surplus_heat = initial["gas_flow"] * AIR.heat_capacity * (mixed - initial["gas_temperature"])
    steam_capacity_flow = p.steam_heat_factor * initial["steam_flow"] * STEAM.heat_capacity
    loss_variance = settings.heat_loss_spread**2
    steam_variance = (settings.steam_temperature_spread * steam_capacity_flow) ** 2
    per_variance = surplus_heat / (loss_variance + steam_variance + 1e-12)
    loss = {"heat_loss_bias": per_variance * loss_variance}
    thermal = wall.wall_at(p, initial["mass_flow"], initial["temperature"], loss)
    steam_offset = -per_variance * settings.steam_temperature_spread**2 * steam_capacity_flow
    return loss | {
        "steam_temperature_bias": steam_offset,
        "gas_temperature": mixed,
        Role.LAGGED.of("mixed_temperature"): mixed,
        "wall_temperature": initial["temperature"] - thermal.loss / thermal.conductance,
    }
