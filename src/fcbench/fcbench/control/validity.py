"""Judges whether a sensor's readings can be believed, mostly from those readings alone."""

from collections.abc import Iterator, Mapping
from functools import partial

import casadi as ca
import numpy as np

from fcbench.control.interlocks import Interlock, Protection, check
from fcbench.control.logic import all_of, any_of, is_driven, none_of
from fcbench.core.alarms import Alarm, Threshold
from fcbench.core.block import PERIOD, Cycle
from fcbench.core.phases import Level
from fcbench.core.roles import MEASURED
from fcbench.core.settings import Settings
from fcbench.core.symbolic import Expression, is_known, known_or

_READING = ("{subject}.measured",)
_UNLESS_NON_CRITICAL = (
    "For the gas bench's four output sensors and a few others it is an orderly stop, as the "
    "[table of sensors](#limits-of-each-plants-sensors) shows."
)

SENSOR_NO_READING = Alarm(
    code="SENSOR_NO_READING",
    message="the {subject} sensor gives no valid reading",
    level=Level.TRIP,
    level_note=_UNLESS_NON_CRITICAL,
    signals=_READING,
    residual="The reading is not a number, as after a broken wire or a lost device.",
    delay="invalid_time",
    remedy="Check the sensor's wiring, its supply and its channel. `fcbench check` shows what the "
    "channel reads.",
    is_transient=True,
)
SENSOR_OUT_OF_RANGE = Alarm(
    code="SENSOR_OUT_OF_RANGE",
    message="the {subject} sensor is out of range",
    level=Level.TRIP,
    level_note=_UNLESS_NON_CRITICAL,
    signals=_READING,
    method="Range check",
    residual="The reading is outside the range that the plant states as plausible.",
    delay="invalid_time",
    remedy="Check the channel's unit and scaling in the hardware file, and then the sensor.",
)

_DROPOUT_WINDOW = Threshold(
    "Dropout window", 20.0, "s", "The count of dropouts fades with this time constant."
)
_OCCASIONAL_DROPOUTS = Threshold(
    "Dropouts that warn", 2.5, "1", "One or two may be chance, and a third shows a loose contact."
)
_FREQUENT_DROPOUTS = Threshold(
    "Dropouts that stop", 7.0, "1", "A single long dropout is left to `SENSOR_NO_READING`."
)
_INVALID_SHARE_WINDOW = Threshold(
    "Averaging time", 2.0, "s", "The invalid share of the time is averaged over this."
)
SENSOR_DROPOUTS = Alarm(
    code="SENSOR_DROPOUTS",
    message="the {subject} sensor drops out now and then",
    level=Level.WARNING,
    signals=_READING,
    method="Leaky counter",
    residual="The count of recent dropouts, each too short for `SENSOR_NO_READING`, is too high.",
    thresholds=(_OCCASIONAL_DROPOUTS, _DROPOUT_WINDOW),
    remedy="Look for a loose contact or interference before the next run.",
)
SENSOR_INTERMITTENT = Alarm(
    code="SENSOR_INTERMITTENT",
    message="the {subject} sensor flickers: it drops out too often",
    level=Level.TRIP,
    level_note=_UNLESS_NON_CRITICAL,
    signals=_READING,
    method="Leaky counter",
    residual="Both the count of recent dropouts and the share of invalid readings are too high.",
    thresholds=(_FREQUENT_DROPOUTS, _DROPOUT_WINDOW, "invalid_share", _INVALID_SHARE_WINDOW),
    remedy="Repair the contact or remove the interference.",
)

_NOISE_REVERSAL = Threshold(
    "Reversal that counts as noise",
    1.5,
    "1",
    "A change counts as noise if it reverses the last one by more than so many steps of the "
    "sensor's resolution. A quiet sensor toggles by a single step.",
)
_NOISY_SHARE = Threshold(
    "Share of such reversals",
    0.2,
    "%",
    "A sensor has noise if this share of its changes are such reversals. A trend has hardly any.",
)
_MISSED_CHANGES = Threshold(
    "Missed changes",
    20,
    "1",
    "A noisy sensor is overdue after so many of its usual intervals between changes.",
)
_RECENT_CHANGES = 100  # over which the share of reversals and the interval are averaged
_HALF_A_PERIOD = PERIOD / 2  # keeps a time of whole cycles clear of rounding
SENSOR_FROZEN = Alarm(
    code="SENSOR_FROZEN",
    message="the {subject} sensor is frozen",
    level=Level.TRIP,
    level_note=_UNLESS_NON_CRITICAL,
    signals=_READING,
    method="Stuck-value detection",
    residual="The reading keeps exactly one value, although it had noise until then, or although "
    "another source says that its quantity has moved. On the gas bench, the humidity may rest at "
    "100 %, and at zero in dry air, and the mass flow may rest at zero while no air flows.",
    thresholds=(_NOISE_REVERSAL, _NOISY_SHARE, _MISSED_CHANGES),
    delay="frozen_time",
    remedy="Check the transmitter, and that the PLC still updates the value. If the sensor is "
    "sound but slow or coarse, state its `<sensor>_frozen_time` or `<sensor>_step`.",
)

NOISE_LEAP = Threshold(
    "Allowance for noise",
    9.0,
    "1",
    "The limit includes so many standard deviations, by which two samples hardly ever differ.",
)
_LONGEST_SAMPLE_AGE = Threshold(
    "Longest credited interval",
    1.0,
    "s",
    "A sensor that is sampled slowly changes more at once. So its limit grows by 100 % for each "
    "second since its last change, up to this time.",
)
_RETURNED_SHARE = Threshold(
    "Return level", 0.5, "%", "A reading that is back within this share of the limit was a spike."
)
_JUMP_HOLD_TIME = Threshold(
    "Hold time", 2.0, "s", "After this the new value is accepted, so that the fault can be reset."
)
SENSOR_JUMPED = Alarm(
    code="SENSOR_JUMPED",
    message="the {subject} sensor has jumped, as no real value can",
    level=Level.TRIP,
    level_note=_UNLESS_NON_CRITICAL,
    signals=_READING,
    method="Rate-of-change check",
    residual="The reading changes from one sample to the next by more than the plant's limit for "
    "this sensor, and stays there. The check rests while the bench is idle.",
    thresholds=(NOISE_LEAP, _LONGEST_SAMPLE_AGE, _RETURNED_SHARE, _JUMP_HOLD_TIME),
    delay=Threshold("Delay", 0.3, "s", "A spike is over sooner."),
    remedy="Compare the sensor with a reference instrument, and check its contacts. Do not reset "
    "until it reads true, because the new value is then believed.",
)


def sensor_checks(
    cycle: Cycle, protection: Protection, sensors: Mapping[str, "Validity"]
) -> Iterator[Interlock]:
    """Yields the checks that every sensor has."""
    may_rest, redundant = protection.may_rest(cycle), protection.redundant_estimates(cycle)
    is_active = is_driven(cycle)
    for name, sensor in sensors.items():
        level = Level.STOP if name in protection.non_critical else Level.TRIP
        fault = partial(check, subject=name, level=level)
        invalid_time = sensor.setting("invalid_time")
        yield fault(SENSOR_NO_READING, sensor.is_missing, delay=invalid_time)
        yield fault(SENSOR_OUT_OF_RANGE, sensor.is_outside, delay=invalid_time)
        drops_out, is_intermittent = sensor.dropouts()
        yield check(SENSOR_DROPOUTS, drops_out, subject=name)
        yield fault(SENSOR_INTERMITTENT, is_intermittent)
        is_frozen = sensor.is_frozen(
            redundant.get(name), may_rest.get(name, 0), noisy=name in protection.noisy
        )
        yield fault(SENSOR_FROZEN, is_frozen, delay=0)  # the condition has the delay in it
        if (limit := protection.rate_of_change_limits.get(name)) is not None:
            yield fault(SENSOR_JUMPED, all_of(is_active, sensor.has_jumped(limit)), limit=limit)


class Validity:
    """Watches one sensor. ``value`` is its last valid reading, or NaN before the first."""

    def __init__(self, cycle: Cycle, name: str, plausible: tuple[float, float], settings: Settings):
        self._cycle, self._name, self._settings = cycle, name, settings
        reading, (lowest, highest) = cycle.read(MEASURED.of(name)), plausible
        self.is_missing = none_of(is_known(reading))
        self.is_outside = any_of(reading < lowest, reading > highest)
        self._is_invalid = any_of(self.is_missing, self.is_outside)
        last_valid = cycle.memory(np.nan)
        self.value = last_valid.next = ca.if_else(self._is_invalid, last_valid.value, reading)
        self._previous_value = last_valid.value
        self._change = known_or(self.value - last_valid.value, 0)
        self._has_changed = self._change != 0
        still_time = cycle.memory()
        still_time.next = ca.if_else(self._has_changed, 0, still_time.value + PERIOD)
        self._still_time = still_time.next
        self._time_since_previous_change = still_time.value + PERIOD

    def setting(self, key: str) -> Expression:
        """Returns this sensor's own setting, or else the common one."""
        common = getattr(self._settings, key, np.nan)
        return known_or(getattr(self._settings, f"{self._name}_{key}", np.nan), common)

    def dropouts(self) -> tuple[Expression, Expression]:
        """Returns whether it drops out now and then, and whether so often that it is of no use."""
        memory = self._cycle.memory
        was_invalid, count, invalid_share = memory(), memory(), memory()
        was_invalid.next = self._is_invalid
        drops_out_now = all_of(self._is_invalid, none_of(was_invalid.value))
        count.next = count.value * (1 - PERIOD / _DROPOUT_WINDOW) + ca.if_else(drops_out_now, 1, 0)
        share_error = ca.if_else(self._is_invalid, 1, 0) - invalid_share.value
        invalid_share.next = invalid_share.value + share_error * PERIOD / _INVALID_SHARE_WINDOW
        is_often_invalid = invalid_share.next > self.setting("invalid_share")
        is_intermittent = all_of(count.next > _FREQUENT_DROPOUTS, is_often_invalid)
        return count.next > _OCCASIONAL_DROPOUTS, is_intermittent

    def is_frozen(
        self,
        redundant_estimate: tuple[Expression, float] | None,
        may_rest: Expression,
        *,
        noisy: bool,
    ) -> Expression:
        """Returns whether it stands still although noise, or its quantity, should have moved it.

        Args:
            redundant_estimate: Another source's value of the quantity, and how far that must move.
            may_rest: The condition under which standing still is no fault.
            noisy: Whether the sensor may have noise.
        """
        smallest_change = self._cycle.memory(np.inf)
        smallest_so_far = ca.fmin(smallest_change.value, ca.fabs(self._change))
        smallest_change.next = ca.if_else(self._has_changed, smallest_so_far, smallest_change.value)
        resolution = known_or(self.setting("step"), known_or(smallest_change.next, 0))
        should_have_moved = self._has_lost_its_noise(resolution) if noisy else 0
        if redundant_estimate is not None:
            should_have_moved = any_of(should_have_moved, self._has_missed(*redundant_estimate))
        frozen_time = self._cycle.memory()
        counted_on = frozen_time.value + ca.if_else(self._is_invalid, 0, PERIOD)
        frozen_time.next = ca.if_else(any_of(self._has_changed, may_rest), 0, counted_on)
        is_too_long = frozen_time.next > self.setting("frozen_time") + _HALF_A_PERIOD
        return all_of(should_have_moved, is_too_long, none_of(self._is_invalid))

    def has_jumped(self, largest: float) -> Expression:
        """Returns whether it has changed by more than ``largest`` at once, and is still there."""
        value_before, time_since_jump = self._cycle.memory(np.nan), self._cycle.memory()
        sample_age = ca.fmin(self._time_since_previous_change, _LONGEST_SAMPLE_AGE)
        allowed_change = largest * (1 + sample_age)
        is_still_away = all_of(
            ca.fabs(self.value - value_before.value) > largest * _RETURNED_SHARE,
            time_since_jump.value < _JUMP_HOLD_TIME,
        )
        jumps_now = all_of(
            ca.fabs(self._change) > allowed_change, none_of(is_known(value_before.value))
        )
        new_value_before = ca.if_else(jumps_now, self._previous_value, np.nan)
        value_before.next = ca.if_else(is_still_away, value_before.value, new_value_before)
        time_since_jump.next = ca.if_else(is_still_away, time_since_jump.value + PERIOD, 0)
        return is_still_away

    def _has_missed(self, estimate: Expression, least_change: float) -> Expression:
        """Returns whether another source has moved by ``least_change`` since this one last did."""
        at_last_change = self._cycle.memory(np.nan)
        kept = ca.if_else(self._has_changed, estimate, known_or(at_last_change.value, estimate))
        at_last_change.next = ca.if_else(is_known(estimate), kept, np.nan)
        return ca.fabs(estimate - at_last_change.next) > least_change

    def _has_lost_its_noise(self, resolution: Expression) -> Expression:
        """Returns whether it had noise of several steps, and has now been still for too long."""
        count, last_change = self._cycle.memory(), self._cycle.memory()
        count.next = ca.fmin(count.value + ca.if_else(self._has_changed, 1, 0), _RECENT_CHANGES)
        last_change.next = ca.if_else(self._has_changed, self._change, last_change.value)
        is_reversal = all_of(
            self._change * last_change.value < 0,
            ca.fabs(self._change) > _NOISE_REVERSAL * resolution,
        )
        weight = ca.if_else(self._has_changed, 1 / ca.fmax(count.next, 1), 0)
        reversal_share, mean_interval = self._cycle.memory(), self._cycle.memory()
        for mean, sample in (
            (reversal_share, ca.if_else(is_reversal, 1, 0)),
            (mean_interval, self._time_since_previous_change),
        ):
            mean.next = mean.value + weight * (sample - mean.value)
        is_overdue = self._still_time > _MISSED_CHANGES * mean_interval.next
        return all_of(reversal_share.next > _NOISY_SHARE, is_overdue)
