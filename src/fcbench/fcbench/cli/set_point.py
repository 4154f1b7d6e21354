"""``fcbench set``."""

from typing import Annotated

import typer

from fcbench.cli.options import Namespace
from fcbench.cli.ros import ros_module


def set_point(
    values: Annotated[list[str], typer.Argument(metavar='"NAME=VALUE UNIT"...')],
    over: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="Zero lets the planner choose.")
    ] = 0.0,
    namespace: Namespace = "",
) -> None:
    """Change a set point of the running bench. It holds until it is set to "release".

    Example: fcbench set "pressure=2 bar" "humidity=60 %" --over 5
    """
    print(ros_module("starting.client").set_point(namespace, values, over))
