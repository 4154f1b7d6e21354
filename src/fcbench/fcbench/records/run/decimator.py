"""Keeping a row now and then, and every row around an alarm."""

import numpy as np

from fcbench.analysis.metrics import is_sparse
from fcbench.core.block import CYCLES_PER_SECOND
from fcbench.core.table import Table
from fcbench.plants.decimation import Decimation

_LATE = 5.0  # s by which word of an alarm may follow its rows


class Decimator:
    """Holds rows back until no alarm can claim them any more. Without settings it keeps all."""

    def __init__(self, settings: Decimation | None) -> None:
        self._settings = settings
        self._held: list[Table] = []
        self._spans: list[tuple[float, float]] = []  # of time, kept at full rate
        self._nothing = Table((), np.empty((0, 0)))

    def keep_around(self, time: float) -> None:
        if self._settings:
            self._spans.append((time - self._settings.before, time + self._settings.after))

    def add(self, table: Table) -> Table:
        """Returns the rows that are settled by now."""
        if self._settings is None:
            return table
        if is_sparse(table["time"]):  # read from a bag, and thinned already
            self._spans.append((table["time"][0], table["time"][-1]))
        self._held.append(table)
        settled = table["time"][-1] - self._settings.before - _LATE
        count = sum(held["time"][-1] < settled for held in self._held)
        released, self._held = self._held[:count], self._held[count:]
        kept = self._thinned(released)
        self._spans = [span for span in self._spans if span[1] >= self._held[0]["time"][0]]
        return kept

    def waiting(self) -> Table:
        """Those of the held rows that would be kept if the run ended here."""
        return self._thinned(self._held)

    def restore(self, waiting: Table) -> None:
        if len(waiting):
            self._held, self._spans = [waiting], [(waiting["time"][0], waiting["time"][-1])]

    def rest(self) -> Table:
        if self._held:
            self._spans.append((self._held[-1]["time"][-1], np.inf))
        rest, self._held = self.waiting(), []
        return rest

    def _thinned(self, tables: list[Table]) -> Table:
        if not tables or self._settings is None:
            return self._nothing
        table = Table.join(tables)
        time = table["time"]
        kept = np.rint(time * CYCLES_PER_SECOND) % self._settings.cycles == 0
        for first, last in self._spans:
            kept |= (time >= first) & (time <= last)
        return Table(table.names, table.rows[kept])
