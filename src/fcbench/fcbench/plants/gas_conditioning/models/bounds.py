"""Derives a bench's ranges, tolerances and actuator limits from its parameters."""

from collections.abc import Callable, Mapping
from typing import cast

import casadi as ca

from fcbench.core.model import Interval
from fcbench.core.symbolic import Named
from fcbench.plants.gas_conditioning import signals
from fcbench.plants.gas_conditioning.choices import has_local_controller, is_physical, options_of
from fcbench.plants.gas_conditioning.control.loops import HeaterSettings, loop_settings
from fcbench.plants.gas_conditioning.parameters import AIR, BenchParameters, GasParameters
from fcbench.plants.scenario import Scenario

Limits = Callable[[Named], Mapping[str, Interval]]

_LEAST_GAUGE_PRESSURE = 0.1e5  # Pa; nearer to ambient the outlet valve has too little effect
# The parameters that set the upper end of each range.
RANGE_PARAMETERS = {
    **dict.fromkeys(["temperature", "dew_point"], "highest_temperature"),
    **dict.fromkeys(["pressure", "gauge_pressure"], "highest_pressure"),
    **dict.fromkeys(["mass_flow", "dry_flow"], "gas_flow_limit and steam_flow_limit"),
}


def ranges(p: GasParameters) -> dict[str, tuple[float, float]]:
    """Returns the range of every quantity that a set point may name, on this bench."""
    published = signals.RANGES
    flow_range = (p.size * published["mass_flow"][0], p.gas_flow_limit + p.steam_flow_limit)
    lowest_pressure = min(published["pressure"][0], p.ambient_pressure + _LEAST_GAUGE_PRESSURE)
    return published | {
        "temperature": (published["temperature"][0], p.highest_temperature),
        "dew_point": (published["dew_point"][0], p.highest_temperature),
        "pressure": (lowest_pressure, p.highest_pressure),
        "gauge_pressure": (
            _LEAST_GAUGE_PRESSURE,
            p.highest_pressure - min(p.ambient_pressure, 1e5),
        ),
        "mass_flow": flow_range,
        "dry_flow": flow_range,
        "flow_share": (flow_range[0] / p.gas_flow_limit, flow_range[1] / p.gas_flow_limit),
    }


def tolerances(p: BenchParameters) -> dict[str, float]:
    """Returns each output's tolerance. That of the mass flow grows with the bench's size."""
    return signals.TOLERANCES | {"mass_flow": p.size * signals.TOLERANCES["mass_flow"]}


def nominal(size: float, volume: float) -> dict[str, float]:
    """Returns a guess at the nominal equilibrium of a bench with this size and volume."""
    factors = dict.fromkeys([*signals.EXTENSIVE_INPUTS, "mass_flow"], size)
    factors |= dict.fromkeys(signals.MASSES, volume / BenchParameters().volume)
    return {name: value * factors.get(name, 1) for name, value in signals.NOMINAL.items()}


def input_ranges(parameters: BenchParameters, widest_area: float) -> dict[str, Interval]:
    """Returns the range of each input, given the outlet valve's widest area in m²."""
    return {
        "gas_flow": (0.0, parameters.gas_flow_limit),
        "steam_flow": (0.0, parameters.steam_flow_limit),
        "valve_area": (0.0, widest_area),
        "gas_temperature": (parameters.ambient_temperature, parameters.gas_temperature_limit),
    }


def limits(scenario: Scenario, parameters: BenchParameters, widest_area: float) -> Limits:
    """Returns a function that gives, at a state, the limits of inputs and dew-point margin."""
    heater = cast(HeaterSettings, loop_settings(scenario, "heater"))

    def at(x: Named) -> dict[str, Interval]:
        intervals = input_ranges(parameters, widest_area)
        if is_physical(scenario):
            intervals["gas_temperature"] = _heater_range(parameters, x["gas_flow"], heater)
        if has_local_controller(scenario, "gas_temperature"):  # it needs no air past a hot element
            intervals["gas_temperature"] = (
                parameters.ambient_temperature,
                intervals["gas_temperature"][1],
            )
        return intervals | {"dew_point_margin": (options_of(scenario).dew_point_margin, 1e3)}

    return at


def _heater_range(p: BenchParameters, gas_flow: float, heater: HeaterSettings) -> Interval:
    """Returns the mixed temperatures that the physical heater can sustain at an air flow."""
    cold, flow = p.ambient_temperature, ca.fmax(gas_flow, heater.least_hot_flow)
    lower = cold + (heater.hot_temperature - cold) * heater.least_hot_flow / flow
    upper = cold + p.heater_power / (flow * AIR.heat_capacity)
    return lower, ca.fmin(upper, p.gas_temperature_limit)
