"""Implements ``fcbench plc``."""

from pathlib import Path
from typing import Annotated

import typer

from fcbench.cli.options import Model
from fcbench.cli.ros import ros_module


def plc(
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            help="The TCP port of the first device, or 0 to give every device a free one. "
            "[default: the hardware file's]",
        ),
    ] = None,
    log: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.csv",
            help="Write the plant's true signals and the PLC's outputs to this file.",
        ),
    ] = None,
    hardware: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The hardware file. [default: the shipped one]"),
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help="Take the plant, model, start, seed, mismatch and faults from this scenario.",
        ),
    ] = None,
    cold: Annotated[bool, typer.Option("--cold", help="Begin at ambient temperature.")] = False,
    model: Model = None,
) -> None:
    """Simulate a PLC with a plant behind it, until Ctrl-C.

    It serves the devices of a hardware file on this machine, so that you can rehearse 'fcbench up
    --hardware' without a bench.

    Example: fcbench plc --model steel --log plc.csv
    """
    ros_module("hardware.simulated.plc", needs_ros=False).serve(
        hardware, scenario, port, log, cold=cold, model=model
    )
