"""The Kalman filter on the model with a wall, and what it assumes of a bench that it never saw."""

from dataclasses import replace
from functools import partial
from typing import Any

import casadi as ca

from fcbench.core.block import PERIOD, Block, Cycle
from fcbench.core.model import Equations, Model
from fcbench.core.phases import Phase
from fcbench.core.symbolic import Expression, Named, clip, known_or
from fcbench.estimation.kalman import KalmanFilter, Prior
from fcbench.physics.flatness import read_reference
from fcbench.physics.sensor import Sensor
from fcbench.physics.water import SATURATION_LINES
from fcbench.plants.gas_conditioning import bounds, chamber, design, knowledge, wall
from fcbench.plants.gas_conditioning.choices import parameters_of
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters
from fcbench.plants.gas_conditioning.signals import EXTENSIVE_INPUTS, NOMINAL, OUTPUTS
from fcbench.plants.scenario import Scenario

# Real noise is correlated from one sample to the next, and averages out more slowly than white.
_NOISE_FACTOR = 1.6
_LOOP_SENSORS = {
    "mixed_temperature": Sensor(noise=0.5, lag=0.4),
    "downstream_pressure": Sensor(noise=800.0),
}
_READS = {
    "mixed_temperature": "gas_temperature",
    "downstream_pressure": "line_pressure",
    "humidity": "humidity_probe",
}
_BOUNDS = {
    "wall_temperature": (250.0, 500.0),
    "steam_temperature_bias": (-150.0, 600.0),
    "wall_capacity_bias": (-0.85, 4.0),
    "wall_conductance_bias": (-0.93, 4.0),
    "steam_curve_bias": (-0.6, 0.8),
    "valve_curve_bias": (-0.6, 0.8),
    "wetting_lag_bias": (-1.5, 1.2),
    "drying_lag_bias": (-1.5, 1.2),
    "valve_lag_bias": (-0.7, 0.9),
}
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
)
_AFTERMATH = 10.0  # s after a move, in which the sensors still tell of it
_WET = 0.12  # humidity that no dry air has
_OFFSET_MEMORY = 200.0  # s, so that a lasting error of the steam goes into its factor
_VALVE_LAG = 0.3  # s, which turns a valve's way to go into its speed
_VENTED = 4000.0  # Pa above ambient
_VENTED_LEAK = (
    0.05  # of the chamber's air in one second, which lets the estimate follow its sensors
)


def _model(parameters: GasParameters) -> Model:
    p = wall.with_wall_stated(parameters)

    def equations(x: Named, u: Named) -> Equations:
        # An open outlet would turn a few millibar of offset into a gale, so those pass nothing.
        opened = clip(2 * (chamber.pressure_of(p, x) - p.ambient_pressure) / _VENTED - 1, 0, 1)
        found = wall.estimated_balances(p, x | {"valve_area": opened * x["valve_area"]})
        gap = found.outputs["humidity"] - x["humidity_probe"]
        wetting = (1 + gap / ca.sqrt(gap**2 + 0.01**2)) / 2
        speed = wetting * ca.exp(-x["wetting_lag_bias"]) / p.humidity_sensor_lag
        speed += (1 - wetting) * ca.exp(-x["drying_lag_bias"]) / p.humidity_sensor_falling_lag
        rates = found.rates | wall.estimated_lag_rates(p, x, u) | {"humidity_probe": speed * gap}
        rates["steam_offset_bias"] = -x["steam_offset_bias"] / _OFFSET_MEMORY
        line = found.outputs["pressure"] + x["line_pressure_bias"]
        return Equations(rates, found.outputs | {"line_pressure": line})

    states = design.state_scales(p) | {"wall_temperature": 30.0, "humidity_probe": 0.1}
    states |= {"flange_temperature": 30.0} if wall.has_flanges(p) else {}
    states |= wall.bias_scales(p) | {"line_pressure_bias": 1000.0}
    states |= dict.fromkeys(["wetting_lag_bias", "drying_lag_bias"], 0.1)
    ends = design.state_bounds(p) | design.bias_bounds(p) | _BOUNDS
    # A probe that reads below zero in dry air must not press the other estimates aside.
    ends["vapour_mass"] = (-0.01 * p.volume, 10 * p.size)
    ends = {name: pair for name, pair in ends.items() if name in states}
    return Model(states, design.input_scales(p), equations, bounds=ends)


def _spread(p: GasParameters, initial: Named, settings: Any) -> Named:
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
        | {"line_pressure_bias": 2000.0}
        | dict.fromkeys(["wetting_lag_bias", "drying_lag_bias"], settings.humidity_lag_spread)
    )


def _opening(p: GasParameters, x: Named, name: str) -> Expression:
    """What a valve delivers, but never nothing."""
    return ca.fabs(x[name]) + 0.06 * design.input_scales(p)[name]


def _way_to_go(p: GasParameters, x: Named, u: Named, name: str) -> Expression:
    return clip((u[name] - x[name]) / _opening(p, x, name), -1, 1)


def _diffusion(p: GasParameters, x: Named, u: Named, settings: Any) -> Named:
    drifting = (
        *EXTENSIVE_INPUTS,
        "heat_loss",
        "steam_offset",
        "line_pressure",
        "volume",
        "wall_capacity",
        "wall_conductance",
    )
    variances = {f"{name}_bias": getattr(settings, f"{name}_drift") ** 2 for name in drifting}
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
    variances["gas_temperature"] = (10 * settings.gas_temperature_drift) ** 2
    return variances


def _doubt(x: Named, settings: Any) -> Named:
    """A sensor's lag is never quite that of its data sheet, which matters while it trails."""
    trailing = {n: x[n] - x[f"{n}.lagged"] for n in ("temperature", "mass_flow", "pressure")}
    trailing["humidity"] = x["humidity"] - x["humidity_probe"]
    return {name: (settings.sensor_lag_doubt * gap) ** 2 for name, gap in trailing.items()}


def _pressurised(p: GasParameters, x: Named) -> Expression:
    """From 0 to 1. Near ambient, the sensors' offsets outweigh what pressure says of the flows."""
    return clip((chamber.pressure_of(p, x) - p.ambient_pressure) / _VENTED - 1, 0, 1)


def _learning(p: GasParameters, cycle: Cycle, x: Named) -> Named:
    """The bench's dynamics are learnt while it moves. At rest there is only noise and stiction to
    learn from, and the estimates would wander for as long as the rest lasts."""
    bands = bounds.bands(p)

    def lately(condition: Expression, since_start: float = 0.0) -> Expression:
        seconds = cycle.memory(since_start)
        seconds.next = ca.if_else(condition, 0, seconds.value + PERIOD)
        return seconds.next < _AFTERMATH

    def has_moved(outputs: tuple[str, ...], least: float) -> Expression:
        pace = sum(ca.fabs(read_reference(cycle, name, 1)) / bands[name] for name in outputs)
        return lately(pace > least)

    # A steam valve that is flung about is slower than its model, which would pass for its curve.
    applied = {"steam_flow": known_or(cycle.read("steam_flow.applied"), 0)}
    is_flung = lately(ca.fabs(_way_to_go(p, x, applied, "steam_flow")) > _FLUNG, _AFTERMATH)

    # Water that evaporates in a dry bench cools it in ways that the model does not know.
    humidity = cycle.lag(known_or(cycle.read("humidity.measured"), 0), 1.0)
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


def _found_vented(p: GasParameters, measured: Named) -> Named:
    state = knowledge.vented_state(p, measured)
    return state | {
        "wall_temperature": state["temperature"],
        "flange_temperature": state["temperature"],
        "humidity_probe": measured["humidity"],
        "gas_temperature": measured["mixed_temperature"],
    }


def _found_at_rest(
    parameters: GasParameters, initial: Named, settings: Any, measured: Named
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
        "mixed_temperature.lagged": mixed,
        "wall_temperature": initial["temperature"] - mass.loss / mass.conductance,
    }


class _WallFilter(KalmanFilter):
    def define(self, cycle: Cycle, settings: Any) -> None:
        super().define(cycle, settings)
        cycle.write("gamma_gas_bias.estimate", 0)  # the message has it, and this model has no γ
        if "flange_temperature.estimate" not in cycle.outputs:
            cycle.write("flange_temperature.estimate", cycle.outputs["wall_temperature.estimate"])


def wall_filter(scenario: Scenario, settings: Any) -> Block:
    p = parameters_of(scenario)
    model, start = _model(p), knowledge.expected_start(scenario)
    initial = dict.fromkeys(model.states, 0.0) | start
    initial |= {
        "wall_temperature": start["temperature"],
        "flange_temperature": start["temperature"],
        "humidity_probe": start["humidity"],
        "mixed_temperature": start["gas_temperature"],
        "downstream_pressure": start["pressure"],
    }
    sensors = {
        name: replace(sensor, noise=_NOISE_FACTOR * sensor.noise)
        for name, sensor in knowledge.known_sensors(scenario).items()
    }
    sensors["humidity"] = replace(sensors["humidity"], lag=0.0)  # the probe is in the model
    prior = Prior(
        initial,
        partial(_spread, p, initial),
        partial(_diffusion, p),
        partial(_found_vented, p)
        if scenario.warms_up
        else partial(_found_at_rest, p, initial, settings),
        lags_from_measurements=scenario.warms_up,
        reads=_READS,
        doubt=_doubt,
        learning=partial(_learning, p),
    )
    return _WallFilter(model, OUTPUTS, sensors | _LOOP_SENSORS, prior, settings)
