"""``fcbench up``."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from fcbench.cli.options import (
    Controller,
    Grouped,
    Host,
    Long,
    Model,
    Namespace,
    Network,
    Out,
    Parameters,
    ScenarioName,
    Split,
)
from fcbench.cli.ros import ros_module
from fcbench.core.errors import Exit, InputError


def up(
    scenario_name: ScenarioName = "demo",
    speed: Annotated[
        str, typer.Option(metavar="N|max", help="Simulated seconds per second.")
    ] = "1",
    split: Split = False,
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
    network: Network = None,
    host: Host = None,
    long: Long = False,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="NODE", help="Take a node of your own in its place. Repeat for each."),
    ] = None,
    params_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Standard ROS parameters, for the tuning.")
    ] = None,
    panel: Annotated[
        bool, typer.Option("--panel", help="Serve a panel in the browser, and print its address.")
    ] = False,
    grouped: Grouped = False,
) -> None:
    """Run the stack on ROS 2, without the launch package.

    Example: fcbench up fc-dlc --speed max
    """
    stated = ros_module("starting.params_file").read_params_file(params_file) if params_file else ()
    request = ros_module("starting.bringup").Request(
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
        long=long,
        without=tuple(without or ()),
        ros_parameters=tuple(stated),
    )
    run_on_ros(request, split=split, panel=panel, grouped=grouped)


def run_on_ros(
    request: Any, *, split: bool, panel: bool = False, grouped: bool = False
) -> NoReturn:
    from fcbench.cli.display import LiveView, say, show_results

    if split and grouped:
        raise InputError("give either --split or --grouped")
    ros_module("transport.output").decouple_output()
    with ros_module("starting.bringup").prepare(request) as bench:
        beside = ros_module("panel.address").beside(bench.namespace, bench.environment)
        view = LiveView(bench.scenario.plant, bench.scenario.bench_config.units)
        with beside if panel else nullcontext(), view:
            code = ros_module("starting.up").run(bench, view.update, split=split, grouped=grouped)
        if bench.folder and bench.folder.is_closed:
            show_results(bench.scenario.plant, bench.folder.read_metrics(), bench.folder.report)
        elif bench.folder and code in (Exit.FAULT, Exit.RECORDING_LOST, Exit.INTERRUPTED):
            say(f"No report was made. To make one, run: fcbench repair {bench.folder.path}")
        if bench.folder and code and not bench.folder.is_complete:
            say(f"To go on from where it ended, run: fcbench resume {bench.folder.path}")
    raise typer.Exit(code)
