"""``fcbench fit``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fcbench.cli.options import Decimal, HeaderLine, Parameters, PlantName, Where


def fit(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="SOURCE...",
            help="Runs, bags, imported logs, a polarisation curve or a blower map.",
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE.yaml", help="The parameter file to write.")
    ] = Path("fitted.yaml"),
    plant: PlantName = None,
    parameters: Parameters = None,
    stack: Annotated[
        bool, typer.Option("--stack", help="A stack is mounted: fit its flow resistance too.")
    ] = False,
    mappings: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="SIGNAL=COLUMN",
            help="A curve's current_density or cell_voltage, or a log's signals as for import.",
        ),
    ] = None,
    filters: Where = None,
    header: HeaderLine = None,
    decimal: Decimal = None,
    varied: Annotated[
        list[str] | None,
        typer.Option("--vary", metavar="PARAMETER", help="Repeat for each. [default: the plant's]"),
    ] = None,
) -> None:
    """Fit the model to recordings, and write a parameter file and a report.

    Example: fcbench fit runs/valves runs/dynamics --out my_bench.yaml
    """
    from fcbench.cli.display import console, say, table
    from fcbench.core.errors import InputError
    from fcbench.reports.calibration import error_rows, estimate_rows, write_calibration
    from fcbench.sheets.read_options import ReadOptions
    from fcbench.sheets.text import refuse_existing
    from fcbench.studies import calibrating
    from fcbench.studies.equilibria import bare_scenario

    if out.suffix not in (".yaml", ".yml"):
        raise InputError(f"{out}: the parameter file's name must end in .yaml")
    refuse_existing(out, out.with_suffix(".html"))
    read_options = ReadOptions(header=header, decimal=decimal or "")
    with console.status("Fitting"):
        if len(sources) == 1 and calibrating.is_curve(sources[0], mappings or []):
            if varied or stack:
                raise InputError("--vary and --stack apply to recordings, not to a curve or a map")
            scenario = bare_scenario(plant or "pem_air_supply", None, parameters)
            fitted_plant = scenario.plant
            calibration = calibrating.fit_curve(
                sources[0], scenario, mappings or [], filters or [], read_options
            )
        else:
            opened: list[Any] = list(sources)
            if mappings or filters:
                scenario = bare_scenario(plant or "gas_conditioning", None, None)
                options = (scenario, mappings or [], filters or [], read_options)
                opened = [calibrating.open_log(source, *options) for source in sources]
            fitted_plant, calibration = calibrating.calibrate(
                opened, plant, parameters, stack=stack, varied=varied or []
            )
    calibrating.write_fitted(out, fitted_plant, calibration, sources)
    report = out.with_suffix(".html")
    write_calibration(report, fitted_plant, calibration, [source.name for source in sources])
    console.print(table(*estimate_rows(calibration)))
    console.print(table(*error_rows(fitted_plant, calibration)))
    for note in calibration.notes:
        say(note, "yellow")
    say(f"Parameters: {out}\nReport: {report}")
