"""Writes the report of one run."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from bokeh.models import Span

from fcbench.analysis.figures import RunMetrics
from fcbench.analysis.points import Points
from fcbench.analysis.signal_envelope import SignalEnvelope
from fcbench.core.roles import APPLIED, ERROR, LOWER, MEASURED, RECORDED, REFERENCE, UPPER
from fcbench.core.signals import base_name, label, numbered_alike
from fcbench.plants import Plant
from fcbench.plants.scenario import Scenario
from fcbench.records.run.signal_table import is_auxiliary
from fcbench.reports import styles, tables
from fcbench.reports.charts import Charts
from fcbench.reports.coupling import add_coupling
from fcbench.reports.page import BLUE, PALETTE, RED, Page
from fcbench.reports.points import add_points
from fcbench.reports.styles import Line, Styles

_MAX_BYTES = 4_900_000  # the report is promised to stay under 5 MB
_INITIAL_CELLS = 450_000  # bins times columns, which nearly always fit into those bytes
_MIN_BINS = 50  # below this the charts are not what makes the file large
_MAX_CHANGES = 200  # rows in the table of changes
_COUPLING_BINS = 1600  # a little more than the figure is wide in pixels
_MIN_RANGE_SHARE = 0.4  # of its limits, which a command must use for the upper one to be in scale
_HOW_TO_ZOOM = (
    "Drag across a chart to zoom them all, scroll with Shift to move, and double-click to see all. "
    "Vertical lines mark faults (red), warnings (orange) and changes (blue), and shaded strips "
    "mark a procedure's points. Hover over one to read it."
)


def write_report(
    path: Path,
    scenario: Scenario,
    metrics: RunMetrics,
    signal_envelope: SignalEnvelope,
    points: Points | None = None,
) -> None:
    """Writes a run's HTML report, with as much detail in the charts as fits into 5 MB."""
    bins = _INITIAL_CELLS // max(len(signal_envelope.names), 1)
    while True:
        html = _page(
            scenario, metrics, signal_envelope.coarser(bins), Points() if points is None else points
        ).html()
        if len(html.encode()) < _MAX_BYTES or bins < _MIN_BINS:
            return Page.save(path, html)
        bins = min(bins, len(signal_envelope)) // 2


def output_figure(plant: Plant, signal_envelope: SignalEnvelope, height: float = 2.0) -> Any:
    """Returns a Matplotlib figure of the outputs and their errors."""
    from fcbench.reports import picture  # Matplotlib is slow to load

    return picture.output_figure(plant, signal_envelope, height)


def _page(
    scenario: Scenario, metrics: RunMetrics, signal_envelope: SignalEnvelope, points: Points
) -> Page:
    page = Page(f"{scenario.plant.title}: {scenario.name}")
    _add_heading(page, scenario, metrics)
    if len(points):
        add_points(page, scenario, points)
    if len(signal_envelope):
        charts = Charts(signal_envelope, metrics, points)
        _add_outputs(page, scenario.plant, metrics, charts)
        _add_commands_loads_and_margins(page, scenario.plant, metrics, charts)
        _add_auxiliary(page, scenario, metrics, charts)
        charts.finish()
    return page


def _add_heading(page: Page, scenario: Scenario, metrics: RunMetrics) -> None:
    source = (
        f"Simulated on the {scenario.model} model" if metrics["basis"] == "true" else "Recorded"
    )
    control = (
        f", with the {scenario.controller} controller"
        if metrics["actuators"] and scenario.start and "controller" not in scenario.without
        else ""
    )
    page.paragraph(f"{source}{control}. {metrics['duration']:.6g} s long.")
    if scenario.without:
        page.paragraph(f"External nodes stood in for: {', '.join(scenario.without)}.")
    if warm_up := metrics["warm_up_time"]:
        page.paragraph(f"The warm-up took {warm_up:.0f} s. The errors do not include it.")
    for warning in tables.warnings(metrics):
        page.warning(warning)
    if changes := metrics.get("changes"):
        rows = [[change["cause"], f"{change['time']:.2f} s"] for change in changes]
        page.table(["change to the running bench", "time"], rows[:_MAX_CHANGES])
        if len(rows) > _MAX_CHANGES:
            page.paragraph(f"metrics.json has {len(rows) - _MAX_CHANGES} more.")


def _add_outputs(page: Page, plant: Plant, metrics: RunMetrics, charts: Charts) -> None:
    signal_envelope = charts.signal_envelope
    page.heading("Outputs")
    headings, errors = tables.error_rows(plant, metrics)
    if errors:
        page.table(headings, errors)
        page.paragraph(" ".join(tables.error_method(plant, metrics)))
    names = _present(signal_envelope, plant.outputs, styles.SIGNALS)
    rows = [[_plot(charts, plant, name, styles.SIGNALS)] for name in names]
    if any(ERROR.of(name) in signal_envelope for name in names):
        for row, name in zip(rows, names, strict=True):
            unit, lines = plant.units[name].difference, {ERROR.of(name): styles.ERRORS[ERROR]}
            row.append(charts.plot(tables.with_unit("error", unit), unit, lines))
    advice = _HOW_TO_ZOOM
    if signal_envelope.width > 2:  # the two extremes of a smaller bin are all its rows
        advice += f" Lines touch the minimum and maximum of every {signal_envelope.width} rows."
    page.paragraph(advice)
    _add_charts(page, charts, names, styles.SIGNALS, "The outputs, and their errors", rows)
    if not any(REFERENCE.of(name) in signal_envelope for name in plant.outputs):
        add_coupling(page, plant, signal_envelope.coarser(_COUPLING_BINS))


def _add_commands_loads_and_margins(
    page: Page, plant: Plant, metrics: RunMetrics, charts: Charts
) -> None:
    signal_envelope = charts.signal_envelope
    is_replay = any(RECORDED.of(name) in signal_envelope for name in plant.inputs)
    commands = styles.REPLAYED if is_replay else styles.COMMANDS
    if names := _present(signal_envelope, plant.inputs, commands):
        page.heading("Commands")
        page.table(*tables.actuator_rows(plant, metrics))
        page.paragraph(" ".join(tables.drive_figures(plant, metrics)))
        rows = [[_plot(charts, plant, name, commands)] for name in names]
        _add_charts(page, charts, names, commands, "The commands against their limits", rows)
    others = [name for name in (*plant.loads, *plant.shown) if name not in plant.margins]
    if names := _present(signal_envelope, others, styles.SIGNALS):
        page.heading("Loads and other signals")
        rows = [[_plot(charts, plant, name, styles.SIGNALS)] for name in names]
        _add_charts(page, charts, names, styles.SIGNALS, "The loads, and other signals", rows)
    if names := _present(signal_envelope, plant.margins, styles.MARGINS):
        page.heading("Margins")
        page.paragraph(" ".join(tables.safety_figures(plant, metrics)))
        rows = [[_plot(charts, plant, name, styles.MARGINS)] for name in names]
        for (plot,) in rows:
            plot.add_layout(Span(location=0, line_color=RED))
        _add_charts(
            page, charts, names, styles.MARGINS, "The margins, which must stay above zero", rows
        )


def _add_auxiliary(page: Page, scenario: Scenario, metrics: RunMetrics, charts: Charts) -> None:
    if not metrics["further"]:
        return
    units, signal_envelope = scenario.units, charts.signal_envelope
    drawn = (
        signal
        for signal in signal_envelope.names
        if is_auxiliary(signal) and signal in signal_envelope
    )
    groups = numbered_alike({signal: units[base_name(signal)] for signal in drawn})
    plots = []
    for (title, unit), signals in groups.items():
        lines = {s: Line("", colour) for s, colour in zip(signals, cycle(PALETTE))}
        plots.append([charts.plot(tables.with_unit(label(title), unit), unit, lines, 160)])
    page.heading("Auxiliary inputs and outputs")
    page.chart(charts.stacked(plots), "The auxiliary inputs and outputs")
    rows = (
        [label(name), *(units[name].format(value) for value in extremes.values())]
        for name, extremes in metrics["further"].items()
    )
    page.table(["signal", "minimum", "maximum"], rows)


def _present(
    signal_envelope: SignalEnvelope, names: Iterable[str], line_styles: Styles
) -> list[str]:
    return [name for name in names if any(role.of(name) in signal_envelope for role in line_styles)]


def _lines(
    signal_envelope: SignalEnvelope, name: str, line_styles: Styles
) -> Iterator[tuple[str, Line]]:
    roles = [role for role in line_styles if role.of(name) in signal_envelope]
    for role in roles:
        is_alone = roles == [MEASURED]
        yield (
            role.of(name),
            replace(line_styles[role], colour=BLUE) if is_alone else line_styles[role],
        )


def _plot(charts: Charts, plant: Plant, name: str, line_styles: Styles) -> Any:
    signal_envelope, unit = charts.signal_envelope, plant.units[name]
    title, lines = (
        tables.with_unit(label(name), unit),
        dict(_lines(signal_envelope, name, line_styles)),
    )
    # An upper limit far above the command would flatten it, and is written out instead.
    if all(role.of(name) in lines for role in (APPLIED, LOWER, UPPER)):
        lowest = np.nanmin(signal_envelope.line(LOWER.of(name))[1])
        highest, limit = (np.nanmax(signal_envelope.line(r.of(name))[1]) for r in (APPLIED, UPPER))
        if 0 < highest - lowest < _MIN_RANGE_SHARE * (limit - lowest):
            lines[UPPER.of(name)] = replace(lines[UPPER.of(name)], sets_scale=False)
            title += f"; upper limit {unit.format(limit, 3)}"
    return charts.plot(title, unit, lines)


def _add_charts(
    page: Page,
    charts: Charts,
    names: Sequence[str],
    line_styles: Styles,
    title: str,
    rows: list[Any],
) -> None:
    if rows:
        lines = [
            line for name in names for _, line in _lines(charts.signal_envelope, name, line_styles)
        ]
        page.key({line.label: line.colour for line in lines if line.label})
        page.chart(charts.stacked(rows), title)
