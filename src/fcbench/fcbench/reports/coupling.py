"""Shows how the outputs in a log move together."""

import numpy as np

from fcbench.analysis.signal_envelope import SignalEnvelope
from fcbench.core.roles import MEASURED
from fcbench.core.signals import label
from fcbench.plants import Plant
from fcbench.reports.page import PALETTE, Page, legend, panels


def add_coupling(page: Page, plant: Plant, signal_envelope: SignalEnvelope) -> None:
    """Adds the correlations between the measured outputs, if at least two of them vary."""
    signals = {
        name: signal_envelope.middles(MEASURED.of(name))
        for name in plant.outputs
        if MEASURED.of(name) in signal_envelope
    }
    times = signal_envelope.middles("time")
    is_complete = np.isfinite(np.array([times, *signals.values()])).all(axis=0)
    signals = {
        name: values[is_complete]
        for name, values in signals.items()
        if is_complete.any() and np.ptp(values[is_complete]) > 0
    }
    if len(signals) < 2:
        return
    page.heading("Coupling")
    correlations = np.corrcoef(list(signals.values()))
    rows = [
        [
            label(name),
            plant.units[name].difference.format(float(np.ptp(values)), 3),
            *(f"{r:.2f}" for r in row),
        ]
        for (name, values), row in zip(signals.items(), correlations, strict=True)
    ]
    page.paragraph("How far each signal moves in this log, and its correlation with the others.")
    page.table(["signal", "range", *(f"correlation with {label(name)}" for name in signals)], rows)

    figure, ((axis,),) = panels(1, height=3.2)
    for (name, values), colour in zip(signals.items(), PALETTE, strict=False):
        change = 100 * (values - values[0]) / np.ptp(values)
        axis.plot(times[is_complete], change, color=colour, label=label(name))
    axis.set(xlabel="time, s", ylabel="change, % of its range")
    legend(figure)
    page.figure(figure, "The change of every output, on one scale")
