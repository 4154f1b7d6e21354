"""Gives the control side its nominal model. Nothing here looks at the simulated plant."""

from dataclasses import replace

from fcbench.core.model import Model
from fcbench.core.signals import KG_PER_HOUR
from fcbench.core.symbolic import Named, clip
from fcbench.physics.sensor import Sensor
from fcbench.physics.water import SATURATION_LINES
from fcbench.planning.envelope import Envelope
from fcbench.plants.gas_conditioning.choices import (
    has_local_controller,
    is_physical,
    parameters_of,
    uses_wall,
)
from fcbench.plants.gas_conditioning.models import bounds
from fcbench.plants.gas_conditioning.models.design import biased_model, design_model
from fcbench.plants.gas_conditioning.models.wall import lumped_model
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, BenchParameters, GasParameters
from fcbench.plants.gas_conditioning.signals import OUTPUTS
from fcbench.plants.scenario import Scenario

# The filter assumes at least this much noise, even from an ideal sensor.
_NOISE_FLOOR = {
    "temperature": 0.01,
    "pressure": 20.0,
    "humidity": 2e-4,
    "mass_flow": 0.007 * KG_PER_HOUR,
}


def widest_area(scenario: Scenario) -> float:
    """Returns the largest area that may be commanded of the back-pressure valve, in m²."""
    p = parameters_of(scenario)
    if is_physical(scenario):
        return min(p.valve_area_limit, p.valve_table.value[-1])
    return p.valve_area_limit


def flat_model(scenario: Scenario, limits: bounds.Limits | None = None) -> Model:
    """Returns the model of seven states on which plans and feedforward rest."""
    build = lumped_model if uses_wall(scenario) else design_model
    return build(parameters_of(scenario), limits)


def estimated_model(scenario: Scenario) -> Model:
    """Returns the published model with biases, for the Kalman filter without a wall."""
    has_steam_valve = is_physical(scenario) and not has_local_controller(scenario, "steam_flow")
    return biased_model(parameters_of(scenario), physical=has_steam_valve)


def known_limits(scenario: Scenario) -> bounds.Limits:
    """Returns the limits of the inputs and the dew-point margin, by the nominal parameters."""
    return bounds.limits(scenario, parameters_of(scenario), widest_area(scenario))


def known_envelope(scenario: Scenario, limits: bounds.Limits | None = None) -> Envelope:
    """Returns the equilibria of the nominal model, within these limits or the nominal ones."""
    p, model = parameters_of(scenario), flat_model(scenario, limits or known_limits(scenario))
    return Envelope(model, OUTPUTS, bounds.nominal(p.size, p.volume))


def output_sensors(scenario: Scenario, parameters: BenchParameters) -> dict[str, Sensor]:
    """Returns the four outputs' sensors, with any noise that the scenario states."""
    sensors = {n: parameters.sensor(n) if is_physical(scenario) else Sensor() for n in OUTPUTS}
    return {n: replace(s, noise=scenario.noise.get(n, s.noise)) for n, s in sensors.items()}


def known_sensors(scenario: Scenario) -> dict[str, Sensor]:
    """Returns the outputs' sensors as the observer assumes them, never free of noise."""
    sensors = output_sensors(scenario, parameters_of(scenario))
    floors = _NOISE_FLOOR | {"mass_flow": parameters_of(scenario).size * _NOISE_FLOOR["mass_flow"]}
    return {n: replace(s, noise=max(s.noise, floors[n])) for n, s in sensors.items()}


def cold_point(
    parameters: BenchParameters, widest: float, temperature: float | None = None
) -> dict[str, float]:
    """Returns the idle bench: dry air, by default at ambient temperature, and an open outlet."""
    temperature = temperature or parameters.ambient_temperature
    pressure = parameters.ambient_pressure
    return {
        "temperature": temperature,
        "pressure": pressure,
        "humidity": 0.0,
        "mass_flow": 0.0,
        "air_mass": pressure * parameters.volume / (AIR.gas_constant * temperature),
        "vapour_mass": 0.0,
        "gas_flow": 0.0,
        "gas_temperature": parameters.ambient_temperature,
        "steam_flow": 0.0,
        "valve_area": widest,
    }


def expected_start(scenario: Scenario) -> dict[str, float]:
    """Returns the state in which the run begins, according to the nominal model."""
    if scenario.warms_up:
        return cold_point(parameters_of(scenario), widest_area(scenario))
    return known_envelope(scenario).equilibrium(scenario.first_target).values


def vented_state(parameters: GasParameters, measured: Named) -> Named:
    """Returns the state of an idle bench from its readings: vented, but perhaps warm and damp."""
    temperature = clip(measured["temperature"], 260, 400)
    saturation_pressure = SATURATION_LINES[parameters.saturation].pressure(temperature)
    vapour_pressure = clip(
        measured["humidity"] * saturation_pressure, 0, 0.9 * parameters.ambient_pressure
    )
    air_pressure = parameters.ambient_pressure - vapour_pressure
    volume_per_kelvin = parameters.volume / temperature
    return {
        "temperature": temperature,
        "air_mass": air_pressure * volume_per_kelvin / AIR.gas_constant,
        "vapour_mass": vapour_pressure * volume_per_kelvin / STEAM.gas_constant,
    }
