"""Recorded signals on the control grid, and the linear parts of a model applied to them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np
from scipy.signal import lfilter

from fcbench.core.block import PERIOD
from fcbench.core.roles import MEASURED
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.estimation.fitting import Trace

_SETTLING = 15.0  # s at the beginning of a stretch, while unknown initial states die away


@dataclass(frozen=True)
class Stretch:
    """An unbroken part of a recording. ``offset`` puts it after the others in time."""

    table: Table
    offset: float

    @cached_property
    def grid(self) -> Array:
        time = self.table["time"]
        return time[0] + PERIOD * np.arange(round((time[-1] - time[0]) / PERIOD) + 1)

    def held(self, name: str) -> Array:
        """A drive, which keeps its value from one row to the next."""
        time, values = self._known(name)
        return values[
            np.maximum(np.searchsorted(time, self.grid + PERIOD / 10, side="right") - 1, 0)
        ]

    def interpolated(self, name: str) -> Array:
        return np.interp(self.grid, *self._known(name))

    def trace(self, name: str, least_noise: float, settling: float = _SETTLING) -> Trace:
        """A sensor's own samples, without the rows that only repeat them."""
        time, values = self._known(MEASURED.of(name))
        fresh = (np.diff(values, prepend=np.nan) != 0) & (time >= time[0] + settling)
        if fresh.sum() < 10:
            fresh = time >= time[0] + settling
        # The median of second differences measures the noise, and ignores the steps.
        noise = np.median(np.abs(np.diff(values[fresh], 2))) / (0.6745 * np.sqrt(6))
        return Trace(name, time[fresh] + self.offset, values[fresh], max(float(noise), least_noise))

    def at(self, trace: Trace, modelled: Array, delay: float = 0.0) -> Array:
        return np.interp(trace.times - self.offset - delay, self.grid, modelled)

    def _known(self, name: str) -> tuple[Array, Array]:
        known = np.isfinite(self.table[name])
        return self.table["time"][known], self.table[name][known]


def stretches(
    recordings: Iterable[tuple[Table, Array]], needed: Sequence[str]
) -> Iterator[Stretch]:
    """The parts of each table that its mask marks as usable, and that are long enough."""
    end = 0.0
    for table, usable in recordings:
        edges = np.flatnonzero(np.diff(usable, prepend=0, append=0))
        for first, stop in zip(edges[::2], edges[1::2], strict=True):
            part = Table(table.names, table.rows[first:stop])
            duration = part["time"][-1] - part["time"][0]
            late = part["time"] >= part["time"][0] + 2 * _SETTLING
            if duration >= 3 * _SETTLING and all(
                np.isfinite(part[n][late]).sum() > 10 for n in needed
            ):
                yield Stretch(part, end - part["time"][0])
                end += duration


class Recurrence:
    """Runs a function from a state and inputs to the next state and outputs, for so many cycles."""

    def __init__(self, cycle: ca.Function, length: int) -> None:
        self._inputs, self._outputs = np.empty((length, cycle.numel_in(1))), cycle.numel_out(1)
        self._buffer, self._run = cycle.mapaccum(length).buffer()
        self._buffer.set_arg(1, self._inputs.ravel().data)

    def __call__(self, state: Sequence[float], inputs: Sequence[Array | float]) -> Array:
        """Each input is an array over the cycles, or a constant. Returns a row for each output."""
        for index, values in enumerate(inputs):
            self._inputs[:, index] = values
        initial, outputs = np.array(state, float), np.empty((len(self._inputs), self._outputs))
        self._buffer.set_arg(0, initial.data)
        self._buffer.set_res(1, outputs.ravel().data)
        self._run()
        return outputs.T


def after_drive(drive: Array, lag: float) -> Array:
    """What follows a held drive with a lag. A row's drive acts from that row on."""
    keep = np.exp(-PERIOD / lag)
    lagged: Array = drive[0] + lfilter([0, 1 - keep], [1, -keep], drive - drive[0])
    return lagged


def after_signal(signal: Array, lag: float) -> Array:
    """What follows a continuous signal with a lag, taking it as linear between rows."""
    keep = np.exp(-PERIOD / lag)
    newest = 1 - (1 - keep) * lag / PERIOD
    lagged: Array = signal[0] + lfilter([newest, 1 - keep - newest], [1, -keep], signal - signal[0])
    return lagged
