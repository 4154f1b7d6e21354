"""Builds the Kalman filter on the model with a wall."""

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
# The model's variable that a sensor reads, where that has another name.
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
_WETTING_WIDTH = 0.01  # relative humidity, over which the sensor's two lags blend
_OFFSET_MEMORY = 200.0  # s, so that a lasting error of the steam goes into its factor


def _model(parameters: GasParameters) -> Model:
    p = wall.with_wall_stated(parameters)

    def equations(x: Named, u: Named) -> Equations:
        # An open outlet would turn a few millibar of offset into a large flow, so near ambient
        # pressure it counts as shut.
        pressure = chamber.pressure_of(p, x)
        outlet_share = clip(2 * (pressure - p.ambient_pressure) / wall_priors.VENTED - 1, 0, 1)
        balances = wall.estimated_balances(p, x | {"valve_area": outlet_share * x["valve_area"]})
        probe_error = balances.outputs["humidity"] - x["humidity_probe"]
        wetting_share = (1 + probe_error / ca.sqrt(probe_error**2 + _WETTING_WIDTH**2)) / 2
        probe_speed = wetting_share * ca.exp(-x["wetting_lag_bias"]) / p.humidity_sensor_lag
        probe_speed += (
            (1 - wetting_share) * ca.exp(-x["drying_lag_bias"]) / p.humidity_sensor_falling_lag
        )
        rates = balances.rates | wall.estimated_lag_rates(p, x, u)
        rates["humidity_probe"] = probe_speed * probe_error
        rates["steam_offset_bias"] = -x["steam_offset_bias"] / _OFFSET_MEMORY
        # The sensor behind the orifice has its own offset, and the heater between it and the gas.
        relative_drop = (2 * x["gas_flow"] / p.gas_flow_limit) ** 2 * NOMINAL["pressure"] / pressure
        line_pressure = pressure + x["line_pressure_bias"] + relative_drop * x["line_drop_bias"]
        return Equations(rates, balances.outputs | {"line_pressure": line_pressure})

    states = design.state_scales(p) | {"wall_temperature": 30.0, "humidity_probe": 0.1}
    if wall.has_flanges(p):
        states["flange_temperature"] = 30.0
    states |= wall.bias_scales(p) | dict.fromkeys(["line_pressure_bias", "line_drop_bias"], 1000.0)
    states |= dict.fromkeys(["wetting_lag_bias", "drying_lag_bias"], 0.1)
    state_bounds = design.state_bounds(p) | design.bias_bounds(p) | _BOUNDS
    # A probe that reads below zero in dry air must not press the other estimates aside.
    state_bounds["vapour_mass"] = (-0.01 * p.volume, 10 * p.size)
    state_bounds = {name: pair for name, pair in state_bounds.items() if name in states}
    return Model(states, design.input_scales(p), equations, bounds=state_bounds)


class _WallFilter(KalmanFilter):
    """Filters as its base does, and holds the wall's estimates between their messages."""

    def define(self, cycle: Cycle, settings: Settings) -> None:
        super().define(cycle, settings)
        cycle.write(ESTIMATE.of("gamma_gas_bias"), 0)  # the message has it, and this model has no γ
        if ESTIMATE.of("flange_temperature") not in cycle.outputs:
            cycle.write(
                ESTIMATE.of("flange_temperature"), cycle.outputs[ESTIMATE.of("wall_temperature")]
            )
        is_published = ca.logic_or(cycle.every(WALL_ESTIMATE_EVERY), cycle.first())
        for signal in (ESTIMATE.of(name) for name in WALL_ESTIMATES):
            held = cycle.memory()
            held.next = ca.if_else(is_published, cycle.outputs[signal], held.value)
            cycle.write(signal, held.next)


def wall_filter(scenario: Scenario, settings: KalmanSettings) -> Block:
    """Returns the Kalman filter on the model with a wall, for the scenario's bench."""
    p = parameters_of(scenario)
    model = _model(p)
    start = nominal_model.expected_start(scenario)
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
