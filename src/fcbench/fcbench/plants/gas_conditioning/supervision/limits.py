"""Checks the chamber's pressure, temperature and humidity against their limits."""

from collections.abc import Iterator
from typing import Any

import casadi as ca

from fcbench.control.filters import filtered_measurement
from fcbench.control.interlocks import LIMIT_DELAY, Interlock, SupervisorSettings, check
from fcbench.control.logic import all_of, any_of, is_in, none_of
from fcbench.core.alarms import Alarm, Threshold
from fcbench.core.block import Cycle
from fcbench.core.phases import Level, Phase
from fcbench.core.roles import ESTIMATE, REFERENCE
from fcbench.core.settings import setting
from fcbench.core.signals import ZERO_CELSIUS

QUICK_FILTER_LAG = 0.03  # s, for a pressure or a flow that a trip rests on
_TEMPERATURE_FILTER_LAG = 0.1  # s
_HUMIDITY_FILTER_LAG = 1.0  # s
_SATURATED_PROBE_FILTER_LAG = 2.0  # s, longer, since that threshold is nearer to a sound run


def _limit(default: float, unit: str, description: str, *, gt: float, most: float) -> Any:
    return setting(default, unit, description, gt=gt, most=most, tighter=-1)


class GasSupervisorSettings(SupervisorSettings):
    """Adds the gas bench's limits."""

    pressure_limit: float = _limit(
        3.3e5,
        "Pa",
        "Highest absolute pressure in the chamber. By default it is 1.1 times `highest_pressure`",
        gt=1.1e5,
        most=8e5,
    )
    temperature_limit: float = _limit(
        ZERO_CELSIUS + 105,
        "K",
        "Highest temperature in the chamber. By default it is 5 K above `highest_temperature`",
        gt=290,
        most=ZERO_CELSIUS + 200,
    )
    heater_limit: float = _limit(
        ZERO_CELSIUS + 200,
        "K",
        "Highest temperature behind the heating element. Set it below what the heater withstands",
        gt=290,
        most=ZERO_CELSIUS + 400,
    )
    superheater_limit: float = _limit(
        ZERO_CELSIUS + 190,
        "K",
        "Highest temperature of the steam. Set it below what the superheater withstands",
        gt=290,
        most=ZERO_CELSIUS + 400,
    )
    humidity_limit: float = _limit(
        1.0,
        "1",
        "Highest relative humidity in the chamber. At 1 the air is saturated",
        gt=0,
        most=2,
    )


_OVER_PRESSURE = Alarm(
    code="GAS_OVER_PRESSURE",
    message="over-pressure",
    level=Level.TRIP,
    signals=("pressure.measured", "downstream_pressure.measured"),
    method="Limit check with one-out-of-two voting",
    residual="Either of the chamber's pressure sensors reads above the limit.",
    thresholds=("pressure_limit",),
    delay=LIMIT_DELAY,
    remedy="Check that the back-pressure valve opens and its exhaust is free. Check the stack for "
    "leaks before you go on.",
)
_OVER_TEMPERATURE = Alarm(
    code="GAS_OVER_TEMPERATURE",
    message="over-temperature",
    level=Level.TRIP,
    signals=("temperature.measured",),
    method="Limit check",
    residual="The chamber's temperature reads above the limit.",
    thresholds=("temperature_limit",),
    delay=LIMIT_DELAY,
    remedy="Check the heater's mixing valves and the steam valve, and let the bench cool.",
)
SATURATED_READING = Threshold(
    "Saturated probe",
    0.985,
    "%",
    "A mean reading above this share of the limit raises the alarm too, since a noisy probe that "
    "stops at 100 % averages no more in saturated air.",
)
_WET_BENCH = Threshold(
    "Wet bench",
    0.7,
    "%",
    "A bench that idles above this share of the limit may warm up in dry air without the alarm, "
    "since nothing else would dry it. That ends once it is drier, or once steam is asked for.",
)
_CONDENSATION = Alarm(
    code="GAS_CONDENSATION",
    message="condensation",
    level=Level.STOP,
    signals=("humidity.measured", "humidity.estimate"),
    method="Limit check with one-out-of-two voting",
    residual="The estimated or the measured humidity is above the limit. The estimate is seconds "
    "ahead of the probe, and the probe rests on no model. The check rests while the bench is idle, "
    "and during an orderly stop.",
    thresholds=("humidity_limit", SATURATED_READING, _WET_BENCH),
    delay=Threshold("Delay", 0.2, "s", "The estimate may overshoot for a moment."),
    remedy="Drain the line and dry it with warm air. Then lower the humidity, slow the change that "
    "led to this, or check that the steam valve closes.",
)


def limit_checks(
    cycle: Cycle, settings: GasSupervisorSettings, *, has_downstream_sensor: bool
) -> Iterator[Interlock]:
    """Yields the alarms of the chamber's limits."""
    pressure = filtered_measurement(cycle, "pressure", QUICK_FILTER_LAG)
    if has_downstream_sensor:
        downstream = filtered_measurement(cycle, "downstream_pressure", QUICK_FILTER_LAG)
        pressure = ca.fmax(pressure, downstream)
    yield check(_OVER_PRESSURE, pressure > settings.pressure_limit)
    temperature = filtered_measurement(cycle, "temperature", _TEMPERATURE_FILTER_LAG)
    yield check(_OVER_TEMPERATURE, temperature > settings.temperature_limit)
    yield _condensation_check(cycle, settings)


def _condensation_check(cycle: Cycle, settings: GasSupervisorSettings) -> Interlock:
    limit = settings.humidity_limit
    reading = filtered_measurement(cycle, "humidity", _HUMIDITY_FILTER_LAG)
    humidity = ca.fmax(cycle.read(ESTIMATE.of("humidity")), reading)
    mean_reading = filtered_measurement(cycle, "humidity", _SATURATED_PROBE_FILTER_LAG)
    is_saturated = any_of(humidity > limit, mean_reading > SATURATED_READING * limit)

    is_drying = cycle.memory()
    wants_dry_air = cycle.read(REFERENCE.of("humidity")) <= 0
    goes_on_drying = all_of(is_drying.value, is_in(cycle, Phase.WARM_UP), wants_dry_air)
    is_wet = humidity > _WET_BENCH * limit
    is_drying.next = all_of(is_wet, any_of(is_in(cycle, Phase.IDLE), goes_on_drying))
    is_active = is_in(cycle, Phase.WARM_UP, Phase.RUNNING, Phase.SHUTDOWN)
    return check(_CONDENSATION, all_of(is_active, none_of(is_drying.next), is_saturated))
