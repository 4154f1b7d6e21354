"""What is kept of a run while its tables stream past."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fcbench import __version__
from fcbench.analysis.figures import RunMetrics
from fcbench.analysis.metrics import Metrics, is_sparse
from fcbench.analysis.points import Points
from fcbench.analysis.sensing import Restored
from fcbench.analysis.signal_envelope import SignalEnvelope
from fcbench.analysis.tracking import Tracking, basis_of
from fcbench.core.block import PERIOD
from fcbench.core.phases import Fault, Notice, Phase
from fcbench.core.roles import ERROR, MEASURED, REFERENCE, RESTORED
from fcbench.core.signals import base_name
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.physics.sensor import Sensor
from fcbench.plants.scenario import Scenario
from fcbench.records.run.signal_table import is_auxiliary, recorded_names

METRICS_VERSION = 4
_LEAST_SMOOTHING = 0.25  # s
_SAME_MOMENT = 0.1  # s that a fault may take to reach the sequencer


def _is_simulated(scenario: Scenario, table: Table) -> bool:
    return any(name in table for name in scenario.plant.outputs)


def _sensors_of(scenario: Scenario, table: Table) -> dict[str, Sensor]:
    """Only a run of fcbench has a row for each cycle, and sensors that its parameters describe."""
    as_run = scenario if _is_simulated(scenario, table) else scenario.for_hardware()
    known = scenario.plant.sensors(as_run) if "phase" in table else {}
    return {name: sensor for name, sensor in known.items() if MEASURED.of(name) in table}


class RunColumns:
    """Gives each table of a run, in order, the columns of ``run.csv``."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._restored: dict[str, Restored] | None = None

    def __call__(self, table: Table) -> Table:
        scenario, plant = self._scenario, self._scenario.plant
        if self._restored is None:
            sensors = {} if _is_simulated(scenario, table) else _sensors_of(scenario, table)
            smoothing = max([_LEAST_SMOOTHING, *(sensor.lag / 2 for sensor in sensors.values())])
            self._restored = {name: Restored(each, smoothing) for name, each in sensors.items()}
        filters = {} if is_sparse(table["time"]) else self._restored
        restored: dict[str, Array] = {
            RESTORED.of(n): r(table[MEASURED.of(n)]) for n, r in filters.items()
        }
        derived = plant.derive(scenario, table.extend(restored) if restored else table)
        derived = {name: values for name, values in derived.items() if name not in table}
        table = table.extend(derived) if derived else table
        return table.select(recorded_names(table.names, (*plant.outputs, *plant.inputs)))


class Summary:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._columns = scenario, RunColumns(scenario)
        self._prepare((), is_dense=True)
        self.reached = 0.0  # s of the scenario
        self.wanted: dict[str, float] = {}  # the references then
        self.signal_envelope, self.points = SignalEnvelope(), Points()
        self.faults: Sequence[Fault] = ()  # the signals do not hold their causes
        self.notices: Sequence[Notice] = ()
        self._stopping: list[tuple[float, float]] = []  # first and last time of each orderly stop

    @property
    def end(self) -> float:
        return self._metrics.end

    def checkpoint(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """What ``restore`` needs to go on from here: plain values, and arrays."""
        (signal_envelope, arrays), (points, more) = (
            self.signal_envelope.checkpoint(),
            self.points.checkpoint(),
        )
        return {
            "evidence": self._evidence,
            "reached": self.reached,
            "wanted": self.wanted,
            "stopping": self._stopping,
            "metrics": self._metrics.checkpoint(),
            "outline": signal_envelope,
            "points": points,
        }, arrays | more

    def restore(self, state: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
        self._prepare(state["evidence"][0], is_dense=state["evidence"][1])
        self.reached, self.wanted = state["reached"], state["wanted"]
        self._stopping = state["stopping"]
        self._metrics.restore(state["metrics"])
        self.signal_envelope.restore(state["outline"], arrays)
        if "points" in state:
            self.points.restore(state["points"], arrays)

    def add(self, table: Table) -> Table:
        """Returns the table as ``run.csv`` has it."""
        if not self.signal_envelope.names:
            self._prepare(table.names, is_dense=not is_sparse(table["time"]))
        table = self._columns(table)
        if "phase" in table:
            self._note_stopping(table["time"][table["phase"] == Phase.STOPPING])
            self._note_progress(table)
        errors = self._metrics.add(table)
        self.points.add(table)
        self.signal_envelope.add(table.extend({ERROR.of(name): e for name, e in errors.items()}))
        return table

    def metrics(self) -> RunMetrics:
        scenario = self._scenario
        return {
            "version": METRICS_VERSION,
            "fcbench": __version__,
            "plant": scenario.plant.name,
            "model": scenario.model,
            "controller": scenario.controller,
            "faults": [
                {"time": f.time, "code": f.code, "cause": f.cause, "stop": self._stop_after(f)}
                for f in self.faults
            ],
            "warnings": [
                {"time": c.time, "code": c.code, "cause": c.cause}
                for c in self.notices
                if not c.is_change
            ],
            "changes": [{"time": c.time, "cause": c.cause} for c in self.notices if c.is_change],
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

    def _note_stopping(self, times: Array) -> None:
        for part in np.split(times, np.flatnonzero(np.diff(times) > _SAME_MOMENT) + 1):
            if len(part):
                self._stopping.append((float(part[0]), float(part[-1])))

    def _stop_after(self, fault: Fault) -> str:
        soon = fault.time + _SAME_MOMENT
        in_order = any(first <= soon <= last + PERIOD for first, last in self._stopping)
        return "orderly" if in_order else "at once"

    def _prepare(self, names: Sequence[str], *, is_dense: bool) -> None:
        """The first table tells what evidence the run has."""
        scenario, plant = self._scenario, self._scenario.plant
        first, self._evidence = Table(tuple(names), np.empty((0, len(names)))), (names, is_dense)
        bases = {name: basis_of(name, first) for name in plant.outputs}
        sensors = _sensors_of(scenario, first) if is_dense else {}
        offsets, tolerances = plant.sensor_offsets(scenario), scenario.tolerances
        outputs = {
            name: Tracking(name, basis, tolerances[name], sensors.get(name), offsets.get(name, 0.0))
            for name, basis in bases.items()
        }
        self._metrics = Metrics(outputs, plant.inputs, plant.margins, plant.totals, plant.loads)
