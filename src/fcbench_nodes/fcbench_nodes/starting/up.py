"""Starting the bench's nodes where ROS 2's launch package is absent."""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack

from fcbench.core.errors import Exit
from fcbench_nodes.nodes.bench_node import RECORDER
from fcbench_nodes.nodes.console_node import ConsoleNode, Watcher
from fcbench_nodes.starting.bringup import Bench
from fcbench_nodes.starting.composition import create_nodes
from fcbench_nodes.starting.processes import Processes
from fcbench_nodes.transport.runtime import catch_signals, keep, spin, start_ros

# The console shows progress and results, so the nodes speak only of trouble.
_QUIET = ("--ros-args", "--log-level", "warn")
_LINGER = 1.0  # s for the other nodes to see and record what happened
_SILENCE = 15.0  # s after which another host is taken to be gone


def run(bench: Bench, watch: Watcher, *, split: bool) -> int:
    """Run until a node ends the run or a signal comes. Returns the exit code."""
    interrupted = catch_signals()
    os.environ.update(bench.environment)
    start_ros(_QUIET)
    with ExitStack() as cleanup:
        console = keep(ConsoleNode(bench.namespace, watch, bench.scenario))
        nodes = [] if split else create_nodes(bench.nodes, cleanup, namespace=bench.namespace)

        def exit_codes() -> dict[str, int]:
            return {node.get_name(): node.exit_code for node in nodes if node.exit_code is not None}

        processes = Processes(bench, _QUIET)
        if split:
            cleanup.callback(processes.stop)
            processes.start()
        ending = _Ending(bench, console, processes.exit_codes if split else exit_codes)
        console.create_timer(0.05, ending.look)
        spin([console, *nodes], lambda: ending.is_due or interrupted.is_set())
    if console.has_faulted:
        return Exit.FAULT
    if ending.code is None:
        return Exit.INTERRUPTED
    is_recorded = bench.folder is None or bench.folder.is_closed
    return ending.code or (0 if is_recorded else Exit.RECORDING_LOST)


class _Ending:
    """Decides when the run is over, and with which code."""

    def __init__(
        self, bench: Bench, console: ConsoleNode, exit_codes: Callable[[], dict[str, int]]
    ) -> None:
        self.code: int | None = None
        self.is_due = False
        self._bench, self._console, self._exit_codes = bench, console, exit_codes
        self._linger_until = 0.0
        self._lost_recorder = False

    def look(self) -> None:
        now, console = time.monotonic(), self._console
        if self.code is not None:
            self.is_due = now >= self._linger_until
            return
        codes = self._exit_codes()
        if console.heard and codes.pop(RECORDER, None) is not None and not self._lost_recorder:
            self._lost_recorder = True
            console.get_logger().error("the recorder has ended; the bench carries on without it")
        for name, code in codes.items():
            self.code = code
            if code < 0 or (code == 0 and not console.finished and name != self._bench.outer):
                console.report_fault(
                    f"the node {name} was ended" + (f" by signal {-code}" if code else "")
                )
                self.code = Exit.FAULT
            elif code == 0 and not console.finished:
                self.code = Exit.INTERRUPTED
            self._linger_until = now + (_LINGER if self.code and console.heard else 0)
        if not self._bench.has_outer and console.heard:
            if console.finished and now - console.finished > _LINGER:
                self.code = 0
            elif now - console.heard > _SILENCE:
                console.get_logger().error("the other host has fallen silent")
                self.code = Exit.FAULT
