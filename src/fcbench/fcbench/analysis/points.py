"""Computes the mean and standard deviation of every signal at each point of a procedure."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fcbench.core.signals import COMMON_UNITS
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.planning.procedure import ACTIVITY, AWAITED, FLAGS, RECORDED, STAGE, Activity

# What is kept of a point besides its statistics: its stage's number, its flags, what it waited
# for, its first and last time, and how many rows it averages.
FACTS = ("stage", "flags", "awaited", "from", "to", "rows")
_STAGE, _FROM, _ROWS = (FACTS.index(fact) for fact in ("stage", "from", "rows"))


class Points:
    """Accumulates a procedure's measuring points. One that is cut short is discarded."""

    def __init__(self) -> None:
        self.names: tuple[str, ...] = ()
        self._completed: list[Array] = []  # each point's facts, means and standard deviations
        self._facts = np.zeros(len(FACTS))  # of the point being recorded; stage 0 means none
        # That point's first row, then the counts, sums and sums of squares of the differences from
        # it. This shifted-data algorithm avoids cancellation in the variance of a large signal.
        self._sums = np.empty((0, 0))

    def __len__(self) -> int:
        return len(self._completed)

    def tables(self) -> tuple[Table, Table, Table]:
        """Returns the facts, the means and the standard deviations, with a row for each point."""
        width = len(self.names)
        rows = np.reshape(self._completed, (len(self), len(FACTS) + 2 * width))
        facts, means, deviations = np.split(rows, [len(FACTS), len(FACTS) + width], axis=1)
        return Table(FACTS, facts), Table(self.names, means), Table(self.names, deviations)

    def add(self, table: Table) -> None:
        """Adds the run's next rows. Those of a run without a procedure are ignored."""
        if STAGE not in table:
            return
        self.names = tuple(name for name in table.names if name not in COMMON_UNITS)
        is_recording = table[ACTIVITY] == Activity.RECORDING
        stages = np.nan_to_num(np.where(is_recording, table[STAGE], 0.0))
        for rows in np.split(np.arange(len(table)), np.flatnonzero(np.diff(stages)) + 1):
            segment = Table(table.names, table.rows[rows])
            stage = stages[rows[0]]
            if stage != self._facts[_STAGE]:
                self._finish_point(segment[RECORDED][0])
            if stage:
                self._accumulate(stage, segment)
                if segment[RECORDED][-1] == stage:
                    self._finish_point(stage)

    def checkpoint(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Returns the plain data and the arrays from which ``restore`` can continue."""
        arrays = {"points": np.array(self._completed), "point_sums": self._sums}
        return {"names": self.names, "facts": self._facts.tolist()}, arrays

    def restore(self, state: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
        """Continues from what ``checkpoint`` returned."""
        self.names, self._facts = tuple(state["names"]), np.array(state["facts"])
        self._completed, self._sums = list(arrays["points"]), arrays["point_sums"]

    def _accumulate(self, stage: float, segment: Table) -> None:
        values, time = segment.select(self.names).rows, segment["time"]
        if not self._facts[_STAGE]:
            self._facts[_FROM] = time[0]
            self._sums = np.zeros((4, len(self.names)))
            self._sums[0] = np.nan_to_num(values[0])
        shifted = values - self._sums[0]
        self._sums[1:] += np.nansum([np.isfinite(shifted), shifted, shifted**2], axis=1)
        start_time = self._facts[_FROM]
        rows = self._facts[_ROWS] + len(segment)
        self._facts[:] = stage, segment[FLAGS][-1], segment[AWAITED][-1], start_time, time[-1], rows

    def _finish_point(self, last_recorded_stage: float) -> None:
        """Keeps the point being recorded if the sequencer reports it complete, or drops it."""
        if self._facts[_STAGE] and self._facts[_STAGE] == last_recorded_stage:
            first, counts, sums, squares = self._sums
            with np.errstate(all="ignore"):
                variances = np.maximum(squares - sums**2 / counts, 0) / (counts - 1)
                self._completed.append(
                    np.hstack([self._facts, first + sums / counts, variances**0.5])
                )
        self._facts = np.zeros(len(FACTS))
