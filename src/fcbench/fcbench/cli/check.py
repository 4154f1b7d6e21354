"""``fcbench check``."""

from pathlib import Path
from typing import Annotated

import typer

from fcbench.cli.ros import ros_module


def check(file: Annotated[Path, typer.Argument(metavar="FILE", help="A hardware file.")]) -> None:
    """Read every channel of the hardware, and move nothing.

    Example: fcbench check config/hardware.yaml
    """
    from fcbench.cli.display import console, say, table

    rows, is_sound = ros_module("hardware.commissioning", needs_ros=False).read_channels(file)
    console.print(table(["channel", "kind", "value", "remark"], rows))
    say("Every channel is sound." if is_sound else "Some channels are not sound.")
    raise typer.Exit(0 if is_sound else 1)
