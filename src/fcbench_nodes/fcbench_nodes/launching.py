"""The bench as ``launch_ros`` actions, for the files in ``launch/``."""

import atexit
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from fcbench.core.errors import InputError
from fcbench_nodes.bringup import Bench, NodeDescription, Request, prepare
from fcbench_nodes.network import loopback_environment

Arguments = dict[str, tuple[str, str]]  # the default and the description, by name

COMMON_ARGUMENTS: Arguments = {
    "scenario": ("demo", "A scenario file, or the name of a built-in one"),
    "controller": ("", "Use this controller, not the scenario's"),
    "parameters": ("", "A built-in parameter set or a parameter file"),
    "namespace": ("", "The bench's namespace"),
    "record": ("true", "Keep a run folder with a bag"),
    "out": ("", "A new or empty run folder; by default one under runs/"),
    "stay": ("false", "Hold the last set point until Ctrl-C"),
}
_FLAGS = ("record", "stay")
_REPORT_TIMEOUT = "3600"  # s that the recorder may take to finish its report


def describe(arguments: Arguments) -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_actions, args=[arguments])])


def _actions(context: Any, arguments: Arguments) -> list[Any]:
    given = {name: text for name in arguments if (text := context.launch_configurations[name])}
    values: dict[str, Any] = {n: _flag(n, t) if n in _FLAGS else t for n, t in given.items()}
    if "out" in values:
        values["out"] = Path(values["out"]).expanduser()
    cleanup = ExitStack()
    atexit.register(cleanup.close)
    bench = cleanup.enter_context(prepare(Request(**values)))
    return [_node(bench, node) for node in bench.nodes]


def _flag(name: str, text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name} must be true or false, not '{text}'")
    return text.lower() in ("true", "1")


def _node(bench: Bench, node: NodeDescription) -> Node:
    def on_exit(event: Any, context: Any) -> list[Any]:
        if context.is_shutdown:
            return []
        if event.returncode != 0:
            # An exception is the one way to give ros2 launch a failing exit code.
            raise RuntimeError(f"{node.name} ended with code {event.returncode}")
        return [Shutdown(reason=f"{node.name} ended")]

    patient = {"sigterm_timeout": _REPORT_TIMEOUT} if node.role == "recorder" else {}
    return Node(
        package="fcbench_nodes",
        executable="fcbench_node",
        name=node.name,
        exec_name=node.name,
        namespace=bench.namespace,
        arguments=[node.role, node.name],
        parameters=[node.parameters],
        additional_env=loopback_environment(),
        output="screen",
        on_exit=on_exit,
        **patient,
    )
