"""Checks any plant's outputs against their references, and its observer against its sensors."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import casadi as ca
import numpy as np

from fcbench.control.filters import as_read, low_pass
from fcbench.control.interlocks import (
    WARNING_SHARE,
    WARNS_FIRST,
    Interlock,
    SupervisorSettings,
    check,
    two_level_alarm,
)
from fcbench.control.logic import all_of, any_of, is_in, none_of, zero_unless
from fcbench.core.alarms import Alarm, Threshold
from fcbench.core.block import PERIOD, Cycle
from fcbench.core.phases import Level, Phase
from fcbench.core.roles import ESTIMATE, MEASURED, REFERENCE, REFERENCE_RATE
from fcbench.core.signals import label
from fcbench.core.symbolic import Expression, known_or
from fcbench.physics.sensor import Sensor

_FILTER_LAGS_PER_ERROR_TIME = 10  # so that the filter has settled long before the delay is over
_SATURATION_FILTER_LAG = 1.0  # s
_MOSTLY_SATURATED = Threshold(
    "Saturated share",
    0.5,
    "%",
    "An actuator counts as at its limit if it was there for this share of about the last second.",
)
_ERROR_WARNING_SHARE = Threshold(
    "Warning level", 1 / 3, "%", "An error of this share of `error_limit` is worth a look."
)
_PROGRESS_RATIO = Threshold(
    "Progress",
    0.98,
    "%",
    "The delay begins anew whenever the error falls to this share of its peak, beyond its noise. "
    "So a slow but sound plant is not stopped.",
)
_CONTROL_ERROR = (
    "The control error is the filtered reading less the reference. It is judged only while the "
    "scenario runs and that reference is at rest."
)
CONTROL_ERROR_SATURATED = Alarm(
    code="CONTROL_ERROR_SATURATED",
    message="the {subject} stays off its reference with the {actuator} at its limit: "
    "a supply is lost or too weak, or the actuator is stuck",
    level=Level.STOP,
    level_note=WARNS_FIRST,
    signals=("{subject}.measured", "{subject}.reference"),
    method="Deviation alarm",
    residual="An output's error is above `error_limit`, and its actuator is at a limit. "
    + _CONTROL_ERROR,
    thresholds=("error_limit", _ERROR_WARNING_SHARE, _PROGRESS_RATIO, _MOSTLY_SATURATED),
    delay="error_time",
    remedy="Check the named actuator and its supply. If both are sound, the bench cannot reach "
    "this set point: correct the limits in the parameter file.",
)
CONTROL_ERROR = Alarm(
    code="CONTROL_ERROR",
    message="the {subject} stays off its reference: the {actuator} has too little effect, "
    "or the controller is poorly tuned",
    level=Level.WARNING,
    signals=("{subject}.measured", "{subject}.reference"),
    method="Deviation alarm",
    residual="An output's error is above the warning level, by default 10 tolerances, and its "
    f"actuator is not at a limit. This alarm never stops the bench. {_CONTROL_ERROR}",
    thresholds=("error_limit", _ERROR_WARNING_SHARE, _PROGRESS_RATIO, _MOSTLY_SATURATED),
    delay="error_time",
    remedy="Calibrate the bench, or tune the controller.",
)

_OBSERVER_DELAYS_PER_ERROR_TIME = Threshold(
    "Divisor of the delay",
    3,
    "1",
    "The delay is `error_time` divided by this, so 5 s by default. A misled observer must be "
    "caught before its control error is.",
)
OBSERVER_INNOVATION = Alarm(
    code="OBSERVER_INNOVATION",
    message="the {subject} sensor disagrees with the observer: it, or the model, is wrong",
    level=Level.STOP,
    level_note=WARNS_FIRST,
    signals=("{subject}.measured", "{subject}.estimate"),
    method="Innovation test",
    residual="The filtered difference between a reading and its estimate exceeds the plant's "
    "limit for that sensor, while the scenario runs.",
    thresholds=("threshold_scale", WARNING_SHARE, "error_time", _OBSERVER_DELAYS_PER_ERROR_TIME),
    remedy="Compare the sensor with a reference instrument. If it is right, calibrate the bench.",
)
OBSERVER_BIAS = Alarm(
    code="OBSERVER_BIAS",
    message="{text}",
    level=Level.STOP,
    level_note=WARNS_FIRST,
    signals=("{subject}.estimate",),
    method="Limit on an estimated parameter",
    residual="The observer needs a larger correction of its model than a sound plant would, while "
    "the scenario runs. The message names the part.",
    thresholds=("threshold_scale", WARNING_SHARE, "error_time", _OBSERVER_DELAYS_PER_ERROR_TIME),
    remedy="Check that the parameter file describes this bench, and look for a leak or a blockage.",
)

# A sound sensor cannot miss a change of its reference by so many tolerances.
UNMISSABLE_CHANGE = 10


@dataclass(frozen=True)
class Served:
    """Pairs an output with the input that matters most to it.

    Attributes:
        output: The output's name.
        input: The input's name.
        tolerance: The output's error that counts as none, in SI.
        sensor: What measures the output. Without one, its estimate is judged.
        is_saturated: Whether the input is at a limit.
        is_excused: Whether an error does no harm, as where the input rests on a safe lower limit.
    """

    output: str
    input: str
    tolerance: float
    sensor: Sensor | None
    is_saturated: Expression
    is_excused: Expression = 0


def following(cycle: Cycle, served: Served, settings: SupervisorSettings) -> Iterator[Interlock]:
    """Yields the alarms for an output that stays off its reference, and gets no nearer."""
    reference = cycle.read(REFERENCE.of(served.output))
    if served.sensor is None:
        error = cycle.read(ESTIMATE.of(served.output)) - reference
    else:
        error = cycle.read(MEASURED.of(served.output)) - as_read(cycle, reference, served.sensor)
    is_judged = all_of(is_in(cycle, Phase.RUNNING), none_of(served.is_excused))
    error_size = _filtered_size(cycle, zero_unless(is_judged, error), settings)
    error_limit = served.tolerance * settings.error_limit
    # A reference that runs ahead of a sound plant is no fault.
    is_at_rest = cycle.read(REFERENCE_RATE.of(served.output)) == 0
    excess = zero_unless(all_of(is_judged, is_at_rest), known_or(error_size, 0)) / error_limit
    noise = (served.sensor.noise if served.sensor else 0) / error_limit
    is_above_limit, is_above_warning_level = (
        _time_without_progress(cycle, excess, level, noise) > settings.error_time
        for level in (1, _ERROR_WARNING_SHARE)
    )
    is_saturated = low_pass(cycle, served.is_saturated, _SATURATION_FILTER_LAG) > _MOSTLY_SATURATED
    alarm = partial(check, subject=served.output, actuator=label(served.input), delay=0)
    yield alarm(CONTROL_ERROR_SATURATED, all_of(is_above_limit, is_saturated))
    yield alarm(
        CONTROL_ERROR_SATURATED, all_of(is_above_warning_level, is_saturated), level=Level.WARNING
    )
    # A controller that leaves its actuator in reserve is poor, but that is its user's choice.
    yield alarm(CONTROL_ERROR, all_of(is_above_warning_level, none_of(is_saturated)))


def innovation(
    cycle: Cycle, name: str, sensor: Sensor, limit: float, settings: SupervisorSettings
) -> list[Interlock]:
    """Returns the alarms for a reading that stays further than ``limit`` from its estimate."""
    reading = cycle.read(MEASURED.of(name))
    expected_reading = as_read(cycle, cycle.read(ESTIMATE.of(name)), sensor)
    is_running = is_in(cycle, Phase.RUNNING)
    residual = _filtered_size(cycle, zero_unless(is_running, reading - expected_reading), settings)
    excess = zero_unless(is_running, residual) / (limit * settings.threshold_scale)
    delay = settings.error_time / _OBSERVER_DELAYS_PER_ERROR_TIME
    return two_level_alarm(OBSERVER_INNOVATION, excess, delay, subject=name, limit=limit)


def implausible(
    cycle: Cycle, bias: str, limit: float, cause: str, settings: SupervisorSettings
) -> list[Interlock]:
    """Returns the alarms for an estimated bias that is larger than ``limit``."""
    bias_size = zero_unless(is_in(cycle, Phase.RUNNING), ca.fabs(cycle.read(ESTIMATE.of(bias))))
    excess = bias_size / (limit * settings.threshold_scale)
    delay = settings.error_time / _OBSERVER_DELAYS_PER_ERROR_TIME
    return two_level_alarm(OBSERVER_BIAS, excess, delay, subject=bias, limit=limit, text=cause)


def reference_as_estimate(cycle: Cycle, output: str, tolerance: float) -> tuple[Expression, float]:
    """Returns an output's reference as a redundant estimate, for the check of a frozen sensor."""
    reference = cycle.read(REFERENCE.of(output))
    while_running = ca.if_else(is_in(cycle, Phase.RUNNING), reference, np.nan)
    return while_running, UNMISSABLE_CHANGE * tolerance


def _filtered_size(cycle: Cycle, residual: Expression, settings: SupervisorSettings) -> Expression:
    return ca.fabs(low_pass(cycle, residual, settings.error_time / _FILTER_LAGS_PER_ERROR_TIME))


def _time_without_progress(
    cycle: Cycle, excess: Expression, level: float, noise: Expression
) -> Expression:
    """Returns the seconds for which ``excess`` has been above ``level`` without shrinking."""
    peak, elapsed = cycle.memory(), cycle.memory()
    begins_anew = any_of(excess < level, excess < _PROGRESS_RATIO * peak.value - noise)
    peak.next = ca.if_else(begins_anew, excess, ca.fmax(peak.value, excess))
    elapsed.next = ca.if_else(begins_anew, 0, elapsed.value + PERIOD)
    return elapsed.next
