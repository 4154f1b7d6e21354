"""How a log's signals move together."""

import numpy as np

from fcbench.analysis.signal_envelope import SignalEnvelope
from fcbench.core.roles import MEASURED
from fcbench.core.signals import label
from fcbench.plants import Plant
from fcbench.reports.page import PALETTE, Page, legend, panels


def add_coupling(page: Page, plant: Plant, signal_envelope: SignalEnvelope) -> None:
    signals = {
        n: signal_envelope.middles(MEASURED.of(n))
        for n in plant.outputs
        if MEASURED.of(n) in signal_envelope
    }
    known = np.isfinite(np.array([signal_envelope.middles("time"), *signals.values()])).all(axis=0)
    signals = {
        n: values[known]
        for n, values in signals.items()
        if known.any() and np.ptp(values[known]) > 0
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
    page.table(["", "range", *map(label, signals)], rows)

    figure, ((axis,),) = panels(1, height=3.2)
    for (name, values), colour in zip(signals.items(), PALETTE, strict=False):
        change = 100 * (values - values[0]) / np.ptp(values)
        axis.plot(signal_envelope.middles("time")[known], change, color=colour, label=label(name))
    axis.set(xlabel="time, s", ylabel="change, % of its range")
    legend(figure)
    page.figure(figure, "The change of every output, on one scale")
