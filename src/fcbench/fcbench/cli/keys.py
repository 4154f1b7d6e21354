"""``fcbench keys``."""

from pathlib import Path
from typing import Annotated

import typer

from fcbench.cli.ros import ros_module


def keys(file: Annotated[Path, typer.Argument(metavar="FILE", help="A hardware file.")]) -> None:
    """Make the OPC UA certificates and keys that a hardware file names, where they are missing.

    Example: fcbench keys config/hardware-opc-ua.yaml
    """
    for line in ros_module("hardware.commissioning", needs_ros=False).make_keys(file):
        print(line)
