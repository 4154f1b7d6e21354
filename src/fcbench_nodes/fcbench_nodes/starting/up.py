"""Runs the bench's nodes for ``fcbench up``, which needs no ROS 2 launch package."""

import os
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from threading import Event

from fcbench.core.errors import Exit, InputError
from fcbench_nodes.nodes.console_node import ConsoleNode, Watcher
from fcbench_nodes.recording.constants import RECORDER
from fcbench_nodes.starting.bringup import BenchDescription
from fcbench_nodes.starting.composition import Layout, ProcessDescription, create_nodes, lay_out
from fcbench_nodes.starting.processes import Processes
from fcbench_nodes.starting.recovery import Recovery, could_not_start, describe_loss
from fcbench_nodes.transport.runtime import (
    Spinner,
    catch_signals,
    keep,
    start_ros_for_the_cycle,
)

# The console shows progress and results, so the nodes speak only of trouble.
_QUIET = ("--ros-args", "--log-level", "warn")
_LINGER_TIME = 1.0  # s for the other nodes to see and record what happened
_HOST_TIMEOUT = 15.0  # s after which another host is taken to be gone


def run(bench: BenchDescription, watch: Watcher, *, split: bool, grouped: bool = False) -> int:
    """Runs the bench until a node ends the run or a signal comes, and returns the exit code.

    Args:
        bench: What ``prepare`` has given.
        watch: Is called with the bench's progress, for the terminal.
        split: Whether each node gets a process of its own.
        grouped: Whether the nodes run in three processes. With neither, they run in this one.
    """
    interrupted = catch_signals()
    os.environ.update(bench.environment)
    start_ros_for_the_cycle(_QUIET)
    console = keep(ConsoleNode(bench.namespace, watch, bench.scenario))
    if split or grouped:
        layout = Layout.SPLIT if split else Layout.GROUPED
        run_end = _run_in_processes(bench, console, interrupted, layout)
    else:
        run_end = _run_in_this_process(bench, console, interrupted)
    if console.has_faulted:
        return Exit.FAULT
    if run_end.code is None:
        return Exit.INTERRUPTED
    is_recorded = bench.folder is None or bench.folder.is_closed
    return run_end.code or (0 if is_recorded else Exit.RECORDING_LOST)


def _run_in_this_process(
    bench: BenchDescription, console: ConsoleNode, interrupted: Event
) -> "_RunEnd":
    with ExitStack() as cleanup:
        nodes = create_nodes(bench.nodes, cleanup, namespace=bench.namespace)

        def exit_codes() -> dict[str, int]:
            return {node.get_name(): node.exit_code for node in nodes if node.exit_code is not None}

        each_alone = {process.name: process for process in lay_out(bench.nodes, Layout.SPLIT)}
        run_end = _RunEnd(bench, console, each_alone, exit_codes)
        Spinner([console, *nodes]).spin(partial(run_end.is_due, interrupted))
    return run_end


def _run_in_processes(
    bench: BenchDescription, console: ConsoleNode, interrupted: Event, layout: Layout
) -> "_RunEnd":
    spinner, recovery = Spinner([console]), Recovery()
    while True:
        processes = Processes(bench, _QUIET, layout)
        run_end = _RunEnd(bench, console, processes.described, processes.exit_codes)
        try:
            processes.start()
            spinner.spin(partial(run_end.is_due, interrupted))
        finally:
            processes.stop()
        if not (bench.stays and run_end.loss) or interrupted.is_set():
            return run_end
        console.get_logger().warning("the bench is being started again, and will be idle")
        try:
            bench = recovery.next_bench(bench, run_end.loss)
        except InputError as error:
            console.get_logger().error(str(error))
            return run_end
        if interrupted.is_set():
            return run_end


class _RunEnd:
    """Decides when the run is over, and with which code."""

    def __init__(
        self,
        bench: BenchDescription,
        console: ConsoleNode,
        processes: Mapping[str, ProcessDescription],
        exit_codes: Callable[[], dict[str, int]],
    ) -> None:
        self.code: int | None = None
        self.loss = ""  # which process was lost and how, in words
        self._bench, self._console = bench, console
        self._processes, self._exit_codes = processes, exit_codes
        self._linger_until = 0.0
        self._has_lost_recorder = False

    def is_due(self, interrupted: Event) -> bool:
        """Returns whether the run is over."""
        if interrupted.is_set():
            return True
        if self.code is None:
            self._check_processes()
        if (
            self.code is None
            and not self._bench.has_hardware_interface
            and self._console.last_heard_at
        ):
            self._check_other_host(self._console.last_heard_at)
        return self.code is not None and time.monotonic() >= self._linger_until

    def _check_processes(self) -> None:
        console, codes = self._console, self._exit_codes()
        if (
            console.last_heard_at
            and codes.pop(RECORDER, None) is not None
            and not self._has_lost_recorder
        ):
            self._has_lost_recorder = True
            console.get_logger().error("the recorder has ended; the bench carries on without it")
        if not codes:
            return
        name, code = min(codes.items(), key=lambda each: each[1])  # a signal is the first cause
        process, self.code = self._processes[name], code
        if could_not_start(code) or code == 0:
            return
        loss = describe_loss(process, code)
        is_hardware_interface = process.has_node(self._bench.hardware_interface)
        is_interruption = (
            code == Exit.INTERRUPTED and is_hardware_interface and not self._bench.stays
        )
        if code != Exit.FAULT and not is_interruption:
            console.report_fault(loss)
            has_crashed_while_starting = code == os.EX_SOFTWARE and not console.last_heard_at
            self.code = Exit.FAILED if has_crashed_while_starting else Exit.FAULT
        # The console may find the bench seconds after it began, so the record says whether it had.
        self.loss, self._linger_until = loss, time.monotonic() + _LINGER_TIME

    def _check_other_host(self, last_heard: float) -> None:
        now, console = time.monotonic(), self._console
        if console.finished_at and now - console.finished_at > _LINGER_TIME:
            self.code = 0
        elif now - last_heard > _HOST_TIMEOUT:
            console.get_logger().error("the other host has fallen silent")
            self.code = Exit.FAULT
