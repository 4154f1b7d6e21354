"""Keeps the running statistics of a run, from which its metrics and report are made."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fcbench import __version__
from fcbench.analysis.figures import RunMetrics
from fcbench.analysis.metrics import Metrics, is_sparse
from fcbench.analysis.points import Points
from fcbench.analysis.signal_envelope import SignalEnvelope
from fcbench.analysis.tracking import Tracking, basis_of
from fcbench.core.block import PERIOD
from fcbench.core.phases import Fault, Notice, Phase
from fcbench.core.roles import ERROR, REFERENCE
from fcbench.core.signals import base_name
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.plants.scenario import Scenario
from fcbench.records.run.columns import RunColumns, sensors_of
from fcbench.records.run.signal_table import is_auxiliary

METRICS_VERSION = 4
_FAULT_LATENCY = 0.1  # s that a fault may take to reach the sequencer


class Summary:
    """Accumulates a run's statistics one table at a time, without keeping its rows.

    Attributes:
        reached: The scenario time in seconds of the last cycle in which the scenario ran.
        wanted: The references in that cycle, in SI.
        signal_envelope: The least and greatest values of each signal over time, for the charts.
        points: The points that a procedure has recorded.
        faults: The run's faults. The caller sets them, since the signals do not hold causes.
        notices: The run's warnings and the operator's changes, which the caller sets too.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._columns = scenario, RunColumns(scenario)
        self._create_metrics((), is_dense=True)
        self.reached = 0.0
        self.wanted: dict[str, float] = {}
        self.signal_envelope, self.points = SignalEnvelope(), Points()
        self.faults: Sequence[Fault] = ()
        self.notices: Sequence[Notice] = ()
        self._orderly_stops: list[tuple[float, float]] = []  # the first and last time of each

    @property
    def end(self) -> float:
        """Returns the time of the last row, in seconds."""
        return self._metrics.end

    @property
    def is_empty(self) -> bool:
        """Returns whether no table has been added yet."""
        return not self.signal_envelope.names

    def checkpoint(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Returns the plain values and the arrays from which ``restore`` continues."""
        envelope_state, envelope_arrays = self.signal_envelope.checkpoint()
        points_state, points_arrays = self.points.checkpoint()
        state = {  # these keys are stored in tally.npz
            "evidence": self._source,
            "reached": self.reached,
            "wanted": self.wanted,
            "stopping": self._orderly_stops,
            "metrics": self._metrics.checkpoint(),
            "outline": envelope_state,
            "points": points_state,
        }
        return state, envelope_arrays | points_arrays

    def restore(self, state: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
        """Continues from what ``checkpoint`` returned."""
        source_names, is_dense = state["evidence"]
        self._create_metrics(source_names, is_dense=is_dense)
        self.reached, self.wanted = state["reached"], state["wanted"]
        self._orderly_stops = state["stopping"]
        self._metrics.restore(state["metrics"])
        self.signal_envelope.restore(state["outline"], arrays)
        if "points" in state:
            self.points.restore(state["points"], arrays)

    def add(self, table: Table) -> Table:
        """Takes the next table of a run, and returns it with the columns of ``run.csv``."""
        recorded = self._columns(table)
        self.accumulate(recorded, source_names=table.names)
        return recorded

    def accumulate(self, table: Table, source_names: Sequence[str]) -> None:
        """Takes the next table of a run, which has the columns of ``run.csv`` already.

        Args:
            table: The rows, as ``RunColumns`` returned them.
            source_names: The signals that they had before that. Those of the first table decide
                whether each output is judged by its true value, its estimate or its reading.
        """
        if self.is_empty:
            self._create_metrics(source_names, is_dense=not is_sparse(table["time"]))
        if "phase" in table:
            self._note_orderly_stops(table["time"][table["phase"] == Phase.STOPPING])
            self._note_progress(table)
        errors = self._metrics.add(table)
        self.points.add(table)
        self.signal_envelope.add(table.extend({ERROR.of(name): e for name, e in errors.items()}))

    def metrics(self) -> RunMetrics:
        """Returns the metrics of the rows so far, as ``metrics.json`` has them."""
        scenario = self._scenario
        return {
            "version": METRICS_VERSION,
            "fcbench": __version__,
            "plant": scenario.plant.name,
            "model": scenario.model,
            "controller": scenario.controller,
            "faults": [
                {
                    "time": fault.time,
                    "code": fault.code,
                    "cause": fault.cause,
                    "stop": self._reaction_to(fault),
                }
                for fault in self.faults
            ],
            "warnings": [
                {"time": notice.time, "code": notice.code, "cause": notice.cause}
                for notice in self.notices
                if not notice.is_change
            ],
            "changes": [
                {"time": notice.time, "cause": notice.cause}
                for notice in self.notices
                if notice.is_change
            ],
            "without": list(scenario.without),
            "bands": scenario.tolerances,
            **self._metrics.result(),
            "reached": self.reached,
            "points": self._count_points(),
            "further": {
                base_name(signal): self._extremes(signal)
                for signal in self.signal_envelope.names
                if is_auxiliary(signal) and signal in self.signal_envelope
            },
        }

    def _count_points(self) -> dict[str, int] | None:
        if (procedure := self._scenario.procedure) is None:
            return None
        flagged = int(np.count_nonzero(self.points.tables()[0]["flags"]))
        return {"planned": procedure.points, "recorded": len(self.points), "flagged": flagged}

    def _extremes(self, signal: str) -> dict[str, float]:
        values = self.signal_envelope.line(signal)[1]
        return {"least": float(np.nanmin(values)), "greatest": float(np.nanmax(values))}

    def _note_progress(self, table: Table) -> None:
        if len(running := np.flatnonzero(table["phase"] == Phase.RUNNING)):
            row = dict(zip(table.names, table.rows[running[-1]].tolist(), strict=True))
            self.reached = row["scenario_time"]
            self.wanted = {n: row[REFERENCE.of(n)] for n in self._scenario.plant.references}

    def _note_orderly_stops(self, times: Array) -> None:
        for part in np.split(times, np.flatnonzero(np.diff(times) > _FAULT_LATENCY) + 1):
            if len(part):
                self._orderly_stops.append((float(part[0]), float(part[-1])))

    def _reaction_to(self, fault: Fault) -> str:
        latest_reaction = fault.time + _FAULT_LATENCY
        is_orderly = any(
            first <= latest_reaction <= last + PERIOD for first, last in self._orderly_stops
        )
        return "orderly" if is_orderly else "at once"

    def _create_metrics(self, names: Sequence[str], *, is_dense: bool) -> None:
        """Sets up the metrics for a run with these signals, and a row per cycle if ``is_dense``."""
        scenario, plant = self._scenario, self._scenario.plant
        self._source = (names, is_dense)
        no_rows = Table(tuple(names), np.empty((0, len(names))))
        bases = {name: basis_of(name, no_rows) for name in plant.outputs}
        sensors = sensors_of(scenario, no_rows) if is_dense else {}
        offsets, tolerances = plant.sensor_offsets(scenario), scenario.tolerances
        outputs = {
            name: Tracking(name, basis, tolerances[name], sensors.get(name), offsets.get(name, 0.0))
            for name, basis in bases.items()
        }
        self._metrics = Metrics(outputs, plant.inputs, plant.margins, plant.totals, plant.loads)
