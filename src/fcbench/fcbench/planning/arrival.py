"""Decides whether a warm-up has reached its set point, and explains one that stalls."""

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

_ARRIVAL_TOLERANCES = 2.0  # an output has arrived when its filtered error is within this many
_ESTIMATE_FILTER_TIME = 1.0  # s
_SENSOR_FILTER_TIME = 4.0  # s, longer since a reading is noisier than an estimate
_SENSOR_DWELL = 2.0  # s for which a sensor must agree, so that passing through is not arriving
_NOISE_SIGMAS = 5.0  # of filtered white noise, which leaves three for noise that is correlated
_PEAK_WINDOW = 30  # s over which an error that swings counts by its peak
_PROGRESS_SHARE = 0.95  # an error below this share of the least one so far counts as progress


class Arrival(SymbolicBlock):
    """Decides for each output whether its filtered error is small enough to end a warm-up stage.

    It reads the ``signals``, then the outputs' references, then a factor on the tolerances. It
    writes whether each output has arrived.

    Args:
        tolerances: The tracking tolerance of each output to check, in SI.
        sensors: The sensor of each output that is checked by its measurement. Any other output is
            checked by its estimate.

    Attributes:
        judged: The names of the outputs.
        signals: The measurement or estimate by which each is checked.
        tolerance: The error within which each has arrived, in SI. It is twice the tracking
            tolerance, or more if the sensor's noise needs that.
    """

    def __init__(self, tolerances: Mapping[str, float], sensors: Mapping[str, Sensor]) -> None:
        self.judged = tuple(tolerances)
        self.signals = tuple((MEASURED if n in sensors else ESTIMATE).of(n) for n in tolerances)
        filter_times = [
            _SENSOR_FILTER_TIME if name in sensors else _ESTIMATE_FILTER_TIME for name in tolerances
        ]
        self._filter_gain = PERIOD / np.array(filter_times)
        used_sensors = [sensors.get(name, Sensor()) for name in tolerances]
        # A sample that is held for several cycles averages out more slowly.
        noise_per_cycle = np.array([each.noise * math.sqrt(each.every) for each in used_sensors])
        filtered_noise = noise_per_cycle * np.sqrt(self._filter_gain / 2)
        self.tolerance = np.maximum(
            _ARRIVAL_TOLERANCES * np.array(list(tolerances.values())),
            _NOISE_SIGMAS * filtered_noise,
        )
        self._dwell_cycles = [
            _SENSOR_DWELL * CYCLES_PER_SECOND if name in sensors else 0.0 for name in tolerances
        ]
        super().__init__()

    def smoothed_errors(self, cycle: Cycle) -> Expression:
        """Returns the outputs' errors through a low-pass filter that holds in a dropout."""
        values = column(cycle.read(signal) for signal in self.signals)
        error = values - column(cycle.read(REFERENCE.of(name)) for name in self.judged)
        filtered_error = cycle.memory(np.zeros(len(self.judged)))
        change = ca.if_else(is_known(error), error - filtered_error.value, 0)
        filtered_error.next = filtered_error.value + change * ca.DM(self._filter_gain)
        return filtered_error.next

    def define(self, cycle: Cycle, settings: Settings) -> None:
        errors = self.smoothed_errors(cycle)
        is_within = ca.fabs(errors) < cycle.read("slack") * ca.DM(self.tolerance)
        cycles_within = cycle.memory(np.zeros(len(self.judged)))
        # The count of an output that is outside its tolerance goes back to zero.
        cycles_within.next = (cycles_within.value + 1) * is_within
        for row, name in enumerate(self.judged):
            cycle.write(f"{name}_has_arrived", cycles_within.next[row] > self._dwell_cycles[row])

    @property
    def arrived(self) -> tuple[float, ...]:
        """Returns whether each output had arrived in the last step, as 1 or 0."""
        return tuple(self._results.tolist())

    def holds(self, outputs: Iterable[str] | None) -> bool:
        """Returns whether all these outputs have arrived. None stands for every output."""
        rows = map(self.judged.index, self.judged if outputs is None else outputs)
        return all(self._results[row] for row in rows)


class ProgressWatch(SymbolicBlock):
    """Detects a warm-up whose references are at rest while no output gets nearer to them.

    It reads the ``signals``, then whether a warm-up begins in this cycle, then a timeout in
    seconds. It compares the errors once a second, and writes whether there has been no progress for
    that long.

    Args:
        arrival: Gives the outputs, their signals and their tolerances.
        units: The unit of each quantity, for ``reasons``.
        served_by: The estimated input that matters most to an output, which ``reasons`` reports
            too.
    """

    def __init__(
        self, arrival: Arrival, units: Mapping[str, Unit], served_by: Mapping[str, str]
    ) -> None:
        self._arrival = arrival
        self._units = units
        self._served_by = served_by
        references = (REFERENCE.of(name) for name in arrival.judged)
        served = (ESTIMATE.of(name) for name in served_by.values())
        self.signals = tuple(dict.fromkeys([*arrival.signals, *references, *served]))
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        for signal in self.signals:
            cycle.read(signal)
        begins, timeout = cycle.read("begins"), cycle.read("timeout")
        size = len(self._arrival.judged)
        # The errors of the last seconds, in tolerances. It is the first memory, for ``reasons``.
        recent_errors = cycle.memory(np.full(_PEAK_WINDOW * size, np.nan))
        cycle_in_second, stalled_for = cycle.memory(), cycle.memory()
        least_error, last_references = (cycle.memory(np.full(size, np.inf)) for _ in range(2))

        cycle_in_second.next = ca.fmod(cycle_in_second.value + 1, CYCLES_PER_SECOND)
        is_sampled = cycle_in_second.next == 0
        errors = self._arrival.smoothed_errors(cycle) / ca.DM(self._arrival.tolerance)
        window = ca.vertcat(recent_errors.value[size:], errors)
        recent_errors.next = ca.if_else(is_sampled, window, recent_errors.value)
        peaks = reduce(ca.fmax, ca.vertsplit(ca.fabs(window), size))

        references = column(cycle.read(REFERENCE.of(name)) for name in self._arrival.judged)
        earlier_references = ca.if_else(begins, np.inf, last_references.value)
        have_moved = ca.logic_any(references != earlier_references)
        last_references.next = ca.if_else(is_sampled, references, earlier_references)

        # An output that was within its tolerance begins anew once it leaves it.
        was_within = least_error.value <= 1
        is_nearer = ca.logic_and(
            peaks < _PROGRESS_SHARE * least_error.value, ca.logic_not(was_within)
        )
        is_new_least = ca.logic_or(have_moved, ca.logic_or(is_nearer, was_within))
        least_error.next = ca.if_else(
            ca.logic_and(is_sampled, is_new_least), peaks, least_error.value
        )

        makes_progress = ca.logic_and(is_sampled, ca.logic_or(have_moved, ca.logic_any(is_nearer)))
        seconds = ca.if_else(begins, 0, stalled_for.value) + is_sampled
        stalled_for.next = ca.if_else(makes_progress, 0, seconds)
        cycle.write("has_stalled", stalled_for.next > timeout)

    def reasons(self) -> str:
        """Returns a text that names each output that is off, with the input that serves it."""
        judged = self._arrival.judged
        recent_errors = self._memory[: _PEAK_WINDOW * len(judged)].reshape(
            _PEAK_WINDOW, len(judged)
        )
        recent_errors = recent_errors[~np.isnan(recent_errors[:, 0])]
        return "; ".join(
            self._reason(name, tolerance * errors)
            for name, errors, tolerance in zip(
                judged, recent_errors.T, self._arrival.tolerance, strict=True
            )
            if (np.abs(errors) > 1).any()
        )

    def _reason(self, name: str, errors: Array) -> str:
        values = dict(zip(self.inputs, self._values.tolist(), strict=True))
        unit = self._units[name]
        reference = values[REFERENCE.of(name)]
        low, high, latest = (
            unit.format(reference + e, 3) for e in (min(errors), max(errors), errors[-1])
        )
        behaviour = (
            f"swings from {low} to {high}" if min(errors) * max(errors) < 0 else f"is at {latest}"
        )
        text = f"the {label(name)} {behaviour} and should be {unit.format(reference, 3)}"
        if served := self._served_by.get(name):
            level = round(values[ESTIMATE.of(served)], 12)
            text += f", with {served} at {self._units[served].format(level, 3)}"
        return text
