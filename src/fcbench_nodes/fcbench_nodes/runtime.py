"""Running nodes in this process until one of them, or a signal, says stop."""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from threading import Event
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from fcbench_nodes.network import loopback_environment

try:
    from rclpy.experimental import EventsExecutor as Executor  # several times faster
except ImportError:
    Executor = SingleThreadedExecutor


def catch_signals() -> Event:
    """Turn Ctrl-C and SIGTERM into an event, so that the run ends in order."""
    received = Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: received.set())
    return received


@contextmanager
def ros_context(arguments: Sequence[str] = ()) -> Iterator[None]:
    os.environ.update(loopback_environment())
    rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)
    try:
        yield
    finally:
        rclpy.try_shutdown()


def spin(nodes: Sequence[Any], until: Callable[[], bool]) -> None:
    executor = Executor()
    for node in nodes:
        executor.add_node(node)
    try:
        while not until():
            # EventsExecutor.spin() cannot be stopped reliably, so it is turned by hand.
            executor.spin_once(timeout_sec=0.05)
    finally:
        for node in nodes:
            executor.remove_node(node)
        executor.shutdown()
