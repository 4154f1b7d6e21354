"""The Kalman filter on the model with a wall."""

from dataclasses import replace
from functools import partial

import casadi as ca

from fcbench.core.block import Block, Cycle
from fcbench.core.model import Equations, Model
from fcbench.core.roles import ESTIMATE
from fcbench.core.settings import Settings
from fcbench.core.symbolic import Named, clip
from fcbench.estimation.kalman import KalmanFilter, Prior
from fcbench.physics.sensor import Sensor
from fcbench.plants.gas_conditioning.choices import parameters_of
from fcbench.plants.gas_conditioning.control import wall_priors
from fcbench.plants.gas_conditioning.control.filter_settings import KalmanSettings
from fcbench.plants.gas_conditioning.models import chamber, design, nominal_model, wall
from fcbench.plants.gas_conditioning.parameters import GasParameters
from fcbench.plants.gas_conditioning.signals import (
    NOMINAL,
    OUTPUTS,
    WALL_ESTIMATE_EVERY,
    WALL_ESTIMATES,
)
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
_OFFSET_MEMORY = 200.0  # s, so that a lasting error of the steam goes into its factor


def _model(parameters: GasParameters) -> Model:
    p = wall.with_wall_stated(parameters)

    def equations(x: Named, u: Named) -> Equations:
        # An open outlet would turn a few millibar of offset into a gale, so those pass nothing.
        pressure = chamber.pressure_of(p, x)
        opened = clip(2 * (pressure - p.ambient_pressure) / wall_priors.VENTED - 1, 0, 1)
        found = wall.estimated_balances(p, x | {"valve_area": opened * x["valve_area"]})
        gap = found.outputs["humidity"] - x["humidity_probe"]
        wetting = (1 + gap / ca.sqrt(gap**2 + 0.01**2)) / 2
        speed = wetting * ca.exp(-x["wetting_lag_bias"]) / p.humidity_sensor_lag
        speed += (1 - wetting) * ca.exp(-x["drying_lag_bias"]) / p.humidity_sensor_falling_lag
        rates = found.rates | wall.estimated_lag_rates(p, x, u) | {"humidity_probe": speed * gap}
        rates["steam_offset_bias"] = -x["steam_offset_bias"] / _OFFSET_MEMORY
        # The sensor behind the orifice has its own offset, and the heater between it and the gas.
        friction = (2 * x["gas_flow"] / p.gas_flow_limit) ** 2 * NOMINAL["pressure"] / pressure
        line = pressure + x["line_pressure_bias"] + friction * x["line_drop_bias"]
        return Equations(rates, found.outputs | {"line_pressure": line})

    states = design.state_scales(p) | {"wall_temperature": 30.0, "humidity_probe": 0.1}
    states |= {"flange_temperature": 30.0} if wall.has_flanges(p) else {}
    states |= wall.bias_scales(p) | dict.fromkeys(["line_pressure_bias", "line_drop_bias"], 1000.0)
    states |= dict.fromkeys(["wetting_lag_bias", "drying_lag_bias"], 0.1)
    ends = design.state_bounds(p) | design.bias_bounds(p) | _BOUNDS
    # A probe that reads below zero in dry air must not press the other estimates aside.
    ends["vapour_mass"] = (-0.01 * p.volume, 10 * p.size)
    ends = {name: pair for name, pair in ends.items() if name in states}
    return Model(states, design.input_scales(p), equations, bounds=ends)


class _WallFilter(KalmanFilter):
    def define(self, cycle: Cycle, settings: Settings) -> None:
        super().define(cycle, settings)
        cycle.write(ESTIMATE.of("gamma_gas_bias"), 0)  # the message has it, and this model has no γ
        if ESTIMATE.of("flange_temperature") not in cycle.outputs:
            cycle.write(
                ESTIMATE.of("flange_temperature"), cycle.outputs[ESTIMATE.of("wall_temperature")]
            )
        is_due = ca.logic_or(cycle.every(WALL_ESTIMATE_EVERY), cycle.first())
        for signal in (ESTIMATE.of(name) for name in WALL_ESTIMATES):
            held = cycle.memory()
            held.next = ca.if_else(is_due, cycle.outputs[signal], held.value)
            cycle.write(signal, held.next)


def wall_filter(scenario: Scenario, settings: KalmanSettings) -> Block:
    p = parameters_of(scenario)
    model, start = _model(p), nominal_model.expected_start(scenario)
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
        for name, sensor in nominal_model.known_sensors(scenario).items()
    }
    sensors["humidity"] = replace(sensors["humidity"], lag=0.0)  # the probe is in the model
    prior = Prior(
        initial,
        partial(wall_priors.spread, p, initial),
        partial(wall_priors.diffusion, p),
        partial(wall_priors.found_vented, p)
        if scenario.warms_up
        else partial(wall_priors.found_at_rest, p, initial, settings),
        lags_from_measurements=scenario.warms_up,
        reads=_READS,
        added_variance=wall_priors.added_variance,
        learning=partial(wall_priors.learning, p),
    )
    return _WallFilter(model, OUTPUTS, sensors | _LOOP_SENSORS, prior, settings)
