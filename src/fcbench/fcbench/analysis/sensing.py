"""What noisy, lagging sensors say of a run's errors, a table at a time."""

import math
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.core.symbolic import Array
from fcbench.physics.sensor import Sensor

Mask = NDArray[np.bool_]

_APART = 15  # samples, over which noise has lost its correlation and an error has not
_SMOOTHING = 10  # samples
_CONFIDENCE = 2.2  # standard errors of a mean product of noise, correlation included


class Lag:
    """A first-order lag that starts at its first input, and holds through gaps."""

    def __init__(self, rising: float, falling: float | None = None) -> None:
        lags = (rising, falling or rising)
        self._shares = [-math.expm1(-PERIOD / lag) if lag else 1.0 for lag in lags]
        self._state = math.nan

    def __call__(self, values: Array) -> Array:
        up, down = self._shares

        def follow(state: float, value: float) -> float:
            if value > state:
                return state + up * (value - state)
            if value <= state:
                return state + down * (value - state)
            return state if math.isnan(value) else value

        lagged = np.fromiter(accumulate(values.tolist(), follow, initial=self._state), float)
        self._state = lagged.item(-1)
        return lagged[1:]


class _Delay:
    def __init__(self, rows: int) -> None:
        self._past = np.full(rows, np.nan)

    def __call__(self, values: Array) -> Array:
        both = np.concatenate([self._past, values])
        self._past = both[len(values) :]
        return both[: len(values)]


class Residual:
    """A sensor's reading, less what it would read if its signal were some other."""

    def __init__(self, sensor: Sensor) -> None:
        self._lag = Lag(sensor.lag, sensor.falling_lag)
        self._dead_time = _Delay(round(sensor.dead_time * CYCLES_PER_SECOND))
        self._last, self._apart = _Delay(1), _Delay(_APART)
        self._every, self._smoothing = sensor.every, Lag(_SMOOTHING * PERIOD)
        self._rows, self._newest = 0, math.nan

    def __call__(self, measured: Array, other: Array) -> tuple[Array, Array]:
        """For each row: the terms that ``NoisyErrors`` sums, NaN between samples; and the
        residual, smoothed."""
        fresh = (self._rows + np.arange(len(measured))) % self._every == 0
        self._rows += len(measured)
        residual = (measured - self._dead_time(self._lag(other)))[fresh]
        terms = np.full((len(measured), 3), np.nan)
        changes = (residual - self._last(residual), residual - self._apart(residual))
        terms[fresh] = np.transpose([residual**2, *(change**2 / 2 for change in changes)])
        smooth = np.append(self._newest, self._smoothing(residual))
        self._newest = smooth[-1]
        return terms, smooth[np.cumsum(fresh)]


class NoisyErrors:
    """The RMS of a residual without its noise, which is told by how unlike its samples are.

    What differs between samples that lie apart counts as noise, up to twice what differs between
    neighbours. So an error that swings is not mistaken for noise.
    """

    def __init__(self) -> None:
        self._count, self._sums = 0, np.zeros(3)

    def checkpoint(self) -> list[float]:
        return [self._count, *self._sums.tolist()]

    def restore(self, checkpoint: list[float]) -> None:
        self._count, self._sums = int(checkpoint[0]), np.array(checkpoint[1:])

    def add(self, terms: Array) -> None:
        terms = terms[np.isfinite(terms).all(axis=1)]
        self._count += len(terms)
        self._sums += terms.sum(axis=0)

    @property
    def resolution(self) -> float | None:
        """The least error that so many samples can show."""
        return (_CONFIDENCE * self._noise / self._count**0.5) ** 0.5 if self._count else None

    @property
    def rms(self) -> float | None:
        """Never below the resolution, since no less can be vouched for."""
        if (resolution := self.resolution) is None:
            return None
        return float(max(self._sums[0] / self._count - self._noise, resolution**2) ** 0.5)

    @property
    def _noise(self) -> float:
        return float(min(2 * self._sums[1], self._sums[2]) / self._count)


class Disagreement:
    """The worst half-minute between an estimate and its sensor, lag and noise aside."""

    _WINDOW = 30 * CYCLES_PER_SECOND
    _TOLERANCES = 3.0

    def __init__(self, sensor: Sensor, tolerance: float) -> None:
        self._residual, self._tolerance = Residual(sensor), tolerance
        self._open, self._rows, self._worst = NoisyErrors(), 0, 0.0

    def restore(self, worst: float | None) -> None:
        self._worst = worst or 0.0

    def add(self, measured: Array, estimate: Array, counted: Mask) -> None:
        terms = self._residual(measured, estimate)[0][counted]
        while len(terms):
            part, terms = np.split(terms, [self._WINDOW - self._rows])
            self._open.add(part)
            self._rows += len(part)
            if self._rows == self._WINDOW:
                self._worst, self._open, self._rows = self.rms or 0.0, NoisyErrors(), 0

    @property
    def rms(self) -> float | None:
        """None while they agree."""
        rms, resolution = self._open.rms or 0.0, self._open.resolution or 0.0
        is_clear = rms > max(self._TOLERANCES * self._tolerance, 2 * resolution)
        return max(self._worst, rms * is_clear) or None


class Restored:
    """A reading with its sensor's lag undone and its noise smoothed away, a little late."""

    def __init__(self, sensor: Sensor, smoothing: float) -> None:
        self._once, self._twice, self._lead = Lag(smoothing), Lag(smoothing), sensor.lag / smoothing

    def __call__(self, measured: Array) -> Array:
        once = self._once(measured)
        twice = self._twice(once)
        return np.where(np.isnan(measured), np.nan, twice + self._lead * (once - twice))
