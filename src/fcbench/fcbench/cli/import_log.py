"""``fcbench import``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from fcbench.cli.options import Decimal, HeaderLine, PlantName, Where
from fcbench.core.errors import InputError

if TYPE_CHECKING:
    from fcbench.records.measured.logs import Log

_MOST_LISTED = 30


def import_log(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="Text, xlsx, TDMS or MDF.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="The file to write.")] = None,
    mappings: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="SIGNAL=COLUMN",
            help="Repeat for each. A column is a name, a tag or a number, and a unit may follow in "
            "brackets.",
        ),
    ] = None,
    plant: PlantName = None,
    decimal: Decimal = None,
    preview: Annotated[
        bool, typer.Option("--preview", help="Show what is understood, and write nothing.")
    ] = False,
    filters: Where = None,
    header: HeaderLine = None,
    encoding: Annotated[str, typer.Option(metavar="NAME", help="Such as cp932, if in doubt.")] = "",
    dates: Annotated[
        Literal["day-first", "month-first", "year-first"] | None,
        typer.Option(help="The order of a date's parts, if in doubt."),
    ] = None,
    timezone: Annotated[
        str, typer.Option(metavar="NAME", help="Of the timestamps, such as Europe/Berlin or UTC.")
    ] = "",
    missing: Annotated[
        list[str] | None,
        typer.Option(metavar="VALUE", help="A further text or number that stands for no value."),
    ] = None,
    restarts: Annotated[
        bool, typer.Option("--restarts", help="Where time goes back, go on by one usual step.")
    ] = False,
    last_line: Annotated[
        Literal["keep", "drop"] | None, typer.Option(help="If it has no line end, and may be cut.")
    ] = None,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Leave out damaged rows, and list them.")
    ] = False,
) -> None:
    """Convert a bench log to the form of run.csv, and show what was understood.

    Example: fcbench import log.txt --map temperature=T1 --map "pressure=p1 [barg]" --out log.csv
    """
    from fcbench.cli.display import say
    from fcbench.records.measured.logs import Log
    from fcbench.records.run.signal_table import write_new_table
    from fcbench.sheets.clock import zone_of
    from fcbench.sheets.read_options import ReadOptions
    from fcbench.sheets.text import refuse_existing
    from fcbench.studies.equilibria import bare_scenario

    if out is None and not preview:
        raise InputError("say --out FILE.csv, or --preview")
    if out and not preview:
        refuse_existing(out)
    read_options = ReadOptions(
        header=header,
        encoding=encoding,
        decimal=decimal or "",
        dates=dates or "",
        timezone=timezone and zone_of(timezone).key,
        missing=tuple(missing or ()),
        last_line=last_line or "",
        joins_restarts=restarts,
        skips_bad_rows=skip_bad_rows,
    )
    scenario = bare_scenario(plant or "gas_conditioning", None, None)
    opened = Log(log, scenario, mappings or [], read_options, filters or [])
    try:
        if out and not preview:
            write_new_table(out, opened.tables(), scenario.plant.units)
        else:
            for _ in opened.tables():
                pass
    except InputError:
        say(f"{log}: {opened.source.form}")
        raise
    show_understood(opened)
    say(f"{opened.rows} rows. Nothing was written." if preview else f"{opened.rows} rows: {out}")


def show_understood(log: "Log") -> None:
    from fcbench.cli.display import console, say, table

    source = log.source
    names = {column.index: column.name for column in source.columns}
    say(f"{source.path}: {source.form}")
    for clock in dict.fromkeys(series.clock for series in log.series):
        parts = (i for i in (clock.date, clock.index, clock.milliseconds) if i is not None)
        columns = " and ".join(f"'{names[index]}' (column {index + 1})" for index in parts)
        say(f"Time: {columns}, {clock.holds if clock.holds_timestamps else 'in ' + clock.unit}")
    say(f"It spans {log.span:.10g} s.")
    rows = [
        [
            log.signal_of(each),
            f"{each.wanted.column.name} ({each.wanted.column.index + 1})",
            each.wanted.column.unit or "each cell's",
            *map(each.readings.unit.format, (each.readings.least, each.readings.most)),
            str(each.readings.missing),
        ]
        for each in log.mapped
    ]
    console.print(table(["signal", "column", "unit", "least", "most", "missing"], rows))
    if unused := [column.name for column in log.unused]:
        more = f" and {len(unused) - _MOST_LISTED} more" * (len(unused) > _MOST_LISTED)
        say(f"Not used: {', '.join(unused[:_MOST_LISTED])}{more}")
    for note in source.notes:
        say(f"Note: {note}.", "yellow")
