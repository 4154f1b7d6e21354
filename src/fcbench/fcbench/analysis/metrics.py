"""Accumulates the figures of a run one table at a time, so that memory does not grow."""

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

_SETTLING_TIME = 2.0  # s after a reference or load stops, in which errors still count as dynamic
_LONGEST_ROW_INTERVAL = 10.0  # s, as far as decimation goes; a longer gap is an interruption
_SKIPPED_CYCLE_INTERVAL = 1.5 * PERIOD  # s; halfway between no skipped cycle and one
_SATURATION_TOLERANCE = 1e-6  # share of an actuator's range that allows for rounding at a limit

# The attribute of Metrics that each key of tally.npz holds. Stored keys must not change.
_CHECKPOINT_ATTRIBUTES = {
    "effort": "_actuator_effort",
    "margins": "_least_margins",
    "totals": "_totals",
    "margin_bases": "_margin_bases",
    "travel": "_drive_travel",
    "start": "_start",
    "end": "_end",
    "scenario_time": "_scenario_time",
    "warm_up_time": "_warm_up_time",
    "reached_the_end": "_is_completed",
    "slow_time": "_decimated_time",
    "earlier_totals": "_earlier_totals",
    "interruptions": "_interruptions",
}


def is_sparse(times: Array) -> bool:
    """Returns whether the rows are decimated, which means that they skip cycles more than once."""
    return int((np.diff(times) > _SKIPPED_CYCLE_INTERVAL).sum()) > 1


class Metrics:
    """Accumulates the tracking errors, actuator effort, margins and totals of a run.

    Errors and effort count only while the scenario runs. Margins and totals count throughout.

    Args:
        outputs: The accumulator of each controlled output's errors.
        inputs: The inputs whose travel and saturation are summed.
        margins: The signals whose minimum is kept.
        totals: The accumulated signals whose final value is kept.
        loads: The loads, whose changes make errors count as dynamic.
    """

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
        self._actuator_effort: dict[str, dict[str, float]] = {}
        self._least_margins: dict[str, float] = {}
        self._totals: dict[str, float] = {}
        self._last_moved = dict.fromkeys([*outputs, *loads], -np.inf)
        self._last_row: Array | None = None
        self._margin_bases: dict[str, Basis] = {}
        self._drive_travel: dict[str, float] = {}
        self._start = self._end = self._scenario_time = self._warm_up_time = 0.0
        self._is_completed = self._has_begun = False
        self._decimated_time = 0.0
        self._earlier_totals: dict[str, float] = {}  # of the parts before this one
        self._interruptions: list[list[float]] = []

    @property
    def end(self) -> float:
        """Returns the time of the last row so far, in seconds."""
        return self._end

    def checkpoint(self) -> dict[str, Any]:
        """Returns the running sums as plain data, from which ``restore`` can continue."""
        outputs = {name: tracking.checkpoint() for name, tracking in self._outputs.items()}
        sums = {key: getattr(self, attribute) for key, attribute in _CHECKPOINT_ATTRIBUTES.items()}
        return sums | {"outputs": outputs}

    def restore(self, checkpoint: Mapping[str, Any]) -> None:
        """Continues from the running sums that ``checkpoint`` returned."""
        for key, attribute in _CHECKPOINT_ATTRIBUTES.items():
            setattr(self, attribute, checkpoint[key])
        for name, tracking in self._outputs.items():
            tracking.restore(checkpoint["outputs"][name])
        self._has_begun = True

    def add(self, table: Table) -> dict[str, Array]:
        """Adds the run's next rows, and returns the error of each output that has a reference."""
        time = table["time"]
        cycles = None  # how many control cycles each row stands for, if the rows are decimated
        if not self._has_begun:
            self._start = self._end = float(time[0])
        intervals = np.diff(time, prepend=self._end)
        if self._last_row is None:
            self._last_row, self._has_begun = table.rows[0], True
        previous = Table(table.names, np.vstack([self._last_row, table.rows[:-1]]))
        self._last_row, self._end = table.rows[-1], float(table["time"][-1])
        running = np.full(len(table), True)
        weights = np.ones(len(table))
        if "phase" in table:  # an imported log has no phases
            follows_gap = intervals > _LONGEST_ROW_INTERVAL + PERIOD
            if is_sparse(time):
                weights = cycles = np.where(follows_gap, 1, np.rint(intervals / PERIOD))
                self._decimated_time += PERIOD * float(cycles[cycles > 1].sum())
            for row in np.flatnonzero(follows_gap).tolist():
                self._note_interruption(table, row, intervals[row])
            running = table["phase"] == Phase.RUNNING
            self._is_completed |= bool((table["progress"] >= 1).any())
            self._scenario_time += PERIOD * float(weights @ running)
            self._warm_up_time += PERIOD * float(weights @ (table["phase"] == Phase.WARM_UP))
        self._add_effort(table, previous, running, weights)
        for name in self._margin_names:
            if basis := basis_of(name, table):
                values = table[BASES[basis].of(name)]
                least = self._least_margins.get(name, np.inf)
                self._least_margins[name] = float(np.fmin.reduce(values, initial=least))
                self._margin_bases[name] = basis
        self._totals |= {n: float(table[n][-1]) for n in self._total_names if n in table}
        return self._add_errors(table, previous, running, cycles)

    def result(self) -> SignalFigures:
        """Returns the figures in SI. One that the run has no samples for is None."""
        bases = [tracking.basis for tracking in self._outputs.values()]
        return {
            "completed": self._is_completed,
            "duration": round(self._end - self._start, 6),
            "scenario_time": round(self._scenario_time, 6),
            "warm_up_time": round(self._warm_up_time, 6),
            "basis": next((basis for basis in BASES if basis in bases), ""),
            "outputs": {name: tracking.result() for name, tracking in self._outputs.items()},
            "drive_travel": self._drive_travel,
            "actuators": self._actuator_effort,
            "least": {name: v for name, v in self._least_margins.items() if np.isfinite(v)},
            "least_basis": self._margin_bases,
            "totals": {
                name: total + self._earlier_totals.get(name, 0.0)
                for name, total in self._totals.items()
                if np.isfinite(total)
            },
            "slow_rows_time": round(self._decimated_time, 6),
            "interruptions": [{"from": first, "to": last} for first, last in self._interruptions],
        }

    def _note_interruption(self, table: Table, row: int, gap: float) -> None:
        """Records a gap, and keeps the totals so far: a simulated plant restarts them at zero."""
        time = float(table["time"][row])
        self._interruptions.append([round(time - gap, 2), time])
        for name in (name for name in self._total_names if name in table):
            total_before_gap = table[name][row - 1] if row else self._totals.get(name, 0.0)
            self._earlier_totals[name] = self._earlier_totals.get(name, 0.0) + float(
                total_before_gap
            )

    def _add_errors(
        self, table: Table, previous: Table, running: Mask, cycles: Array | None
    ) -> dict[str, Array]:
        time = table["time"]
        moving: dict[str, Mask] = {}  # where each reference changes, or has only just settled
        for name, earlier_move in self._last_moved.items():
            if (reference := REFERENCE.of(name)) in table:
                has_changed = running & (table[reference] != previous[reference])
                move_times = np.where(has_changed, time, -np.inf)
                last_move = np.maximum.accumulate(np.maximum(move_times, earlier_move))
                self._last_moved[name] = last_move[-1]
                moving[name] = time - last_move <= _SETTLING_TIME
        tracked = [name for name, each in self._outputs.items() if name in moving and each.basis]
        never = np.zeros(len(table), bool)
        dynamic = np.any([never, *moving.values()], axis=0)
        any_output_moving = np.any([never, *(moving[name] for name in tracked)], axis=0)
        errors = {}
        for name in tracked:
            coupled = any_output_moving & ~moving[name]
            errors[name] = self._outputs[name].add(table, running, dynamic, coupled, cycles)
        return errors

    def _add_effort(self, table: Table, previous: Table, running: Mask, weights: Array) -> None:
        for signal in (name for name in table.names if role_of(name) is DRIVE):
            travel = np.nansum(np.abs(table[signal] - previous[signal])[running])
            drive = base_name(signal)
            self._drive_travel[drive] = self._drive_travel.get(drive, 0.0) + float(travel)
        for name in self._inputs:
            if any(role.of(name) not in table for role in ACTUATOR_REPORT):
                continue
            applied, lower, upper = (table[role.of(name)] for role in ACTUATOR_REPORT)
            # Limits move with the flow, and the controller knows those of the cycle before.
            tolerance = _SATURATION_TOLERANCE * (upper - lower)
            at_lower = applied <= np.maximum(lower, previous[LOWER.of(name)]) + tolerance
            at_upper = applied >= np.minimum(upper, previous[UPPER.of(name)]) - tolerance
            increments = {
                "travel": np.nansum(np.abs(applied - previous[APPLIED.of(name)])[running]),
                "time_saturated": PERIOD * (weights @ (running & (at_lower | at_upper))),
                "time_at_lower_limit": PERIOD * (weights @ (running & at_lower)),
                "time_at_upper_limit": PERIOD * (weights @ (running & at_upper)),
            }
            sums = self._actuator_effort.get(name, {})
            self._actuator_effort[name] = {
                key: sums.get(key, 0.0) + float(v) for key, v in increments.items()
            }
