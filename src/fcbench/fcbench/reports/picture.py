"""Draws a run's outputs as a still picture, for documents."""

from matplotlib.figure import Figure

from fcbench.analysis.signal_envelope import SignalEnvelope
from fcbench.core.signals import label
from fcbench.plants import Plant
from fcbench.reports.page import legend, panels
from fcbench.reports.styles import ERRORS, SIGNALS
from fcbench.reports.tables import with_unit


def output_figure(plant: Plant, signal_envelope: SignalEnvelope, height: float = 2.0) -> Figure:
    """Returns a figure with each output on the left, and its error on the right."""
    figure, axes = panels(len(plant.outputs), 2, height=height)
    for row, name in zip(axes, plant.outputs, strict=True):
        unit = plant.units[name]
        sides = ((label(name), unit, SIGNALS), ("error", unit.difference, ERRORS))
        for axis, (title, shown, styles) in zip(row, sides, strict=True):
            axis.set_ylabel(with_unit(title, shown))
            for role, line in styles.items():
                if role.of(name) in signal_envelope:
                    times, values = signal_envelope.line(role.of(name))
                    look = {
                        "color": line.colour,
                        "linewidth": 0.8 * line.width,
                        "label": line.label,
                    }
                    axis.plot(times, shown.show(values), "--" if line.is_dashed else "-", **look)
    for axis in axes[-1]:
        axis.set_xlabel("time, s")
    legend(figure)
    return figure
