"""States what the common sensor checks need to know of the gas bench's sensors."""

import casadi as ca
import numpy as np

from fcbench.control.filters import filtered_measurement
from fcbench.control.logic import all_of, any_of, is_in
from fcbench.control.plausibility import UNMISSABLE_CHANGE, reference_as_estimate
from fcbench.control.validity import NOISE_LEAP
from fcbench.core.block import Cycle
from fcbench.core.phases import Phase
from fcbench.core.roles import ESTIMATE, MEASURED
from fcbench.core.signals import KG_PER_HOUR, ZERO_CELSIUS
from fcbench.core.symbolic import Expression, Named
from fcbench.plants.gas_conditioning.choices import has_local_controller, is_physical, parameters_of
from fcbench.plants.gas_conditioning.models import bounds, nominal_model
from fcbench.plants.gas_conditioning.models.wall import most_steam
from fcbench.plants.gas_conditioning.parameters import GasParameters
from fcbench.plants.gas_conditioning.signals import OUTPUTS
from fcbench.plants.gas_conditioning.supervision.limits import SATURATED_READING
from fcbench.plants.scenario import Scenario

# The plausible ranges are far wider than the limits, so that only a broken sensor leaves them.
_CHAMBER_TEMPERATURE_RANGE = (ZERO_CELSIUS - 10, ZERO_CELSIUS + 200)
_HEATER_TEMPERATURE_RANGE = (ZERO_CELSIUS - 10, ZERO_CELSIUS + 400)
_HUMIDITY_RANGE = (-0.3, 2.0)  # A probe's noise and offset reach beyond 0 and 100 %.
_LOWEST_PRESSURE = 0.4e5  # Pa, below the ambient pressure of any laboratory
_HIGHEST_CHAMBER_PRESSURE, _HIGHEST_SUPPLY_PRESSURE = 8e5, 16e5  # Pa, on a bench of usual size
_CHAMBER_OVERRANGE, _SUPPLY_OVERRANGE = 2, 4 / 3  # on a larger bench's own highest pressures
_FLOW_OVERRANGE = 5  # on the largest air flow, since a venting chamber gives far more
_LOWEST_METER_READING = -15 * KG_PER_HOUR  # at size 1
_METER_NOISE_SPAN = 8  # standard deviations, where a noisy meter needs more room than that
_LOWEST_CONTROLLER_READING = -0.1  # of the largest air flow, for a mass-flow controller's zero

# No sound sensor here is quick enough to change by this from one sample to the next.
_OUTPUT_RATE_LIMITS = {"temperature": 2.0, "humidity": 0.02}
_HEATER_RATE_LIMITS = {
    "hot_temperature": 15.0,
    "mixed_temperature": 10.0,
    "superheat_temperature": 10.0,
}

# These are changes of a neighbouring signal that a sound sensor cannot miss.
_UNMISSABLE_FLOW_CHANGE = 0.1  # of the largest air flow
_UNMISSABLE_MIX_CHANGE = 30.0  # K, for the hot branch, whose loop holds it nearly still
_UNMISSABLE_CHAMBER_CHANGE = 10.0  # K, for the mix
_PRESSURE_FILTER_LAG = 0.3  # s

_DRY_AIR = 0.1  # of the steam that would saturate the air
_NO_STEAM = 1e-9  # of the largest steam flow, for when there is no air either
_LOW_FLOW_CUT_OFF = 0.05  # of the largest air flow, below which a meter may read exactly zero


def plausible_ranges(scenario: Scenario) -> dict[str, tuple[float, float]]:
    """Returns the lowest and the highest plausible reading of each sensor that the bench has."""
    p = parameters_of(scenario)
    highest_in_chamber = max(_HIGHEST_CHAMBER_PRESSURE, _CHAMBER_OVERRANGE * p.highest_pressure)
    highest_supply = max(_HIGHEST_SUPPLY_PRESSURE, _SUPPLY_OVERRANGE * p.supply_pressure)
    lowest_flow = min(_LOWEST_METER_READING * p.size, -_METER_NOISE_SPAN * p.mass_flow_sensor_noise)
    highest_flow = _FLOW_OVERRANGE * p.gas_flow_limit
    ranges = {
        "temperature": _CHAMBER_TEMPERATURE_RANGE,
        "pressure": (_LOWEST_PRESSURE, highest_in_chamber),
        "humidity": _HUMIDITY_RANGE,
        "mass_flow": (lowest_flow, highest_flow),
    }
    if is_physical(scenario):
        ranges["upstream_pressure"] = (_LOWEST_PRESSURE, highest_supply)
        ranges["downstream_pressure"] = ranges["pressure"]
        ranges |= dict.fromkeys(_HEATER_RATE_LIMITS, _HEATER_TEMPERATURE_RANGE)
        if has_local_controller(scenario, "gas_flow"):
            ranges["gas_flow"] = (_LOWEST_CONTROLLER_READING * p.gas_flow_limit, highest_flow)
    absent = scenario.bench_config.absent_sensors
    return {name: ends for name, ends in ranges.items() if name not in absent}


def noisy_sensors(scenario: Scenario) -> frozenset[str]:
    """Returns the sensors that may have noise. A mass-flow controller filters its own reading."""
    known = nominal_model.output_sensors(scenario, parameters_of(scenario))
    quiet = {"gas_flow", *(name for name, sensor in known.items() if sensor.noise <= 0)}
    return frozenset(plausible_ranges(scenario).keys() - quiet)


def rate_of_change_limits(scenario: Scenario) -> dict[str, float]:
    """Returns the most by which each reading may change between two samples."""
    if not is_physical(scenario):
        return {}
    known = nominal_model.output_sensors(scenario, parameters_of(scenario))
    with_noise = {
        name: limit + NOISE_LEAP * known[name].noise for name, limit in _OUTPUT_RATE_LIMITS.items()
    }
    return with_noise | _HEATER_RATE_LIMITS


def may_rest(p: GasParameters, cycle: Cycle) -> Named:
    """Returns when a noisy sensor may stand still.

    A probe may stop at 100 %, and at zero in dry air. A flow meter may cut small flows off.
    """
    air, temperature, pressure, steam = (
        cycle.read(ESTIMATE.of(name))
        for name in ("gas_flow", "temperature", "pressure", "steam_flow")
    )
    saturating_steam = most_steam(p, air, temperature, pressure)
    is_dry = steam <= _DRY_AIR * saturating_steam + _NO_STEAM * p.steam_flow_limit
    humidity, flow = cycle.read(MEASURED.of("humidity")), cycle.read(MEASURED.of("mass_flow"))
    return {
        "humidity": any_of(all_of(humidity <= 0, is_dry), humidity >= SATURATED_READING),
        "mass_flow": all_of(flow == 0, air < _LOW_FLOW_CUT_OFF * p.gas_flow_limit),
    }


def redundant_estimates(scenario: Scenario, cycle: Cycle) -> dict[str, tuple[Expression, float]]:
    """Returns, by sensor, a signal that moves with it, and a change that it cannot miss."""
    p = parameters_of(scenario)
    tolerances = bounds.tolerances(p)
    estimates = {name: reference_as_estimate(cycle, name, tolerances[name]) for name in OUTPUTS}
    if not is_physical(scenario):
        return estimates

    def while_active(signal: str) -> Expression:
        return ca.if_else(is_in(cycle, Phase.WARM_UP, Phase.RUNNING), cycle.read(signal), np.nan)

    chamber_pressure = filtered_measurement(cycle, "pressure", _PRESSURE_FILTER_LAG)
    inlet = "gas_flow" if has_local_controller(scenario, "gas_flow") else "upstream_pressure"
    return estimates | {
        "downstream_pressure": (chamber_pressure, UNMISSABLE_CHANGE * tolerances["pressure"]),
        inlet: (while_active(ESTIMATE.of("gas_flow")), _UNMISSABLE_FLOW_CHANGE * p.gas_flow_limit),
        "hot_temperature": (while_active(MEASURED.of("mixed_temperature")), _UNMISSABLE_MIX_CHANGE),
        "mixed_temperature": (while_active(MEASURED.of("temperature")), _UNMISSABLE_CHAMBER_CHANGE),
    }
