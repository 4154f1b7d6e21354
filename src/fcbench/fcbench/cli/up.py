"""``fcbench up``."""

from pathlib import Path
from typing import Annotated

import typer

from fcbench.cli.options import Controller, Model, Namespace, Out, Parameters, ScenarioName
from fcbench.cli.ros import ros_module
from fcbench.core.errors import Exit


def up(
    scenario_name: ScenarioName = "demo",
    speed: Annotated[
        str, typer.Option(metavar="N|max", help="Simulated seconds per second.")
    ] = "1",
    split: Annotated[bool, typer.Option("--split", help="A process for each node.")] = False,
    hardware: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Drive this hardware, not a simulation.")
    ] = None,
    out: Out = None,
    model: Model = None,
    controller: Controller = None,
    parameters: Parameters = None,
    namespace: Namespace = "",
    record: Annotated[bool, typer.Option(help="Keep a run folder with a bag.")] = True,
    stay: Annotated[
        bool, typer.Option("--stay", help="Hold the last set point until Ctrl-C.")
    ] = False,
    network: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Split the nodes over the hosts it names.")
    ] = None,
    host: Annotated[
        str | None, typer.Option(metavar="NAME", help="This host's name in the network file.")
    ] = None,
) -> None:
    """Run the stack on ROS 2, without the launch package.

    Example: fcbench up fc-dlc --speed max
    """
    from fcbench.cli.display import LiveView, say, show_results

    bringup = ros_module("bringup")
    request = bringup.Request(
        scenario=scenario_name,
        speed=speed,
        out=out,
        model=model,
        controller=controller,
        parameters=parameters,
        namespace=namespace,
        record=record,
        stay=stay,
        hardware=hardware,
        network=network,
        host=host,
    )
    with bringup.prepare(request) as bench:
        with LiveView(bench.scenario.plant) as view:
            code = ros_module("up").run(bench, view.update, split=split)
        if bench.folder and bench.folder.report.exists():
            show_results(bench.scenario.plant, bench.folder.read_metrics(), bench.folder.report)
        elif bench.folder and code in (Exit.FAULT, Exit.RECORDING_LOST, Exit.INTERRUPTED):
            say(f"No report was made. To make one, run: fcbench repair {bench.folder.path}")
    raise typer.Exit(code)
