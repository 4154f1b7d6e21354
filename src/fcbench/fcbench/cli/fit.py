"""``fcbench fit``."""

from pathlib import Path
from typing import Annotated

import typer

from fcbench.cli.options import Parameters, PlantName


def fit(
    sources: Annotated[
        list[Path], typer.Argument(metavar="SOURCE...", help="Run folders, bags or imported logs.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE.yaml", help="The parameter file to write.")
    ] = Path("fitted.yaml"),
    plant: PlantName = None,
    parameters: Parameters = None,
    stack: Annotated[
        bool, typer.Option("--stack", help="A stack is mounted: fit its flow resistance too.")
    ] = False,
) -> None:
    """Fit the model to recordings, and write a parameter file and a report.

    Example: fcbench fit runs/valves runs/dynamics --out my_bench.yaml
    """
    from fcbench.cli.display import console, say, table
    from fcbench.core.errors import InputError
    from fcbench.files.text import refuse_existing
    from fcbench.reports.calibration import error_rows, estimate_rows
    from fcbench.runs import calibrating

    if out.suffix not in (".yaml", ".yml"):
        raise InputError(f"{out}: the parameter file's name must end in .yaml")
    refuse_existing(out, out.with_suffix(".html"))
    with console.status("Fitting"):
        fitted_plant, calibration = calibrating.calibrate(sources, plant, parameters, stack=stack)
    report = calibrating.write_results(out, fitted_plant, calibration, sources)
    console.print(table(*estimate_rows(calibration)))
    console.print(table(*error_rows(fitted_plant, calibration)))
    for note in calibration.notes:
        say(note, "yellow")
    say(f"Parameters: {out}\nReport: {report}")
