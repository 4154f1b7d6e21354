"""A run's table, figures and report, written as the run goes."""

import gc
import json
import math
import os
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from fcbench.analysis.figures import RunMetrics
from fcbench.analysis.points import Points
from fcbench.analysis.signal_envelope import SignalEnvelope
from fcbench.core.errors import InputError
from fcbench.core.phases import Fault, Notice, Phase
from fcbench.core.table import Table
from fcbench.plants.scenario import Scenario
from fcbench.records.run.decimator import Decimator
from fcbench.records.run.folder import RunFolder
from fcbench.records.run.point_table import write_points
from fcbench.records.run.signal_table import write_heading, write_rows
from fcbench.records.run.summary import Summary

Draw = Callable[[Path, Scenario, RunMetrics, SignalEnvelope, Points], None]  # writes a report
_CHECKPOINT_VERSION = 2
_SAVE_INTERVALS = (10.0, 120.0)  # s, at first and in the end
_REPORT_INTERVALS = (60.0, 900.0)


class Checkpoint:
    """All that is needed to go on with a run's results, as of one moment."""

    def __init__(self, path: Path) -> None:
        try:
            with np.load(path, allow_pickle=False) as stored:
                self.arrays = dict(stored)
            self.state: dict[str, Any] = json.loads(self.arrays["state"].tobytes())
        except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
            raise InputError(f"{path}: damaged; remove it, and run fcbench repair") from None
        if self.state["version"] > _CHECKPOINT_VERSION:
            raise InputError(f"{path}: this needs a newer fcbench")

    def summary(self, scenario: Scenario) -> Summary:
        summary = Summary(scenario)
        summary.restore(self.state["summary"], self.arrays)
        summary.faults = [Fault(*each) for each in self.state["faults"]]
        summary.notices = [Notice(*each) for each in self.state["cautions"]]
        return summary


class Results:
    """Goes on from the folder's tally, if it has one. Times count from the record's beginning."""

    def __init__(self, folder: RunFolder, scenario: Scenario, draw: Draw) -> None:
        self._folder, self._scenario, self._draw = folder, scenario, draw
        self._lock = folder.begin_writing()
        self._decimator = Decimator(scenario.recording)
        self.summary = Summary(scenario)
        self.origin: int | None = None  # the record's first cycle, where a bag counts them
        size = 0
        if folder.checkpoint.is_file():
            checkpoint = Checkpoint(folder.checkpoint)
            self.summary, self.origin = checkpoint.summary(scenario), checkpoint.state["origin"]
            self._decimator.restore(
                Table(tuple(checkpoint.state["columns"]), checkpoint.arrays["waiting"])
            )
            size = checkpoint.state["table_bytes"]
            if not folder.signals.is_file() or folder.signals.stat().st_size < size:
                raise InputError(
                    f"{folder.signals}: shorter than it was; remove {folder.checkpoint.name}, "
                    "and run fcbench repair"
                )
        self.faults, self.notices = list(self.summary.faults), list(self.summary.notices)
        self.summary.faults, self.summary.notices = self.faults, self.notices
        self._stream = folder.signals.open("a", encoding="utf-8", newline="")
        self._stream.truncate(size)
        self._has_heading, self._alarms = size > 0, (0, 0)
        self._began = time.monotonic()
        self._listed = (-1, -math.inf)  # how many points the file has, and since when
        self._saved, self._reported = -math.inf, self._began

    def add(self, table: Table) -> None:
        """The alarms of its time should be in ``faults`` and ``notices`` by now."""
        has_alarms = self._take_alarms()
        self._write(self._decimator.add(self.summary.add(table)))
        now = time.monotonic()
        if now > self._listed[1] + _SAVE_INTERVALS[0]:
            self._list_points()
        if has_alarms or now - self._saved > np.clip((now - self._began) / 10, *_SAVE_INTERVALS):
            self.save()
        if now - self._reported > np.clip(now - self._began, *_REPORT_INTERVALS):
            self._report({**self.summary.metrics(), "is_running": True})
            gc.collect()  # a figure is a ring of references, and large
            self._reported = time.monotonic()

    def note_origin(self, cycle: int) -> None:
        self.origin = cycle

    def save(self) -> None:
        if not self.summary.signal_envelope.names:
            return
        self._stream.flush()
        os.fsync(self._stream.fileno())
        (state, arrays), waiting = self.summary.checkpoint(), self._decimator.waiting()
        content = {
            "version": _CHECKPOINT_VERSION,
            "origin": self.origin,
            "table_bytes": os.fstat(self._stream.fileno()).st_size,
            "columns": waiting.names,
            "faults": list(map(astuple, self.faults)),
            "cautions": list(map(astuple, self.notices)),
            "summary": state,
        }
        arrays |= {"state": np.frombuffer(json.dumps(content).encode(), np.uint8)}
        draft = self._folder.checkpoint.with_suffix(".part")
        with draft.open("wb") as stream:
            np.savez(stream, allow_pickle=False, waiting=waiting.rows, **arrays)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(self._folder.checkpoint)
        self._folder.write_metrics({**self.summary.metrics(), "is_running": True})
        self._saved = time.monotonic()

    def break_off(self) -> None:
        """The run was killed, which is as notable as any alarm."""
        self._take_alarms()
        self._decimator.keep_around(self.summary.end)
        self._write(self._decimator.rest())
        self._list_points()
        self.save()

    def close(self, *, keep_checkpoint: bool = False) -> RunMetrics:
        self._take_alarms()
        self._write(self._decimator.rest())
        metrics = self.summary.metrics()
        # A whole table at full rate says all, unless the run is to be resumed.
        is_untroubled = metrics["completed"] and not (metrics["interruptions"] or metrics["faults"])
        if keep_checkpoint or self._scenario.recording or not is_untroubled:
            self.save()
        else:
            self._folder.checkpoint.unlink(missing_ok=True)
        self._stream.close()
        self._list_points()
        self._folder.write_metrics(metrics)
        self._report(metrics)
        self._folder.end_writing(self._lock)
        return metrics

    def _list_points(self) -> None:
        if self._scenario.procedure and len(points := self.summary.points) != self._listed[0]:
            write_points(self._folder.points, self._scenario, points)
            self._listed = (len(points), time.monotonic() if len(points) else -math.inf)

    def _take_alarms(self) -> bool:
        new = [fault.time for fault in self.faults[self._alarms[0] :]]
        new += [notice.time for notice in self.notices[self._alarms[1] :]]
        self._alarms = (len(self.faults), len(self.notices))
        for moment in new:
            self._decimator.keep_around(moment)
        return bool(new)

    def _write(self, table: Table) -> None:
        if len(table) and not self._has_heading:
            write_heading(self._stream, table.names, self._scenario.units)
            self._has_heading = True
        write_rows(self._stream, table)

    def _report(self, metrics: RunMetrics) -> None:
        self._draw(
            self._folder.report,
            self._scenario,
            metrics,
            self.summary.signal_envelope,
            self.summary.points,
        )


def write_results(
    folder: RunFolder,
    scenario: Scenario,
    draw: Draw,
    tables: Iterable[Table],
    faults: Sequence[Fault] = (),
    notices: Sequence[Notice] = (),
) -> RunMetrics:
    """One part of a run. Its ``faults`` and ``notices`` may grow as the tables come."""
    results = Results(folder, scenario, draw)
    earlier = (len(results.faults), len(results.notices))
    for table in until_finished(tables):
        results.faults[earlier[0] :], results.notices[earlier[1] :] = faults, notices
        results.add(table)
    return results.close()


def until_finished(tables: Iterable[Table]) -> Iterator[Table]:
    """Without the few cycles after a part's last, from before the nodes heard of the end."""
    is_over = False
    for table in tables:
        if "phase" in table and (is_over or Phase.FINISHED in table["phase"]):
            kept = []
            for phase in table["phase"].tolist():
                is_over = is_over and not phase < Phase.FINISHED
                kept.append(not is_over)
                is_over = is_over or phase == Phase.FINISHED
            table = Table(table.names, table.rows[kept])
        if len(table):
            yield table
