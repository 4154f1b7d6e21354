"""The report of one run."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fcbench.analysis.figures import RunMetrics
from fcbench.analysis.outline import Outline
from fcbench.core.roles import (
    APPLIED,
    COMMAND,
    ERROR,
    ESTIMATE,
    LOWER,
    MEASURED,
    RECORDED,
    REFERENCE,
    TRUE,
    UPPER,
    Role,
)
from fcbench.core.signals import Unit, base_name, label, numbered_alike
from fcbench.plants import Plant
from fcbench.plants.scenario import Scenario
from fcbench.records.run_table import is_further
from fcbench.reports import tables
from fcbench.reports.coupling import add_coupling
from fcbench.reports.page import BLUE, GREEN, GREY, ORANGE, PALETTE, RED, Page, legend, panels

Styles = Mapping[Role, dict[str, Any]]

_MANY_HOURS = 3 * 3600.0  # s, from which time is shown in hours

_SIGNALS: Styles = {
    MEASURED: {"label": "measured", "color": GREY, "linewidth": 0.6},
    RECORDED: {"label": "estimate as recorded", "color": GREEN, "linewidth": 0.8},
    ESTIMATE: {"label": "estimate", "color": ORANGE, "linewidth": 0.8},
    TRUE: {"label": "true (simulated)", "color": BLUE, "linewidth": 1.2},
    REFERENCE: {"label": "reference", "color": "black", "linewidth": 0.8, "dashes": (4, 3)},
}
_MARGINS: Styles = {**_SIGNALS, MEASURED: {"label": "by the sensors", "color": BLUE}}
_ERRORS: Styles = {ERROR: {"color": BLUE, "linewidth": 0.7}}
_COMMANDS: Styles = {
    APPLIED: {"label": "command", "color": ORANGE, "linewidth": 0.6},
    TRUE: _SIGNALS[TRUE],
    LOWER: {"label": "limits", "color": RED, "linewidth": 0.9},
    UPPER: {"color": RED, "linewidth": 0.9},
}
_REPLAYED: Styles = {
    RECORDED: {"label": "command as recorded", "color": GREEN, "linewidth": 0.6},
    COMMAND: {"label": "command in this replay", "color": ORANGE, "linewidth": 0.6},
}


def write_report(path: Path, scenario: Scenario, metrics: RunMetrics, outline: Outline) -> None:
    plant = scenario.plant
    page = Page(f"{plant.title}: {scenario.name}")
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
        page.paragraph(f"Nodes of the user's own stood in for: {', '.join(scenario.without)}.")
    if warm_up := metrics["warm_up_time"]:
        page.paragraph(f"The warm-up took {warm_up:.0f} s. It is drawn, but not among the errors.")
    for warning in tables.warnings(metrics):
        page.warning(warning)
    if changes := metrics.get("changes"):
        rows = [[change["cause"], f"{change['time']:.2f} s"] for change in changes]
        page.table(["changed while it ran", "at"], rows)

    page.heading("Outputs")
    if (errors := tables.error_rows(plant, metrics))[1]:
        page.table(*errors)
        page.paragraph(" ".join(tables.error_method(plant, metrics)))
    gaps = [(gap["from"], gap["to"]) for gap in metrics["interruptions"]]

    def show(figure: Figure, description: str) -> None:
        _mark_time(figure, gaps, metrics["duration"])
        page.figure(figure, description)

    if figure := output_figure(plant, outline):
        show(figure, "The outputs against their references, and their errors")
    if not any(REFERENCE.of(name) in outline for name in plant.outputs):
        add_coupling(page, plant, outline)
    is_replay = any(RECORDED.of(name) in outline for name in plant.inputs)
    if figure := _figure(plant, outline, plant.inputs, _REPLAYED if is_replay else _COMMANDS):
        page.heading("Commands")
        page.table(*tables.actuator_rows(plant, metrics))
        page.paragraph(" ".join(tables.drive_figures(plant, metrics)))
        _zoom_to_commands(figure, plant, outline)
        show(figure, "The commands against their limits")
    others = [name for name in (*plant.loads, *plant.shown) if name not in plant.margins]
    if figure := _figure(plant, outline, others, _SIGNALS):
        page.heading("Loads and other signals")
        show(figure, "The loads, and other signals of the plant")
    if figure := _figure(plant, outline, plant.margins, _MARGINS):
        page.heading("Margins")
        page.paragraph(" ".join(tables.safety_figures(plant, metrics)))
        for axis in figure.axes:
            axis.axhline(0, color=RED, linewidth=0.9)
        show(figure, "The margins, which must stay above zero")
    if metrics["further"]:
        units = scenario.units
        page.heading("Further inputs and outputs")
        show(_further_figure(units, outline), "The further inputs and outputs")
        rows = (
            [label(name), *(units[name].format(value) for value in extremes.values())]
            for name, extremes in metrics["further"].items()
        )
        page.table(["signal", "least", "greatest"], rows)
    page.write(path)


def _mark_time(figure: Figure, gaps: Sequence[tuple[float, float]], duration: float) -> None:
    for axis in figure.axes:
        for gap in gaps:
            axis.axvspan(*gap, facecolor="#eeeeee", edgecolor="none", zorder=5)
        if duration > _MANY_HOURS:
            ticks = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, duration / 3600)
            ticks = [tick for tick in ticks if tick <= duration / 3600]
            axis.set_xticks([3600 * tick for tick in ticks], [f"{tick:g}" for tick in ticks])
            axis.set_xlabel(axis.get_xlabel().replace(", s", ", h"))


def _further_figure(units: Mapping[str, Unit], outline: Outline) -> Figure:
    drawn = (signal for signal in outline.names if is_further(signal) and signal in outline)
    groups = numbered_alike({signal: units[base_name(signal)] for signal in drawn})
    figure, axes = panels(len(groups), height=1.6)
    for (axis,), ((title, unit), signals) in zip(axes, groups.items(), strict=True):
        for signal, colour in zip(signals, cycle(PALETTE)):
            times, values = outline.line(signal)
            axis.plot(times, unit.show(values), color=colour, linewidth=0.9)
        axis.set_ylabel(tables.with_unit(title, unit), parse_math=False)
    return _finish(figure, axes)


def output_figure(plant: Plant, outline: Outline, height: float = 2.0) -> Figure | None:
    names = [name for name in plant.outputs if any(role.of(name) in outline for role in _SIGNALS)]
    if not any(ERROR.of(name) in outline for name in names):
        return _figure(plant, outline, names, _SIGNALS)
    figure, axes = panels(len(names), 2, height=height)
    for (signal, error), name in zip(axes, names, strict=True):
        _draw(signal, outline, name, plant.units[name], _SIGNALS, label(name))
        _draw(error, outline, name, plant.units[name].difference, _ERRORS, "error")
    return _finish(figure, axes)


def _zoom_to_commands(figure: Figure, plant: Plant, outline: Outline) -> None:
    """An upper limit far above the command would flatten it, and is written out instead."""
    for axis, name in zip(figure.axes, plant.inputs, strict=False):
        if all(role.of(name) in outline for role in (APPLIED, LOWER, UPPER)):
            lowest = np.nanmin(outline.line(LOWER.of(name))[1])
            highest, limit = (np.nanmax(outline.line(r.of(name))[1]) for r in (APPLIED, UPPER))
            if 0 < (used := highest - lowest) < 0.4 * (limit - lowest):
                unit = plant.units[name]
                axis.set_ylim(unit.show(lowest - 0.05 * used), unit.show(highest + 0.3 * used))
                note = f"upper limit {unit.format(limit, 3)}"
                axis.text(1, 1, note, color=RED, ha="right", va="top", transform=axis.transAxes)


def _figure(plant: Plant, outline: Outline, names: Sequence[str], styles: Styles) -> Figure | None:
    present = [name for name in names if any(role.of(name) in outline for role in styles)]
    if not present:
        return None
    figure, axes = panels(len(present))
    for (axis,), name in zip(axes, present, strict=True):
        _draw(axis, outline, name, plant.units[name], styles, label(name))
    return _finish(figure, axes)


def _draw(axis: Any, outline: Outline, name: str, unit: Unit, styles: Styles, title: str) -> None:
    roles = [role for role in styles if role.of(name) in outline]
    for role in roles:
        times, values = outline.line(role.of(name))
        alone = {"color": BLUE, "linewidth": 1.2} if len(roles) == 1 and role is MEASURED else {}
        axis.plot(times, unit.show(values), **styles[role] | alone)
    axis.set_ylabel(tables.with_unit(title, unit))


def _finish(figure: Figure, axes: Any) -> Figure:
    for axis in axes[-1]:
        axis.set_xlabel("time, s")
    legend(figure)
    return figure
