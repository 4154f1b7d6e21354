"""Implements ``fcbench import``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from fcbench.cli.options import Decimal, HeaderLine, Where
from fcbench.core.errors import InputError

if TYPE_CHECKING:
    from fcbench.records.measured.logs import Log

_MAX_UNUSED_LISTED = 30


def import_log(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A text, xlsx, TDMS or MDF file.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="The file to write. Required without --preview."),
    ] = None,
    mappings: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="SIGNAL=COLUMN",
            help="Take a signal from a column, given by its name, tag or number. A unit may follow "
            "in brackets. Repeat for each.",
        ),
    ] = None,
    plant: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The plant that the log comes from. [default: gas_conditioning]"
        ),
    ] = None,
    decimal: Decimal = None,
    preview: Annotated[
        bool, typer.Option("--preview", help="Show what is understood, and write nothing.")
    ] = False,
    filters: Where = None,
    header: HeaderLine = None,
    encoding: Annotated[
        str,
        typer.Option(metavar="NAME", help="The text encoding, such as cp932. [default: detected]"),
    ] = "",
    dates: Annotated[
        Literal["day-first", "month-first", "year-first"] | None,
        typer.Option(help="The order of a date's parts. [default: detected]"),
    ] = None,
    timezone: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="The timestamps' time zone, such as Europe/Berlin or UTC."
        ),
    ] = "",
    missing: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VALUE",
            help="An extra text or number that marks a missing value. Repeat for each.",
        ),
    ] = None,
    restarts: Annotated[
        bool,
        typer.Option(
            "--restarts",
            help="Where the time jumps back, continue one typical sample interval later.",
        ),
    ] = False,
    last_line: Annotated[
        Literal["keep", "drop"] | None,
        typer.Option(
            help="What to do with a last line that has no line end, and so may be cut off."
        ),
    ] = None,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Leave out damaged rows, and list them.")
    ] = False,
) -> None:
    """Convert a bench's own log to the format of run.csv.

    This also shows which columns and units were read, and notes every gap and assumption.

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
            for _ in opened.tables():  # reading every row checks it
                pass
    except InputError:
        say(f"{log}: {opened.source.form}")
        raise
    show_understood(opened)
    say(f"{opened.rows} rows. Nothing was written." if preview else f"{opened.rows} rows: {out}")


def show_understood(log: "Log") -> None:
    """Prints how a log was read: its format, time base, columns, units, ranges and notes."""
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
    console.print(table(["signal", "column", "unit", "minimum", "maximum", "missing values"], rows))
    if unused := [column.name for column in log.unused]:
        unlisted = len(unused) - _MAX_UNUSED_LISTED
        more = f" and {unlisted} more" if unlisted > 0 else ""
        say(f"Not used: {', '.join(unused[:_MAX_UNUSED_LISTED])}{more}")
    for note in source.notes:
        say(f"Note: {note}.", "yellow")
