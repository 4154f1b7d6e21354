"""The run folder: resolved scenario, signals, metrics and report."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from fcbench.core.errors import InputError
from fcbench.core.phases import Caution, Fault, Phase
from fcbench.core.table import Table
from fcbench.files.run_table import write_heading, write_rows
from fcbench.files.scenarios import write_scenario
from fcbench.plants.scenario import Scenario
from fcbench.runs.summary import Summary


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
        self,
        scenario: Scenario,
        tables: Iterable[Table],
        faults: Sequence[Fault] = (),
        cautions: Sequence[Caution] = (),
    ) -> dict[str, Any]:
        """Write the signals as they come, then the metrics and the report.

        ``faults`` and ``cautions`` are looked at last, so they may grow meanwhile.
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
        summary.faults, summary.cautions = faults, cautions
        metrics = summary.metrics()
        self.metrics.write_text(json.dumps(metrics, indent=2) + "\n", encoding="utf-8")
        write_report(self.report, scenario, metrics, summary.outline)
        return metrics

    def read_metrics(self) -> dict[str, Any]:
        metrics: dict[str, Any] = json.loads(self.metrics.read_text(encoding="utf-8"))
        return metrics


def until_finished(tables: Iterable[Table]) -> Iterator[Table]:
    """A bag may hold a few cycles after the last, from before the nodes heard of the end."""
    for table in tables:
        if "phase" in table and (finished := table["phase"] == Phase.FINISHED).any():
            yield Table(table.names, table.rows[: finished.argmax() + 1])
            return
        yield table
