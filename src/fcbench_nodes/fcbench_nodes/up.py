"""Starting the bench's nodes where ROS 2's launch package is absent."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from fcbench_msgs.msg import Progress
from rclpy.node import Node
from rclpy.parameter import Parameter

from fcbench_nodes.bringup import Bench, NodeDescription
from fcbench_nodes.roles import create_node
from fcbench_nodes.runtime import catch_signals, ros_context, spin

Watcher = Callable[[str, float, float, dict[str, tuple[float, float]]], None]

# The console shows progress and results, so the nodes speak only of trouble.
_QUIET = ("--ros-args", "--log-level", "warn")
_INTERRUPTED = 130
_GRACE = 5.0  # s for a node to end before it is killed


def run(bench: Bench, watch: Watcher, *, split: bool) -> int:
    """Run until the outer node ends the run or a signal comes. Returns the exit code."""
    interrupted = catch_signals()

    def show(message: Any) -> None:
        pairs = zip(message.references, message.estimates, strict=True)
        outputs = dict(zip(message.names, pairs, strict=True))
        watch(message.phase, message.scenario_time, message.duration, outputs)

    with ros_context(_QUIET), ExitStack() as cleanup:
        console = Node("console", namespace=bench.namespace, start_parameter_services=False)
        cleanup.callback(console.destroy_node)
        console.create_subscription(Progress, "progress", show, 1)
        if split:
            processes = _Processes(bench)
            cleanup.callback(processes.stop)
            processes.start()
            nodes, exit_code = [], processes.exit_code
        else:
            nodes = [_create(node, bench.namespace, cleanup) for node in bench.nodes]

            def exit_code() -> int | None:
                code: int | None = nodes[0].exit_code
                return code

        spin([console, *nodes], lambda: interrupted.is_set() or exit_code() is not None)
        code = exit_code()
    return _INTERRUPTED if code is None else code


def _create(description: NodeDescription, namespace: str, cleanup: ExitStack) -> Any:
    overrides = [Parameter(name, value=value) for name, value in description.parameters.items()]
    node = create_node(
        description.role, description.name, namespace=namespace, parameter_overrides=overrides
    )
    cleanup.callback(node.destroy_node)
    cleanup.callback(node.close)
    return node


class _Processes:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        self._exit_code: int | None = None

    def start(self) -> None:
        for node in self._bench.nodes:
            command = [sys.executable, "-m", "fcbench_nodes", node.role, node.name]
            command += [
                "--parent",
                str(os.getpid()),
                *_QUIET,
                "-r",
                f"__ns:={self._bench.namespace}",
            ]
            for name, value in node.parameters.items():
                command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
            # A session of its own keeps Ctrl-C from reaching the node out of turn.
            self._running[node.name] = subprocess.Popen(command, start_new_session=True)

    def exit_code(self) -> int | None:
        for index, (name, process) in enumerate(self._running.items()):
            if self._exit_code is None and (code := process.poll()) is not None:
                self._exit_code = code if index == 0 and code >= 0 else 1
                if index > 0 or code < 0:
                    print(f"error: the node {name} ended with code {code}", file=sys.stderr)
        return self._exit_code

    def stop(self) -> None:
        """The outer node first, so that the others finish the last cycle."""
        outer, *others = self._running
        for group in ([outer], others):
            for name in group:
                self._running[name].send_signal(signal.SIGTERM)
            deadline = time.monotonic() + _GRACE
            for name in group:
                # The recorder is still making the report, which takes as long as it takes.
                timeout = None if name == "recorder" else max(0, deadline - time.monotonic())
                try:
                    self._running[name].wait(timeout)
                except subprocess.TimeoutExpired:
                    self._running[name].kill()
                    self._running[name].wait()
