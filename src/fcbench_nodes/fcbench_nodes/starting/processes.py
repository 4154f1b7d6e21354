"""Starts and stops the processes in which ``fcbench up`` runs its nodes."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import nullcontext

from fcbench_nodes.nodes.base.blocks import discard_blocks
from fcbench_nodes.recording.constants import RECORDER
from fcbench_nodes.starting.bringup import BenchDescription
from fcbench_nodes.starting.composition import Layout, lay_out
from fcbench_nodes.transport.runtime import interruptible

_STOP_TIMEOUT = 5.0  # s for a node to end before it is killed


class Processes:
    """Holds the processes of one start of a bench."""

    def __init__(
        self, bench: BenchDescription, ros_arguments: Sequence[str], layout: Layout = Layout.SPLIT
    ) -> None:
        self._bench, self._ros_arguments = bench, ros_arguments
        self.described = {process.name: process for process in lay_out(bench.nodes, layout)}
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def start(self) -> None:
        """Starts every process."""
        discard_blocks()
        for process in self.described.values():
            command = [sys.executable, "-m", "fcbench_nodes"]
            command += [*process.arguments(self._bench.scratch), "--parent", str(os.getpid())]
            command += [*self._ros_arguments, "-r", f"__ns:={self._bench.namespace}"]
            for name, value in () if process.is_group else process.nodes[0].parameters.items():
                command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
            # A group of its own keeps Ctrl-C from reaching the node out of turn. A session would
            # too, but then the niceness of the results' process would not count against the others.
            self._running[process.name] = subprocess.Popen(command, process_group=0)

    def exit_codes(self) -> dict[str, int]:
        """Returns the exit code of each process that has ended, by the process's name."""
        codes = {name: process.poll() for name, process in self._running.items()}
        return {name: code for name, code in codes.items() if code is not None}

    def stop(self) -> None:
        """Stops every process, and kills one that does not end in time.

        The hardware interface goes first. It makes the plant safe, and the others finish the last
        cycle.
        """
        names = list(self._running)
        for group in (names[:1], names[1:]):
            for name in group:
                self._running[name].send_signal(signal.SIGTERM)
                self._running[name].send_signal(signal.SIGCONT)
            deadline = time.monotonic() + _STOP_TIMEOUT
            for name in group:
                # The recorder is still making the report, which takes as long as it takes.
                timeout = None if name == RECORDER else max(0, deadline - time.monotonic())
                try:
                    with interruptible() if timeout is None else nullcontext():
                        self._running[name].wait(timeout)
                except (subprocess.TimeoutExpired, KeyboardInterrupt):
                    self._running[name].kill()
                    self._running[name].wait()
