"""Estimates a run's tracking errors from noisy, lagging sensors, one table at a time."""

import math
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.core.symbolic import Array
from fcbench.physics.sensor import Sensor

Mask = NDArray[np.bool_]

_DECORRELATION_SAMPLES = 15  # over which noise loses its correlation, and an error does not
_SMOOTHING_SAMPLES = 10  # time constant of the filter that takes most noise out of the peaks
_CONFIDENCE_FACTOR = 2.2  # standard errors of a mean product of noise, correlation included


class Lag:
    """Filters a signal by a first-order lag that starts at the first value and holds through NaN.

    Args:
        rising: The time constant in seconds. Zero passes the signal unchanged.
        falling: The time constant while the signal falls, if that is different.
    """

    def __init__(self, rising: float, falling: float | None = None) -> None:
        lags = (rising, falling or rising)
        self._gains = [-math.expm1(-PERIOD / lag) if lag else 1.0 for lag in lags]
        self._state = math.nan

    def __call__(self, values: Array) -> Array:
        rising_gain, falling_gain = self._gains

        def follow(state: float, value: float) -> float:
            if value > state:
                return state + rising_gain * (value - state)
            if value <= state:
                return state + falling_gain * (value - state)
            return state if math.isnan(value) else value

        lagged = np.fromiter(accumulate(values.tolist(), follow, initial=self._state), float)
        self._state = lagged.item(-1)
        return lagged[1:]


class _Delay:
    """Delays a signal by a number of rows, with NaN before its beginning."""

    def __init__(self, rows: int) -> None:
        self._past = np.full(rows, np.nan)

    def __call__(self, values: Array) -> Array:
        both = np.concatenate([self._past, values])
        self._past = both[len(values) :]
        return both[: len(values)]


class Residual:
    """Computes a sensor's reading minus its model's response to another signal.

    The model is the sensor's lag and dead time. The other signal is a reference or an estimate.
    """

    def __init__(self, sensor: Sensor) -> None:
        self._lag = Lag(sensor.lag, sensor.falling_lag)
        self._dead_time = _Delay(round(sensor.dead_time * CYCLES_PER_SECOND))
        self._previous = _Delay(1)
        self._decorrelated = _Delay(_DECORRELATION_SAMPLES)
        self._cycles_per_sample = sensor.every
        self._smoothing = Lag(_SMOOTHING_SAMPLES * PERIOD)
        self._rows, self._newest = 0, math.nan

    def __call__(self, measured: Array, other: Array) -> tuple[Array, Array]:
        """Returns the terms that ``NoisyErrors`` sums, and the smoothed residual, for each row.

        The three terms are the squared residual, and half its squared change since the previous
        sample and since ``_DECORRELATION_SAMPLES`` ago. They are NaN between the sensor's samples.
        """
        is_new_sample = (self._rows + np.arange(len(measured))) % self._cycles_per_sample == 0
        self._rows += len(measured)
        residual = (measured - self._dead_time(self._lag(other)))[is_new_sample]
        terms = np.full((len(measured), 3), np.nan)
        changes = (residual - self._previous(residual), residual - self._decorrelated(residual))
        terms[is_new_sample] = np.transpose([residual**2, *(change**2 / 2 for change in changes)])
        smoothed = np.append(self._newest, self._smoothing(residual))
        self._newest = smoothed[-1]
        return terms, smoothed[np.cumsum(is_new_sample)]


class NoisyErrors:
    """Estimates the RMS of a residual with the variance of the sensor's noise subtracted.

    The noise variance is a difference-based estimate: half the mean squared difference between
    samples that are ``_DECORRELATION_SAMPLES`` apart, which is the semivariogram at that lag. An
    oscillating error would inflate it, so it is capped at twice the same figure for neighbouring
    samples.
    """

    def __init__(self) -> None:
        self._count, self._sums = 0, np.zeros(3)

    def checkpoint(self) -> list[float]:
        """Returns the count and the sums, from which ``restore`` can continue."""
        return [self._count, *self._sums.tolist()]

    def restore(self, checkpoint: list[float]) -> None:
        """Continues from what ``checkpoint`` returned."""
        self._count, self._sums = int(checkpoint[0]), np.array(checkpoint[1:])

    def add(self, terms: Array) -> None:
        """Adds rows of terms from ``Residual``, leaving out those that are not finite."""
        terms = terms[np.isfinite(terms).all(axis=1)]
        self._count += len(terms)
        self._sums += terms.sum(axis=0)

    @property
    def resolution(self) -> float | None:
        """Returns the smallest RMS error that this many samples can tell from noise."""
        if not self._count:
            return None
        return (_CONFIDENCE_FACTOR * self._noise_variance / self._count**0.5) ** 0.5

    @property
    def rms(self) -> float | None:
        """Returns the RMS error without the noise, or the resolution if that is larger."""
        if (resolution := self.resolution) is None:
            return None
        mean_square = self._sums[0] / self._count
        return float(max(mean_square - self._noise_variance, resolution**2) ** 0.5)

    @property
    def _noise_variance(self) -> float:
        _, neighbouring, decorrelated = self._sums
        return float(min(2 * neighbouring, decorrelated) / self._count)


class Disagreement:
    """Finds the 30 s window in which an estimate differs most from its sensor.

    The sensor's lag and noise do not count as a difference.
    """

    _WINDOW = 30 * CYCLES_PER_SECOND
    _LIMIT_IN_TOLERANCES = 3.0  # a smaller RMS difference counts as agreement
    _LIMIT_IN_RESOLUTIONS = 2  # and so does one that is this close to the noise

    def __init__(self, sensor: Sensor, tolerance: float) -> None:
        self._residual, self._tolerance = Residual(sensor), tolerance
        self._window_errors, self._rows, self._worst = NoisyErrors(), 0, 0.0

    def restore(self, worst: float | None) -> None:
        """Continues from the ``rms`` of an earlier part of the run."""
        self._worst = worst or 0.0

    def add(self, measured: Array, estimate: Array, counted: Mask) -> None:
        """Adds the run's next rows, of which only the ``counted`` ones enter a window."""
        terms = self._residual(measured, estimate)[0][counted]
        while len(terms):
            part, terms = np.split(terms, [self._WINDOW - self._rows])
            self._window_errors.add(part)
            self._rows += len(part)
            if self._rows == self._WINDOW:
                self._worst = self.rms or 0.0
                self._window_errors = NoisyErrors()
                self._rows = 0

    @property
    def rms(self) -> float | None:
        """Returns the RMS difference in the worst window, or None if the two have always agreed."""
        rms = self._window_errors.rms or 0.0
        resolution = self._window_errors.resolution or 0.0
        limit = max(
            self._LIMIT_IN_TOLERANCES * self._tolerance, self._LIMIT_IN_RESOLUTIONS * resolution
        )
        return max(self._worst, rms if rms > limit else 0.0) or None


class Restored:
    """Compensates a sensor's lag by the lead-lag filter ``(1 + lag s) / (1 + smoothing s)²``.

    The result lags the true signal by about twice
    ``smoothing``, which is in seconds.
    """

    def __init__(self, sensor: Sensor, smoothing: float) -> None:
        self._first_lag = Lag(smoothing)
        self._second_lag = Lag(smoothing)
        self._lead = sensor.lag / smoothing

    def __call__(self, measured: Array) -> Array:
        once = self._first_lag(measured)
        twice = self._second_lag(once)
        return np.where(np.isnan(measured), np.nan, twice + self._lead * (once - twice))
