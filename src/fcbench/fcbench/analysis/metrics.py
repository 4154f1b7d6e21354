"""The figures of a run, gathered a table at a time so that memory stays flat."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fcbench.analysis.figures import Basis, SignalFigures
from fcbench.analysis.sensing import Mask
from fcbench.analysis.tracking import BASES, Tracking, basis_of
from fcbench.core.block import PERIOD
from fcbench.core.phases import Phase
from fcbench.core.roles import ACTUATOR_REPORT, APPLIED, DRIVE, LOWER, REFERENCE, UPPER, role_of
from fcbench.core.signals import base_name
from fcbench.core.symbolic import Array
from fcbench.core.table import Table

_SETTLING = 2.0  # s after a reference or a load stops, during which errors still count as dynamic
_SLOWEST_ROWS = 10.0  # s apart; a longer gap is an interruption
_TALLIED = (
    *("effort", "margins", "totals", "margin_bases", "travel", "start", "end", "scenario_time"),
    *("warm_up_time", "reached_the_end", "slow_time", "earlier_totals", "interruptions"),
)


def is_sparse(times: Array) -> bool:
    """Whether a run's rows skip cycles, and not only in one gap."""
    return int((np.diff(times) > 1.5 * PERIOD).sum()) > 1


class Metrics:
    """Tracking and effort count while the scenario runs; margins and harm count throughout."""

    def __init__(
        self,
        outputs: Mapping[str, Tracking],
        inputs: Sequence[str],
        margins: Sequence[str] = (),
        totals: Sequence[str] = (),
        loads: Sequence[str] = (),
    ) -> None:
        self._outputs = outputs
        self._inputs, self._margin_names, self._total_names = inputs, margins, totals
        self._effort: dict[str, dict[str, float]] = {}
        self._margins: dict[str, float] = {}
        self._totals: dict[str, float] = {}
        self._last_moved = dict.fromkeys([*outputs, *loads], -np.inf)
        self._last_row: Array | None = None
        self._margin_bases: dict[str, Basis] = {}
        self._travel: dict[str, float] = {}
        self._start = self._end = self._scenario_time = self._warm_up_time = 0.0
        self._reached_the_end = self._has_begun = False
        self._slow_time = 0.0
        self._earlier_totals: dict[str, float] = {}  # of the parts before this one
        self._interruptions: list[list[float]] = []

    @property
    def end(self) -> float:
        return self._end

    def checkpoint(self) -> dict[str, Any]:
        outputs = {name: tracking.checkpoint() for name, tracking in self._outputs.items()}
        return {key: getattr(self, f"_{key}") for key in _TALLIED} | {"outputs": outputs}

    def restore(self, checkpoint: Mapping[str, Any]) -> None:
        for key in _TALLIED:
            setattr(self, f"_{key}", checkpoint[key])
        for name, tracking in self._outputs.items():
            tracking.restore(checkpoint["outputs"][name])
        self._has_begun = True

    def add(self, table: Table) -> dict[str, Array]:
        """Returns each output's error, where it has a reference."""
        time, cycles = table["time"], None
        if not self._has_begun:
            self._start = self._end = float(time[0])
        steps = np.diff(time, prepend=self._end)
        if self._last_row is None:
            self._last_row, self._has_begun = table.rows[0], True
        before = Table(table.names, np.vstack([self._last_row, table.rows[:-1]]))
        self._last_row, self._end = table.rows[-1], float(table["time"][-1])
        running, spans = np.full(len(table), True), np.ones(len(table))
        if "phase" in table:
            if is_sparse(time):
                spans = cycles = np.where(
                    steps > _SLOWEST_ROWS + PERIOD, 1, np.rint(steps / PERIOD)
                )
                self._slow_time += PERIOD * float(cycles[cycles > 1].sum())
            for row in np.flatnonzero(steps > _SLOWEST_ROWS + PERIOD).tolist():
                self._note_interruption(table, row, steps[row])
            running = table["phase"] == Phase.RUNNING
            self._reached_the_end |= bool((table["progress"] >= 1).any())
            self._scenario_time += PERIOD * float(spans @ running)
            self._warm_up_time += PERIOD * float(spans @ (table["phase"] == Phase.WARM_UP))
        self._add_effort(table, before, running, spans)
        for name in self._margin_names:
            if basis := basis_of(name, table):
                values, least = table[BASES[basis].of(name)], self._margins.get(name, np.inf)
                self._margins[name] = float(np.fmin.reduce(values, initial=least))
                self._margin_bases[name] = basis
        self._totals |= {n: float(table[n][-1]) for n in self._total_names if n in table}
        return self._add_errors(table, before, running, cycles)

    def result(self) -> SignalFigures:
        """In SI. A figure that the run gave no samples for is None."""
        bases = [tracking.basis for tracking in self._outputs.values()]
        return {
            "completed": self._reached_the_end,
            "duration": round(self._end - self._start, 6),
            "scenario_time": round(self._scenario_time, 6),
            "warm_up_time": round(self._warm_up_time, 6),
            "basis": next((basis for basis in BASES if basis in bases), ""),
            "outputs": {name: tracking.result() for name, tracking in self._outputs.items()},
            "drive_travel": self._travel,
            "actuators": self._effort,
            "least": {name: v for name, v in self._margins.items() if np.isfinite(v)},
            "least_basis": self._margin_bases,
            "totals": {
                name: total + self._earlier_totals.get(name, 0.0)
                for name, total in self._totals.items()
                if np.isfinite(total)
            },
            "slow_rows_time": round(self._slow_time, 6),
            "interruptions": [{"from": first, "to": last} for first, last in self._interruptions],
        }

    def _note_interruption(self, table: Table, row: int, gap: float) -> None:
        """A simulated plant then begins anew, and so do its totals."""
        time = float(table["time"][row])
        self._interruptions.append([round(time - gap, 2), time])
        for name in (name for name in self._total_names if name in table):
            left = table[name][row - 1] if row else self._totals.get(name, 0.0)
            self._earlier_totals[name] = self._earlier_totals.get(name, 0.0) + float(left)

    def _add_errors(
        self, table: Table, before: Table, running: Mask, cycles: Array | None
    ) -> dict[str, Array]:
        time, moving = table["time"], {}
        for name, since in self._last_moved.items():
            if (wanted := REFERENCE.of(name)) in table:
                moved = np.where(running & (table[wanted] != before[wanted]), time, -np.inf)
                last = np.maximum.accumulate(np.maximum(moved, since))
                self._last_moved[name], moving[name] = last[-1], time - last <= _SETTLING
        tracked = [name for name, each in self._outputs.items() if name in moving and each.basis]
        still = np.zeros(len(table), bool)
        dynamic = np.any([still, *moving.values()], axis=0)
        any_output = np.any([still, *(moving[name] for name in tracked)], axis=0)
        return {
            name: self._outputs[name].add(
                table, running, dynamic, any_output & ~moving[name], cycles
            )
            for name in tracked
        }

    def _add_effort(self, table: Table, before: Table, running: Mask, spans: Array) -> None:
        for signal in (name for name in table.names if role_of(name) is DRIVE):
            moved = np.nansum(np.abs(table[signal] - before[signal])[running])
            self._travel[base_name(signal)] = self._travel.get(base_name(signal), 0.0) + float(
                moved
            )
        for name in self._inputs:
            if any(role.of(name) not in table for role in ACTUATOR_REPORT):
                continue
            applied, lower, upper = (table[role.of(name)] for role in ACTUATOR_REPORT)
            # Limits move with the flow, and the controller knows those of the cycle before.
            near = 1e-6 * (upper - lower)
            at_lower = applied <= np.maximum(lower, before[LOWER.of(name)]) + near
            at_upper = applied >= np.minimum(upper, before[UPPER.of(name)]) - near
            added = {
                "travel": np.nansum(np.abs(applied - before[APPLIED.of(name)])[running]),
                "time_saturated": PERIOD * (spans @ (running & (at_lower | at_upper))),
                "time_at_lower_limit": PERIOD * (spans @ (running & at_lower)),
                "time_at_upper_limit": PERIOD * (spans @ (running & at_upper)),
            }
            sums = self._effort.get(name, {})
            self._effort[name] = {key: sums.get(key, 0.0) + float(v) for key, v in added.items()}
