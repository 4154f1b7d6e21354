"""Presents the solid oxide stack to fcbench as a ``Plant``."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, cast

import numpy as np

from fcbench.control.interlocks import Interlock
from fcbench.core.block import Cycle
from fcbench.core.model import Model
from fcbench.core.settings import Settings, setting
from fcbench.core.signals import AMPERE, KELVIN, NUMBER, PERCENT, VOLT, Unit
from fcbench.core.symbolic import Named
from fcbench.estimation.kalman import Prior
from fcbench.physics.equilibrium import Trimmer
from fcbench.planning.envelope import Envelope
from fcbench.planning.schedule import Values
from fcbench.plants.direct import DirectPlant
from fcbench.plants.plant import Method
from fcbench.plants.scenario import Scenario
from fcbench.plants.sofc import protection
from fcbench.plants.sofc.model import LIMITS, PRESSURES, sofc_model
from fcbench.plants.sofc.parameters import PARAMETER_SETS, SofcOptions, SofcParameters
from fcbench.plants.sofc.pressure_control import PRESSURE_CONTROLLERS
from fcbench.plants.sofc.voltage_control import VOLTAGE_CONTROLLERS
from fcbench.plants.study import Curves, Study, sweep

_LOSSES = ("ohmic_loss", "activation_loss", "concentration_loss")
_NOMINAL = {
    **dict(zip(PRESSURES, (5.1e4, 5.08e4, 1.35e4, 9.66e4), strict=True)),
    "fuel_flow": 2.0,
    "air_flow": 5.0,
    "current": 500.0,
    "temperature": 1650.0,
}


class SofcFilter(Settings):
    """Holds the tuning of the Kalman filter."""

    fuel_spread: float = setting(
        0.02, "1", "Initial standard deviation of the fuel flow's relative error", ge=0
    )
    voltage_spread: float = setting(
        5.0, "V", "Initial standard deviation of the voltage model's offset", ge=0
    )
    fuel_drift: float = setting(
        0.002,
        "1",
        "Random walk of the fuel flow's relative error, as its standard deviation after one second",
        ge=0,
    )
    voltage_drift: float = setting(
        0.3,
        "V",
        "Random walk of the voltage model's offset, as its standard deviation after one second",
        ge=0,
    )


@lru_cache(maxsize=16)
def _trimmer(model: str, parameters: SofcParameters, held: tuple[str, ...]) -> Trimmer:
    return Trimmer(sofc_model(model, parameters), held, _NOMINAL)


class SolidOxideStack(DirectPlant):
    """Holds the stack's voltage and its oxygen pressure by the flows of fuel and air."""

    name = "sofc"
    title = "Solid oxide stack"
    usual_scenario = "sofc-voltage"
    message_prefix = "Sofc"
    models = ("isothermal", "thermal")
    hardware_model = "isothermal"
    parameter_sets = PARAMETER_SETS
    options = SofcOptions()
    units = {
        **dict.fromkeys(PRESSURES, Unit("Pa", "kPa", 1e3)),
        **dict.fromkeys(LIMITS, Unit("mol/s", "mol/s")),
        **dict.fromkeys(["voltage", "voltage_bias", *_LOSSES], VOLT),
        "current": AMPERE,
        "temperature": KELVIN,
        "fuel_utilisation": PERCENT,
        "fuel_bias": NUMBER,
    }
    inputs = tuple(LIMITS)
    outputs = ("voltage", "oxygen_pressure")
    loads = ("current",)
    # The whole equilibrium is a reference, since each controller aims at a different part of it.
    also_referenced = (*LIMITS, "hydrogen_pressure", "water_pressure", "nitrogen_pressure")
    shown = (
        "hydrogen_pressure",
        "water_pressure",
        "nitrogen_pressure",
        "fuel_utilisation",
        "temperature",
    )
    margins = ("hydrogen_pressure",)
    defaults = {"air_flow": 5.0}
    nominal = _NOMINAL
    alternatives = {
        "water_pressure": "voltage",
        "fuel_flow": "voltage",
        "air_flow": "oxygen_pressure",
    }
    tolerances = {"voltage": 1.0, "oxygen_pressure": 200.0}
    ranges = {
        "voltage": (80.0, 400.0),
        "oxygen_pressure": (1e3, 3e4),
        "current": (10.0, 950.0),
        "water_pressure": (1e3, 1.1e5),
        "fuel_flow": (0.02, 10.0),
        "air_flow": (0.1, 20.0),
    }
    limits = LIMITS | {"current": (0.0, 990.0)}
    # With the load off, some fuel must still flow, or the hot anode oxidises.
    safe = {"fuel_flow": 1.0, "air_flow": 2.0, "current": 0.0}
    sensor_noise = {"voltage": 0.2, "temperature": 0.5}
    sensor_ranges = protection.SENSOR_RANGES
    uncertain = {
        "gas_volume": 0.2,
        "resistance": 0.05,
        "outlet_area": 0.05,
        "fuel_gain": 0.02,
        "thermal_mass": 0.2,
    }
    fitted = ("resistance", "exchange_current_density", "fuel_gain", "gas_volume", "thermal_mass")
    innovation_limits = protection.INNOVATION_LIMITS
    rate_of_change_limits = protection.RATE_OF_CHANGE_LIMITS
    bias_limits = protection.BIAS_LIMITS
    supplies = {"fuel": {"fuel_flow": 0.0}, "air": {"air_flow": 0.0}}
    supervisor = protection.SofcSupervisor()
    filter = SofcFilter()
    ramp_time = 10.0

    def model(self, name: str, parameters: Any) -> Model:
        return sofc_model(name, parameters)

    def estimated_model(self, scenario: Scenario) -> Model:
        return sofc_model(scenario.model, cast(SofcParameters, scenario.parameters), biased=True)

    def controllers(self, scenario: Scenario) -> Mapping[str, Method]:
        return VOLTAGE_CONTROLLERS | PRESSURE_CONTROLLERS

    def envelope(
        self, scenario: Scenario, *, simulated: bool = False, mismatch: Values | None = None
    ) -> Envelope:
        limit = cast(SofcOptions, scenario.options).utilisation_limit
        parameters = cast(SofcParameters, scenario.parameters.scaled(mismatch or {}))
        model = sofc_model(scenario.model, parameters, utilisation_limit=limit)
        return Envelope(model, (*self.outputs, *self.loads), _NOMINAL)

    def targets(self, scenario: Scenario, set_point: Values) -> dict[str, float]:
        """Returns the whole equilibrium that the current and one value for each side fix."""
        stated = (
            dict(set_point) if "oxygen_pressure" in set_point else {**self.defaults, **set_point}
        )
        if "current" not in stated or len(stated) < 3:
            raise KeyError("voltage" if "current" in stated else "current")
        equilibrium = _trimmer(scenario.model, scenario.parameters, tuple(sorted(stated))).solve(
            stated
        )
        values = (equilibrium.values if equilibrium else {}) | stated
        return {name: values.get(name, math.nan) for name in self.references}

    def prior(self, scenario: Scenario, initial: Values) -> Prior:
        def spread(settings: SofcFilter) -> Named:
            biases = {"fuel_bias": settings.fuel_spread, "voltage_bias": settings.voltage_spread}
            return biases | {"temperature": 50.0}

        def diffusion(x: Named, u: Named, settings: SofcFilter) -> Named:
            biases = {
                "fuel_bias": settings.fuel_drift**2,
                "voltage_bias": settings.voltage_drift**2,
            }
            return biases | {"temperature": 0.1}

        return Prior(initial, spread, diffusion)

    def interlocks(self, cycle: Cycle, settings: protection.SofcSupervisor) -> list[Interlock]:
        return protection.interlocks(cycle, settings)

    def study(self, scenario: Scenario) -> Study:
        by_flows = Envelope(
            self.model(scenario.model, scenario.parameters), (*self.inputs, *self.loads), _NOMINAL
        )

        def line(fuel: float, signal: str) -> Any:
            currents = np.linspace(20, min(950, 480 * fuel), 50)
            return sweep(
                by_flows, {"fuel_flow": fuel, "air_flow": 5.0}, "current", currents, signal
            )

        voltages = {f"{fuel} mol/s of fuel": line(fuel, "voltage") for fuel in (1.5, 2.0, 2.5)}
        losses = {name.replace("_", " "): line(2.0, name) for name in _LOSSES}
        curves = [
            Curves("Voltage against current", "current", "voltage", voltages),
            Curves("Losses", "current", "voltage", losses),
        ]
        return Study(measured=("voltage",), lie_ranks=scenario.model == "isothermal", curves=curves)
