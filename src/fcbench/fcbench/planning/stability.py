"""Decides from their readings whether signals are stable, or have passed a value."""

import math
from collections.abc import Sequence

import numpy as np

from fcbench.core.block import PERIOD
from fcbench.core.symbolic import Array
from fcbench.planning.procedure import Condition, Steady

_INTERVAL_CYCLES = 25  # readings are first averaged over intervals of this length
_INTERVAL_TIME = _INTERVAL_CYCLES * PERIOD
_MIN_INTERVALS = 2  # in a moving average or beyond a threshold, so that no single one decides
_NOISE_SIGMAS = 6.0  # of averaged white noise, which leaves three for noise that is correlated
_HYSTERESIS = 0.25  # least share of its tolerance by which a signal must exceed it to be unsteady


class ConditionMonitor:
    """Evaluates a stage's conditions on the readings of each cycle.

    The readings are averaged over intervals of 0.25 s. A threshold is passed when the last two
    interval means are both beyond it.

    A signal is stable when a moving average of those means has stayed within the tolerance for the
    condition's ``time``. With a reference, that is the distance from it. Without one, it is the
    range from peak to peak.

    A noisy signal gets no wider tolerance. Its moving average is lengthened instead, from 0.5 s up
    to that ``time``, until six standard deviations of its noise fit within the tolerance, or within
    half of it if there is no reference. The noise is estimated from the differences between
    successive readings, so a slow oscillation is not mistaken for noise.

    Args:
        conditions: The conditions to evaluate.
        are_errors: Whether the reading for each condition is a deviation from a reference.
    """

    def __init__(self, conditions: Sequence[Condition], are_errors: Sequence[bool]) -> None:
        self._conditions, self._are_errors = conditions, are_errors
        spans = [_intervals_in(each) for each in conditions if isinstance(each, Steady)]
        self._kept_intervals = 2 * max([_MIN_INTERVALS, *spans])
        self._readings = np.full((_INTERVAL_CYCLES + 1, len(conditions)), np.nan)
        # By interval: the mean, the sum of squared steps between readings, and their count.
        self._history = np.empty((2 * self._kept_intervals, 3, len(conditions)))
        self._cycles = self._intervals = 0
        self._holds = [False] * len(conditions)
        self._is_lost = [False] * len(conditions)

    def unmet(self) -> list[int]:
        """Returns the indices of the conditions that do not hold."""
        return [index for index, holds in enumerate(self._holds) if not holds]

    def lost(self) -> list[int]:
        """Returns the indices of the signals that exceed their tolerance by more than noise."""
        return [index for index, is_lost in enumerate(self._is_lost) if is_lost]

    def update(self, readings: Array) -> None:
        """Takes this cycle's reading for each condition in SI, less any reference."""
        turn = self._cycles % _INTERVAL_CYCLES
        self._cycles += 1
        self._readings[turn + 1] = readings
        if turn == _INTERVAL_CYCLES - 1:
            self._close_interval()
        # The conditions take turns, since hundreds of cell voltages at once would delay the cycle.
        for index in range(turn, len(self._conditions), _INTERVAL_CYCLES):
            self._holds[index], self._is_lost[index] = self._evaluate(index)

    def _close_interval(self) -> None:
        if self._intervals == len(self._history):
            self._history[: self._kept_intervals] = self._history[self._kept_intervals :]
            self._intervals = self._kept_intervals
        steps = np.nan_to_num(np.diff(self._readings, axis=0))
        mean = self._readings[1:].mean(axis=0)
        self._readings[0] = self._readings[-1]  # for the first step of the next interval
        self._history[self._intervals] = mean, (steps**2).sum(axis=0), (steps != 0).sum(axis=0)
        self._intervals += 1

    def _evaluate(self, index: int) -> tuple[bool, bool]:
        """Returns whether a condition holds, and whether it is clearly broken."""
        condition = self._conditions[index]
        means, squares, counts = self._history[: self._intervals, :, index].T
        if not isinstance(condition, Steady):
            beyond = means[-_MIN_INTERVALS:] - condition.value
            has_passed = beyond > 0 if condition.side == "above" else beyond < 0
            return bool(has_passed.sum() == _MIN_INTERVALS), False
        span = _intervals_in(condition)
        is_error = self._are_errors[index]
        allowed_amplitude = condition.tolerance if is_error else condition.tolerance / 2
        # A mean over one interval has this variance, however seldom the sensor is sampled.
        variance = squares[-span:].sum() * span / (2 * max(counts[-span:].sum(), 1) ** 2)
        needed_length = min(variance * (_NOISE_SIGMAS / allowed_amplitude) ** 2, span)
        average_length = max(math.ceil(needed_length), _MIN_INTERVALS)
        if len(means) < span + average_length:
            return False, False
        window = means[-span - average_length :]
        sums = np.append(0, np.cumsum(window - window[0]))
        moving_average = (
            window[0] + (sums[average_length:] - sums[:-average_length]) / average_length
        )
        deviation = np.abs(moving_average).max() if is_error else np.ptp(moving_average)
        relative_deviation = float(deviation) / condition.tolerance
        noise_margin = max(
            _NOISE_SIGMAS * math.sqrt(variance / average_length) / allowed_amplitude, _HYSTERESIS
        )
        # A reading that is NaN makes both comparisons false, and so breaks the condition.
        return relative_deviation <= 1, not relative_deviation <= 1 + noise_margin


def _intervals_in(condition: Steady) -> int:
    return math.ceil(condition.time / _INTERVAL_TIME - 1e-9)
