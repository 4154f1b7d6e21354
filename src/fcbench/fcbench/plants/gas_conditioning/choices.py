"""What a scenario chooses of this plant."""

from typing import cast

from fcbench.plants.gas_conditioning.parameters import GasOptions, GasParameters
from fcbench.plants.scenario import Scenario


def parameters_of(scenario: Scenario) -> GasParameters:
    """A device with its own loop brings its own lag."""
    lags = {f"{name}_lag": lag for name, lag in scenario.bench_config.local_controllers.items()}
    return cast(GasParameters, scenario.parameters.replace(**lags) if lags else scenario.parameters)


def has_local_controller(scenario: Scenario, name: str) -> bool:
    return name in scenario.bench_config.local_controllers


def options_of(scenario: Scenario) -> GasOptions:
    return cast(GasOptions, scenario.options)


def is_physical(scenario: Scenario) -> bool:
    """Whether the bench has real actuators and sensors, rather than virtual ones."""
    return scenario.model != "design"


def uses_wall(scenario: Scenario) -> bool:
    """Whether the control side works with the energy balance that has a wall.

    The design model is the published one by definition, and the published observer knows no other.
    """
    is_chosen = options_of(scenario).structure == "wall" and scenario.observer != "luenberger"
    return is_chosen and is_physical(scenario)
