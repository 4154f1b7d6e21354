"""Reads what a scenario has chosen for this plant."""

from typing import cast

from fcbench.plants.gas_conditioning.parameters import GasOptions, GasParameters
from fcbench.plants.scenario import Scenario


def parameters_of(scenario: Scenario) -> GasParameters:
    """Returns the scenario's parameters, with each local controller's lag for that of its input."""
    lags = {f"{name}_lag": lag for name, lag in scenario.bench_config.local_controllers.items()}
    return cast(GasParameters, scenario.parameters.replace(**lags) if lags else scenario.parameters)


def has_local_controller(scenario: Scenario, name: str) -> bool:
    """Returns whether a device with its own control loop takes this input as its set point."""
    return name in scenario.bench_config.local_controllers


def options_of(scenario: Scenario) -> GasOptions:
    """Returns the scenario's options."""
    return cast(GasOptions, scenario.options)


def is_physical(scenario: Scenario) -> bool:
    """Returns whether the bench has physical actuators and sensors, unlike the design model."""
    return scenario.model != "design"


def uses_wall(scenario: Scenario) -> bool:
    """Returns whether the control side works with the energy balance that has a wall.

    The design model is the published one by definition, and the published observer knows no other.
    """
    is_chosen = options_of(scenario).structure == "wall" and scenario.observer != "luenberger"
    return is_chosen and is_physical(scenario)
