"""The Kalman filter on the model with a wall, and what it assumes of a bench that it never saw."""

from dataclasses import replace
from functools import partial
from typing import Any

import casadi as ca

from fcbench.core.block import Block, Cycle
from fcbench.core.model import Equations, Model
from fcbench.core.symbolic import Named, clip
from fcbench.estimation.kalman import KalmanFilter, Prior
from fcbench.physics.sensor import Sensor
from fcbench.plants.gas_conditioning import design, knowledge, wall
from fcbench.plants.gas_conditioning.choices import parameters_of
from fcbench.plants.gas_conditioning.parameters import GasParameters
from fcbench.plants.gas_conditioning.signals import EXTENSIVE_INPUTS, OUTPUTS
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
    "wall_capacity_bias": (-1.6, 2.0),
    "wall_conductance_bias": (-1.6, 2.5),
    "steam_curve_bias": (-0.6, 0.8),
    "valve_curve_bias": (-0.6, 0.8),
    "wetting_lag_bias": (-1.5, 1.2),
    "drying_lag_bias": (-1.5, 1.2),
    "valve_lag_bias": (-1.0, 1.5),
}
_VENTED = 4000.0  # Pa above ambient, within which an offset outweighs what pressure says of flow


def _model(parameters: GasParameters) -> Model:
    p = wall.with_wall_stated(parameters)

    def equations(x: Named, u: Named) -> Equations:
        found = wall.estimated_balances(p, x)
        gap = found.outputs["humidity"] - x["humidity_probe"]
        wetting = (1 + gap / ca.sqrt(gap**2 + 0.01**2)) / 2
        speed = wetting * ca.exp(-x["wetting_lag_bias"]) / p.humidity_sensor_lag
        speed += (1 - wetting) * ca.exp(-x["drying_lag_bias"]) / p.humidity_sensor_falling_lag
        rates = found.rates | design.lag_rates(p, x, u) | {"humidity_probe": speed * gap}
        for name in ("steam_flow", "valve_area"):
            rates[name] *= ca.exp(-x["valve_lag_bias"])
        line = found.outputs["pressure"] + x["line_pressure_bias"]
        return Equations(rates, found.outputs | {"line_pressure": line})

    states = design.state_scales(p) | {"wall_temperature": 30.0, "humidity_probe": 0.1}
    states |= wall.bias_scales(p) | {"line_pressure_bias": 1000.0}
    states |= dict.fromkeys(["wetting_lag_bias", "drying_lag_bias", "valve_lag_bias"], 0.1)
    bounds = design.state_bounds(p) | design.bias_bounds(p) | _BOUNDS
    # A probe that reads below zero in dry air must not press the other estimates aside.
    bounds["vapour_mass"] = (-0.1 * states["vapour_mass"] * p.volume / 3e-3 / p.size, 10 * p.size)
    bounds = {name: ends for name, ends in bounds.items() if name in states}
    return Model(states, design.input_scales(p), equations, bounds=bounds)


def _spread(p: GasParameters, initial: Named, settings: Any) -> Named:
    spreads = {n: getattr(settings, n.replace("_bias", "_spread")) for n in wall.bias_scales(p)}
    return (
        spreads
        | {name: 0.1 * initial[name] for name in EXTENSIVE_INPUTS}
        | {"air_mass": 7e-3 * p.volume, "vapour_mass": 7e-4 * p.volume}
        | {"temperature": 0.1, "wall_temperature": 0.3, "gas_temperature": 1.0}
        | {"line_pressure_bias": 2000.0, "valve_lag_bias": settings.valve_lag_spread}
        | dict.fromkeys(["wetting_lag_bias", "drying_lag_bias"], settings.humidity_lag_spread)
    )


def _diffusion(p: GasParameters, x: Named, u: Named, settings: Any) -> Named:
    drifting = (*EXTENSIVE_INPUTS, "heat_loss", "steam_offset", "wall_capacity", "line_pressure")
    variances = {f"{name}_bias": getattr(settings, f"{name}_drift") ** 2 for name in drifting}
    typical = design.input_scales(p)
    # A valve's error changes when it moves, and hardly while it rests.
    for name in ("steam_flow", "valve_area"):
        moving = (u[name] - x[name]) / (ca.fabs(x[name]) + 0.06 * typical[name]) / 0.3
        variances[f"{name}_bias"] += (getattr(settings, f"{name}_travel") * moving) ** 2
    # A wall of several masses looks like one whose loss follows the heat that it takes.
    exchange = wall.conductance_of(p) * (x["temperature"] - x["wall_temperature"])
    variances["heat_loss_bias"] += (settings.heat_loss_travel * exchange) ** 2
    # The mix is measured, so whatever its loop does not achieve goes straight into the state.
    variances["gas_temperature"] = (10 * settings.gas_temperature_drift) ** 2
    return variances


def _doubt(p: GasParameters, x: Named, settings: Any) -> Named:
    """A sensor's lag is never quite that of its data sheet, which matters while it trails."""
    trailing = {n: x[n] - x[f"{n}.lagged"] for n in ("temperature", "mass_flow", "pressure")}
    trailing["humidity"] = x["humidity"] - x["humidity_probe"]
    doubts = {name: (settings.sensor_lag_doubt * gap) ** 2 for name, gap in trailing.items()}
    vented = (1e6 * clip(1 - (x["pressure"] - p.ambient_pressure) / _VENTED, 0, 1) ** 3) ** 2
    return doubts | {"pressure": doubts["pressure"] + vented, "downstream_pressure": vented}


def _found_vented(p: GasParameters, measured: Named) -> Named:
    state = knowledge.vented_state(p, measured)
    return state | {
        "wall_temperature": state["temperature"],
        "humidity_probe": measured["humidity"],
        "gas_temperature": measured["mixed_temperature"],
    }


def _found_at_rest(model: Model, p: GasParameters, initial: Named, measured: Named) -> Named:
    """On a resting bench the wall loses whatever the measured mix brings."""
    mixed = measured["mixed_temperature"]
    state = initial | {"gas_temperature": mixed}
    rates = wall.estimated_balances(p, state).rates
    stated = wall.with_wall_stated(p)
    flows = design.chamber.streams(p, state, state)
    lumped = wall.wall_at(stated, initial["mass_flow"], initial["temperature"], {})
    heat = rates["temperature"] * flows.heat_capacity
    return {
        "gas_temperature": mixed,
        "mixed_temperature.lagged": mixed,
        "wall_temperature": initial["temperature"] - heat / lumped.conductance,
        "heat_loss_bias": heat - lumped.loss,
    }


class _WallFilter(KalmanFilter):
    def define(self, cycle: Cycle, settings: Any) -> None:
        super().define(cycle, settings)
        cycle.write("gamma_gas_bias.estimate", 0)  # the message has it, and this model has no γ


def wall_filter(scenario: Scenario, settings: Any) -> Block:
    p = parameters_of(scenario)
    model, start = _model(p), knowledge.expected_start(scenario)
    initial = dict.fromkeys(model.states, 0.0) | start
    initial |= {
        "wall_temperature": start["temperature"],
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
        else partial(_found_at_rest, model, p, initial),
        lags_from_measurements=scenario.warms_up,
        reads=_READS,
        doubt=partial(_doubt, p),
    )
    return _WallFilter(model, OUTPUTS, sensors | _LOOP_SENSORS, prior, settings)
