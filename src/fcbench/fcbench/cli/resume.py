"""Implements ``fcbench resume``."""

from pathlib import Path
from typing import Annotated

import typer

from fcbench.cli.options import Grouped, Host, Network, Split
from fcbench.cli.ros import ros_module
from fcbench.cli.simulate import run_offline
from fcbench.cli.up import run_on_ros
from fcbench.core.errors import InputError


def resume(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    hardware: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The hardware file, for a run on hardware. [default: the run folder's copy]",
        ),
    ] = None,
    speed: Annotated[
        str | None,
        typer.Option(
            metavar="N|max",
            help="Simulated seconds per second, for a simulation on ROS 2. [default: as before]",
        ),
    ] = None,
    as_written: Annotated[
        bool,
        typer.Option(
            "--as-written", help="Discard the changes that were made to the running bench."
        ),
    ] = False,
    split: Split = False,
    network: Network = None,
    host: Host = None,
    grouped: Grouped = False,
) -> None:
    """Continue a run that ended early, in the same run folder.

    The bench warms up first. A run with a bag continues on ROS 2. Any other continues offline,
    where --speed, --split, --grouped, --network and --host have no effect.

    Example: fcbench resume runs/fc-dlc-20260101-120000
    """
    from fcbench.cli.display import say
    from fcbench.loop.offline import OfflineLoop
    from fcbench.records.resuming import next_part
    from fcbench.records.run.folder import RunFolder
    from fcbench.reports import draw_run

    folder = RunFolder(run)
    scenario = next_part(folder, draw_run, as_written=as_written)
    if hardware and not scenario.on_hardware:
        raise InputError(f"{run}: this run was simulated, and cannot go on with hardware")
    say(f"Going on from {scenario.begin_at:.1f} s into the scenario, after a warm-up.")
    if folder.bag.is_dir():
        request = ros_module("starting.bringup").resumed(
            folder, scenario, hardware, speed, network, host
        )
        run_on_ros(request, split=split, grouped=grouped)
    loop = OfflineLoop(scenario)
    folder.next_part(scenario)
    run_offline(scenario, loop, folder)
