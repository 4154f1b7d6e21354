"""Presents the coolant loop to fcbench as a ``Plant``."""

from collections.abc import Mapping
from typing import Any, cast

from fcbench.control.interlocks import Interlock
from fcbench.core.block import Cycle
from fcbench.core.model import Model
from fcbench.core.settings import Settings, setting
from fcbench.core.signals import ZERO_CELSIUS
from fcbench.core.symbolic import Named
from fcbench.estimation.kalman import Prior
from fcbench.planning.schedule import Values
from fcbench.plants.coolant_loop import protection, signals
from fcbench.plants.coolant_loop.model import BIASES, LIMITS, REDUCED_STATES, coolant_model
from fcbench.plants.coolant_loop.parameters import CoolantOptions, CoolantParameters
from fcbench.plants.coolant_loop.published import PUBLISHED
from fcbench.plants.coolant_loop.scheduled import ScheduledWeights, scheduled
from fcbench.plants.direct import DirectPlant
from fcbench.plants.plant import Method
from fcbench.plants.scenario import Scenario
from fcbench.plants.study import Study


class CoolantFilter(Settings):
    """Holds the tuning of the Kalman filter."""

    bias_spread: float = setting(
        0.1,
        "1",
        "Initial standard deviation of the relative errors of the waste heat and of the "
        "radiator's effectiveness",
        ge=0,
    )
    bias_drift: float = setting(
        0.01,
        "1",
        "Random walk of the relative errors of the waste heat and of the radiator's "
        "effectiveness, as their standard deviation after one second",
        ge=0,
    )


class CoolantLoop(DirectPlant):
    """Holds the stack's outlet temperature and its temperature difference by bypass and pump."""

    name = "coolant_loop"
    title = "Coolant loop"
    usual_scenario = "coolant-sweep"
    message_prefix = "Coolant"
    models = ("full", "reduced")
    hardware_model = "full"
    parameter_sets = dict.fromkeys(["default", "nolan2009"], CoolantParameters())
    options = CoolantOptions()
    units = signals.UNITS
    inputs = signals.INPUTS
    outputs = signals.OUTPUTS
    loads = signals.LOADS
    shown = ("inlet_temperature", "waste_heat")
    defaults = signals.DEFAULTS
    nominal = signals.NOMINAL
    tolerances = dict.fromkeys(signals.OUTPUTS, 0.1)
    ranges = {
        "outlet_temperature": (ZERO_CELSIUS + 50, ZERO_CELSIUS + 92),
        "temperature_difference": (-16.0, -3.0),
        "current_density": (500.0, 14000.0),
        "ambient_temperature": (ZERO_CELSIUS - 20, ZERO_CELSIUS + 50),
        "vehicle_speed": (2.0, 40.0),
    }
    soft_floors = ("pump",)
    limits = (
        LIMITS
        | {"current_density": (0.0, 14000.0)}
        | {n: r for n, r in ranges.items() if n in signals.LOADS[1:]}
    )
    # With the load off, full cooling takes away the heat that is still in the stack.
    safe = {
        "bypass": 0.0,
        "pump": 1.0,
        "current_density": 0.0,
        "ambient_temperature": ZERO_CELSIUS + 25,
        "vehicle_speed": 10.0,
    }
    sensor_noise = dict.fromkeys(
        [*signals.OUTPUTS, "radiator_temperature", "wall_temperature"], 0.05
    )
    # Two biases can explain two measurements. With more, the filter would leave an offset.
    unfiltered = ("radiator_temperature", "wall_temperature")
    sensor_ranges = dict.fromkeys(REDUCED_STATES, protection.TEMPERATURE_RANGE) | {
        "temperature_difference": protection.DIFFERENCE_RANGE
    }
    uncertain = {
        **dict.fromkeys(["heat_factor", "pump_flow", "radiator_effectiveness"], 0.1),
        **dict.fromkeys(["stack_mass", "pump_lag", "pump_dead_time", "wall_conductance"], 0.2),
    }
    fitted = (
        *("stack_mass", "pump_flow", "pump_lag", "pump_dead_time"),
        *("radiator_effectiveness", "radiator_mass", "wall_conductance", "wall_capacity"),
    )
    innovation_limits = {
        **dict.fromkeys(signals.OUTPUTS, protection.STACK_INNOVATION_LIMIT),
        **dict.fromkeys(unfiltered, protection.RADIATOR_INNOVATION_LIMIT),
    }
    rate_of_change_limits = {
        **dict.fromkeys(signals.OUTPUTS, protection.STACK_RATE_LIMIT),
        **dict.fromkeys(unfiltered, protection.RADIATOR_RATE_LIMIT),
    }
    bias_limits = protection.BIAS_LIMITS
    supplies = {"pump": {"pump": 0.0}, "wind": {"vehicle_speed": 0.0}}
    supervisor = protection.CoolantSupervisor()
    filter = CoolantFilter()
    ramp_time = 1.0

    def model(self, name: str, parameters: Any) -> Model:
        return coolant_model(name, parameters)

    def estimated_model(self, scenario: Scenario) -> Model:
        return coolant_model(
            scenario.model, cast(CoolantParameters, scenario.parameters), biased=True
        )

    def controllers(self, scenario: Scenario) -> Mapping[str, Method]:
        return {"scheduled": Method(ScheduledWeights(), scheduled), **PUBLISHED}

    def study(self, scenario: Scenario) -> Study:
        others = (name for name in self.models if name != scenario.model)
        return Study(other_models={n: self.model(n, scenario.parameters) for n in others})

    def at_rest(self, scenario: Scenario) -> dict[str, float]:
        return dict.fromkeys(signals.TEMPERATURES, scenario.first_target["ambient_temperature"])

    def prior(self, scenario: Scenario, initial: Values) -> Prior:
        def spread(settings: CoolantFilter) -> Named:
            return dict.fromkeys(signals.TEMPERATURES, 0.5) | dict.fromkeys(
                BIASES, settings.bias_spread
            )

        def diffusion(x: Named, u: Named, settings: CoolantFilter) -> Named:
            drifting = dict.fromkeys(BIASES, settings.bias_drift**2) | {"coolant_flow": 1e-3}
            return dict.fromkeys(signals.TEMPERATURES, 1e-3) | {"wall_temperature": 1.0} | drifting

        def states_from_readings(measured: Named) -> Named:
            """Returns the first states, since a loop that has run is not at one temperature."""
            outlet, radiator = measured["outlet_temperature"], measured["radiator_temperature"]
            return {
                **dict.fromkeys(["outlet_temperature", "outward_pipe_temperature"], outlet),
                **dict.fromkeys(["radiator_temperature", "return_pipe_temperature"], radiator),
                "wall_temperature": measured["wall_temperature"],
                "intercooler_temperature": outlet + measured["temperature_difference"],
            }

        from_measurements = states_from_readings if scenario.cold_start else None
        return Prior(initial, spread, diffusion, from_measurements, also_seen=self.unfiltered)

    def interlocks(self, cycle: Cycle, settings: protection.CoolantSupervisor) -> list[Interlock]:
        return protection.interlocks(cycle, settings)
