"""Watches the heater and the superheater: their air, limits, sensors and power."""

from collections.abc import Iterator
from typing import cast

import casadi as ca

from fcbench.control.filters import as_read, filtered_measurement, low_pass
from fcbench.control.interlocks import LIMIT_DELAY, Interlock, check
from fcbench.control.logic import all_of, is_in
from fcbench.core.alarms import Alarm, Threshold
from fcbench.core.block import Cycle
from fcbench.core.graph import LINK_DELAY
from fcbench.core.phases import Level, Phase
from fcbench.core.roles import MEASURED, REFERENCE
from fcbench.core.signals import KG_PER_HOUR
from fcbench.core.symbolic import Expression, known_or
from fcbench.physics.orifice import mass_flux
from fcbench.plants.gas_conditioning.choices import has_local_controller, parameters_of
from fcbench.plants.gas_conditioning.control.loops import (
    LEAST_HOT_TEMPERATURE,
    HeaterSettings,
    loop_settings,
)
from fcbench.plants.gas_conditioning.parameters import AIR, GasParameters
from fcbench.plants.gas_conditioning.supervision.evidence import Evidence
from fcbench.plants.gas_conditioning.supervision.limits import (
    QUICK_FILTER_LAG,
    GasSupervisorSettings,
)
from fcbench.plants.scenario import Scenario

_HEATER_TOO_HOT = Alarm(
    code="GAS_HEATER_OVER_TEMPERATURE",
    message="over-temperature of the heater",
    level=Level.TRIP,
    signals=("hot_temperature.measured", "mixed_temperature.measured"),
    method="Limit check",
    residual="The air behind the heating element is above its limit. On a heater with a local "
    "controller, the mixed air is judged too.",
    thresholds=("heater_limit",),
    delay=LIMIT_DELAY,
    remedy="Check that the heater's relay opens, and that air flows through the hot branch.",
)
_STEAM_TOO_HOT = Alarm(
    code="GAS_STEAM_OVER_TEMPERATURE",
    message="over-temperature of the steam",
    level=Level.TRIP,
    signals=("superheat_temperature.measured",),
    method="Limit check",
    residual="The steam behind the superheater is above its limit.",
    thresholds=("superheater_limit",),
    delay=LIMIT_DELAY,
    remedy="Check that the superheater's relay opens.",
)

_METER_FILTER_LAG = 0.5  # s
_COMMAND_MEMORY = 0.5  # s, over which a cut of the air is noticed
_METER_NOISE_MARGIN = 2  # standard deviations, under which a meter cannot tell a flow from none
_FLOW_CONTROLLER_LAGS = 2  # that a mass-flow controller needs to deliver most of a step
_LEAST_DELIVERED_SHARE = Threshold(
    "Least delivered share", 0.3, "%", "No calibration error or lag leaves so little of the air."
)
_LEAST_DETECTABLE_FLOW = Threshold(
    "Least commanded flow",
    2 * KG_PER_HOUR,
    "kg/s",
    "Below this the orifice's pressure drop is noise. It scales with the bench's size.",
)
_STEEP_CUT = Threshold(
    "Steep cut",
    1.5,
    "1",
    "The air has been cut steeply if its command's mean over the last half second is so many "
    "times the present one.",
)
_DELAY_AFTER_A_CUT = Threshold(
    "Delay after a steep cut", 0.8, "s", "The regulator's loop then undershoots for a moment."
)
_DELAY_WITH_A_FLOW_CONTROLLER = Threshold(
    "Delay with a mass-flow controller", 0.3, "s", "Twice the device's lag is added to it."
)
_DELAY_WITH_THE_METER = Threshold(
    "Delay with the meter alone", 1.0, "s", "The meter's lag and dead time are added to it."
)
_DELAY_WITH_AN_ORIFICE = Threshold(
    "Delay", 0.15, "s", "An element without air overheats quickly. A fieldbus's delay is added."
)
_NO_AIR = Alarm(
    code="GAS_AIR_SUPPLY_LOST",
    message="heater without flow: the air supply is lost",
    level=Level.TRIP,
    signals=("gas_flow.command", "upstream_pressure.measured", "downstream_pressure.measured"),
    method="Flow proving",
    residual="The air through the orifice is a small share of the commanded air. Without an "
    "orifice, the mass-flow controller's own reading serves, or else the mass flow sensor. Which "
    "of the delays applies depends on that source.",
    thresholds=(
        *(_LEAST_DELIVERED_SHARE, _LEAST_DETECTABLE_FLOW, _STEEP_CUT, _DELAY_AFTER_A_CUT),
        *(_DELAY_WITH_A_FLOW_CONTROLLER, _DELAY_WITH_THE_METER),
    ),
    delay=_DELAY_WITH_AN_ORIFICE,
    remedy="Restore the compressed air, and check the regulator.",
)

_TEMPERATURE_FILTER_LAG = 1.0  # s
_MIX_SETTLING_LAGS = 5  # after which the mix has forgotten a hotter branch
_MIX_MARGIN = Threshold(
    "Margin", 15, "K", "Two sound sensors at different places in the heater differ by less."
)
_MIX_TOO_HOT = Alarm(
    code="GAS_HEATER_SENSORS_DISAGREE",
    message="the mix is hotter than the hot branch: one of their sensors is wrong",
    level=Level.TRIP,
    signals=("hot_temperature.measured", "mixed_temperature.measured"),
    method="Plausibility check",
    residual="While the scenario runs, the mix of hot and cold air reads hotter than the hot "
    "branch has lately been.",
    thresholds=(_MIX_MARGIN, "threshold_scale"),
    delay=Threshold("Delay", 2.0, "s", "The two sensors respond at different speeds."),
    remedy="Check both sensors. One on the hot branch that reads low lets the element overheat.",
)

_COOLING_RATE_LAG = 2.0  # s, over which the hot branch's temperature is differentiated
_COOLING_RATE = Threshold(
    "Cooling rate", 0.08, "K/s", "An unpowered element cools faster, and noise stays below this."
)
_LIGHT_LOAD = Threshold(
    "Light load", 0.6, "%", "Above this share of its power, a sound element may cool too."
)
_WARNING_DROP = Threshold(
    "Warns at this drop below the set point",
    5,
    "K",
    "A sound loop holds the hot branch nearer to its set point.",
)
_STOPPING_TEMPERATURE = Threshold(
    "Stops below",
    LEAST_HOT_TEMPERATURE - 3,
    "degC",
    "It is 3 K below the lowest set point that an operator can give the hot branch.",
)
_HEATER_UNPOWERED = Alarm(
    code="GAS_HEATER_POWER_LOST",
    message="the heater cools although it has power to spare: its supply or its element is lost",
    level=Level.STOP,
    level_note="A warning comes first.",
    signals=("hot_temperature.measured", "mixed_temperature.measured", "gas_flow.command"),
    method="Energy balance with a trend check",
    residual="While the scenario runs, the hot branch is below its set point and keeps cooling, "
    "although the air takes little of the element's power.",
    thresholds=(_COOLING_RATE, _LIGHT_LOAD, _WARNING_DROP, _STOPPING_TEMPERATURE),
    delay=Threshold("Delay", 8.0, "s", "A sound element recovers sooner from a rise of the flow."),
    remedy="Check the heater's fuse, relay, temperature limiter and element.",
)


def heater_checks(
    scenario: Scenario, cycle: Cycle, seen: Evidence, settings: GasSupervisorSettings
) -> Iterator[Interlock]:
    """Yields the alarms of the heater and the superheater, for the sensors that the bench has."""

    def limit_check(alarm: Alarm, sensor: str, limit: Expression) -> Iterator[Interlock]:
        if sensor not in scenario.bench_config.absent_sensors:
            yield check(alarm, cycle.read(MEASURED.of(sensor)) > limit)

    yield _air_supply_check(scenario, cycle, seen)
    yield from limit_check(_HEATER_TOO_HOT, "hot_temperature", settings.heater_limit)
    yield from limit_check(_STEAM_TOO_HOT, "superheat_temperature", settings.superheater_limit)
    if has_local_controller(scenario, "gas_temperature"):
        yield from limit_check(_HEATER_TOO_HOT, "mixed_temperature", settings.heater_limit)
    else:
        set_point = cast(HeaterSettings, loop_settings(scenario, "heater")).hot_temperature
        yield from _element_checks(parameters_of(scenario), cycle, seen, set_point, settings)


def _air_supply_check(scenario: Scenario, cycle: Cycle, seen: Evidence) -> Interlock:
    p, commanded_air = parameters_of(scenario), seen.air
    least_flow: float = _LEAST_DETECTABLE_FLOW
    if not has_local_controller(scenario, "gas_flow"):
        upstream = filtered_measurement(cycle, "upstream_pressure", QUICK_FILTER_LAG)
        downstream = filtered_measurement(cycle, "downstream_pressure", QUICK_FILTER_LAG)
        delivered_air = p.orifice_area * mass_flux(AIR, p.ambient_temperature, upstream, downstream)
        was_cut = low_pass(cycle, commanded_air, _COMMAND_MEMORY) > _STEEP_CUT * commanded_air
        delay = ca.if_else(was_cut, _DELAY_AFTER_A_CUT, _DELAY_WITH_AN_ORIFICE)
    elif "gas_flow" not in scenario.bench_config.absent_sensors:
        delivered_air = filtered_measurement(cycle, "gas_flow", QUICK_FILTER_LAG)
        delay = _DELAY_WITH_A_FLOW_CONTROLLER + _FLOW_CONTROLLER_LAGS * p.gas_flow_lag
    else:
        # Only the meter is left. It is slow and noisy, and sees nothing of the air that fills.
        meter = p.sensor("mass_flow")
        through_flow = ca.fmin(commanded_air, cycle.read(REFERENCE.of("mass_flow")))
        commanded_air = low_pass(cycle, as_read(cycle, through_flow, meter), _METER_FILTER_LAG)
        delivered_air = filtered_measurement(cycle, "mass_flow", _METER_FILTER_LAG)
        delay = _DELAY_WITH_THE_METER + meter.lag + meter.dead_time
        least_flow = max(least_flow, _METER_NOISE_MARGIN * meter.noise / p.size)
    is_starved = all_of(
        commanded_air > least_flow * p.size, delivered_air < _LEAST_DELIVERED_SHARE * commanded_air
    )
    return check(_NO_AIR, is_starved, delay=delay + known_or(cycle.read(LINK_DELAY), 0))


def _element_checks(
    p: GasParameters,
    cycle: Cycle,
    seen: Evidence,
    set_point: float,
    settings: GasSupervisorSettings,
) -> Iterator[Interlock]:
    hot = filtered_measurement(cycle, "hot_temperature", _TEMPERATURE_FILTER_LAG)
    mixed = filtered_measurement(cycle, "mixed_temperature", _TEMPERATURE_FILTER_LAG)
    is_running = is_in(cycle, Phase.RUNNING)
    recent_hot = ca.fmax(hot, low_pass(cycle, hot, _MIX_SETTLING_LAGS * p.gas_temperature_lag))
    is_mix_too_hot = mixed - recent_hot > _MIX_MARGIN * settings.threshold_scale
    yield check(_MIX_TOO_HOT, all_of(is_running, is_mix_too_hot))

    heat_load = seen.air * AIR.heat_capacity * (mixed - p.ambient_temperature)
    cooling_rate = (low_pass(cycle, hot, _COOLING_RATE_LAG) - hot) / _COOLING_RATE_LAG
    cools_without_cause = all_of(
        is_running, cooling_rate > _COOLING_RATE, heat_load < _LIGHT_LOAD * p.heater_power
    )
    yield check(_HEATER_UNPOWERED, all_of(cools_without_cause, hot < _STOPPING_TEMPERATURE))
    has_dropped = hot < set_point - _WARNING_DROP
    yield check(_HEATER_UNPOWERED, all_of(cools_without_cause, has_dropped), level=Level.WARNING)
