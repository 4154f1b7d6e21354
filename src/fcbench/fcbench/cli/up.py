"""Implements ``fcbench up``."""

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
        str,
        typer.Option(
            metavar="N|max", help="Simulated seconds per second. Hardware runs only at 1."
        ),
    ] = "1",
    split: Split = False,
    hardware: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Drive the bench that this hardware file describes, instead of a simulation.",
        ),
    ] = None,
    out: Out = None,
    model: Model = None,
    controller: Controller = None,
    parameters: Parameters = None,
    namespace: Namespace = "",
    record: Annotated[bool, typer.Option(help="Keep a run folder with a bag.")] = True,
    stay: Annotated[
        bool,
        typer.Option(
            "--stay",
            help="Keep the nodes up until Ctrl-C: hold the last set point, and wait for a new "
            "command after a stop or a fault.",
        ),
    ] = False,
    network: Network = None,
    host: Host = None,
    long: Long = False,
    without: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NODE",
            help="Leave out this node, because an external node replaces it. Repeat for each.",
        ),
    ] = None,
    params_file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A ROS parameter file that overrides the scenario's tuning."
        ),
    ] = None,
    panel: Annotated[
        bool, typer.Option("--panel", help="Serve a panel in the browser, and print its address.")
    ] = False,
    grouped: Grouped = False,
) -> None:
    """Run a scenario on ROS 2, in simulation or on hardware.

    All nodes share one process, unless --grouped or --split is given. This does not need 'ros2
    launch'.

    Example: fcbench up fc-dlc --speed max
    """
    ros_parameters = (
        ros_module("starting.params_file").read_params_file(params_file) if params_file else ()
    )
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
        ros_parameters=tuple(ros_parameters),
    )
    run_on_ros(request, split=split, panel=panel, grouped=grouped)


def run_on_ros(
    request: Any, *, split: bool, panel: bool = False, grouped: bool = False
) -> NoReturn:
    """Runs the nodes for a ``bringup.Request``, shows the results and exits with its code."""
    from fcbench.cli.display import LiveView, say, show_results

    if split and grouped:
        raise InputError("give either --split or --grouped")
    ros_module("transport.output").decouple_output()
    with ros_module("starting.bringup").prepare(request) as bench:
        panel_process = ros_module("panel.address").beside(bench.namespace, bench.environment)
        view = LiveView(bench.scenario.plant, bench.scenario.bench_config.units)
        with panel_process if panel else nullcontext(), view:
            code = ros_module("starting.up").run(bench, view.update, split=split, grouped=grouped)
        if bench.folder and bench.folder.is_closed:
            show_results(bench.scenario.plant, bench.folder.read_metrics(), bench.folder.report)
        elif bench.folder and code in (Exit.FAULT, Exit.RECORDING_LOST, Exit.INTERRUPTED):
            say(f"No report was made. To make one, run: fcbench repair {bench.folder.path}")
        if bench.folder and code and not bench.folder.is_complete:
            say(f"To go on from where it ended, run: fcbench resume {bench.folder.path}")
    raise typer.Exit(code)
