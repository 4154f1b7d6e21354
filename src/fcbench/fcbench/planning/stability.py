"""Whether signals have settled or passed a value, judged on their readings alone."""

import math
from collections.abc import Sequence

import numpy as np

from fcbench.core.block import PERIOD
from fcbench.core.symbolic import Array
from fcbench.planning.procedure import Condition, Steady

_STRETCH = 25  # cycles that are taken together
_STRETCH_TIME = _STRETCH * PERIOD
_LEAST_SMOOTHING = 2  # stretches
_SIGMAS = 6.0  # of smoothed white noise, which leaves three for noise that is correlated
_HYSTERESIS = 0.25  # of the band, at least, by which a signal must leave it to be unsteady


class Judge:
    """Takes each cycle's readings, one for each condition, less the reference where there is one.

    To be stable, a noisy signal gets no wider band. It is averaged for longer, up to its ``time``.
    Only what differs from one reading to the next counts as noise, so a swing is not averaged away.
    """

    def __init__(self, conditions: Sequence[Condition], are_errors: Sequence[bool]) -> None:
        self._conditions, self._are_errors = conditions, are_errors
        spans = [_span(each) for each in conditions if isinstance(each, Steady)]
        self._kept = 2 * max([_LEAST_SMOOTHING, *spans])
        self._readings = np.full((_STRETCH + 1, len(conditions)), np.nan)
        # By stretch: the mean, the squared steps between readings, and the count of those steps.
        self._history = np.empty((2 * self._kept, 3, len(conditions)))
        self._cycles = self._stretches = 0
        self._holds, self._is_lost = [False] * len(conditions), [False] * len(conditions)

    def unmet(self) -> list[int]:
        return [index for index, holds in enumerate(self._holds) if not holds]

    def lost(self) -> list[int]:
        """Those that are outside their band by more than their noise explains."""
        return [index for index, is_lost in enumerate(self._is_lost) if is_lost]

    def update(self, readings: Array) -> None:
        self._cycles, turn = self._cycles + 1, self._cycles % _STRETCH
        self._readings[turn + 1] = readings
        if turn == _STRETCH - 1:
            self._close_stretch()
        # They take turns, since hundreds of cell voltages at once would hold up the cycle.
        for index in range(turn, len(self._conditions), _STRETCH):
            self._holds[index], self._is_lost[index] = self._verdict(index)

    def _close_stretch(self) -> None:
        if self._stretches == len(self._history):
            self._history[: self._kept], self._stretches = self._history[self._kept :], self._kept
        steps = np.nan_to_num(np.diff(self._readings, axis=0))
        mean, self._readings[0] = self._readings[1:].mean(axis=0), self._readings[-1]
        self._history[self._stretches] = mean, (steps**2).sum(axis=0), (steps != 0).sum(axis=0)
        self._stretches += 1

    def _verdict(self, index: int) -> tuple[bool, bool]:
        condition = self._conditions[index]
        means, squares, counts = self._history[: self._stretches, :, index].T
        if not isinstance(condition, Steady):
            beyond = means[-_LEAST_SMOOTHING:] - condition.value
            has_passed = beyond > 0 if condition.side == "above" else beyond < 0
            return bool(has_passed.sum() == _LEAST_SMOOTHING), False
        span, is_error = _span(condition), self._are_errors[index]
        threshold_scale = condition.tolerance if is_error else condition.tolerance / 2
        # A mean over one stretch has this variance, however seldom the sensor is sampled.
        variance = squares[-span:].sum() * span / (2 * max(counts[-span:].sum(), 1) ** 2)
        needed = min(variance * (_SIGMAS / threshold_scale) ** 2, span)
        smoothing = max(math.ceil(needed), _LEAST_SMOOTHING)
        if len(means) < span + smoothing:
            return False, False
        window = means[-span - smoothing :]
        sums = np.append(0, np.cumsum(window - window[0]))
        filtered_measurement = window[0] + (sums[smoothing:] - sums[:-smoothing]) / smoothing
        reach = (
            float(np.abs(filtered_measurement).max() if is_error else np.ptp(filtered_measurement))
            / condition.tolerance
        )
        doubt = max(_SIGMAS * math.sqrt(variance / smoothing) / threshold_scale, _HYSTERESIS)
        return reach <= 1, not reach <= 1 + doubt


def _span(condition: Steady) -> int:
    return math.ceil(condition.time / _STRETCH_TIME - 1e-9)
