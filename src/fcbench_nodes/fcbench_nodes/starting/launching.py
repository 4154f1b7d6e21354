"""Describes the bench as ``launch_ros`` actions, for the files in ``launch/``."""

import atexit
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from fcbench.core.errors import InputError
from fcbench.records.resuming import next_part
from fcbench.records.run.folder import RunFolder
from fcbench.reports import draw_run
from fcbench_nodes.starting.bringup import SHIPPED, Request, prepare, resumed
from fcbench_nodes.starting.composition import Layout
from fcbench_nodes.starting.launch_processes import (
    GLOBAL_PARAMETERS,
    LaunchedProcesses,
    run_module,
)
from fcbench_nodes.starting.params_file import Stated, for_every_node, read_params_file

__all__ = ["COMMON_ARGUMENTS", "SHIPPED", "describe"]

Arguments = dict[str, tuple[str, str]]  # the default and the description, by name

COMMON_ARGUMENTS: Arguments = {
    "scenario": ("demo", "A scenario file, or the name of a built-in one"),
    "controller": ("", "Use this controller, not the scenario's"),
    "parameters": ("", "A built-in parameter set or a parameter file"),
    "namespace": ("", "The bench's namespace"),
    "record": ("true", "Keep a run folder with a bag"),
    "out": ("", "A new or empty run folder; by default one under runs/"),
    "stay": ("false", "Hold the last set point until Ctrl-C"),
    "long": ("false", "Decimate the recording to one row a second, except around an alarm"),
    "resume": ("", "The folder of a run to resume, in the place of a scenario"),
    "use_composition": (
        "grouped",
        "grouped runs the nodes in three processes, true in one, and false in one for each node",
    ),
    "without": ("", "Nodes that external nodes replace, such as controller,humidity_sensor"),
    "params_file": ("", "A standard ROS 2 parameter file, whose values tune the nodes"),
    "panel": ("false", "Serve a panel in the browser, and print its address"),
    "rqt": ("false", "Open rqt with each output against its reference"),
    "network": ("", "A network file, to split the nodes over several hosts"),
    "host": ("", "This host's name in the network file"),
}
_FLAGS = ("record", "stay", "long", "use_sim_time", "rqt", "panel")
_LAYOUTS = {
    "grouped": Layout.GROUPED,
    **dict.fromkeys(("true", "1"), Layout.ONE_PROCESS),
    **dict.fromkeys(("false", "0"), Layout.SPLIT),
}


def describe(arguments: Arguments) -> LaunchDescription:
    """Returns the launch description of a bench.

    Args:
        arguments: The default and the description of each launch argument, by name.
    """
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_actions, args=[arguments])])


def _actions(context: Any, arguments: Arguments) -> list[Any]:
    given = {name: text for name in arguments if (text := context.launch_configurations[name])}
    values: dict[str, Any] = {n: _flag(n, t) if n in _FLAGS else t for n, t in given.items()}
    values |= {
        name: Path(values[name]).expanduser()
        for name in ("out", "network", "resume")
        if name in values
    }
    with_rqt, with_panel = values.pop("rqt", False), values.pop("panel", False)
    layout = _layout(values.pop("use_composition", "grouped"))
    cleanup = ExitStack()
    atexit.register(cleanup.close)
    values["without"] = tuple(re.findall(r"\w+", values.get("without", "")))
    values["ros_parameters"] = tuple(_ros_parameters(context, values.pop("params_file", "")))
    values["namespace"] = _namespace(context, values.get("namespace", ""))
    request = _resumed(values, arguments) if "resume" in values else Request(**values)
    bench = cleanup.enter_context(prepare(request))
    actions = LaunchedProcesses(bench, layout, context.launch_configurations).start()
    if with_rqt:
        scenario = str(bench.nodes[0].parameters["scenario"])
        actions.append(run_module(bench, "rqt", "starting.viewer", scenario, bench.namespace))
    if with_panel:
        actions.append(run_module(bench, "panel", "panel", bench.namespace))
    return actions


def _namespace(context: Any, given: str) -> str:
    """Returns the absolute namespace. A relative one goes below that of an including file."""
    pushed = context.launch_configurations.get("ros_namespace") or ""
    return given if given.startswith("/") else f"{pushed.rstrip('/')}/{given}"


def _ros_parameters(context: Any, file: str) -> Iterator[Stated]:
    """Yields the parameters that an including file has set for all nodes, and then the file's."""
    for each in context.launch_configurations.get(GLOBAL_PARAMETERS) or ():
        if isinstance(each, tuple):
            yield for_every_node(*each)
        else:
            yield from read_params_file(Path(each))
    if file:
        yield from read_params_file(Path(file).expanduser())


def _resumed(values: dict[str, Any], arguments: Arguments) -> Request:
    folder = RunFolder(values["resume"])
    scenario = next_part(folder, draw_run, as_written=False)
    if scenario.on_hardware != ("hardware" in arguments) or not folder.bag.is_dir():
        raise InputError(f"{folder.path}: this launch file did not run it; use fcbench resume")
    hardware = Path(values["hardware"]) if values.get("hardware", SHIPPED) != SHIPPED else None
    start_options = (values.get(name) for name in ("speed", "network", "host"))
    return resumed(folder, scenario, hardware, *start_options)


def _flag(name: str, text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name} must be true or false, not '{text}'")
    return text.lower() in ("true", "1")


def _layout(text: str) -> Layout:
    if text.lower() not in _LAYOUTS:
        raise InputError(f"use_composition must be grouped, true or false, not '{text}'")
    return _LAYOUTS[text.lower()]
