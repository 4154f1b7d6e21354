"""A run's signals over time, as charts that zoom together and mark its alarms and points."""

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
_MOST_MARKS = 500  # of each kind
_ALARMS = {"faults": RED, "warnings": ORANGE, "changes": BLUE}


class Charts:
    def __init__(
        self, signal_envelope: SignalEnvelope, metrics: RunMetrics, points: Points
    ) -> None:
        self.signal_envelope = signal_envelope
        self._scale, self._unit = (3600, "h") if metrics["duration"] > _MANY_HOURS else (1, "s")
        times = signal_envelope.line("time")[0] / self._scale
        self._data: dict[str, Any] = {"time": times.astype(_precision(times))}
        self._source = models.ColumnDataSource(name="signals")
        first, last = float(times[0]), float(max(times[-1], times[0] + 1e-3))
        self._span = models.Range1d(start=first, end=last, bounds="auto", name="time")
        self._alarms = self._alarm_marks(metrics)
        self._points = self._point_marks(points)
        self._gaps = [(g["from"], g["to"]) for g in metrics["interruptions"]][:_MOST_MARKS]

    def plot(self, title: str, unit: Unit, lines: Mapping[Any, Line], height: int = 190) -> Any:
        """Of those among the signals that the run has."""
        plot = blank_plot(title, self._span, height)
        for first, last in self._gaps:
            gap = {"left": first / self._scale, "right": last / self._scale}
            plot.add_layout(models.BoxAnnotation(**gap, fill_color="#eeeeee", fill_alpha=1))
        self._mark(plot)
        scaled = []
        for signal, line in lines.items():
            if signal in self.signal_envelope:
                values = unit.show(self.signal_envelope.line(signal)[1])
                self._data[signal] = np.where(np.isfinite(values), values, np.nan).astype(
                    np.float32
                )
                drawn = draw_line(plot, self._source, signal, line)
                scaled += [drawn] * line.sets_scale
        plot.y_range.renderers = scaled
        return plot

    def stacked(self, rows: Sequence[Sequence[Any]]) -> Any:
        """Plots by row and column, with the time's unit below."""
        for plot in rows[-1]:
            plot.below[0].axis_label = f"time, {self._unit}"
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        return models.Column(children=[models.Row(children=[*row], **wide) for row in rows], **wide)

    def finish(self) -> None:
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
            (each["time"] / self._scale, colour, f"{kind[:-1]}: {each['cause'][:300]}")
            for kind, colour in _ALARMS.items()
            for each in metrics.get(kind, [])[:_MOST_MARKS]
        ]
        return _source("alarms", ("at", "colour", "text"), marks)

    def _point_marks(self, points: Points) -> Any:
        facts = points.tables()[0].select(["from", "to", "flags"]).rows.tolist()
        marks = [
            (
                *(first / self._scale, last / self._scale),
                *(ORANGE if flags else GREEN, f"point {number} {flag_names(flags)}"),
            )
            for number, (first, last, flags) in enumerate(facts, start=1)
        ]
        return _source("points", ("from", "to", "colour", "text"), marks)


def _source(name: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> Any:
    data: Any = {column: [row[index] for row in rows] for index, column in enumerate(columns)}
    return models.ColumnDataSource(data, name=name) if rows else None


def _precision(times: Any) -> Any:
    """An imported log may count from long before it begins."""
    return np.float32 if abs(times[0]) <= np.ptp(times) else np.float64
