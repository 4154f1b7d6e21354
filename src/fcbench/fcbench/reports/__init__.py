"""Draws the reports. Lower layers never import this package, and are handed ``draw_run``."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fcbench.analysis.figures import RunMetrics
    from fcbench.analysis.points import Points
    from fcbench.analysis.signal_envelope import SignalEnvelope
    from fcbench.plants.scenario import Scenario


def draw_run(
    path: Path,
    scenario: "Scenario",
    metrics: "RunMetrics",
    signal_envelope: "SignalEnvelope",
    points: "Points",
) -> None:
    """Writes a run's report, and imports the plotting library only then."""
    from fcbench.reports.run import write_report  # Bokeh is slow to load

    write_report(path, scenario, metrics, signal_envelope, points)
