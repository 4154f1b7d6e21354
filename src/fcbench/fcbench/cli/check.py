"""``fcbench check``."""

from pathlib import Path
from typing import Annotated

import typer

from fcbench.cli.ros import ros_module


def check(file: Annotated[Path, typer.Argument(metavar="FILE", help="A hardware file.")]) -> None:
    """Read every channel of the hardware, time each device, and move nothing.

    Example: fcbench check config/hardware.yaml
    """
    from fcbench.cli.display import console, say, table

    found = ros_module("hardware.commissioning", needs_ros=False).examine(file)
    console.print(table(["channel", "kind", "value", "remark"], found.channels))
    headings = ["device", "read, usual / slowest", "write", "pace", "for the control"]
    console.print(table(headings, found.devices))
    for warning in found.warnings:
        say(f"Warning: {warning}.", "yellow")
    say("Every channel is sound." if found.are_channels_sound else "Some channels are not sound.")
    raise typer.Exit(0 if found.are_channels_sound and found.are_devices_quick else 1)
