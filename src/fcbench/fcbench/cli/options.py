"""Arguments that several verbs share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or the name of a built-in one.")
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="A new or empty folder. [default: under runs/]")
]
Model = Annotated[str | None, typer.Option(metavar="NAME", help="Which model of the plant.")]
Controller = Annotated[
    str | None, typer.Option(metavar="NAME", help="Use this controller, not the scenario's.")
]
Parameters = Annotated[
    str | None, typer.Option(metavar="SET|FILE", help="A built-in parameter set or a file.")
]
Seed = Annotated[
    int | None, typer.Option(min=0, max=2**63, help="Of the noise, and of a family's member.")
]
Namespace = Annotated[str, typer.Option(metavar="NAME", help="The bench's ROS namespace.")]
Long = Annotated[
    bool, typer.Option("--long", help="Keep a row a second, and every row around an alarm.")
]
Split = Annotated[bool, typer.Option("--split", help="A process for each node.")]
Grouped = Annotated[
    bool, typer.Option("--grouped", help="Three processes, as the launch files start by default.")
]
Network = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Split the nodes over the hosts it names.")
]
Host = Annotated[
    str | None, typer.Option(metavar="NAME", help="This host's name in the network file.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in SI units.")]
PlantName = Annotated[str | None, typer.Option(metavar="NAME", help="Which plant the data are of.")]
Decimal = Annotated[Literal[".", ","] | None, typer.Option(help="The decimal mark, if in doubt.")]
HeaderLine = Annotated[
    int | None,
    typer.Option(min=0, max=10**9, metavar="LINE", help="Of the column names; 0 for none."),
]
Where = Annotated[
    list[str] | None,
    typer.Option("--where", metavar="COLUMN=VALUE", help="Only the rows with this text or number."),
]
Source = Annotated[
    Path, typer.Argument(metavar="SOURCE", help="A run folder, a bag or an imported log.")
]
