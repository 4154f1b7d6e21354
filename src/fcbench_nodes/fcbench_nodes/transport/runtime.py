"""Runs nodes in this process until one of them, or a signal, ends the run."""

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

_KEPT_ALIVE: list[Any] = []
# nohup asks that a closed terminal be ignored, by ignoring its signal.
_HANG_UP = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
_SIGNALS = (signal.SIGINT, signal.SIGTERM, *_HANG_UP)
_FIRST_SIGNAL_AT: list[float] = []  # when the first signal came, once one has
_SIGNAL_DEBOUNCE = 0.5  # s within which a further signal is taken for a copy of the first
# The executor's turn may wait this many seconds for the cycle, which wakes the process anyway.
_TURN_SLACK = 0.015
# ROS writes its log file with the interpreter locked, so a slow disk would stall the cycle.
_NO_LOG_FILE = ("--ros-args", "--disable-external-lib-logs")


def catch_signals() -> Event:
    """Returns an event that Ctrl-C, SIGTERM or a hang-up sets, so that the run can end in order."""
    received = Event()

    def on_signal(*_: Any) -> None:
        _FIRST_SIGNAL_AT[:] = _FIRST_SIGNAL_AT or [time.monotonic()]
        received.set()

    for number in _SIGNALS:
        signal.signal(number, on_signal)
    return received


@contextmanager
def interruptible() -> Iterator[None]:
    """Lets a signal raise ``KeyboardInterrupt``, for long work after the run.

    One Ctrl-C may arrive by several ways, so signals that closely follow the first do not count.
    """

    def interrupt(*_: Any) -> None:
        if not _FIRST_SIGNAL_AT or time.monotonic() > _FIRST_SIGNAL_AT[0] + _SIGNAL_DEBOUNCE:
            raise KeyboardInterrupt

    previous_handlers = {number: signal.signal(number, interrupt) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)


def start_ros(arguments: Sequence[str] = ()) -> None:
    """Starts ROS. The process must then end through ``exit_process``."""
    os.environ.update(loopback_environment())
    rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)


def start_ros_for_the_cycle(arguments: Sequence[str] = ()) -> None:
    """Starts ROS in a process that no terminal, pipe or log file may hold up."""
    decouple_output()
    signal.signal(signal.SIGTSTP, signal.SIG_IGN)  # Ctrl-Z
    start_ros([*arguments, *_NO_LOG_FILE])


def signed(callback: Callable[[Any], None]) -> Callable[[Any], None]:
    """Returns the callback with its signature stored, which the executor would otherwise compute.

    It would do so anew for each message.
    """
    with suppress(AttributeError):
        callback.__signature__ = inspect.signature(callback)  # type: ignore[attr-defined]
    return callback


def keep(entity: Any) -> Any:
    """Returns a node or an executor, saved from the garbage collector: see ``exit_process``."""
    _KEPT_ALIVE.append(entity)
    return entity


def exit_process(code: int) -> NoReturn:
    """Ends the process without taking its DDS entities down one by one.

    Fast DDS 3.2 can deadlock a participant that is told of a peer's writer being removed. Peers
    notice a silent departure when its lease runs out, which is safe.
    """
    with suppress(KeyboardInterrupt), interruptible():
        flush_output(waits_for_a_terminal=not _FIRST_SIGNAL_AT)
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
        self._never_done = Future(executor=self._executor)
        report_crashes_directly()
        # The first message that rclpy logs has Python index every module, which takes many cycles.
        inspect.getmodule(inspect.currentframe())
        release_freed_memory()
        gc.freeze()  # a full collection of all that start-up left would stall several cycles

    def spin(self, until: Callable[[], bool]) -> None:
        """Runs the nodes until the condition holds, which is checked after each executor turn."""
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
        """Polls the nodes until none publishes, or until the deadline.

        The deadline is needed because a simulation at full speed is never idle.
        """
        has_published = True
        while has_published:
            has_published = False
            for node in self._polling:
                has_published |= node.poll()
            if time.monotonic() > deadline:
                return

    def _run_ready_callbacks(self) -> None:
        if Executor is not SingleThreadedExecutor:
            self._executor.spin_until_future_complete(self._never_done, 0)
            return
        # That call would have this executor run a single callback.
        with suppress(TimeoutException):
            while True:
                task, *_ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
                task()
                if error := task.exception():
                    raise error
