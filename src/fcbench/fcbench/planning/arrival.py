"""Whether a warm-up has arrived, and why it does not."""

import math
from collections import deque
from collections.abc import Iterable, Mapping

import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.core.roles import ESTIMATE, MEASURED, REFERENCE
from fcbench.core.signals import Unit, label
from fcbench.core.symbolic import Array
from fcbench.physics.sensor import Sensor

_BANDS = 2.0  # a stage is reached when every smoothed error is within this many bands
_SMOOTHING = 1.0  # s, of an estimate
_SENSOR_SMOOTHING = 4.0  # s
_SENSOR_DWELL = 2.0  # s for which a sensor must agree, so that passing through is not arriving
_SIGMAS = 5.0  # of smoothed white noise, which leaves three for noise that is correlated
_WINDOW = 30  # s over which an error that swings counts by its peak
_PROGRESS = 0.95  # share of the least error so far, below which an output still gets nearer


class Arrival:
    """Judges each output by its sensor where ``sensors`` has one, and else by its estimate."""

    def __init__(self, bands: Mapping[str, float], sensors: Mapping[str, Sensor]) -> None:
        self.outputs = tuple(bands)
        self.signals = tuple((MEASURED if n in sensors else ESTIMATE).of(n) for n in bands)
        smoothing = [_SENSOR_SMOOTHING if name in sensors else _SMOOTHING for name in bands]
        self._share = PERIOD / np.array(smoothing)
        known = [sensors.get(name, Sensor()) for name in bands]
        noise = np.array([s.noise * math.sqrt(s.every) for s in known]) * np.sqrt(self._share / 2)
        self.tolerance = np.maximum(_BANDS * np.array(list(bands.values())), _SIGMAS * noise)
        self.error = np.zeros(len(bands))
        self._dwell = [_SENSOR_DWELL * CYCLES_PER_SECOND * (name in sensors) for name in bands]
        self._within = np.zeros(len(bands))

    def update(self, values: Array, references: Array, slack: float = 1.0) -> None:
        error = values - references
        self.error += np.where(np.isfinite(error), error - self.error, 0) * self._share
        self._within = (self._within + 1) * (np.abs(self.error) < slack * self.tolerance)

    def holds(self, outputs: Iterable[str] | None) -> bool:
        """Whether these outputs have arrived. None stands for all."""
        rows = map(self.outputs.index, self.outputs if outputs is None else outputs)
        return all(self._within[row] > self._dwell[row] for row in rows)


class StallWatch:
    """Notices a warm-up whose references rest while no output gets nearer, and puts it in words.

    ``served_by`` names the estimated input that matters most to an output.
    """

    def __init__(
        self, arrival: Arrival, units: Mapping[str, Unit], served_by: Mapping[str, str]
    ) -> None:
        self._arrival, self._units, self._served_by = arrival, units, served_by
        references = (REFERENCE.of(name) for name in arrival.outputs)
        self.inputs = (
            *arrival.signals,
            *references,
            *(ESTIMATE.of(i) for i in served_by.values()),
        )
        self._values, self._cycles = np.zeros(len(self.inputs)), 0
        self._recent: deque[Array] = deque(maxlen=_WINDOW)
        self._references = self._least = np.full(len(arrival.outputs), np.inf)
        self.stalled_for = 0  # s

    def restart(self) -> None:
        self._references, self.stalled_for = np.full(len(self._references), np.inf), 0

    def update(self, values: Array) -> None:
        size, self._values = len(self._least), values
        references = values[size : 2 * size]
        self._arrival.update(values[:size], references)
        self._cycles += 1
        if self._cycles % CYCLES_PER_SECOND:
            return
        self._recent.append(self._arrival.error / self._arrival.tolerance)
        peaks = np.abs(self._recent).max(axis=0)
        nearer = (peaks < _PROGRESS * self._least) & (self._least > 1)
        if (references != self._references).any():
            self._references, self._least, self.stalled_for = references.copy(), peaks, 0
        else:
            # An output that was within its tolerance begins anew once it leaves it.
            self._least = np.where(nearer | (self._least <= 1), peaks, self._least)
            self.stalled_for = 0 if nearer.any() else self.stalled_for + 1

    def reasons(self) -> str:
        """Each output that is off, with what serves it."""
        rows = zip(
            self._arrival.outputs, np.transpose(self._recent), self._arrival.tolerance, strict=False
        )
        return "; ".join(
            self._reason(name, tolerance * errors)
            for name, errors, tolerance in rows
            if np.abs(errors).max() > 1
        )

    def _reason(self, name: str, errors: Array) -> str:
        values = dict(zip(self.inputs, self._values.tolist(), strict=True))
        unit, reference = self._units[name], values[REFERENCE.of(name)]
        low, high, now = (
            unit.format(reference + e, 3) for e in (min(errors), max(errors), errors[-1])
        )
        course = f"swings from {low} to {high}" if min(errors) * max(errors) < 0 else f"is at {now}"
        text = f"the {label(name)} {course} and should be {unit.format(reference, 3)}"
        if served := self._served_by.get(name):
            level = round(values[ESTIMATE.of(served)], 12)
            text += f", with {served} at {self._units[served].format(level, 3)}"
        return text
