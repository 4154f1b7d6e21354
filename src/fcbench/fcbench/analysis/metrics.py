"""The figures of a run, gathered a table at a time so that memory stays flat."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fcbench.core.block import PERIOD
from fcbench.core.phases import Phase
from fcbench.core.symbolic import Array
from fcbench.core.table import Table

_SETTLING = 2.0  # s after a reference stops, during which errors still count as dynamic
# What stands for the output, best first: the true value exists in simulation only.
BASES = {"true": "", "estimate": ".estimate", "measured": ".measured"}


class _Errors:
    def __init__(self) -> None:
        self._count, self._squares, self._peak = 0, 0.0, 0.0

    def add(self, errors: Array) -> None:
        errors = errors[np.isfinite(errors)]
        self._count += len(errors)
        self._squares += float(errors @ errors)
        self._peak = max(self._peak, float(np.abs(errors).max(initial=0)))

    @property
    def rms(self) -> float | None:
        return (self._squares / self._count) ** 0.5 if self._count else None

    @property
    def peak(self) -> float | None:
        return self._peak if self._count else None


class Metrics:
    """Tracking and effort count while the scenario runs; margins and harm count throughout."""

    def __init__(
        self,
        outputs: Sequence[str],
        inputs: Sequence[str],
        margins: Sequence[str] = (),
        totals: Sequence[str] = (),
    ) -> None:
        kinds = ("all", "steady", "dynamic", "coupled", "measured")
        self._errors = {name: {kind: _Errors() for kind in kinds} for name in outputs}
        self._inputs, self._margin_names, self._total_names = inputs, margins, totals
        self._effort: dict[str, dict[str, float]] = {}
        self._margins: dict[str, float] = {}
        self._totals: dict[str, float] = {}
        self._last_moved = dict.fromkeys(outputs, -np.inf)
        self._last_row: Array | None = None
        self._basis, self._start, self._end, self._scenario_time = "", 0.0, 0.0, 0.0
        self._reached_the_end = False

    def add(self, table: Table) -> None:
        if self._last_row is None:
            self._last_row, self._start = table.rows[0], float(table["time"][0])
            present = (
                b for b, role in BASES.items() if any(n + role in table for n in self._errors)
            )
            self._basis = next(present, "")
        before = Table(table.names, np.vstack([self._last_row, table.rows[:-1]]))
        self._last_row, self._end = table.rows[-1], float(table["time"][-1])
        running = np.full(len(table), True)
        if "phase" in table:
            running = table["phase"] == Phase.RUNNING
            self._reached_the_end |= bool((table["progress"] >= 1).any())
            self._scenario_time += PERIOD * int(running.sum())
        self._add_errors(table, before, running)
        self._add_effort(table, before, running)
        for name in self._margin_names:
            for signal in [name + role for role in BASES.values() if name + role in table][:1]:
                least = np.fmin.reduce(table[signal], initial=self._margins.get(name, np.inf))
                self._margins[name] = float(least)
        self._totals |= {n: float(table[n][-1]) for n in self._total_names if n in table}

    def result(self) -> dict[str, Any]:
        """In SI. A figure that the run gave no samples for is None."""
        outputs = {
            name: {
                "rms_error": errors["all"].rms,
                "peak_error": errors["all"].peak,
                "steady_rms_error": errors["steady"].rms,
                "dynamic_rms_error": errors["dynamic"].rms,
                "cross_coupling": errors["coupled"].peak,
                "measured_rms_error": errors["measured"].rms,
            }
            for name, errors in self._errors.items()
        }
        return {
            "completed": self._reached_the_end,
            "duration": round(self._end - self._start, 6),
            "scenario_time": round(self._scenario_time, 6),
            "basis": self._basis,
            "outputs": outputs,
            "actuators": self._effort,
            "least": {name: v for name, v in self._margins.items() if np.isfinite(v)},
            "totals": {name: v for name, v in self._totals.items() if np.isfinite(v)},
        }

    def _add_errors(self, table: Table, before: Table, running: NDArray[np.bool_]) -> None:
        time, role = table["time"], BASES.get(self._basis, "")
        moving = {}
        for name in self._errors:
            if (wanted := f"{name}.reference") in table and name + role in table:
                moved = np.where(running & (table[wanted] != before[wanted]), time, -np.inf)
                last = np.maximum.accumulate(np.maximum(moved, self._last_moved[name]))
                self._last_moved[name], moving[name] = last[-1], time - last <= _SETTLING
        dynamic = np.any([np.zeros(len(table), bool), *moving.values()], axis=0)
        for name, own_move in moving.items():
            errors, reference = self._errors[name], table[f"{name}.reference"]
            error = table[name + role] - reference
            errors["all"].add(error[running])
            errors["steady"].add(error[running & ~dynamic])
            errors["dynamic"].add(error[running & dynamic])
            errors["coupled"].add(error[running & dynamic & ~own_move])
            if f"{name}.measured" in table:
                errors["measured"].add((table[f"{name}.measured"] - reference)[running])

    def _add_effort(self, table: Table, before: Table, running: NDArray[np.bool_]) -> None:
        for name in self._inputs:
            if any(f"{name}.{role}" not in table for role in ("applied", "lower", "upper")):
                continue
            applied, lower, upper = (table[f"{name}.{r}"] for r in ("applied", "lower", "upper"))
            # Limits move with the flow, and the controller knows those of the cycle before.
            near = 1e-6 * (upper - lower)
            at_lower = applied <= np.maximum(lower, before[f"{name}.lower"]) + near
            at_upper = applied >= np.minimum(upper, before[f"{name}.upper"]) - near
            added = {
                "travel": np.nansum(np.abs(applied - before[f"{name}.applied"])[running]),
                "time_saturated": PERIOD * (running & (at_lower | at_upper)).sum(),
                "time_at_lower_limit": PERIOD * (running & at_lower).sum(),
                "time_at_upper_limit": PERIOD * (running & at_upper).sum(),
            }
            sums = self._effort.get(name, {})
            self._effort[name] = {key: sums.get(key, 0.0) + float(v) for key, v in added.items()}
