"""``fcbench import``."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from fcbench.cli.options import PlantName


def import_log(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="Delimited text or an xlsx workbook.")],
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The file to write.")],
    mappings: Annotated[
        list[str] | None,
        typer.Option(
            "--map", metavar="SIGNAL=COLUMN", help="Repeat for each. A unit may follow in brackets."
        ),
    ] = None,
    plant: PlantName = None,
    decimal: Annotated[
        Literal[".", ","] | None, typer.Option(help="The decimal mark, if in doubt.")
    ] = None,
) -> None:
    """Convert a bench log to the form of run.csv.

    Example: fcbench import log.txt --map temperature=T1 --map "pressure=p1 [barg]" --out log.csv
    """
    from fcbench.cli.display import say
    from fcbench.records import logs
    from fcbench.records.run_table import write_new_table
    from fcbench.sheets.text import refuse_existing
    from fcbench.studies.equilibria import bare_scenario

    refuse_existing(out)
    scenario = bare_scenario(plant or "gas_conditioning", None, None)
    table, notes = logs.import_log(log, scenario, mappings or [], decimal or "")
    write_new_table(out, table.pieces(5000), scenario.plant.units)
    for note in notes:
        say(f"Note: {note}.")
    say(f"{len(table)} rows of {', '.join(table.names[1:])}: {out}")
