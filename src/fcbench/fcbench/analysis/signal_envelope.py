"""Thinning signals for plots without losing their peaks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fcbench.core.symbolic import Array
from fcbench.core.table import Table

_MOST_BINS = 6400


class SignalEnvelope:
    """The least and greatest value of each signal in a bounded number of stretches of time."""

    def __init__(self) -> None:
        self.names: tuple[str, ...] = ()
        self.width = 1  # rows in a bin
        self._count = 0
        self._lows = self._highs = np.empty((0, 0))  # with room for more bins

    def __contains__(self, name: object) -> bool:
        return name in self.names and bool(np.isfinite(self._low[:, self.names.index(name)]).any())

    def __len__(self) -> int:
        return -(-self._count // self.width)

    def __bool__(self) -> bool:
        return True

    @property
    def _low(self) -> Array:
        return self._lows[: len(self)]

    @property
    def _high(self) -> Array:
        return self._highs[: len(self)]

    def add(self, table: Table) -> None:
        if not self.names:
            self.names = table.names
            self._lows = self._highs = np.empty((0, len(table.names)))
        while self._count + len(table) > _MOST_BINS * self.width:
            self._halve()
        if len(self._lows) < _MOST_BINS:
            room = np.full((_MOST_BINS - len(self), len(self.names)), np.nan)
            self._lows, self._highs = np.vstack([self._low, room]), np.vstack([self._high, room])
        bins = (self._count + np.arange(len(table))) // self.width
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        for extreme, kept in ((np.fmin, self._lows), (np.fmax, self._highs)):
            kept[bins[starts]] = extreme(kept[bins[starts]], extreme.reduceat(table.rows, starts))
        self._count += len(table)

    def coarser(self, bins: int) -> "SignalEnvelope":
        """A copy with no more than so many stretches."""
        twin = SignalEnvelope()
        twin.restore(*self.checkpoint())
        twin._lows, twin._highs = twin._low.copy(), twin._high.copy()
        while len(twin) > max(bins, 1):
            twin._halve()
        return twin

    def checkpoint(self) -> tuple[dict[str, Any], dict[str, Array]]:
        state = {"names": self.names, "width": self.width, "count": self._count}
        return state, {"low": self._low, "high": self._high}

    def restore(self, state: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
        self.names, self.width, self._count = tuple(state["names"]), state["width"], state["count"]
        self._lows, self._highs = arrays["low"], arrays["high"]

    def middles(self, name: str) -> Array:
        index = self.names.index(name)
        return (self._low[:, index] + self._high[:, index]) / 2

    def line(self, name: str) -> tuple[Array, Array]:
        """Times and values of a line that touches both extremes of every stretch."""
        time, index = self.names.index("time"), self.names.index(name)
        low, high = self._low[:, index], self._high[:, index]
        falling = np.diff(low + high, append=np.nan) < 0
        values = np.where(falling, [high, low], [low, high])
        times = np.array([self._low[:, time], self._high[:, time]])
        return times.T.ravel(), values.T.ravel()

    def _halve(self) -> None:
        if len(pairs := np.arange(0, len(self), 2)):
            self._lows = np.fmin.reduceat(self._low, pairs)
            self._highs = np.fmax.reduceat(self._high, pairs)
        self.width *= 2
