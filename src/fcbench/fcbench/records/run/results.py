"""Writes a run's signals, metrics and report while the run goes on."""

import gc
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fcbench.analysis.figures import RunMetrics
from fcbench.analysis.points import Points
from fcbench.analysis.signal_envelope import SignalEnvelope
from fcbench.core.errors import InputError
from fcbench.core.phases import Fault, Notice, Phase
from fcbench.core.table import Table
from fcbench.plants.scenario import Scenario
from fcbench.records.run.checkpoint import Checkpoint, write_checkpoint
from fcbench.records.run.columns import RunColumns
from fcbench.records.run.decimator import Decimator
from fcbench.records.run.folder import RunFolder
from fcbench.records.run.point_table import write_points
from fcbench.records.run.signal_table import SignalFile
from fcbench.records.run.summary import Summary

Draw = Callable[[Path, Scenario, RunMetrics, SignalEnvelope, Points], None]  # writes a report

# The files are rewritten often at first, and less often as the run grows older.
_SAVE_INTERVALS = (10.0, 120.0)  # s, the shortest and the longest
_SAVES_PER_AGE = 10  # between those limits, the interval is the age of the run divided by this
_REPORT_INTERVALS = (60.0, 900.0)  # s, between which the interval is the run's age
_POINTS_INTERVAL = 10.0  # s, so that a fast sweep does not rewrite points.csv for each point


class Results:
    """Passes a run's tables to the running statistics, and through the decimator to ``run.csv``.

    It continues from the folder's checkpoint, if there is one. Times are in seconds from the
    beginning of the record.

    Args:
        folder: Where the files go. It is marked as unfinished until ``close``.
        scenario: The scenario of this part of the run.
        draw: The function that writes the report.

    Attributes:
        faults: The run's faults, to which the caller adds. This class only reads the list.
        notices: The run's warnings and the operator's changes, to which the caller adds.
        origin: The cycle from which the record's time counts, if the run has a bag.
    """

    def __init__(self, folder: RunFolder, scenario: Scenario, draw: Draw) -> None:
        self._folder, self._scenario, self._draw = folder, scenario, draw
        self._lock = folder.begin_writing()

        self._columns = RunColumns(scenario)
        self._summary = Summary(scenario)
        self._decimator = Decimator(scenario.recording)
        self.origin: int | None = None
        table_bytes = 0
        if folder.checkpoint.is_file():
            checkpoint = Checkpoint(folder.checkpoint)
            self._summary = checkpoint.summary(scenario)
            self._decimator.restore(checkpoint.waiting_rows())
            self.origin = checkpoint.origin
            table_bytes = checkpoint.table_bytes
            _require_signals(folder, table_bytes)
        self._signal_file = SignalFile(folder.signals, scenario.units, keep_bytes=table_bytes)

        self.faults = list(self._summary.faults)
        self.notices = list(self._summary.notices)
        self._faults_marked = self._notices_marked = 0  # how many the decimator knows of

        self._started_at = self._reported_at = time.monotonic()
        self._saved_at = self._points_written_at = -math.inf
        self._points_written: int | None = None

    @property
    def summary(self) -> Summary:
        """Returns the running statistics, with a copy of the faults and notices so far."""
        self._summary.faults = list(self.faults)
        self._summary.notices = list(self.notices)
        return self._summary

    def add(self, table: Table) -> None:
        """Takes the next rows. Their alarms should be in ``faults`` and ``notices`` already."""
        has_new_alarms = self._mark_new_alarms()
        recorded = self._columns(table)
        self._summary.accumulate(recorded, source_names=table.names)
        self._signal_file.write(self._decimator.add(recorded))
        self._refresh_files(must_save=has_new_alarms)

    def note_origin(self, cycle: int) -> None:
        """Sets the cycle from which the record's time counts."""
        self.origin = cycle

    def save(self) -> None:
        """Puts ``run.csv`` on the disk, and writes the checkpoint and the metrics so far."""
        if self._summary.is_empty:
            return
        table_bytes = self._signal_file.sync()
        write_checkpoint(
            self._folder.checkpoint,
            self.summary,
            self._decimator.waiting(),
            origin=self.origin,
            table_bytes=table_bytes,
        )
        self._folder.write_metrics(self._interim_metrics())
        self._saved_at = time.monotonic()

    def break_off(self) -> None:
        """Saves what there is of a killed run, with its last rows at full rate as for an alarm."""
        self._mark_new_alarms()
        self._decimator.keep_around(self._summary.end)
        self._signal_file.write(self._decimator.rest())
        self._write_points()
        self.save()

    def close(self, *, keep_checkpoint: bool = False) -> RunMetrics:
        """Writes the final files, marks the folder as closed, and returns the metrics.

        The checkpoint is removed if ``run.csv`` holds every cycle and there is nothing to resume,
        unless ``keep_checkpoint`` is set.
        """
        self._mark_new_alarms()
        self._signal_file.write(self._decimator.rest())
        metrics = self.summary.metrics()
        ended_well = metrics["completed"] and not (metrics["interruptions"] or metrics["faults"])
        if keep_checkpoint or self._scenario.recording or not ended_well:
            self.save()
        else:
            self._folder.checkpoint.unlink(missing_ok=True)
        self._signal_file.close()
        self._write_points()
        self._folder.write_metrics(metrics)
        self._write_report(metrics)
        self._folder.end_writing(self._lock)
        return metrics

    def _mark_new_alarms(self) -> bool:
        """Has the decimator keep the rows around each new alarm, and returns whether any came."""
        times = [fault.time for fault in self.faults[self._faults_marked :]]
        times += [notice.time for notice in self.notices[self._notices_marked :]]
        self._faults_marked = len(self.faults)
        self._notices_marked = len(self.notices)
        for alarm_time in times:
            self._decimator.keep_around(alarm_time)
        return bool(times)

    def _refresh_files(self, *, must_save: bool) -> None:
        """Rewrites each of the points, the checkpoint and the report if its interval is over."""
        now = time.monotonic()
        age = now - self._started_at
        if now > self._points_written_at + _POINTS_INTERVAL:
            self._write_points()
        if must_save or now - self._saved_at > np.clip(age / _SAVES_PER_AGE, *_SAVE_INTERVALS):
            self.save()
        if now - self._reported_at > np.clip(age, *_REPORT_INTERVALS):
            self._write_report(self._interim_metrics())
            gc.collect()  # a figure is large, and only the cycle collector can free it
            self._reported_at = time.monotonic()

    def _interim_metrics(self) -> RunMetrics:
        return {**self.summary.metrics(), "is_running": True}

    def _write_points(self) -> None:
        points = self._summary.points
        if self._scenario.procedure and len(points) != self._points_written:
            write_points(self._folder.points, self._scenario, points)
            self._points_written = len(points)
            # An empty file does not start the interval, so the first point appears at once.
            self._points_written_at = time.monotonic() if len(points) else -math.inf

    def _write_report(self, metrics: RunMetrics) -> None:
        envelope, points = self._summary.signal_envelope, self._summary.points
        self._draw(self._folder.report, self._scenario, metrics, envelope, points)


def _require_signals(folder: RunFolder, table_bytes: int) -> None:
    if not folder.signals.is_file() or folder.signals.stat().st_size < table_bytes:
        raise InputError(
            f"{folder.signals}: shorter than it was; remove {folder.checkpoint.name}, "
            "and run fcbench repair"
        )


class Batch(NamedTuple):
    """Holds the next rows of one part of a run, and all of that part's alarms so far."""

    table: Table
    faults: Sequence[Fault]
    notices: Sequence[Notice]


def write_results(
    folder: RunFolder,
    scenario: Scenario,
    draw: Draw,
    tables: Iterable[Table],
    faults: Sequence[Fault] = (),
    notices: Sequence[Notice] = (),
) -> RunMetrics:
    """Writes one part of a run into its folder, after any earlier parts.

    Args:
        folder: The run folder.
        scenario: The scenario of this part.
        draw: The function that writes the report.
        tables: The part's signals in SI, in order of time.
        faults: The part's faults. The sequence is read again after each table, so it may grow.
        notices: The part's warnings and the operator's changes, which may grow too.

    Returns:
        The metrics of the whole run, as ``metrics.json`` has them.
    """
    batches = (Batch(table, faults, notices) for table in tables)
    return write_batches(folder, scenario, draw, batches)


def write_batches(
    folder: RunFolder, scenario: Scenario, draw: Draw, batches: Iterable[Batch]
) -> RunMetrics:
    """Does what ``write_results`` does, for tables that each bring their alarms with them."""
    results = Results(folder, scenario, draw)
    earlier_faults, earlier_notices = results.faults, results.notices
    end_filter = _EndFilter()
    for batch in batches:
        if len(table := end_filter(batch.table)):
            results.faults = [*earlier_faults, *batch.faults]
            results.notices = [*earlier_notices, *batch.notices]
            results.add(table)
    return results.close()


def until_finished(tables: Iterable[Table]) -> Iterator[Table]:
    """Yields the tables without the cycles that the nodes ran after the end of each part."""
    return (table for table in map(_EndFilter(), tables) if len(table))


class _EndFilter:
    """Drops the rows that follow a part's first finished cycle, until another part begins."""

    def __init__(self) -> None:
        self._is_over = False

    def __call__(self, table: Table) -> Table:
        if "phase" not in table or not (self._is_over or Phase.FINISHED in table["phase"]):
            return table
        is_kept = []
        for phase in table["phase"].tolist():
            if phase < Phase.FINISHED:
                self._is_over = False
            is_kept.append(not self._is_over)
            if phase == Phase.FINISHED:
                self._is_over = True
        return Table(table.names, table.rows[is_kept])
