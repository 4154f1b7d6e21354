"""Implements ``fcbench report``."""

from pathlib import Path
from typing import Annotated

import typer

from fcbench.cli.options import PlantName, Source


def report(
    source: Source,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.html",
            help="The file to write, or a folder for report.html. [default: in the run folder, or "
            "beside the bag or log]",
        ),
    ] = None,
    plant: PlantName = None,
) -> None:
    """Write the HTML report of a run, a bag or an imported log.

    A finished run has its report already, and gets another only with --out.

    Example: fcbench report log.csv --out log.html
    """
    from fcbench.cli.display import say, show_results
    from fcbench.records.recordings import open_recording
    from fcbench.records.run.checkpoint import Checkpoint
    from fcbench.records.run.folder import RunFolder
    from fcbench.records.run.summary import Summary
    from fcbench.reports.run import write_report
    from fcbench.sheets.text import refuse_existing

    recording, folder = open_recording(source, plant), RunFolder(source)
    if out is None and folder.is_closed:
        say(f"The run has its report already: {folder.report}")
        return
    if out is None:
        out = folder.report if folder.scenario.exists() else source.resolve().with_suffix(".html")
    elif out.suffix not in (".html", ".htm"):
        out = RunFolder(out).report
    refuse_existing(out)
    if folder.is_closed and folder.checkpoint.is_file():
        # The checkpoint covers every cycle, even where run.csv is decimated.
        summary = Checkpoint(folder.checkpoint).summary(recording.scenario)
    else:
        summary = Summary(recording.scenario)
        for table in recording.tables():
            summary.add(table)
        summary.faults, summary.notices = recording.faults, recording.notices
    metrics = summary.metrics()
    out.parent.mkdir(parents=True, exist_ok=True)
    write_report(out, recording.scenario, metrics, summary.signal_envelope, summary.points)
    show_results(recording.scenario.plant, metrics, out)
