"""The run folder: resolved scenario, signals, metrics and report."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from fcbench import __version__
from fcbench.analysis.metrics import BASES, Metrics
from fcbench.analysis.outline import Outline
from fcbench.core.errors import InputError
from fcbench.core.phases import Fault, Phase
from fcbench.core.table import Table
from fcbench.files.run_table import recorded_names, write_heading, write_rows
from fcbench.files.scenarios import write_scenario
from fcbench.plants.scenario import Scenario

METRICS_VERSION = 1


def claim_folder(path: Path | None, name: str) -> Path:
    """An empty folder at ``path``, or a new one under ``runs``."""
    try:
        if path is not None:
            path.mkdir(parents=True, exist_ok=True)
            if any(path.iterdir()):
                raise InputError(f"{path}: the folder is not empty, and is never overwritten")
            return path
        stem = re.sub(r"[^\w\-]+", "_", name)[:80] + f"-{datetime.now():%Y%m%d-%H%M%S}"
        paths = (Path("runs", stem + (f"-{number}" if number > 1 else "")) for number in count(1))
        path = next(candidate for candidate in paths if not candidate.exists())
        path.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"{path}: cannot make this folder ({error.strerror})") from None
    return path


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.scenario = path / "scenario.yaml"
        self.signals = path / "run.csv"
        self.metrics = path / "metrics.json"
        self.report = path / "report.html"
        self.bag = path / "bag"

    @classmethod
    def create(cls, path: Path | None, scenario: Scenario) -> "RunFolder":
        folder = cls(claim_folder(path, scenario.name))
        write_scenario(scenario, folder.scenario)
        return folder

    def write_results(
        self, scenario: Scenario, tables: Iterable[Table], faults: Sequence[Fault] = ()
    ) -> dict[str, Any]:
        """Write the signals as they come, then the metrics and the report.

        ``faults`` is looked at last, so it may grow while the tables are being made.
        """
        from fcbench.reports.run import write_report  # Matplotlib is slow to load

        plant = scenario.plant
        summary = Summary(scenario)
        with self.signals.open("w", encoding="utf-8", newline="") as stream:
            for table in until_finished(tables):
                kept = summary.add(table)
                if stream.tell() == 0:
                    write_heading(stream, kept.names, plant.units)
                write_rows(stream, kept)
        metrics = summary.metrics(faults)
        self.metrics.write_text(json.dumps(metrics, indent=2) + "\n", encoding="utf-8")
        write_report(self.report, scenario, metrics, summary.outline)
        return metrics

    def read_metrics(self) -> dict[str, Any]:
        metrics: dict[str, Any] = json.loads(self.metrics.read_text(encoding="utf-8"))
        return metrics


def as_recorded(scenario: Scenario, table: Table) -> Table:
    plant = scenario.plant
    derived = {
        name: values for name, values in plant.derive(scenario, table).items() if name not in table
    }
    table = table.extend(derived) if derived else table
    return table.select(recorded_names(table.names, (*plant.outputs, *plant.inputs)))


def until_finished(tables: Iterable[Table]) -> Iterator[Table]:
    """A bag may hold a few cycles after the last, from before the nodes heard of the end."""
    for table in tables:
        if "phase" in table and (finished := table["phase"] == Phase.FINISHED).any():
            yield Table(table.names, table.rows[: finished.argmax() + 1])
            return
        yield table


class Summary:
    """What is kept of a run while its tables stream past."""

    def __init__(self, scenario: Scenario) -> None:
        plant = scenario.plant
        self._scenario = scenario
        self._metrics = Metrics(plant.outputs, plant.inputs, plant.margins, plant.totals)
        self.outline = Outline()

    def add(self, table: Table) -> Table:
        """Returns the table as ``run.csv`` has it."""
        table = as_recorded(self._scenario, table)
        self._metrics.add(table)
        errors = {}
        for name in self._scenario.plant.outputs:
            best = next((name + role for role in BASES.values() if name + role in table), None)
            if best and f"{name}.reference" in table:
                errors[f"{name}.error"] = table[best] - table[f"{name}.reference"]
        self.outline.add(table.extend(errors))
        return table

    def metrics(self, faults: Sequence[Fault] = ()) -> dict[str, Any]:
        scenario = self._scenario
        return {
            "version": METRICS_VERSION,
            "fcbench": __version__,
            "plant": scenario.plant.name,
            "model": scenario.model,
            "controller": scenario.controller,
            "faults": [asdict(fault) for fault in faults],
            **self._metrics.result(),
        }
