"""Implements ``fcbench keys``."""

from pathlib import Path
from typing import Annotated

import typer

from fcbench.cli.ros import ros_module


def keys(file: Annotated[Path, typer.Argument(metavar="FILE", help="A hardware file.")]) -> None:
    """Create the client certificates and keys for OPC UA.

    They go where the hardware file says, and existing ones are kept. You must export each server's
    certificate from the server yourself.

    Example: fcbench keys config/hardware-opc-ua.yaml
    """
    for line in ros_module("hardware.commissioning", needs_ros=False).make_keys(file):
        print(line)
