"""Implements ``fcbench start``, ``pause``, ``continue``, ``skip``, ``stop`` and ``reset``."""

from fcbench.cli.options import Namespace
from fcbench.cli.ros import ros_module


def start(namespace: Namespace = "") -> None:
    """Start an idle bench's scenario from the beginning.

    The bench warms up first. It must have been brought up by 'fcbench up' or a launch file.

    Example: fcbench start --namespace left
    """
    print(ros_module("starting.client").order(namespace, "start"))


def continue_(namespace: Namespace = "") -> None:
    """Continue a paused or stopped scenario where it was left.

    An idle bench warms up first.

    Example: fcbench continue
    """
    print(ros_module("starting.client").order(namespace, "continue"))


def pause(namespace: Namespace = "") -> None:
    """Pause the scenario, with the plant still under control.

    Example: fcbench pause
    """
    print(ros_module("starting.client").order(namespace, "pause"))


def skip(namespace: Namespace = "") -> None:
    """Skip the rest of a procedure's current stage.

    Example: fcbench skip
    """
    print(ros_module("starting.client").order(namespace, "skip"))


def stop(namespace: Namespace = "") -> None:
    """Stop the running bench with its orderly shutdown.

    A second stop during the shutdown puts the bench in its safe state at once. Unless the bench was
    brought up with --stay, its nodes then exit.

    Example: fcbench stop
    """
    print(ros_module("starting.client").order(namespace, "stop"))


def reset(namespace: Namespace = "") -> None:
    """Clear a latched fault.

    This is refused while the fault's cause persists, or its orderly stop is under way. The bench
    then stays idle until it is started.

    Example: fcbench reset
    """
    print(ros_module("starting.client").order(namespace, "reset"))
