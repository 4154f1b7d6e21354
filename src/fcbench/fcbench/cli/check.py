"""Implements ``fcbench check``."""

from pathlib import Path
from typing import Annotated

import typer

from fcbench.cli.ros import ros_module
from fcbench.core.errors import Exit


def check(file: Annotated[Path, typer.Argument(metavar="FILE", help="A hardware file.")]) -> None:
    """Read and time the hardware, without writing to it.

    This shows every channel's value, and whether each device is fast enough for the control. The
    exit code is 1 if a channel has a problem or a device cannot keep up.

    Example: fcbench check config/hardware.yaml
    """
    from fcbench.cli.display import console, say, table

    findings = ros_module("hardware.commissioning", needs_ros=False).examine(file)
    console.print(table(["channel", "kind", "value", "remark"], findings.channels))
    headings = [
        "device",
        "read time, median / max",
        "write time, median / max",
        "update period",
        "verdict",
    ]
    console.print(table(headings, findings.devices))
    for warning in findings.warnings:
        say(f"Warning: {warning}.", "yellow")
    say(
        "Every channel is sound." if findings.are_channels_sound else "Some channels are not sound."
    )
    is_usable = findings.are_channels_sound and findings.are_devices_quick
    raise typer.Exit(0 if is_usable else Exit.FAILED)
