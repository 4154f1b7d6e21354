"""Resamples recordings to the control cycle, and runs models and lags over them."""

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

_SETTLING_TIME = 15.0  # s at the beginning of a stretch, while unknown initial states die away
_MIN_SAMPLES = 10  # of one signal, below which its noise cannot be estimated
_MEDIAN_DEVIATION = 0.6745  # the median magnitude of Gaussian noise, in standard deviations


@dataclass(frozen=True)
class Stretch:
    """Holds an unbroken part of a recording.

    Attributes:
        table: The recorded rows.
        offset: The seconds to add to its times, which put it after the stretches before it.
    """

    table: Table
    offset: float

    @cached_property
    def grid(self) -> Array:
        """Returns the time of each control cycle from the first row to the last."""
        time = self.table["time"]
        return time[0] + PERIOD * np.arange(round((time[-1] - time[0]) / PERIOD) + 1)

    def held(self, name: str) -> Array:
        """Returns a signal on the grid by zero-order hold, as suits a drive."""
        time, values = self._known(name)
        return values[
            np.maximum(np.searchsorted(time, self.grid + PERIOD / 10, side="right") - 1, 0)
        ]

    def interpolated(self, name: str) -> Array:
        """Returns a signal on the grid by linear interpolation."""
        return np.interp(self.grid, *self._known(name))

    def trace(self, name: str, least_noise: float, settling: float = _SETTLING_TIME) -> Trace:
        """Returns a sensor's samples and their noise, without the rows that only repeat a sample.

        Args:
            name: The measured quantity.
            least_noise: The floor on the noise's standard deviation, in SI.
            settling: The seconds to leave out at the beginning.
        """
        time, values = self._known(MEASURED.of(name))
        is_sample = (np.diff(values, prepend=np.nan) != 0) & (time >= time[0] + settling)
        if is_sample.sum() < _MIN_SAMPLES:
            is_sample = time >= time[0] + settling
        # The median of second differences measures the noise, and ignores the steps. A second
        # difference of white noise has six times its variance.
        noise = np.median(np.abs(np.diff(values[is_sample], 2))) / (_MEDIAN_DEVIATION * np.sqrt(6))
        return Trace(
            name, time[is_sample] + self.offset, values[is_sample], max(float(noise), least_noise)
        )

    def at(self, trace: Trace, modelled: Array, delay: float = 0.0) -> Array:
        """Returns a signal on the grid at a trace's sample times, ``delay`` seconds late."""
        return np.interp(trace.times - self.offset - delay, self.grid, modelled)

    def _known(self, name: str) -> tuple[Array, Array]:
        known = np.isfinite(self.table[name])
        return self.table["time"][known], self.table[name][known]


def stretches(
    recordings: Iterable[tuple[Table, Array]], needed: Sequence[str]
) -> Iterator[Stretch]:
    """Yields the parts of the recordings that are usable and long enough.

    Args:
        recordings: Each table, with a mask that marks its usable rows.
        needed: The signals of which a part must have enough samples.
    """
    end = 0.0
    for table, usable in recordings:
        edges = np.flatnonzero(np.diff(usable, prepend=0, append=0))
        for first, stop in zip(edges[::2], edges[1::2], strict=True):
            part = Table(table.names, table.rows[first:stop])
            duration = part["time"][-1] - part["time"][0]
            is_settled = part["time"] >= part["time"][0] + 2 * _SETTLING_TIME
            if duration >= 3 * _SETTLING_TIME and all(
                np.isfinite(part[n][is_settled]).sum() > _MIN_SAMPLES for n in needed
            ):
                yield Stretch(part, end - part["time"][0])
                end += duration


class Recurrence:
    """Runs a discrete-time model for a fixed number of cycles.

    Args:
        cycle: Takes a state and the inputs, and returns the next state and the outputs.
        length: The number of cycles.
    """

    def __init__(self, cycle: ca.Function, length: int) -> None:
        self._inputs = np.empty((length, cycle.numel_in(1)))
        self._output_count = cycle.numel_out(1)
        self._buffer, self._run = cycle.mapaccum(length).buffer()
        self._buffer.set_arg(1, self._inputs.ravel().data)

    def __call__(self, state: Sequence[float], inputs: Sequence[Array | float]) -> Array:
        """Returns a row for each output. Each input is an array over the cycles, or a number."""
        for index, values in enumerate(inputs):
            self._inputs[:, index] = values
        initial = np.array(state, float)
        outputs = np.empty((len(self._inputs), self._output_count))
        self._buffer.set_arg(0, initial.data)
        self._buffer.set_res(1, outputs.ravel().data)
        self._run()
        return outputs.T


def after_drive(drive: Array, lag: float) -> Array:
    """Returns a drive through a first-order lag of ``lag`` seconds, held between its rows.

    A row's drive acts from that row on, so its effect first shows in the next row.
    """
    decay = np.exp(-PERIOD / lag)
    lagged: Array = drive[0] + lfilter([0, 1 - decay], [1, -decay], drive - drive[0])
    return lagged


def after_signal(signal: Array, lag: float) -> Array:
    """Returns a signal through a first-order lag of ``lag`` seconds, linear between its rows."""
    decay = np.exp(-PERIOD / lag)
    newest_weight = 1 - (1 - decay) * lag / PERIOD
    lagged: Array = signal[0] + lfilter(
        [newest_weight, 1 - decay - newest_weight], [1, -decay], signal - signal[0]
    )
    return lagged
