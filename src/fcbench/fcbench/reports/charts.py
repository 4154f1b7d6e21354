"""Draws a run's signals over time, in charts that zoom together and mark alarms and points."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from bokeh import models

from fcbench.analysis.figures import RunMetrics
from fcbench.analysis.points import Points
from fcbench.analysis.signal_envelope import SignalEnvelope
from fcbench.core.signals import Unit
from fcbench.records.run.point_table import flag_names
from fcbench.reports.bokeh_plots import blank_plot, draw_line
from fcbench.reports.page import BLUE, GREEN, ORANGE, RED
from fcbench.reports.styles import Line

_MANY_HOURS = 3 * 3600.0  # s, from which time is shown in hours
_MAX_MARKS = 500  # of each kind
_MAX_TOOLTIP_LENGTH = 300  # characters
# The word and the colour with which the entries under each key of the metrics are marked.
_EVENT_MARKS = {
    "faults": ("fault", RED),
    "warnings": ("warning", ORANGE),
    "changes": ("change", BLUE),
}


class Charts:
    """Makes the charts of one run, which share their time axis and their data."""

    def __init__(
        self, signal_envelope: SignalEnvelope, metrics: RunMetrics, points: Points
    ) -> None:
        self.signal_envelope = signal_envelope
        is_long = metrics["duration"] > _MANY_HOURS
        self._seconds_per_unit, self._time_unit = (3600, "h") if is_long else (1, "s")
        times = signal_envelope.line("time")[0] / self._seconds_per_unit
        self._data: dict[str, Any] = {"time": times.astype(_time_dtype(times))}
        self._source = models.ColumnDataSource(name="signals")
        first, last = float(times[0]), float(max(times[-1], times[0] + 1e-3))
        self._time_range = models.Range1d(start=first, end=last, bounds="auto", name="time")
        self._alarms = self._alarm_marks(metrics)
        self._points = self._point_marks(points)
        self._gaps = [(g["from"], g["to"]) for g in metrics["interruptions"]][:_MAX_MARKS]

    def plot(self, title: str, unit: Unit, lines: Mapping[Any, Line], height: int = 190) -> Any:
        """Returns a chart of those signals among ``lines`` that the run has."""
        plot = blank_plot(title, self._time_range, height)
        for first, last in self._gaps:
            gap = {"left": first / self._seconds_per_unit, "right": last / self._seconds_per_unit}
            plot.add_layout(models.BoxAnnotation(**gap, fill_color="#eeeeee", fill_alpha=1))
        self._mark(plot)
        scale_setters = []
        for signal, line in lines.items():
            if signal in self.signal_envelope:
                values = unit.show(self.signal_envelope.line(signal)[1])
                values = np.where(np.isfinite(values), values, np.nan)
                self._data[signal] = values.astype(np.float32)
                renderer = draw_line(plot, self._source, signal, line)
                if line.sets_scale:
                    scale_setters.append(renderer)
        plot.y_range.renderers = scale_setters
        return plot

    def stacked(self, rows: Sequence[Sequence[Any]]) -> Any:
        """Lays out charts by row and column, with the time axis labelled below the last row."""
        for plot in rows[-1]:
            plot.below[0].axis_label = f"time, {self._time_unit}"
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        return models.Column(children=[models.Row(children=[*row], **wide) for row in rows], **wide)

    def finish(self) -> None:
        """Hands the data to the charts. Call it once, after the last ``plot``."""
        self._source.data = self._data

    def _mark(self, plot: Any) -> None:
        marks = []
        if self._points:
            strip = models.VStrip(x0="from", x1="to", fill_color="colour", line_color=None)
            strip.fill_alpha = 0.15
            marks.append(plot.add_glyph(self._points, strip))
        if self._alarms:
            span = models.VSpan(x="at", line_color="colour", line_width=1.5)
            marks.append(plot.add_glyph(self._alarms, span))
        if marks:
            plot.add_tools(models.HoverTool(renderers=marks, tooltips="@text", visible=False))

    def _alarm_marks(self, metrics: Mapping[str, Any]) -> Any:
        marks = [
            (
                event["time"] / self._seconds_per_unit,
                colour,
                f"{word}: {event['cause'][:_MAX_TOOLTIP_LENGTH]}",
            )
            for key, (word, colour) in _EVENT_MARKS.items()
            for event in metrics.get(key, [])[:_MAX_MARKS]
        ]
        return _source("alarms", ("at", "colour", "text"), marks)

    def _point_marks(self, points: Points) -> Any:
        facts = points.tables()[0].select(["from", "to", "flags"]).rows.tolist()
        marks = [
            (
                first / self._seconds_per_unit,
                last / self._seconds_per_unit,
                ORANGE if flags else GREEN,
                f"point {number} {flag_names(flags)}",
            )
            for number, (first, last, flags) in enumerate(facts, start=1)
        ]
        return _source("points", ("from", "to", "colour", "text"), marks)


def _source(name: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> Any:
    data: Any = {column: [row[index] for row in rows] for index, column in enumerate(columns)}
    return models.ColumnDataSource(data, name=name) if rows else None


def _time_dtype(times: Any) -> Any:
    """Returns single precision, unless the times start too far from zero, as a log's may."""
    return np.float32 if abs(times[0]) <= np.ptp(times) else np.float64
