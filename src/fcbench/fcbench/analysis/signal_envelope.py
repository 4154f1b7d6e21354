"""Reduces signals for plotting without losing their peaks, by min-max decimation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fcbench.core.symbolic import Array
from fcbench.core.table import Table

_MAX_BINS = 6400  # several for each pixel of a chart, so that zooming in shows more


class SignalEnvelope:
    """Holds each signal's minimum and maximum in a bounded number of time bins.

    When the bins are used up, neighbours are merged, so that each covers twice as many rows.
    """

    def __init__(self) -> None:
        self.names: tuple[str, ...] = ()
        self.width = 1  # rows in a bin
        self._row_count = 0
        self._lows = self._highs = np.empty((0, 0))  # with room for more bins

    def __contains__(self, name: object) -> bool:
        return name in self.names and bool(np.isfinite(self._low[:, self.names.index(name)]).any())

    def __len__(self) -> int:
        return -(-self._row_count // self.width)

    def __bool__(self) -> bool:
        return True

    @property
    def _low(self) -> Array:
        return self._lows[: len(self)]

    @property
    def _high(self) -> Array:
        return self._highs[: len(self)]

    def add(self, table: Table) -> None:
        """Adds the run's next rows."""
        if not self.names:
            self.names = table.names
            self._lows = self._highs = np.empty((0, len(table.names)))
        while self._row_count + len(table) > _MAX_BINS * self.width:
            self._merge_pairs()
        if len(self._lows) < _MAX_BINS:
            empty_bins = np.full((_MAX_BINS - len(self), len(self.names)), np.nan)
            self._lows, self._highs = (
                np.vstack([self._low, empty_bins]),
                np.vstack([self._high, empty_bins]),
            )
        bins = (self._row_count + np.arange(len(table))) // self.width
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        for extreme, extremes in ((np.fmin, self._lows), (np.fmax, self._highs)):
            extremes[bins[starts]] = extreme(
                extremes[bins[starts]], extreme.reduceat(table.rows, starts)
            )
        self._row_count += len(table)

    def coarser(self, bins: int) -> "SignalEnvelope":
        """Returns a copy that has at most this many bins."""
        copy = SignalEnvelope()
        copy.restore(*self.checkpoint())
        copy._lows, copy._highs = copy._low.copy(), copy._high.copy()
        while len(copy) > max(bins, 1):
            copy._merge_pairs()
        return copy

    def checkpoint(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Returns the plain data and the arrays from which ``restore`` can continue."""
        state = {"names": self.names, "width": self.width, "count": self._row_count}
        return state, {"low": self._low, "high": self._high}

    def restore(self, state: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
        """Continues from what ``checkpoint`` returned."""
        self.names = tuple(state["names"])
        self.width = state["width"]
        self._row_count = state["count"]
        self._lows, self._highs = arrays["low"], arrays["high"]

    def middles(self, name: str) -> Array:
        """Returns the midpoint between a signal's minimum and maximum in each bin."""
        index = self.names.index(name)
        return (self._low[:, index] + self._high[:, index]) / 2

    def line(self, name: str) -> tuple[Array, Array]:
        """Returns the times and values of a line that touches both extremes of every bin."""
        time, index = self.names.index("time"), self.names.index(name)
        low, high = self._low[:, index], self._high[:, index]
        falling = np.diff(low + high, append=np.nan) < 0
        values = np.where(falling, [high, low], [low, high])
        times = np.array([self._low[:, time], self._high[:, time]])
        return times.T.ravel(), values.T.ravel()

    def _merge_pairs(self) -> None:
        if len(pairs := np.arange(0, len(self), 2)):
            self._lows = np.fmin.reduceat(self._low, pairs)
            self._highs = np.fmax.reduceat(self._high, pairs)
        self.width *= 2
