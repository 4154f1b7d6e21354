"""Implements ``fcbench set``."""

from typing import Annotated

import typer

from fcbench.cli.options import Namespace
from fcbench.cli.ros import ros_module


def set_point(
    values: Annotated[
        list[str],
        typer.Argument(metavar='"NAME=VALUE UNIT"...', help="The new set points, each in quotes."),
    ],
    over: Annotated[
        float,
        typer.Option(
            metavar="SECONDS",
            min=0,
            help="The duration of the transition. Zero lets the planner choose.",
        ),
    ] = 0.0,
    namespace: Namespace = "",
) -> None:
    """Change set points of the running bench.

    A new value overrides the scenario's later steps until you release it, as in 'fcbench set
    pressure=release', or start the scenario anew.

    Example: fcbench set "pressure=2 bar" "humidity=60 %" --over 5
    """
    print(ros_module("starting.client").set_point(namespace, values, over))
