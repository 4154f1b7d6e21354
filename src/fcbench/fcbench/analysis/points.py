"""A procedure's recorded points: the mean and the deviation of every column over each."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fcbench.core.signals import COMMON_UNITS
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.planning.procedure import ACTIVITY, AWAITED, FLAGS, RECORDED, STAGE, Activity

FACTS = ("stage", "flags", "awaited", "from", "to", "rows")


class Points:
    """A recording that was cut short leaves no point."""

    def __init__(self) -> None:
        self.names: tuple[str, ...] = ()
        self._whole: list[Array] = []  # for each: its facts, its means and its deviations
        self._facts = np.zeros(len(FACTS))  # of the one under way
        self._sums = np.empty((0, 0))  # its first row; then counts, sums and squares about that

    def __len__(self) -> int:
        return len(self._whole)

    def tables(self) -> tuple[Table, Table, Table]:
        """The facts, the means and the standard deviations, with a row for each point."""
        width = len(self.names)
        rows = np.reshape(self._whole, (len(self), len(FACTS) + 2 * width))
        facts, means, deviations = np.split(rows, [len(FACTS), len(FACTS) + width], axis=1)
        return Table(FACTS, facts), Table(self.names, means), Table(self.names, deviations)

    def add(self, table: Table) -> None:
        if STAGE not in table:
            return
        self.names = tuple(name for name in table.names if name not in COMMON_UNITS)
        numbers = np.nan_to_num(table[STAGE] * (table[ACTIVITY] == Activity.RECORDING))
        for rows in np.split(np.arange(len(table)), np.flatnonzero(np.diff(numbers)) + 1):
            piece, number = Table(table.names, table.rows[rows]), numbers[rows[0]]
            if number != self._facts[0]:
                self._close(piece[RECORDED][0])
            if number:
                self._take(number, piece)
                if piece[RECORDED][-1] == number:
                    self._close(number)

    def checkpoint(self) -> tuple[dict[str, Any], dict[str, Array]]:
        arrays = {"points": np.array(self._whole), "point_sums": self._sums}
        return {"names": self.names, "facts": self._facts.tolist()}, arrays

    def restore(self, state: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
        self.names, self._facts = tuple(state["names"]), np.array(state["facts"])
        self._whole, self._sums = list(arrays["points"]), arrays["point_sums"]

    def _take(self, number: float, piece: Table) -> None:
        values, time = piece.select(self.names).rows, piece["time"]
        if not self._facts[0]:
            self._facts[3], self._sums = time[0], np.zeros((4, len(self.names)))
            self._sums[0] = np.nan_to_num(values[0])
        shifted = values - self._sums[0]
        self._sums[1:] += np.nansum([np.isfinite(shifted), shifted, shifted**2], axis=1)
        begun, rows = self._facts[3], self._facts[5] + len(piece)
        self._facts[:] = number, piece[FLAGS][-1], piece[AWAITED][-1], begun, time[-1], rows

    def _close(self, recorded: float) -> None:
        if self._facts[0] and self._facts[0] == recorded:
            first, counts, sums, squares = self._sums
            with np.errstate(all="ignore"):
                variances = np.maximum(squares - sums**2 / counts, 0) / (counts - 1)
                self._whole.append(np.hstack([self._facts, first + sums / counts, variances**0.5]))
        self._facts = np.zeros(len(FACTS))
