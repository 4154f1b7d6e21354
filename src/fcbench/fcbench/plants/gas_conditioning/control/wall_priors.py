"""What the filter on the model with a wall assumes of a bench that it never saw."""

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

VENTED = 4000.0  # Pa above ambient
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
_MIX_DRIFT = 10.0  # times that of its bias
_FLUNG = 0.7  # of its present flow, which a valve still has to go
_OF_THE_STEAM = ("steam_curve_bias", "steam_table_bias", "wetting_lag_bias", "drying_lag_bias")
_THERMAL = (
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
_AFTERMATH = 10.0  # s after a move, in which the sensors still tell of it
_WET = 0.12  # humidity that no dry air has
_VALVE_LAG = 0.3  # s, which turns a valve's way to go into its speed


def spread(p: GasParameters, initial: Named, settings: KalmanSettings) -> Named:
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
    """What a valve delivers, but never nothing."""
    return ca.fabs(x[name]) + 0.06 * design.input_scales(p)[name]


def _way_to_go(p: GasParameters, x: Named, u: Named, name: str) -> Expression:
    return clip((u[name] - x[name]) / _opening(p, x, name), -1, 1)


def diffusion(p: GasParameters, x: Named, u: Named, settings: KalmanSettings) -> Named:
    variances = {f"{name}_bias": getattr(settings, f"{name}_drift") ** 2 for name in _DRIFTING}
    # A valve's error changes when it moves, and hardly while it rests.
    gaps = {name: _way_to_go(p, x, u, name) for name in ("steam_flow", "valve_area")}
    for name, gap in gaps.items():
        variances[f"{name}_bias"] += (getattr(settings, f"{name}_travel") * gap / _VALVE_LAG) ** 2
    # A quick move may outrun the outlet's actuator, which must not pass for a larger volume.
    outrun = settings.valve_speed_doubt * gaps["valve_area"] ** 2 * _opening(p, x, "valve_area")
    variances["valve_area"] = (outrun / _VALVE_LAG) ** 2
    vented = 1 - _pressurised(p, x)
    variances["air_mass"] = (vented * _VENTED_LEAK * x["air_mass"]) ** 2
    # In a cold chamber, the least steam is much humidity.
    saturation = SATURATION_LINES[p.saturation].pressure
    warmth = saturation(x["temperature"]) / saturation(NOMINAL["temperature"])
    variances["steam_offset_bias"] *= ca.fmin(warmth, 1) ** 2
    variances["heat_loss_bias"] *= clip(2 * x["gas_flow"] / p.gas_flow_limit, 0.3, 1) ** 2
    # A wall of several masses looks like one whose loss follows the heat that it takes.
    exchange = wall.conductance_of(p) * (x["temperature"] - x["wall_temperature"])
    variances["heat_loss_bias"] += (settings.heat_loss_travel * exchange) ** 2
    # The mix is measured, so whatever its loop does not achieve goes straight into the state.
    variances["gas_temperature"] = (_MIX_DRIFT * settings.gas_temperature_drift) ** 2
    return variances


def added_variance(x: Named, settings: KalmanSettings) -> Named:
    """A sensor's lag is never quite that of its data sheet, which matters while it trails."""
    trailing = {n: x[n] - x[Role.LAGGED.of(n)] for n in ("temperature", "mass_flow", "pressure")}
    trailing["humidity"] = x["humidity"] - x["humidity_probe"]
    return {name: (settings.sensor_lag_doubt * gap) ** 2 for name, gap in trailing.items()}


def _pressurised(p: GasParameters, x: Named) -> Expression:
    """From 0 to 1. Near ambient, the sensors' offsets outweigh what pressure says of the flows."""
    return clip((chamber.pressure_of(p, x) - p.ambient_pressure) / VENTED - 1, 0, 1)


def learning(p: GasParameters, cycle: Cycle, x: Named) -> Named:
    """The bench's dynamics are learnt while it moves. At rest there is only noise and stiction to
    learn from, and the estimates would wander for as long as the rest lasts."""
    tolerances = bounds.tolerances(p)

    def lately(condition: Expression, since_start: float = 0.0) -> Expression:
        seconds = cycle.memory(since_start)
        seconds.next = ca.if_else(condition, 0, seconds.value + PERIOD)
        return seconds.next < _AFTERMATH

    def has_moved(outputs: tuple[str, ...], least: float) -> Expression:
        pace = sum(ca.fabs(read_reference(cycle, name, 1)) / tolerances[name] for name in outputs)
        return lately(pace > least)

    # A steam valve that is flung about is slower than its model, which would pass for its curve.
    applied = {"steam_flow": known_or(cycle.read(APPLIED.of("steam_flow")), 0)}
    is_flung = lately(ca.fabs(_way_to_go(p, x, applied, "steam_flow")) > _FLUNG, _AFTERMATH)

    # Water that evaporates in a dry bench cools it in ways that the model does not know.
    humidity = cycle.lag(known_or(cycle.read(MEASURED.of("humidity")), 0), 1.0)
    is_wet = ca.logic_and(read_reference(cycle, "humidity", 0) == 0, humidity > _WET)
    flowing = _pressurised(p, x)
    trusted = flowing * ca.logic_not(is_wet)
    quick = has_moved(OUTPUTS[1:], least=0.5)
    heating = ca.logic_or(
        has_moved(OUTPUTS[:1], least=0.05), cycle.read("phase") == int(Phase.WARM_UP)
    )
    steaming = clip(x["steam_flow"] / (0.02 * design.input_scales(p)["steam_flow"]), 0, 1)
    return (
        {name: trusted * quick for name in x if name.endswith("_bias")}
        | dict.fromkeys(_OF_THE_STEAM, trusted * quick * ca.logic_not(is_flung))
        | dict.fromkeys(_THERMAL, trusted * ca.logic_or(quick, heating))
        | dict.fromkeys(_LEARNT_AT_REST, flowing)
        | {"steam_flow_bias": flowing * steaming}
    )


def found_vented(p: GasParameters, measured: Named) -> Named:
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
    """On a resting bench, the heat that the measured mix brings beyond the expected is an error of
    the steam's heat or of the loss. They share it by their uncertainties."""
    p, mixed = wall.with_wall_stated(parameters), measured["mixed_temperature"]
    surplus = initial["gas_flow"] * AIR.heat_capacity * (mixed - initial["gas_temperature"])
    per_kelvin = p.steam_heat_factor * initial["steam_flow"] * STEAM.heat_capacity
    variances = (
        settings.heat_loss_spread**2,
        (settings.steam_temperature_spread * per_kelvin) ** 2,
    )
    per_variance = surplus / (sum(variances) + 1e-12)
    loss = {"heat_loss_bias": per_variance * variances[0]}
    mass = wall.wall_at(p, initial["mass_flow"], initial["temperature"], loss)
    return loss | {
        "steam_temperature_bias": -per_variance * settings.steam_temperature_spread**2 * per_kelvin,
        "gas_temperature": mixed,
        Role.LAGGED.of("mixed_temperature"): mixed,
        "wall_temperature": initial["temperature"] - mass.loss / mass.conductance,
    }
