"""Writes the report of ``fcbench analyze``."""

from itertools import combinations, cycle
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from fcbench.analysis import linear, reach
from fcbench.core.signals import label
from fcbench.loop.schedule import plan_schedule
from fcbench.reports.findings import (
    ENVELOPE_HEADING,
    LINEARISATION_HEADING,
    MODELS_HEADING,
    describe_differences,
    describe_findings,
)
from fcbench.reports.page import PALETTE, Page, legend, panels
from fcbench.reports.tables import with_unit
from fcbench.studies.findings import STEP_SHARE, ZERO_POLE, Findings

_MAX_ENVELOPE_SECTIONS = 6  # two rows of three, which is every pair of four signals


def write_analysis(path: Path, findings: Findings) -> None:
    """Writes the findings as an HTML page, with their figures."""
    plant, texts = findings.plant, describe_findings(findings.figures)
    page = Page(f"{plant.title}: analysis")
    set_point = (
        f"{label(n)} {plant.units[n].format(v)}" for n, v in findings.scenario.first_target.items()
    )
    page.paragraph(f"This analyses the controller's model at {', '.join(set_point)}.")
    plots = {LINEARISATION_HEADING: _frequency_figure, ENVELOPE_HEADING: _envelope_figure}
    for heading, text in texts.items():
        page.heading(heading)
        page.paragraph(text)
        if heading in plots:
            page.figure(plots[heading](findings), heading)
    page.heading("Step responses")
    page.paragraph(f"Each input rises by {STEP_SHARE:.0%} of its typical size, in open loop.")
    page.figure(_response_figure(findings), "The change of each output after each input steps")
    page.heading(MODELS_HEADING)
    page.paragraph(describe_differences(findings.figures, plant.units))
    page.figure(_model_comparison_figure(findings), "The same steps on each model")
    if findings.study.plane:
        page.heading("Paths in the state space")
        page.paragraph("Boundaries are drawn for the other states as at the first set point.")
        page.figure(_path_figure(findings, *findings.study.plane), "Paths and boundaries")
    for curves in findings.study.curves:
        page.heading(curves.title)
        figure, ((axis,),) = panels(1, height=3.5)
        for (name, (x, y)), colour in zip(curves.lines.items(), cycle(PALETTE)):
            _plot(findings, axis, {curves.across: x, curves.up: y}, color=colour, label=name)
        legend(figure)
        page.figure(figure, curves.title)
    page.write(path)


def _plot(findings: Findings, axis: Any, signals: dict[str, Any], **style: Any) -> None:
    (across, x), (up, y) = signals.items()
    units = findings.plant.units
    axis.plot(units[across].show(x), units[up].show(y), **style)
    axis.set(xlabel=with_unit(across, units[across]), ylabel=with_unit(up, units[up]))


def _frequency_figure(findings: Findings) -> Figure:
    """Draws a Bode plot and the relative gains, with a row for each output."""
    plant, model = findings.plant, findings.model
    rates = np.abs(findings.system.poles())
    frequencies = np.geomspace(rates[rates > ZERO_POLE].min() / 10, 10 * rates.max(), 200)
    responses = findings.system(1j * frequencies, squeeze=False)
    relative = np.array([linear.relative_gains(matrix) for matrix in responses.transpose(2, 0, 1)])
    figure, axes = panels(len(plant.outputs), 3)
    for row, ((gain, phase, pairing), output) in enumerate(zip(axes, plant.outputs, strict=True)):
        unit = plant.units[output].difference
        for column, (name, colour) in enumerate(zip(plant.inputs, cycle(PALETTE))):
            size = unit.show(STEP_SHARE * model.inputs[name] * np.abs(responses[row, column]))
            gain.loglog(frequencies, size, color=colour, label=label(name))
            if np.abs(responses[row, column]).max() > 0:
                degrees = np.degrees(np.unwrap(np.angle(responses[row, column])))
                phase.semilogx(frequencies, degrees, color=colour)
            pairing.semilogx(frequencies, np.abs(relative[:, row, column]), color=colour)
        gain.set_ylabel(with_unit(output, unit))
        phase.set_ylabel("phase, °", labelpad=-4)
        pairing.set_ylabel("relative gain")
    for axis in axes[-1]:
        axis.set_xlabel("frequency, rad/s")
    legend(figure)
    return figure


def _envelope_figure(findings: Findings) -> Figure:
    """Draws the limit that is violated first, in sections through the operating range."""
    units, ranges, through = findings.plant.units, findings.ranges, findings.scenario.first_target
    pairs = list(combinations(ranges, 2))[:_MAX_ENVELOPE_SECTIONS]
    grids = [reach.section(findings.envelope, through, ranges, *pair) for pair in pairs]
    verdicts = list(
        dict.fromkeys([reach.HOLDS, *(v for grid in grids for row in grid for v in row)])
    )
    colours = ["#eef5ee", *PALETTE, "black"][: len(verdicts)]
    columns = min(3, len(pairs))
    figure, axes = panels(-(-len(pairs) // columns), columns, share_x=False, height=3)
    for axis, (across, up), grid in zip(axes.flat, pairs, grids, strict=False):
        extent = [units[name].show(end) for name in (across, up) for end in ranges[name]]
        cells = [[verdicts.index(verdict) for verdict in row] for row in grid]
        style = {"cmap": ListedColormap(colours), "vmin": 0, "vmax": max(1, len(verdicts) - 1)}
        axis.imshow(cells, origin="lower", extent=extent, aspect="auto", **style)
        _plot(findings, axis, {n: through[n] for n in (across, up)}, marker="+", color="black")
    for verdict, colour in zip(verdicts, colours, strict=True):
        axes[0, 0].fill([], [], color=colour, label=label(verdict))
    legend(figure)
    return figure


def _response_figure(findings: Findings) -> Figure:
    plant = findings.plant
    figure, axes = panels(len(plant.outputs))
    for (axis,), output in zip(axes, plant.outputs, strict=True):
        unit = plant.units[output].difference
        for (name, response), colour in zip(findings.responses.items(), cycle(PALETTE)):
            change = unit.show(response[output] - findings.point.values[output])
            axis.semilogx(response["time"], change, color=colour, label=label(name))
        axis.set_ylabel(with_unit(output, unit))
    axes[-1, 0].set_xlabel("time, s")
    legend(figure)
    return figure


def _model_comparison_figure(findings: Findings) -> Figure:
    plant, inputs = findings.plant, findings.plant.inputs
    models = {findings.scenario.model: findings.responses, **findings.other_model_responses}
    figure, axes = panels(len(plant.outputs), len(inputs))
    for row, output in zip(axes, plant.outputs, strict=True):
        unit = plant.units[output].difference
        for axis, name in zip(row, inputs, strict=True):
            for (model, responses), colour in zip(models.items(), cycle(PALETTE)):
                change = unit.show(
                    responses[name][output] - findings.equilibrium_of(model).values[output]
                )
                style = {"color": colour, "linestyle": "--" if model == "linear" else "-"}
                axis.semilogx(responses[name]["time"], change, label=model, **style)
        row[0].set_ylabel(with_unit(output, unit))
    for axis, name in zip(axes[-1], inputs, strict=True):
        axis.set_xlabel(f"time after a step of {label(name)}, s")
    legend(figure)
    return figure


def _path_figure(findings: Findings, across: str, up: str) -> Figure:
    """Draws the step responses and the scenario's equilibria in the plane of two states."""
    figure, ((axis,),) = panels(1, height=5)
    for (name, response), colour in zip(findings.responses.items(), cycle(PALETTE)):
        path = {signal: response[signal] for signal in (across, up)}
        _plot(findings, axis, path, color=colour, linewidth=2, label=f"{label(name)} step")
    schedule = plan_schedule(findings.scenario)
    trajectory = schedule.trajectory()
    solved = (
        findings.envelope.trimmer.solve(trajectory.at(t))
        for t in np.linspace(0, schedule.duration, 400)
    )
    points = [point.values for point in solved if point]
    path = {signal: np.array([point[signal] for point in points]) for signal in (across, up)}
    _plot(findings, axis, path, color="black", linewidth=1, label="scenario")

    model, units = findings.model, findings.plant.units
    x, y = np.meshgrid(
        *(np.linspace(0.01, 2.2, 80) * findings.point.values[n] for n in (across, up))
    )
    states = np.tile(findings.point.x[:, None], x.size)
    for name, values in ((across, x), (up, y)):
        states[list(model.states).index(name)] = values.ravel()
    for title, (variable, level) in findings.study.boundaries.items():
        function = ca.Function("boundary", [model.x, model.u], [model.variables[variable]])
        values = function(states, findings.point.u).full().reshape(x.shape)
        shown = units[across].show(x), units[up].show(y)
        line = axis.contour(*shown, values, [level], colors="grey", linestyles="dashed")
        axis.clabel(line, fmt={level: title})
    legend(figure)
    return figure
