"""Implements ``fcbench repair``."""

from pathlib import Path
from typing import Annotated

import typer


def repair(run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]) -> None:
    """Recover the bag and the report of a run that was killed.

    A run folder that was closed properly is left as it is.

    Example: fcbench repair runs/fc-dlc-20260101-120000
    """
    from fcbench.cli.display import show_results
    from fcbench.plants import get_plant
    from fcbench.records import repair as repairing
    from fcbench.records.run.folder import RunFolder
    from fcbench.reports import draw_run

    folder = RunFolder(run)
    metrics = repairing.repair(folder, draw_run)
    show_results(get_plant(metrics["plant"]), metrics, folder.report)
