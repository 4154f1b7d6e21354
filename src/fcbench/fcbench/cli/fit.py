"""Implements ``fcbench fit``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fcbench.cli.options import Decimal, HeaderLine, Where


def fit(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="SOURCE...",
            help="Run folders, bags, imported logs, or raw logs with --map. Or else one "
            "polarisation curve or blower map.",
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE.yaml", help="The parameter file to write.")
    ] = Path("fitted.yaml"),
    plant: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The plant to fit. [default: the recording's; gas_conditioning for a raw log; "
            "pem_air_supply for a curve or a map]",
        ),
    ] = None,
    parameters: Annotated[
        str | None,
        typer.Option(metavar="SET|FILE", help="Start from this built-in parameter set or file."),
    ] = None,
    stack: Annotated[
        bool,
        typer.Option(
            "--stack",
            help="For gas_conditioning with a stack mounted: fit its flow resistance too.",
        ),
    ] = False,
    mappings: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="SIGNAL=COLUMN",
            help="Name the column of a raw log's signal, as for import, or of a curve's or a "
            "map's quantity, such as cell_voltage or blower_speed. Repeat for each.",
        ),
    ] = None,
    filters: Where = None,
    header: HeaderLine = None,
    decimal: Decimal = None,
    varied: Annotated[
        list[str] | None,
        typer.Option(
            "--vary",
            metavar="PARAMETER",
            help="A parameter to fit. Repeat for each. Not for gas_conditioning, whose fit chooses "
            "for itself. [default: the plant's choice]",
        ),
    ] = None,
) -> None:
    """Fit a plant's parameters to recorded data.

    This writes a parameter file, and beside it an HTML report of the same name.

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
            recordings: list[Any] = list(sources)
            if mappings or filters:
                scenario = bare_scenario(plant or "gas_conditioning", None, None)
                options = (scenario, mappings or [], filters or [], read_options)
                recordings = [calibrating.open_log(source, *options) for source in sources]
            fitted_plant, calibration = calibrating.calibrate(
                recordings, plant, parameters, stack=stack, varied=varied or []
            )
    calibrating.write_fitted(out, fitted_plant, calibration, sources)
    report = out.with_suffix(".html")
    write_calibration(report, fitted_plant, calibration, [source.name for source in sources])
    console.print(table(*estimate_rows(calibration)))
    console.print(table(*error_rows(fitted_plant, calibration)))
    for note in calibration.notes:
        say(note, "yellow")
    say(f"Parameters: {out}\nReport: {report}")
