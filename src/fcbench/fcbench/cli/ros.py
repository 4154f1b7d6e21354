"""Gives the command line access to the ROS 2 packages, which may not be installed."""

import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import NoReturn

from fcbench.core.errors import InputError


def ros_module(name: str, *, needs_ros: bool = True) -> ModuleType:
    """Imports a module of ``fcbench_nodes``, or tells the user what to install.

    Args:
        name: The module's path within that package.
        needs_ros: Whether the module also needs rclpy and fcbench's messages.
    """
    needed = ("rclpy", "fcbench_msgs", "fcbench_nodes") if needs_ros else ("fcbench_nodes",)
    missing = [package for package in needed if not find_spec(package)]
    if missing:
        raise InputError(
            f"this command needs ROS 2, and these packages are missing: {', '.join(missing)}. "
            "On x86-64 Linux, run 'pip install .' at the top of the fcbench repository; on a "
            "ROS 2 installation, 'colcon build' there. 'fcbench simulate' runs the same loop "
            "without ROS."
        )
    return import_module(f"fcbench_nodes.{name}")


def exit_process(code: int) -> NoReturn:
    """Exits the process, in the way that ROS 2 needs if it has been started."""
    if runtime := sys.modules.get("fcbench_nodes.transport.runtime"):
        runtime.exit_process(code)
    sys.exit(code)
