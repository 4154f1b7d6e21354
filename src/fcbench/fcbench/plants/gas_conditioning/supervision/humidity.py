"""Compares the humidity probe with the steam that was commanded."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import casadi as ca

from fcbench.control.filters import filtered_measurement, low_pass
from fcbench.control.interlocks import (
    WARNING_SHARE,
    WARNS_FIRST,
    Interlock,
    SupervisorSettings,
    check,
    two_level_alarm,
)
from fcbench.control.logic import all_of, any_of, is_in, none_of, zero_unless
from fcbench.control.residual_baseline import BASELINE_THRESHOLDS, residual_change
from fcbench.core.alarms import Alarm, Threshold
from fcbench.core.block import PERIOD, Cycle
from fcbench.core.phases import Level, Phase
from fcbench.core.roles import MEASURED, REFERENCE
from fcbench.core.signals import KG_PER_HOUR
from fcbench.core.symbolic import Expression, known_or
from fcbench.physics.water import SATURATION_LINES
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters
from fcbench.plants.gas_conditioning.supervision.evidence import NEAR_ZERO, Evidence

_PROBE_FILTER_LAG = 1.5  # s
_SMALLEST_STEAM_DEMAND = 0.002  # of the largest, at which the baseline's table begins
# A probe's lag is never that of its data sheet. While the reference moves, the bound widens by this
# share of how far a probe would trail it that is slower by this factor.
_TRAILING_SHARE, _SLOW_PROBE_FACTOR = 0.6, 1.5
_DOUBTFUL_STEAM_FACTOR = 2  # on the residual's change, since the probe has seen only part of it
_NEAR_ZERO_HUMIDITY = 1e-9

_PROBE_OFFSET = Threshold(
    "Probe's offset",
    0.05,
    "%RH",
    "A sound probe may be off by this. It is added to the reading and to the expected humidity "
    "before they are divided, and a smaller reference is not judged.",
)
_BOUND = Threshold(
    "Bound",
    0.22,
    "ln",
    "A sound boiler and probe stay within this of their baseline. The probe's noise is added, and "
    "the bound widens while the reference moves.",
)
_VALVE_STICTION = Threshold(
    "Stiction of the steam valve",
    0.06 * KG_PER_HOUR,
    "kg/s",
    "Its share of the demanded steam is added to the bound. It scales with the bench's size.",
)
_SIGNALS = ("humidity.measured", "steam_flow.command", "gas_flow.command", "humidity.reference")
_BRIEF_DELAY = Threshold("Delay", 0.2, "s", "The residual is filtered already.")

_READS_LOW = Alarm(
    code="GAS_HUMIDITY_LOW",
    message="the humidity sensor reads too low for the steam: it drifts, "
    "or the steam supply weakens",
    level=Level.STOP,
    level_note=WARNS_FIRST,
    signals=_SIGNALS,
    method="Parity equation with a learnt baseline",
    residual="The probe's reading is divided by the humidity that the commanded steam and air "
    "should give. While the scenario runs, that ratio has fallen below its baseline.",
    thresholds=(
        *(_BOUND, _PROBE_OFFSET, _VALVE_STICTION, "threshold_scale", WARNING_SHARE),
        *BASELINE_THRESHOLDS,
    ),
    delay=Threshold("Delay", 5.0, "s", "A quick fall is left to `GAS_STEAM_SUPPLY_LOST` to name."),
    remedy="Check the boiler's pressure. If it is right, compare the probe with a reference.",
)
_READS_HIGH = replace(
    _READS_LOW,
    code="GAS_HUMIDITY_HIGH",
    message="the humidity is too high for the steam: its valve is stuck open, or the sensor drifts",
    residual="The ratio of `GAS_HUMIDITY_LOW` has risen above its baseline.",
    delay=Threshold("Delay", 3.5, "s", "A step is left to `GAS_HUMIDITY_STEP` to name."),
    remedy="Shut the steam off by hand, and check that its valve closes. Then check the probe.",
)

_BOUND_NEAR_SATURATION = Threshold(
    "Bound near saturation", 0.08, "ln", "Here even a small error of the probe would leave water."
)
_WALL_WETTING_HUMIDITY = Threshold(
    "Humidity that wets the wall", 0.97, "%RH", "The wall is a little colder than the gas."
)
_STILL_HUMID_SHARE = Threshold(
    "Least reading",
    0.6,
    "%",
    "Below this share of its reference, the steam is more likely gone than the probe wrong.",
)
_HIDDEN_CONDENSATION = Alarm(
    code="GAS_HUMIDITY_LOW_NEAR_SATURATION",
    message=_READS_LOW.message,
    level=Level.STOP,
    signals=_SIGNALS,
    method=_READS_LOW.method,
    residual="The ratio of `GAS_HUMIDITY_LOW` has fallen a little, and if the probe is the cause, "
    "the controller has by now saturated the air.",
    thresholds=(
        *(_BOUND_NEAR_SATURATION, _WALL_WETTING_HUMIDITY, _STILL_HUMID_SHARE),
        "threshold_scale",
    ),
    delay=Threshold("Delay", 1.0, "s", "Water may be forming meanwhile."),
    remedy="Look for condensate, and compare the probe with a reference.",
)

_RATIO_MEMORY = 10.0  # s, over which the ratio before a sudden change is averaged
_QUICK_MEAN_LAG, _SLOW_MEAN_LAG = 0.4, 2.0  # s
_UNCERTAINTY_DIVISOR = 6  # The baseline's errors come slowly, so little of them looks sudden.
_START_UP_TIME = 4.0  # s, in which the filters forget a simulation's first sample
_VERDICT_TIME = 0.5  # s for which the verdict stands, which outlasts the alarms' delay
_SUDDEN_CHANGE = Threshold(
    "Sudden change",
    2.5,
    "1",
    f"Means of the residual over {_QUICK_MEAN_LAG} s and over {_SLOW_MEAN_LAG:g} s differ by "
    "so many standard deviations of the probe's noise.",
)
_LEAST_NOISE = Threshold(
    "Least noise",
    0.015,
    "%RH",
    "A quieter probe is taken to have this, for the steam's own ripple.",
)
_OBSERVATION_TIME = Threshold(
    "Observation time", 3.0, "s", "After this, a step has faded from the means and a ramp has not."
)
_RAMP_SHARE = Threshold(
    "Ramp", 0.7, "%", "A change that still has this share of its peak by then is a ramp."
)
_SUDDEN_THRESHOLDS = (
    *(_SUDDEN_CHANGE, _LEAST_NOISE, _OBSERVATION_TIME, _RAMP_SHARE),
    "threshold_scale",
)
_COLLAPSE = Threshold(
    "Collapse", 0.9, "ln", "No drifting probe falls this far before `GAS_HUMIDITY_LOW` has acted."
)
_STEAM_LOST = Alarm(
    code="GAS_STEAM_SUPPLY_LOST",
    message="the steam supply is lost, or its valve stuck shut",
    level=Level.STOP,
    signals=_SIGNALS,
    method="Change detection with two moving averages",
    residual="The ratio of `GAS_HUMIDITY_LOW` begins to fall suddenly and goes on falling, or it "
    "has collapsed.",
    thresholds=(*_SUDDEN_THRESHOLDS, _COLLAPSE),
    delay=_BRIEF_DELAY,
    remedy="Check the boiler, its feed water and the steam valve.",
)
_STEPPED = Alarm(
    code="GAS_HUMIDITY_STEP",
    message="the humidity sensor has stepped away from the steam, or the steam came and went",
    level=Level.STOP,
    signals=_SIGNALS,
    method=_STEAM_LOST.method,
    residual="The ratio of `GAS_HUMIDITY_LOW` changes suddenly, and then stays at its new value.",
    thresholds=_SUDDEN_THRESHOLDS,
    delay=_BRIEF_DELAY,
    remedy="Check the probe for water and for a loose contact, and the boiler for a pressure dip.",
)

_CLEARLY_HUMID = Threshold(
    "Least expected humidity", 0.3, "%RH", "Below this the probe's offset could hide the steam."
)
_MISSING_SHARE = Threshold(
    "Share that is read",
    0.1,
    "%",
    "No calibration error leaves so little of the expected humidity.",
)
_NO_STEAM = Alarm(
    code="GAS_NO_STEAM",
    message="the steam supply is lost, or the humidity sensor is frozen near zero",
    level=Level.STOP,
    signals=_SIGNALS,
    method="Parity equation",
    residual="The probe reads almost nothing of the humidity that the commanded steam should give. "
    "This needs no baseline, so it also acts during the warm-up.",
    thresholds=(_CLEARLY_HUMID, _MISSING_SHARE, "threshold_scale"),
    delay=_BRIEF_DELAY,
    remedy="Check that the boiler is up and its hand valve open. Then check the probe.",
)
_NOISE_MARGIN = Threshold(
    "Allowance for noise", 1.5, "1", "So many standard deviations are added to the probe's offset."
)
_NEGATIVE = Alarm(
    code="GAS_HUMIDITY_NEGATIVE",
    message="the humidity sensor reads below zero",
    level=Level.STOP,
    signals=("humidity.measured",),
    method="Range check",
    residual="The filtered reading is further below zero than a sound probe's offset explains.",
    thresholds=(_PROBE_OFFSET, _NOISE_MARGIN, "threshold_scale"),
    delay=Threshold("Delay", 2.0, "s", "Noise in dry air must not raise it."),
    remedy="Check the channel's scaling, and calibrate the probe.",
)


@dataclass(frozen=True)
class _SuddenChange:
    is_under_observation: Expression
    is_falling_ramp: Expression
    is_step: Expression


class SteamBalance:
    """Computes the humidity's residual within one cycle.

    Attributes:
        uncertainty: The share of the inflow that is doubtful steam. The checks of the flow allow
            for it, so that they do not name a sound part when the steam fails.
    """

    def __init__(self, p: GasParameters, cycle: Cycle, seen: Evidence) -> None:
        self._cycle, self._noise = cycle, p.humidity_sensor_noise
        saturation_pressure = SATURATION_LINES[p.saturation].pressure
        falling_lag = p.humidity_sensor_falling_lag or p.humidity_sensor_lag
        probe_lag = (p.humidity_sensor_lag + falling_lag) / 2
        vapour_pressure = seen.vapour_share * seen.pressure
        self._expected_in_chamber = vapour_pressure / saturation_pressure(seen.temperature)
        self._expected_at_probe = low_pass(cycle, self._expected_in_chamber, probe_lag)
        self._expected = low_pass(cycle, self._expected_at_probe, _PROBE_FILTER_LAG)
        self._reading = filtered_measurement(cycle, "humidity", _PROBE_FILTER_LAG)
        self._ratio = (ca.fmax(self._reading, 0) + _PROBE_OFFSET) / (self._expected + _PROBE_OFFSET)

        self._reference = cycle.read(REFERENCE.of("humidity"))
        temperature, pressure, flow = (
            cycle.read(REFERENCE.of(name)) for name in ("temperature", "pressure", "mass_flow")
        )
        mole_fraction = self._reference * saturation_pressure(temperature) / pressure
        steam_demand = flow * mole_fraction * AIR.gas_constant / STEAM.gas_constant
        stiction_share = _VALVE_STICTION * p.size / (steam_demand + NEAR_ZERO)
        self._is_judged = all_of(is_in(cycle, Phase.RUNNING), self._reference > _PROBE_OFFSET)
        change = residual_change(
            cycle,
            ca.log(self._ratio),
            steam_demand,
            span=(_SMALLEST_STEAM_DEMAND * p.steam_flow_limit, p.steam_flow_limit),
            lag=probe_lag,
            is_valid=self._is_judged,
            notable=_BOUND_NEAR_SATURATION + stiction_share,
        )
        self._change = change.size
        lagged_reference = low_pass(cycle, self._reference, _SLOW_PROBE_FACTOR * probe_lag)
        trailing = _TRAILING_SHARE * ca.fabs(self._reference - lagged_reference)
        self._model_uncertainty = (
            change.uncertainty + stiction_share + trailing / (self._reference + _PROBE_OFFSET)
        )
        doubtful_share = ca.fmin(_DOUBTFUL_STEAM_FACTOR * ca.fabs(change.size), 1)
        self.uncertainty = seen.vapour_share * doubtful_share

    def checks(self, settings: SupervisorSettings) -> Iterator[Interlock]:
        """Yields the alarms of the humidity, the most specific first."""
        reading, expected, change = self._reading, self._expected, self._change
        scale, sudden = settings.threshold_scale, self._sudden_change(settings)
        uncertainty = self._model_uncertainty + self._noise / (self._reference + _PROBE_OFFSET)
        excess = change / (scale * (_BOUND + uncertainty))
        has_collapsed = all_of(excess < -1, change < -_COLLAPSE)
        yield check(_STEAM_LOST, any_of(sudden.is_falling_ramp, has_collapsed))

        is_active = is_in(self._cycle, Phase.WARM_UP, Phase.RUNNING)
        wants_steam = all_of(is_active, self._reference > _PROBE_OFFSET, expected > _CLEARLY_HUMID)
        yield check(_NO_STEAM, all_of(wants_steam, reading < _MISSING_SHARE * expected / scale))
        yield check(_NEGATIVE, reading < -scale * (_PROBE_OFFSET + _NOISE_MARGIN * self._noise))
        yield check(_STEPPED, sudden.is_step)

        # This is what the chamber holds by now, if the steam is as it was and the probe is wrong.
        corrected_reading = (reading + _PROBE_OFFSET) * ca.exp(-change) - _PROBE_OFFSET
        coming_rise = ca.fmax(self._expected_in_chamber / (expected + _NEAR_ZERO_HUMIDITY) - 1, 0)
        implied_humidity = corrected_reading + reading * coming_rise
        may_condense = all_of(
            implied_humidity > _WALL_WETTING_HUMIDITY,
            -change > scale * (_BOUND_NEAR_SATURATION + uncertainty),
            reading > _STILL_HUMID_SHARE * self._reference,
            none_of(sudden.is_under_observation),
        )
        yield check(_HIDDEN_CONDENSATION, may_condense)
        yield from two_level_alarm(_READS_LOW, -excess)
        yield from two_level_alarm(_READS_HIGH, excess)

    def _sudden_change(self, settings: SupervisorSettings) -> _SuddenChange:
        """Observes a sudden change of the residual, and then tells a step from a ramp."""
        cycle = self._cycle
        raw_reading = cycle.read(MEASURED.of("humidity")) + _PROBE_OFFSET
        recent_ratio = low_pass(cycle, self._ratio, _RATIO_MEMORY)
        residual = raw_reading - recent_ratio * (self._expected_at_probe + _PROBE_OFFSET)
        quick_mean = low_pass(cycle, residual, _QUICK_MEAN_LAG)
        slow_mean = low_pass(cycle, residual, _SLOW_MEAN_LAG)
        mean_difference = zero_unless(self._is_judged, known_or(quick_mean - slow_mean, 0))
        noise_bound = _SUDDEN_CHANGE * max(self._noise, _LEAST_NOISE)
        model_bound = self._model_uncertainty * self._reference / _UNCERTAINTY_DIVISOR
        bound = settings.threshold_scale * (noise_bound + model_bound)

        observed_time, peak = cycle.memory(), cycle.memory()
        was_quiet = observed_time.value == 0
        begins = all_of(
            was_quiet, ca.fabs(mean_difference) > bound, cycle.read("time") > _START_UP_TIME
        )
        goes_on = all_of(
            none_of(was_quiet), observed_time.value < _OBSERVATION_TIME + _VERDICT_TIME
        )
        is_under_observation = all_of(self._is_judged, any_of(begins, goes_on))
        observed_time.next = ca.if_else(is_under_observation, observed_time.value + PERIOD, 0)
        is_new_peak = any_of(was_quiet, ca.fabs(mean_difference) > ca.fabs(peak.value))
        peak.next = ca.if_else(is_new_peak, mean_difference, peak.value)

        # A lone spike leaves no lasting change behind.
        lasting_change = ca.fabs(self._change) * (self._reference + _PROBE_OFFSET)
        is_confirmed = all_of(observed_time.next > _OBSERVATION_TIME, lasting_change > bound)
        is_ramp = mean_difference / (peak.next + NEAR_ZERO) > _RAMP_SHARE
        return _SuddenChange(
            is_under_observation,
            is_falling_ramp=all_of(is_confirmed, is_ramp, mean_difference < 0),
            is_step=all_of(is_confirmed, none_of(is_ramp)),
        )
