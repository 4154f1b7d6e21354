"""Puts the gas bench's checks together, in the order in which they name a fault."""

from collections.abc import Iterator
from functools import partial

import casadi as ca

from fcbench.control import plausibility
from fcbench.control.filters import filtered_measurement
from fcbench.control.interlocks import Interlock, Protection
from fcbench.control.logic import any_of
from fcbench.core.block import Cycle
from fcbench.plants.gas_conditioning.choices import has_local_controller, is_physical, parameters_of
from fcbench.plants.gas_conditioning.control.controllers import PAIRING
from fcbench.plants.gas_conditioning.local_controllers import LOCAL_CONTROLLERS
from fcbench.plants.gas_conditioning.models import bounds, nominal_model
from fcbench.plants.gas_conditioning.signals import OUTPUTS
from fcbench.plants.gas_conditioning.supervision import sensors
from fcbench.plants.gas_conditioning.supervision.evidence import asked_for, gather
from fcbench.plants.gas_conditioning.supervision.flows import flow_checks
from fcbench.plants.gas_conditioning.supervision.heaters import heater_checks
from fcbench.plants.gas_conditioning.supervision.humidity import SteamBalance
from fcbench.plants.gas_conditioning.supervision.limits import GasSupervisorSettings, limit_checks
from fcbench.plants.gas_conditioning.supervision.pressures import pressure_checks
from fcbench.plants.scenario import Scenario

# The limits leave room for a controller's overshoot at the highest set point.
_PRESSURE_LIMIT_PERCENT = 110
_TEMPERATURE_HEADROOM = 5  # K
# An input counts as at its limit outside these shares of its range, which is known only roughly.
_LOWER_SATURATION, _UPPER_SATURATION = 0.03, 0.9
_HOT_BRANCH_FILTER_LAG = 1.0  # s
_INNOVATION_LIMIT = 20.0  # tolerances. A sound observer stays within a few, even in a fast change.
# These bound the logarithm of an estimated factor: 2 on the orifice, and 6.7 on the outlet, whose
# table is far less certain at small openings.
_AIR_BIAS_LIMIT, _OUTLET_BIAS_LIMIT = 0.7, 1.9


def protection(scenario: Scenario) -> Protection:
    """Returns all that the supervisor watches on this bench."""
    p = parameters_of(scenario)
    settings = GasSupervisorSettings(
        pressure_limit=p.highest_pressure * _PRESSURE_LIMIT_PERCENT / 100,
        temperature_limit=p.highest_temperature + _TEMPERATURE_HEADROOM,
    )
    devices = (LOCAL_CONTROLLERS[name] for name in scenario.bench_config.local_controllers)
    optional_sensors = [name for device in devices for name in device.spares]
    return Protection(
        settings,
        sensors.plausible_ranges(scenario),
        sensors.noisy_sensors(scenario),
        OUTPUTS,
        partial(_interlocks, scenario),
        topics=("command",),
        may_rest=partial(sensors.may_rest, p),
        redundant_estimates=partial(sensors.redundant_estimates, scenario),
        rate_of_change_limits=sensors.rate_of_change_limits(scenario),
        # Without any other sensor, the loop of the air or of a heater would run open.
        non_critical=frozenset([*OUTPUTS, "mixed_temperature", *optional_sensors]),
    )


def _interlocks(
    scenario: Scenario, cycle: Cycle, settings: GasSupervisorSettings
) -> list[Interlock]:
    return [
        *limit_checks(cycle, settings, has_downstream_sensor=_has_downstream_sensor(scenario)),
        *(_cross_checks(scenario, cycle, settings) if is_physical(scenario) else ()),
        *_output_checks(scenario, cycle, settings),
        *_bias_checks(scenario, cycle, settings),
    ]


def _has_downstream_sensor(scenario: Scenario) -> bool:
    absent = scenario.bench_config.absent_sensors
    return is_physical(scenario) and "downstream_pressure" not in absent


def _cross_checks(
    scenario: Scenario, cycle: Cycle, settings: GasSupervisorSettings
) -> Iterator[Interlock]:
    p = parameters_of(scenario)
    evidence = gather(p, cycle)
    steam = SteamBalance(p, cycle, evidence)
    yield from heater_checks(scenario, cycle, evidence, settings)
    if _has_downstream_sensor(scenario):
        yield from pressure_checks(p, cycle, evidence, settings)
    yield from steam.checks(settings)
    has_orifice = not has_local_controller(scenario, "gas_flow")
    yield from flow_checks(p, cycle, evidence, steam.uncertainty, settings, has_orifice=has_orifice)


def _output_checks(
    scenario: Scenario, cycle: Cycle, settings: GasSupervisorSettings
) -> Iterator[Interlock]:
    p, known_sensors = parameters_of(scenario), nominal_model.known_sensors(scenario)
    tolerances = bounds.tolerances(p)
    input_ranges = bounds.input_ranges(p, nominal_model.widest_area(scenario))
    mixes_air = is_physical(scenario) and not has_local_controller(scenario, "gas_temperature")
    for output, loop in PAIRING.items():
        sensor, tolerance = known_sensors[output], tolerances[output]
        lower, upper = input_ranges[loop.input]
        if output == "temperature" and mixes_air:
            hot_branch = filtered_measurement(cycle, "hot_temperature", _HOT_BRANCH_FILTER_LAG)
            upper = ca.fmin(upper, hot_branch)
        position = (asked_for(p, cycle, loop.input) - lower) / (upper - lower)
        is_saturated = any_of(position < _LOWER_SATURATION, position > _UPPER_SATURATION)
        served = plausibility.Served(output, loop.input, tolerance, sensor, is_saturated)
        yield from plausibility.following(cycle, served, settings)
        limit = _INNOVATION_LIMIT * tolerance + sensor.noise
        yield from plausibility.innovation(cycle, output, sensor, limit, settings)


def _bias_checks(
    scenario: Scenario, cycle: Cycle, settings: GasSupervisorSettings
) -> Iterator[Interlock]:
    cause = "the air flow is far from what the parameters say of its orifice"
    if has_local_controller(scenario, "gas_flow"):
        cause = "the air flow is far from its controller's set point"
    yield from plausibility.implausible(cycle, "gas_flow_bias", _AIR_BIAS_LIMIT, cause, settings)
    cause = "the back-pressure valve is far from its table"
    yield from plausibility.implausible(
        cycle, "valve_area_bias", _OUTLET_BIAS_LIMIT, cause, settings
    )
