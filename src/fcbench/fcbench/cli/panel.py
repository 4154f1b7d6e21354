"""Implements ``fcbench panel``."""

from typing import Annotated

import typer

from fcbench.cli.options import Namespace
from fcbench.cli.ros import ros_module


def panel(
    namespace: Namespace = "",
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, help="The TCP port to serve on. [default: 8470, or else a free one]"
        ),
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="A copy of the run's scenario.yaml, if the bench runs on another host.",
        ),
    ] = None,
) -> None:
    """Serve the browser panel of a running bench, until Ctrl-C.

    Example: fcbench panel --namespace left
    """
    address = ros_module("panel.address").Address.open(port)
    ros_module("panel.server").serve(address, namespace, scenario, announce=True)
