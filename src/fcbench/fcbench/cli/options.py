"""Declares the arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A scenario file, a run folder, or the name of a built-in scenario.",
    ),
]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="The folder to write, new or empty. [default: a new one under runs/]"
    ),
]
Model = Annotated[str | None, typer.Option(metavar="NAME", help="Use this model of the plant.")]
Controller = Annotated[
    str | None, typer.Option(metavar="NAME", help="Use this controller instead of the scenario's.")
]
Parameters = Annotated[
    str | None,
    typer.Option(metavar="SET|FILE", help="Use this built-in parameter set or parameter file."),
]
Seed = Annotated[
    int | None,
    typer.Option(
        min=0,
        max=2**63,
        help="The random seed of the sensor noise. With a family of benches, it also chooses one.",
    ),
]
Namespace = Annotated[str, typer.Option(metavar="NAME", help="The bench's ROS namespace.")]
Long = Annotated[
    bool,
    typer.Option(
        "--long",
        help="Decimate the recording to one row a second, with every row kept around an alarm. A "
        "scenario's own 'recording' settings take precedence.",
    ),
]
Split = Annotated[bool, typer.Option("--split", help="Run each node in a process of its own.")]
Grouped = Annotated[
    bool,
    typer.Option(
        "--grouped", help="Run the nodes in three processes, as the launch files do by default."
    ),
]
Network = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Split the nodes over the hosts that this network file names. Needs --host.",
    ),
]
Host = Annotated[
    str | None, typer.Option(metavar="NAME", help="This host's name in the network file.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in SI units.")]
PlantName = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="The plant that the data come from. [default: the run's, or a guess from the signals]",
    ),
]
Decimal = Annotated[
    Literal[".", ","] | None, typer.Option(help="The decimal mark. [default: detected]")
]
HeaderLine = Annotated[
    int | None,
    typer.Option(
        min=0,
        max=10**9,
        metavar="LINE",
        help="The line that holds the column names, or 0 if there is none. [default: detected]",
    ),
]
Where = Annotated[
    list[str] | None,
    typer.Option(
        "--where",
        metavar="COLUMN=VALUE",
        help="Read only the rows that have this text or number in this column.",
    ),
]
Source = Annotated[
    Path, typer.Argument(metavar="SOURCE", help="A run folder, a bag or an imported log.")
]
