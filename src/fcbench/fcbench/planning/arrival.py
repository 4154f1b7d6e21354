"""Whether a warm-up has arrived, and why it does not."""

import math
from collections.abc import Iterable, Mapping
from functools import reduce

import casadi as ca
import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD, Cycle, SymbolicBlock
from fcbench.core.roles import ESTIMATE, MEASURED, REFERENCE
from fcbench.core.settings import Settings
from fcbench.core.signals import Unit, label
from fcbench.core.symbolic import Array, Expression, column, is_known
from fcbench.physics.sensor import Sensor

_TOLERANCES = 2.0  # a stage is reached when every smoothed error is within this many bands
_SMOOTHING = 1.0  # s, of an estimate
_SENSOR_SMOOTHING = 4.0  # s
_SENSOR_DWELL = 2.0  # s for which a sensor must agree, so that passing through is not arriving
_SIGMAS = 5.0  # of smoothed white noise, which leaves three for noise that is correlated
_WINDOW = 30  # s over which an error that swings counts by its peak
_PROGRESS = 0.95  # share of the least error so far, below which an output still gets nearer


class Arrival(SymbolicBlock):
    """Judges each output by its sensor where ``sensors`` has one, and else by its estimate.

    It reads the ``signals``, then the outputs' references, then a factor on the tolerances. It
    writes whether each output has arrived.
    """

    def __init__(self, tolerances: Mapping[str, float], sensors: Mapping[str, Sensor]) -> None:
        self.judged = tuple(tolerances)
        self.signals = tuple((MEASURED if n in sensors else ESTIMATE).of(n) for n in tolerances)
        smoothing = [_SENSOR_SMOOTHING if name in sensors else _SMOOTHING for name in tolerances]
        self._share = PERIOD / np.array(smoothing)
        known = [sensors.get(name, Sensor()) for name in tolerances]
        noise = np.array([s.noise * math.sqrt(s.every) for s in known]) * np.sqrt(self._share / 2)
        self.tolerance = np.maximum(
            _TOLERANCES * np.array(list(tolerances.values())), _SIGMAS * noise
        )
        self._dwell = [_SENSOR_DWELL * CYCLES_PER_SECOND * (name in sensors) for name in tolerances]
        super().__init__()

    def smoothed_errors(self, cycle: Cycle) -> Expression:
        """Writes the low-pass filter on the outputs' errors, which holds through dropouts."""
        values = column(cycle.read(signal) for signal in self.signals)
        error = values - column(cycle.read(REFERENCE.of(name)) for name in self.judged)
        filtered_measurement = cycle.memory(np.zeros(len(self.judged)))
        change = ca.if_else(is_known(error), error - filtered_measurement.value, 0)
        filtered_measurement.next = filtered_measurement.value + change * ca.DM(self._share)
        return filtered_measurement.next

    def define(self, cycle: Cycle, settings: Settings) -> None:
        errors = self.smoothed_errors(cycle)
        is_within = ca.fabs(errors) < cycle.read("slack") * ca.DM(self.tolerance)
        cycles_within = cycle.memory(np.zeros(len(self.judged)))
        cycles_within.next = (cycles_within.value + 1) * is_within
        for row, name in enumerate(self.judged):
            cycle.write(f"{name}_has_arrived", cycles_within.next[row] > self._dwell[row])

    @property
    def arrived(self) -> tuple[float, ...]:
        """This is what the last step wrote."""
        return tuple(self._results.tolist())

    def holds(self, outputs: Iterable[str] | None) -> bool:
        """Whether these outputs have arrived. None stands for all."""
        rows = map(self.judged.index, self.judged if outputs is None else outputs)
        return all(self._results[row] for row in rows)


class ProgressWatch(SymbolicBlock):
    """Notices a warm-up whose references rest while no output gets nearer, and puts it in words.

    It reads the ``signals``, then whether a warm-up begins in this cycle, then for how many seconds
    one may get no nearer. It writes whether that time is over. ``served_by`` names the estimated
    input that matters most to an output.
    """

    def __init__(
        self, arrival: Arrival, units: Mapping[str, Unit], served_by: Mapping[str, str]
    ) -> None:
        self._arrival, self._units, self._served_by = arrival, units, served_by
        references = (REFERENCE.of(name) for name in arrival.judged)
        served = (ESTIMATE.of(name) for name in served_by.values())
        self.signals = tuple(dict.fromkeys([*arrival.signals, *references, *served]))
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        for signal in self.signals:
            cycle.read(signal)
        begins, patience = cycle.read("begins"), cycle.read("patience")
        size = len(self._arrival.judged)
        # The errors of the last seconds, in tolerances. It is the first memory, for ``reasons``.
        recent = cycle.memory(np.full(_WINDOW * size, np.nan))
        cycles, stalled_for = cycle.memory(), cycle.memory()
        least, last_references = (cycle.memory(np.full(size, np.inf)) for _ in range(2))

        cycles.next = ca.fmod(cycles.value + 1, CYCLES_PER_SECOND)
        is_due = cycles.next == 0
        errors = self._arrival.smoothed_errors(cycle) / ca.DM(self._arrival.tolerance)
        window = ca.vertcat(recent.value[size:], errors)
        recent.next = ca.if_else(is_due, window, recent.value)
        peaks = reduce(ca.fmax, ca.vertsplit(ca.fabs(window), size))

        references = column(cycle.read(REFERENCE.of(name)) for name in self._arrival.judged)
        earlier_references = ca.if_else(begins, np.inf, last_references.value)
        have_moved = ca.logic_any(references != earlier_references)
        last_references.next = ca.if_else(is_due, references, earlier_references)

        # An output that was within its tolerance begins anew once it leaves it.
        was_within = least.value <= 1
        is_nearer = ca.logic_and(peaks < _PROGRESS * least.value, ca.logic_not(was_within))
        is_new_least = ca.logic_or(have_moved, ca.logic_or(is_nearer, was_within))
        least.next = ca.if_else(ca.logic_and(is_due, is_new_least), peaks, least.value)

        makes_progress = ca.logic_and(is_due, ca.logic_or(have_moved, ca.logic_any(is_nearer)))
        seconds = ca.if_else(begins, 0, stalled_for.value) + is_due
        stalled_for.next = ca.if_else(makes_progress, 0, seconds)
        cycle.write("has_stalled", stalled_for.next > patience)

    def reasons(self) -> str:
        """Names each output that is off, with what serves it."""
        judged = self._arrival.judged
        recent = self._memory[: _WINDOW * len(judged)].reshape(_WINDOW, len(judged))
        recent = recent[~np.isnan(recent[:, 0])]
        return "; ".join(
            self._reason(name, tolerance * errors)
            for name, errors, tolerance in zip(
                judged, recent.T, self._arrival.tolerance, strict=True
            )
            if (np.abs(errors) > 1).any()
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
