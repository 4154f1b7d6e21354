"""Running nodes in this process until one of them, or a signal, says stop."""

import gc
import inspect
import os
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from threading import Event
from typing import Any, NoReturn

import rclpy
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from fcbench_nodes.transport.memory import release_freed_memory
from fcbench_nodes.transport.network import loopback_environment
from fcbench_nodes.transport.output import decouple_output, flush_output, report_crashes_directly
from fcbench_nodes.transport.polling import EXECUTOR_INTERVAL, MessageWaiter, PollingNode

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
# s for which the executor's turn may wait for the cycle to wake the process anyway
_TURN_SLACK = 0.015
# ROS writes its log file with the interpreter locked, so a slow disk would stall the cycle.
_NO_LOG_FILE = ("--ros-args", "--disable-external-lib-logs")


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
    """The process must then end through ``exit_process``."""
    os.environ.update(loopback_environment())
    rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)


def start_ros_for_the_cycle(arguments: Sequence[str] = ()) -> None:
    """Starts ROS in a process that no terminal, pipe or log file may hold up."""
    decouple_output()
    signal.signal(signal.SIGTSTP, signal.SIG_IGN)  # Ctrl-Z
    start_ros([*arguments, *_NO_LOG_FILE])


def signed(callback: Callable[[Any], None]) -> Callable[[Any], None]:
    """The executor works out a callback's signature anew for each message, unless it has one."""
    with suppress(AttributeError):
        callback.__signature__ = inspect.signature(callback)  # type: ignore[attr-defined]
    return callback


def keep(entity: Any) -> Any:
    """Save a node or an executor from the garbage collector: see ``exit_process``."""
    _KEPT.append(entity)
    return entity


def exit_process(code: int) -> NoReturn:
    """End the process without taking its DDS entities down one by one.

    Fast DDS 3.2 can deadlock a participant that is told of a peer's writer being removed. Peers
    notice a silent departure when its lease runs out, which is safe.
    """
    with suppress(KeyboardInterrupt), interruptible():
        flush_output(waits_for_a_terminal=not _SIGNALLED)
    os._exit(code)


def spin(nodes: Sequence[Any], until: Callable[[], bool]) -> None:
    """Runs the nodes until the condition holds. They must be in the order of the cycle."""
    Spinner(nodes).spin(until)


class Spinner:
    """Polls the nodes of the cycle, and gives the executor its turn when they have to wait.

    The executor serves timers, services and occasional topics.
    """

    def __init__(self, nodes: Sequence[Any]) -> None:
        self._polling = [node for node in nodes if isinstance(node, PollingNode)]
        self._waiter = keep(MessageWaiter(self._polling, rclpy.get_default_context()))
        self._executor = keep(Executor())
        for node in nodes:
            self._executor.add_node(node)
        self._never = Future(executor=self._executor)
        report_crashes_directly()
        # The first message that rclpy logs has Python index every module, which takes many cycles.
        inspect.getmodule(inspect.currentframe())
        release_freed_memory()
        gc.freeze()  # a full collection of all that start-up left would stall several cycles

    def spin(self, until: Callable[[], bool]) -> None:
        next_turn = time.monotonic()
        while True:
            self._poll_until_idle(next_turn + _TURN_SLACK)
            if (now := time.monotonic()) >= next_turn:
                for node in self._polling:
                    node.drain()
                self._run_ready_callbacks()
                if until():
                    return
                intervals = (node.executor_interval for node in self._polling)
                next_turn = now + min(intervals, default=EXECUTOR_INTERVAL)
                continue
            wake_time = next_turn + _TURN_SLACK
            for node in self._polling:
                wake_time = min(wake_time, node.wake_time)
            if wake_time > now:
                self._waiter.wait(wake_time - now)

    def _poll_until_idle(self, deadline: float) -> None:
        """A simulation at full speed is never idle, and so must be broken off."""
        has_published = True
        while has_published:
            has_published = False
            for node in self._polling:
                has_published |= node.poll()
            if time.monotonic() > deadline:
                return

    def _run_ready_callbacks(self) -> None:
        if Executor is not SingleThreadedExecutor:
            self._executor.spin_until_future_complete(self._never, 0)
            return
        # That call would have this executor run a single callback.
        with suppress(TimeoutException):
            while True:
                task, *_ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
                task()
                if error := task.exception():
                    raise error
