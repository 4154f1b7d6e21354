"""Whether an imported column can be what it is said to be."""

import math

import numpy as np

from fcbench.core.signals import Unit
from fcbench.core.symbolic import Array
from fcbench.sheets.columns import Column, Lines, Mask, Source

_KEPT = 20_000  # values at most, for the median
_SEEN_TOGETHER = 1000
_BIGGER_BENCH = 10.0  # times a sensor's range, which a log of another bench may reach
_SPIKE_STEPS, _SPIKE_SHARE = 20.0, 0.1  # usual steps and share of the level, that a spike exceeds


class Readings:
    """Takes a column a piece at a time, and notes the values that a user should look at."""

    def __init__(
        self, source: Source, column: Column, unit: Unit, sensor: tuple[float, float] | None
    ) -> None:
        self._source, self._column, self.unit = source, column, unit
        lower, upper = sensor or (-math.inf, math.inf)
        # Only a range that excludes zero has a physical floor.
        self._lower = lower if lower > 0 or unit.si == "1" else _BIGGER_BENCH * lower
        self._upper = _BIGGER_BENCH * upper
        self.least, self.most, self.missing = math.inf, -math.inf, 0
        self._kept, self._stride = np.empty(0), 1
        self._unseen: list[tuple[Lines, Array]] = []  # by the search for spikes

    def add(self, lines: Lines, values: Array) -> None:
        known = ~np.isnan(values)
        self.missing += int((~known).sum())
        if not known.any():
            return
        lines, values = lines[known], values[known]
        self.least, self.most = min(self.least, values.min()), max(self.most, values.max())
        self._kept = np.concatenate([self._kept, values[:: self._stride]])
        while len(self._kept) > _KEPT:
            self._kept, self._stride = self._kept[::2], 2 * self._stride
        is_beyond = (values < self._lower) | (values > self._upper)
        self._note("beyond its sensor's range", lines, values, is_beyond)
        self._unseen.append((lines, values))
        if sum(len(each) for each, _ in self._unseen) > _SEEN_TOGETHER:
            self._note_spikes()

    def _note_spikes(self) -> None:
        lines, values = map(np.concatenate, zip(*self._unseen, strict=True))
        self._unseen = [(lines[-2:], values[-2:])]
        if len(steps := np.diff(values)) > 1:
            # Among a few steps, a spike's own two would pass for the usual.
            usual = np.percentile(np.abs(steps), 90 if len(steps) > 30 else 25, method="lower")
            is_leap = np.abs(steps) > _SPIKE_STEPS * usual + _SPIKE_SHARE * abs(np.median(values))
            is_spike = is_leap[:-1] & is_leap[1:] & (steps[:-1] * steps[1:] < 0)
            self._note("far from both its neighbours", lines[1:-1], values[1:-1], is_spike)

    def check(self, name: str) -> None:
        column = self._column
        if not len(self._kept):
            raise self._source.error(None, "it holds no values", column)
        self._note_spikes()
        if not self._lower <= (usual := float(np.median(self._kept))) <= self._upper:
            is_pressure = self.unit.si == "Pa"
            hint = "is it a gauge pressure, as in barg?" if is_pressure else "is the unit right?"
            cause = (
                f"read in '{column.unit}', its median is {self.unit.format(usual)}; {hint} "
                f'State it with --map "{name}={column.bare_name} [unit]"'
            )
            raise self._source.error(None, cause, column)

    def _note(self, what: str, lines: Lines, values: Array, is_odd: Mask) -> None:
        if is_odd.any():
            note = f"column '{self._column.name}': a value is {what}, and is kept"
            first = self.unit.format(values[is_odd][0])
            self._source.notes.add(note, lines[is_odd].tolist(), f"{first}; --missing removes one")
