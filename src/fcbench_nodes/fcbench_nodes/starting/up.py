"""Starting the bench's nodes where ROS 2's launch package is absent."""

import os
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from threading import Event

from fcbench.core.errors import Exit, InputError
from fcbench_nodes.nodes.base.bench_node import RECORDER
from fcbench_nodes.nodes.console_node import ConsoleNode, Watcher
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
_LINGER = 1.0  # s for the other nodes to see and record what happened
_SILENCE = 15.0  # s after which another host is taken to be gone


def run(bench: BenchDescription, watch: Watcher, *, split: bool, grouped: bool = False) -> int:
    """Run until a node ends the run or a signal comes. Returns the exit code."""
    interrupted = catch_signals()
    os.environ.update(bench.environment)
    start_ros_for_the_cycle(_QUIET)
    console = keep(ConsoleNode(bench.namespace, watch, bench.scenario))
    if split or grouped:
        layout = Layout.SPLIT if split else Layout.GROUPED
        ending = _run_in_processes(bench, console, interrupted, layout)
    else:
        ending = _run_here(bench, console, interrupted)
    if console.has_faulted:
        return Exit.FAULT
    if ending.code is None:
        return Exit.INTERRUPTED
    is_recorded = bench.folder is None or bench.folder.is_closed
    return ending.code or (0 if is_recorded else Exit.RECORDING_LOST)


def _run_here(bench: BenchDescription, console: ConsoleNode, interrupted: Event) -> "_Ending":
    with ExitStack() as cleanup:
        nodes = create_nodes(bench.nodes, cleanup, namespace=bench.namespace)

        def exit_codes() -> dict[str, int]:
            return {node.get_name(): node.exit_code for node in nodes if node.exit_code is not None}

        each_alone = {process.name: process for process in lay_out(bench.nodes, Layout.SPLIT)}
        ending = _Ending(bench, console, each_alone, exit_codes)
        Spinner([console, *nodes]).spin(partial(ending.is_due, interrupted))
    return ending


def _run_in_processes(
    bench: BenchDescription, console: ConsoleNode, interrupted: Event, layout: Layout
) -> "_Ending":
    spinner, recovery = Spinner([console]), Recovery()
    while True:
        processes = Processes(bench, _QUIET, layout)
        ending = _Ending(bench, console, processes.described, processes.exit_codes)
        try:
            processes.start()
            spinner.spin(partial(ending.is_due, interrupted))
        finally:
            processes.stop()
        if not (bench.stays and ending.loss) or interrupted.is_set():
            return ending
        console.get_logger().warning("the bench is being started again, and will be idle")
        try:
            bench = recovery.next_bench(bench, ending.loss)
        except InputError as error:
            console.get_logger().error(str(error))
            return ending
        if interrupted.is_set():
            return ending


class _Ending:
    """Decides when the run is over, and with which code."""

    def __init__(
        self,
        bench: BenchDescription,
        console: ConsoleNode,
        processes: Mapping[str, ProcessDescription],
        exit_codes: Callable[[], dict[str, int]],
    ) -> None:
        self.code: int | None = None
        self.loss = ""  # what ended the bench, in words
        self._bench, self._console = bench, console
        self._processes, self._exit_codes = processes, exit_codes
        self._linger_until = 0.0
        self._lost_recorder = False

    def is_due(self, interrupted: Event) -> bool:
        if interrupted.is_set():
            return True
        if self.code is None:
            self._look_at_the_processes()
        if self.code is None and not self._bench.has_hardware_interface and self._console.heard:
            self._look_at_the_other_host(self._console.heard)
        return self.code is not None and time.monotonic() >= self._linger_until

    def _look_at_the_processes(self) -> None:
        console, codes = self._console, self._exit_codes()
        if console.heard and codes.pop(RECORDER, None) is not None and not self._lost_recorder:
            self._lost_recorder = True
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
            has_crashed_while_starting = code == os.EX_SOFTWARE and not console.heard
            self.code = Exit.FAILED if has_crashed_while_starting else Exit.FAULT
        # The console may find the bench seconds after it began, so the record says whether it had.
        self.loss, self._linger_until = loss, time.monotonic() + _LINGER

    def _look_at_the_other_host(self, last_heard: float) -> None:
        now, console = time.monotonic(), self._console
        if console.finished and now - console.finished > _LINGER:
            self.code = 0
        elif now - last_heard > _SILENCE:
            console.get_logger().error("the other host has fallen silent")
            self.code = Exit.FAULT
