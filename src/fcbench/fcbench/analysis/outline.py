"""Thinning signals for plots without losing their peaks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fcbench.core.symbolic import Array
from fcbench.core.table import Table

_MOST_BINS = 1600


class Outline:
    """The least and greatest value of each signal in a bounded number of stretches of time."""

    def __init__(self) -> None:
        self.names: tuple[str, ...] = ()
        self._width = 1  # rows in a bin
        self._count = 0
        self._low = self._high = np.empty((0, 0))

    def __contains__(self, name: object) -> bool:
        return name in self.names and bool(np.isfinite(self._low[:, self.names.index(name)]).any())

    def add(self, table: Table) -> None:
        if not self.names:
            self.names = table.names
            self._low = self._high = np.empty((0, len(table.names)))
        old = np.arange(len(self._low)) * self._width
        rows = np.concatenate([old, self._count + np.arange(len(table))])
        self._count += len(table)
        while self._count > _MOST_BINS * self._width:
            self._width *= 2
        starts = np.flatnonzero(np.diff(rows // self._width, prepend=-1))
        self._low = np.fmin.reduceat(np.vstack([self._low, table.rows]), starts)
        self._high = np.fmax.reduceat(np.vstack([self._high, table.rows]), starts)

    def tally(self) -> tuple[dict[str, Any], dict[str, Array]]:
        state = {"names": self.names, "width": self._width, "count": self._count}
        return state, {"low": self._low, "high": self._high}

    def take_up(self, state: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
        self.names, self._width, self._count = tuple(state["names"]), state["width"], state["count"]
        self._low, self._high = arrays["low"], arrays["high"]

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
