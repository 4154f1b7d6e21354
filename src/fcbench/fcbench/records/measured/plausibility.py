"""Checks whether the values of an imported column are plausible for its signal."""

import math

import numpy as np

from fcbench.core.signals import Unit
from fcbench.core.symbolic import Array
from fcbench.sheets.columns import Column, Lines, Mask, Source

_MAX_SAMPLE_SIZE = 20_000  # values kept for the median, so that a long log needs little memory
_RANGE_FACTOR = 10.0  # times a sensor's range, which the log of a larger bench may reach
_SPIKE_WINDOW = 1000  # values that are searched for spikes together
# A spike leaves and returns by more than the sum of these two.
_SPIKE_STEPS = 20.0  # typical steps from one value to the next
_SPIKE_SHARE = 0.1  # share of the median, for a signal that is otherwise constant
_FEW_STEPS = 30  # among so few, a spike's own two steps could set the 90th percentile


class Readings:
    """Takes a column a piece at a time, and notes the values that the user should look at.

    ``sensor`` is the range of the signal's sensor in SI, if the plant states one.
    """

    def __init__(
        self, source: Source, column: Column, unit: Unit, sensor: tuple[float, float] | None
    ) -> None:
        self._source, self._column, self.unit = source, column, unit
        lower, upper = sensor or (-math.inf, math.inf)
        # Only a range that excludes zero has a physical floor.
        self._lower = lower if lower > 0 or unit.si == "1" else _RANGE_FACTOR * lower
        self._upper = _RANGE_FACTOR * upper
        self.least, self.most = math.inf, -math.inf
        self.missing = 0  # rows without a value
        self._sample = np.empty(0)
        self._stride = 1  # the sample takes one value in so many
        self._unsearched: list[tuple[Lines, Array]] = []  # not yet searched for spikes

    def add(self, lines: Lines, values: Array) -> None:
        """Takes the next values in SI, with the numbers of their lines."""
        has_value = ~np.isnan(values)
        self.missing += int((~has_value).sum())
        if not has_value.any():
            return
        lines, values = lines[has_value], values[has_value]
        self.least, self.most = min(self.least, values.min()), max(self.most, values.max())
        self._sample = np.concatenate([self._sample, values[:: self._stride]])
        while len(self._sample) > _MAX_SAMPLE_SIZE:
            self._sample, self._stride = self._sample[::2], 2 * self._stride
        is_beyond = (values < self._lower) | (values > self._upper)
        self._note("beyond its sensor's range", lines, values, is_beyond)
        self._unsearched.append((lines, values))
        if sum(len(each) for each, _ in self._unsearched) > _SPIKE_WINDOW:
            self._note_spikes()

    def _note_spikes(self) -> None:
        lines, values = map(np.concatenate, zip(*self._unsearched, strict=True))
        self._unsearched = [(lines[-2:], values[-2:])]
        if len(steps := np.diff(values)) > 1:
            percentile = 90 if len(steps) > _FEW_STEPS else 25
            typical_step = np.percentile(np.abs(steps), percentile, method="lower")
            threshold = _SPIKE_STEPS * typical_step + _SPIKE_SHARE * abs(np.median(values))
            is_jump = np.abs(steps) > threshold
            reverses = steps[:-1] * steps[1:] < 0
            is_spike = is_jump[:-1] & is_jump[1:] & reverses
            self._note("far from both its neighbours", lines[1:-1], values[1:-1], is_spike)

    def check(self, name: str) -> None:
        """Raises ``InputError`` if the column was empty, or its median is out of range."""
        column = self._column
        if not len(self._sample):
            raise self._source.error(None, "it holds no values", column)
        self._note_spikes()
        if not self._lower <= (median := float(np.median(self._sample))) <= self._upper:
            is_pressure = self.unit.si == "Pa"
            hint = "is it a gauge pressure, as in barg?" if is_pressure else "is the unit right?"
            cause = (
                f"read in '{column.unit}', its median is {self.unit.format(median)}; {hint} "
                f'State it with --map "{name}={column.bare_name} [unit]"'
            )
            raise self._source.error(None, cause, column)

    def _note(self, finding: str, lines: Lines, values: Array, is_suspect: Mask) -> None:
        if is_suspect.any():
            note = f"column '{self._column.name}': a value is {finding}, and is kept"
            first = self.unit.format(values[is_suspect][0])
            self._source.notes.add(
                note, lines[is_suspect].tolist(), f"{first}; --missing removes one"
            )
