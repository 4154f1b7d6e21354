"""``fcbench plc``."""

from pathlib import Path
from typing import Annotated

import typer

from fcbench.cli.options import Model
from fcbench.cli.ros import ros_module


def plc(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="[default: the hardware file's]")
    ] = None,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Log the true signals and outputs.")
    ] = None,
    hardware: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The hardware file. [default: the shipped one]"),
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE", help="Take plant, model, start, seed, mismatch and faults from it."
        ),
    ] = None,
    cold: Annotated[bool, typer.Option("--cold", help="Begin at ambient temperature.")] = False,
    model: Model = None,
) -> None:
    """Serve the simulated plant on this machine, as the hardware file's devices would.

    Example: fcbench plc --model steel --log plc.csv
    """
    ros_module("hardware.simulated.plc", needs_ros=False).serve(
        hardware, scenario, port, log, cold=cold, model=model
    )
