"""Reports a procedure's points: in a table, and as plots against the swept signal."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from bokeh import models

from fcbench.analysis.points import Points
from fcbench.core.roles import APPLIED, ESTIMATE, INPUT, MEASURED, role_of
from fcbench.core.signals import NUMBER, Unit, base_name, label, numbered_alike
from fcbench.planning.procedure import Stage
from fcbench.plants.scenario import Scenario
from fcbench.records.run.point_table import flag_names, stage_of
from fcbench.reports.bokeh_plots import blank_plot
from fcbench.reports.page import PALETTE, Page
from fcbench.reports.tables import with_unit

# These limits keep the report small. points.csv has everything.
_MAX_LISTED = 100  # points in the table
_MAX_DRAWN = 500  # points in a plot
_MAX_SWEEPS = 6  # swept signals that get plots
_PLOTS_PER_ROW = 3
_MAX_INPUT_PLOTS = 4 * _PLOTS_PER_ROW  # of auxiliary inputs
_Panel = tuple[str, Unit, list[str]]  # a title, and the columns under it


def add_points(page: Page, scenario: Scenario, points: Points) -> None:
    """Adds the table of points, and a set of plots for each signal that was swept."""
    facts = points.tables()[0]
    stages = [stage_of(scenario, number) for number in facts["stage"]]
    page.heading("Points")
    _add_table(page, scenario, points, stages)
    page.paragraph(
        "Each is the mean of its readings ± their standard deviation. A flagged point is hollow. "
        "points.csv has every point and every signal."
    )
    innermost_swept = [next(reversed(dict(stage.swept)), "") for stage in stages]
    for name in sorted(dict.fromkeys(innermost_swept), key=lambda name: not name)[:_MAX_SWEEPS]:
        rows = [row for row, each in enumerate(innermost_swept) if each == name]
        if len(rows) == 1 and len(points) > 1:  # a lone point beside a sweep makes no curve
            continue
        if (stride := -(-len(rows) // _MAX_DRAWN)) > 1:
            page.paragraph(f"One point in {stride} is drawn.")
        _add_plots(page, scenario, points, {row: stages[row] for row in rows[::stride]}, name)


def _best_column(points: Points, name: str) -> list[str]:
    """Returns a signal's measured, applied or estimated column, whichever comes first, if any."""
    signals = (str(role.of(name)) for role in (MEASURED, APPLIED, ESTIMATE))
    return [signal for signal in signals if signal in points.names][:1]


def _add_table(page: Page, scenario: Scenario, points: Points, stages: Sequence[Stage]) -> None:
    facts, means, deviations = points.tables()
    units = scenario.units
    columns = [signal for name in scenario.plant.outputs for signal in _best_column(points, name)]

    def cells(row: int) -> Iterator[str]:
        yield f"{row + 1}. {stages[row].describe(units)}"
        for signal in columns:
            unit = units[base_name(signal)]
            deviation = unit.difference.show(deviations[signal][row])
            yield f"{unit.show(means[signal][row]):.5g} ± {deviation:.2g}"
        yield flag_names(facts["flags"][row]).replace("_", " ")

    def heading(signal: str) -> str:
        title = f"{label(signal)} estimate" if role_of(signal) is ESTIMATE else label(signal)
        return with_unit(title, units[base_name(signal)])

    listed = range(min(len(points), _MAX_LISTED))
    page.table(["point", *map(heading, columns), "flags"], ([*cells(row)] for row in listed))
    if len(points) > _MAX_LISTED:
        page.paragraph(f"These are the first {_MAX_LISTED} of {len(points)}.")


def _panels(scenario: Scenario, points: Points) -> Iterator[_Panel]:
    plant, units = scenario.plant, scenario.units
    inputs = {s: units[base_name(s)] for s in points.names if role_of(s) is INPUT}
    for (title, unit), signals in [*numbered_alike(inputs).items()][:_MAX_INPUT_PLOTS]:
        yield f"{label(title)}, mean of all" if len(signals) > 1 else label(title), unit, signals
    for name in dict.fromkeys([*plant.outputs, *plant.shown, *plant.inputs]):
        if signals := _best_column(points, name):
            yield label(name), units[name], signals


def _add_plots(
    page: Page, scenario: Scenario, points: Points, stages: dict[int, Stage], swept: str
) -> None:
    facts, means, deviations = points.tables()
    x_unit = scenario.units.get(swept, NUMBER)
    panels = list(_panels(scenario, points))
    plots = [
        blank_plot(with_unit(title, unit), models.DataRange1d(), 230, zooms=False)
        for title, unit, _ in panels
    ]
    series = _series(scenario, stages, swept)
    for plot, (_, unit, signals) in zip(plots, panels, strict=True):
        plot.below[0].axis_label = with_unit(label(swept), x_unit) if swept else "point"
        mean = unit.show(means.select(signals).rows.mean(axis=1))
        deviation = unit.difference.show(deviations.select(signals).rows.mean(axis=1))
        for rows, colour in zip(series.values(), PALETTE, strict=False):
            along = [x_unit.show(stages[row].swept[swept]) if swept else row + 1 for row in rows]
            data = {"x": along, "y": mean[rows], "bar": deviation[rows]}
            _draw_series(plot, data, facts["flags"][rows] == 0, colour)
    if len(series) > 1:
        page.key(dict(zip(series, cycle(PALETTE), strict=False)))
    wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
    cells = [(plot, *divmod(index, _PLOTS_PER_ROW)) for index, plot in enumerate(plots)]
    grid = models.GridBox(children=cells, cols="minmax(0, 1fr)", **wide)
    page.chart(grid, f"The points against {label(swept) or 'their number'}")


def _series(scenario: Scenario, stages: dict[int, Stage], swept: str) -> dict[str, list[int]]:
    """Returns each line's rows: a line for each entry, or for each of a grid's other values."""
    series: dict[str, list[int]] = {}
    for row, stage in stages.items():
        others = {n: v for n, v in stage.swept.items() if n != swept and stage.is_grid}
        stated = (f"{label(n)} {scenario.units[n].format(v)}" for n, v in others.items())
        title = ", ".join([stage.name or f"entry {stage.entry}", *stated]) if swept else ""
        has_colour = title in series or len(series) < len(PALETTE) - 1
        series.setdefault(title if has_colour else "the others", []).append(row)
    return series


def _draw_series(plot: Any, data: dict[str, Any], is_unflagged: Any, colour: str) -> None:
    mean, deviation = data["y"], data.pop("bar")
    data |= {"low": mean - deviation, "high": mean + deviation, "fill": is_unflagged}
    source = models.ColumnDataSource({key: np.float32(values) for key, values in data.items()})
    plot.add_glyph(source, models.Segment(x0="x", x1="x", y0="low", y1="high", line_color=colour))
    plot.add_glyph(source, models.Line(x="x", y="y", line_color=colour, line_alpha=0.5))
    dots = models.Scatter(x="x", y="y", size=7, line_color=colour, fill_color=colour)
    dots.fill_alpha = "fill"
    plot.add_glyph(source, dots)
