"""Decimates the rows of a long run, but keeps every row around an alarm."""

import numpy as np

from fcbench.analysis.metrics import is_sparse
from fcbench.core.block import CYCLES_PER_SECOND
from fcbench.core.table import Table
from fcbench.plants.decimation import Decimation

_ALARM_LATENCY = 5.0  # s by which an alarm may arrive after the rows of its time


class Decimator:
    """Holds rows back until no later alarm can need them, and then releases those to keep.

    Without settings, it passes every row on at once.
    """

    def __init__(self, settings: Decimation | None) -> None:
        self._settings = settings
        self._held: list[Table] = []
        self._full_rate_spans: list[tuple[float, float]] = []  # the first and last time of each
        self._no_rows = Table((), np.empty((0, 0)))

    def keep_around(self, time: float) -> None:
        """Keeps every row around this time, in seconds, as far as the settings say."""
        if self._settings:
            self._full_rate_spans.append(
                (time - self._settings.before, time + self._settings.after)
            )

    def add(self, table: Table) -> Table:
        """Takes the next rows, and returns the earlier ones that can be written."""
        if self._settings is None:
            return table
        if is_sparse(table["time"]):  # read from a bag, and decimated already
            self._full_rate_spans.append((table["time"][0], table["time"][-1]))
        self._held.append(table)
        release_before = table["time"][-1] - self._settings.before - _ALARM_LATENCY
        count = sum(held["time"][-1] < release_before for held in self._held)
        released, self._held = self._held[:count], self._held[count:]
        kept = self._decimate(released)
        oldest_held = self._held[0]["time"][0]
        self._full_rate_spans = [span for span in self._full_rate_spans if span[1] >= oldest_held]
        return kept

    def waiting(self) -> Table:
        """Returns those of the held rows that would be kept if the run ended here."""
        return self._decimate(self._held)

    def restore(self, waiting: Table) -> None:
        """Holds the rows that ``waiting`` returned again, and keeps all of them."""
        if len(waiting):
            self._held = [waiting]
            self._full_rate_spans = [(waiting["time"][0], waiting["time"][-1])]

    def rest(self) -> Table:
        """Releases the held rows at the end of a run. The very last row is always kept."""
        if self._held:
            self._full_rate_spans.append((self._held[-1]["time"][-1], np.inf))
        rest, self._held = self.waiting(), []
        return rest

    def _decimate(self, tables: list[Table]) -> Table:
        if not tables or self._settings is None:
            return self._no_rows
        table = Table.join(tables)
        time = table["time"]
        kept = np.rint(time * CYCLES_PER_SECOND) % self._settings.cycles == 0
        for first, last in self._full_rate_spans:
            kept |= (time >= first) & (time <= last)
        return Table(table.names, table.rows[kept])
