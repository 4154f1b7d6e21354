"""What the control side knows of the bench. Nothing here looks at the simulated plant."""

from dataclasses import replace
from typing import cast

from fcbench.core.model import Interval, Model
from fcbench.core.signals import KG_PER_HOUR
from fcbench.core.symbolic import Named
from fcbench.physics.sensor import Sensor
from fcbench.planning.envelope import Envelope
from fcbench.plants.gas_conditioning.design import (
    biased_model,
    design_model,
    heater_range,
    input_ranges,
)
from fcbench.plants.gas_conditioning.loops import HeaterSettings
from fcbench.plants.gas_conditioning.parameters import (
    AIR,
    BenchParameters,
    GasOptions,
    GasParameters,
)
from fcbench.plants.gas_conditioning.signals import NOMINAL, OUTPUTS
from fcbench.plants.scenario import Scenario

# The filter assumes at least this much noise, even from an ideal sensor.
_NOISE_FLOOR = {
    "temperature": 0.01,
    "pressure": 20.0,
    "humidity": 2e-4,
    "mass_flow": 0.007 * KG_PER_HOUR,
}


def parameters_of(scenario: Scenario) -> GasParameters:
    return cast(GasParameters, scenario.parameters)


def options_of(scenario: Scenario) -> GasOptions:
    return cast(GasOptions, scenario.options)


def is_physical(scenario: Scenario) -> bool:
    """Whether the bench has real actuators and sensors, rather than virtual ones."""
    return scenario.model != "design"


def widest_area(scenario: Scenario) -> float:
    p = parameters_of(scenario)
    if is_physical(scenario):
        return min(p.valve_area_limit, p.valve_table.value[-1])
    return p.valve_area_limit


def limited_model(scenario: Scenario, parameters: BenchParameters, widest: float) -> Model:
    """The design model with the limits of this scenario's bench."""
    heater = cast(HeaterSettings, scenario.settings("heater", HeaterSettings()))

    def limits(x: Named) -> dict[str, Interval]:
        ranges = input_ranges(parameters, widest)
        if is_physical(scenario):
            ranges["gas_temperature"] = heater_range(
                parameters, x["gas_flow"], heater.hot_temperature, heater.least_hot_flow
            )
        return ranges | {"dew_point_margin": (options_of(scenario).dew_point_margin, 1e3)}

    return design_model(parameters, limits)


def estimated_model(scenario: Scenario) -> Model:
    return biased_model(parameters_of(scenario), physical=is_physical(scenario))


def known_envelope(scenario: Scenario) -> Envelope:
    model = limited_model(scenario, parameters_of(scenario), widest_area(scenario))
    return Envelope(model, OUTPUTS, nominal_for(parameters_of(scenario)))


def nominal_for(parameters: BenchParameters) -> dict[str, float]:
    """A guess at the nominal equilibrium, with the masses that this volume holds."""
    growth = parameters.volume / BenchParameters().volume
    return NOMINAL | {name: NOMINAL[name] * growth for name in ("air_mass", "vapour_mass")}


def output_sensors(scenario: Scenario, parameters: BenchParameters) -> dict[str, Sensor]:
    sensors = {n: parameters.sensor(n) if is_physical(scenario) else Sensor() for n in OUTPUTS}
    return {n: replace(s, noise=scenario.noise.get(n, s.noise)) for n, s in sensors.items()}


def known_sensors(scenario: Scenario) -> dict[str, Sensor]:
    sensors = output_sensors(scenario, parameters_of(scenario))
    return {n: replace(s, noise=max(s.noise, _NOISE_FLOOR[n])) for n, s in sensors.items()}


def cold_point(parameters: BenchParameters, widest: float) -> dict[str, float]:
    """The bench at rest: dry air at ambient conditions, and the outlet open."""
    temperature, pressure = parameters.ambient_temperature, parameters.ambient_pressure
    return {
        "temperature": temperature,
        "pressure": pressure,
        "humidity": 0.0,
        "mass_flow": 0.0,
        "air_mass": pressure * parameters.volume / (AIR.gas_constant * temperature),
        "vapour_mass": 0.0,
        "gas_flow": 0.0,
        "gas_temperature": temperature,
        "steam_flow": 0.0,
        "valve_area": widest,
    }


def expected_start(scenario: Scenario) -> dict[str, float]:
    """Where the controller's model says that the run begins."""
    if scenario.cold_start:
        return cold_point(parameters_of(scenario), widest_area(scenario))
    return known_envelope(scenario).equilibrium(scenario.first_target).values
