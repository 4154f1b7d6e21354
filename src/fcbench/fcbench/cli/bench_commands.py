"""``fcbench start``, ``pause``, ``continue``, ``skip``, ``stop`` and ``reset``."""

from fcbench.cli.options import Namespace
from fcbench.cli.ros import ros_module


def start(namespace: Namespace = "") -> None:
    """Warm up an idle bench and run its scenario from the beginning.

    Example: fcbench start --namespace left
    """
    print(ros_module("starting.client").order(namespace, "start"))


def continue_(namespace: Namespace = "") -> None:
    """End a pause, or warm up an idle bench and take its scenario up where it was left.

    Example: fcbench continue
    """
    print(ros_module("starting.client").order(namespace, "continue"))


def pause(namespace: Namespace = "") -> None:
    """Hold the scenario where it is, with the plant under control.

    Example: fcbench pause
    """
    print(ros_module("starting.client").order(namespace, "pause"))


def skip(namespace: Namespace = "") -> None:
    """Drop the rest of a procedure's stage, and go on with the next.

    Example: fcbench skip
    """
    print(ros_module("starting.client").order(namespace, "skip"))


def stop(namespace: Namespace = "") -> None:
    """Shut the running bench down in order. A second stop goes safe at once.

    Example: fcbench stop
    """
    print(ros_module("starting.client").order(namespace, "stop"))


def reset(namespace: Namespace = "") -> None:
    """Clear a latched fault. The bench stays idle until it is started.

    Example: fcbench reset
    """
    print(ros_module("starting.client").order(namespace, "reset"))
