"""Implements ``fcbench export``."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from fcbench.cli.options import PlantName, Source


def export(
    source: Source,
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The file to write.")],
    signals: Annotated[
        list[str] | None,
        typer.Option(
            "--signal",
            metavar="NAME",
            help="Write only this column (pressure.measured), or all of a signal's (pressure). "
            "Repeat for each.",
        ),
    ] = None,
    every: Annotated[int, typer.Option(min=1, metavar="N", help="Keep every Nth row.")] = 1,
    bench_units: Annotated[
        bool, typer.Option("--bench-units", help="Use °C, bar, % and kg/h instead of SI.")
    ] = False,
    plant: PlantName = None,
) -> None:
    """Write a run, a bag or an imported log as one CSV table.

    Example: fcbench export my_bag --signal pressure --every 10 --bench-units --out pressure.csv
    """
    from fcbench.cli.display import say
    from fcbench.core.errors import InputError, unknown
    from fcbench.core.signals import base_name
    from fcbench.core.table import Table
    from fcbench.records.recordings import open_recording
    from fcbench.records.run.columns import RunColumns
    from fcbench.records.run.signal_table import write_new_table

    recording = open_recording(source, plant)

    def selected_tables() -> Iterator[Table]:
        rows_read = 0
        run_columns = RunColumns(recording.scenario)
        for recorded in recording.tables():
            table = run_columns(recorded)
            known = [*table.names, *map(base_name, table.names)]
            for name in set(signals or ()).difference(known):
                raise InputError(f"{source}: {unknown('signal', name, known)}")
            wanted = {"time", *(signals or table.names)}
            table = table.select([n for n in table.names if n in wanted or base_name(n) in wanted])
            yield Table(table.names, table.rows[-rows_read % every :: every])
            rows_read += len(table)

    write_new_table(out, selected_tables(), recording.scenario.units, as_shown=bench_units)
    say(f"Table: {out}")
