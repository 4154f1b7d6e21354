"""Running nodes in this process until one of them, or a signal, says stop."""

import gc
import inspect
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from threading import Event
from typing import Any, NoReturn

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from fcbench_nodes.transport.network import loopback_environment

try:
    from rclpy.experimental import EventsExecutor as Executor  # several times faster
except ImportError:
    Executor = SingleThreadedExecutor

_KEPT: list[Any] = []
# nohup asks that a closed terminal be ignored, by ignoring its signal.
_HANG_UP = [signal.SIGHUP] * (signal.getsignal(signal.SIGHUP) != signal.SIG_IGN)
_SIGNALS = (signal.SIGINT, signal.SIGTERM, *_HANG_UP)
_SIGNALLED: list[float] = []  # when the first came
_ECHO = 0.5  # s


def catch_signals() -> Event:
    """Turn Ctrl-C and SIGTERM into an event, so that the run ends in order."""
    received = Event()

    def note(*_: Any) -> None:
        _SIGNALLED[:] = _SIGNALLED or [time.monotonic()]
        received.set()

    for number in _SIGNALS:
        signal.signal(number, note)
    return received


@contextmanager
def interruptible() -> Iterator[None]:
    """For long work after the run: a signal raises ``KeyboardInterrupt`` in it.

    One Ctrl-C may come by several ways, so those that closely follow the first do not count.
    """

    def interrupt(*_: Any) -> None:
        if not _SIGNALLED or time.monotonic() > _SIGNALLED[0] + _ECHO:
            raise KeyboardInterrupt

    before = {number: signal.signal(number, interrupt) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def start_ros(arguments: Sequence[str] = ()) -> None:
    """The process must then end through ``leave``."""
    os.environ.update(loopback_environment())
    rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)


def signed(callback: Callable[[Any], None]) -> Callable[[Any], None]:
    """The executor works out a callback's signature anew for each message, unless it has one."""
    with suppress(AttributeError):
        callback.__signature__ = inspect.signature(callback)  # type: ignore[attr-defined]
    return callback


def keep(entity: Any) -> Any:
    """Save a node or an executor from the garbage collector: see ``leave``."""
    _KEPT.append(entity)
    return entity


def leave(code: int) -> NoReturn:
    """End the process without taking its DDS entities down one by one.

    Fast DDS 3.2 can deadlock a participant that is told of a peer's writer being removed. Peers
    notice a silent departure when its lease runs out, which is safe.
    """
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(code)


def spin(nodes: Sequence[Any], until: Callable[[], bool]) -> None:
    executor = keep(Executor())
    for node in nodes:
        executor.add_node(node)
    # The first message that rclpy logs has Python index every module, which takes many cycles.
    inspect.getmodule(inspect.currentframe())
    gc.freeze()  # a full collection of all that start-up left would stall several cycles
    while not until():
        # EventsExecutor.spin() cannot be stopped reliably, so it is turned by hand.
        executor.spin_once(timeout_sec=0.05)
