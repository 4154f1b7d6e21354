"""Starts the nodes' processes under ``ros2 launch``, and decides what follows when one ends."""

import sys
from functools import partial
from typing import Any

from launch.actions import EmitEvent, ExecuteProcess, GroupAction, LogInfo, OpaqueFunction, Shutdown
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node

from fcbench.core.errors import Exit
from fcbench_nodes.nodes.base.blocks import discard_blocks
from fcbench_nodes.recording.constants import RECORDER
from fcbench_nodes.starting.bringup import BenchDescription
from fcbench_nodes.starting.composition import Layout, ProcessDescription, lay_out
from fcbench_nodes.starting.recovery import Recovery, could_not_start, describe_loss

GLOBAL_PARAMETERS = "global_params"  # where launch_ros keeps them
_REPORT_TIMEOUT = "3600"  # s that the recorder may take to finish its report


def run_module(
    bench: BenchDescription, name: str, module: str, *arguments: str, **options: Any
) -> Any:
    """Returns the action that runs one of ``fcbench_nodes``' modules beside the bench."""
    command = [sys.executable, "-m", f"fcbench_nodes.{module}", *arguments]
    return ExecuteProcess(
        cmd=command, name=name, additional_env=bench.environment, output="screen", **options
    )


class LaunchedProcesses:
    """Keeps track of a bench's processes, and ends or restarts the bench if one is lost.

    ``configurations`` are those of the launch context, with any remappings of an including file.
    """

    def __init__(
        self, bench: BenchDescription, layout: Layout, configurations: dict[str, Any]
    ) -> None:
        self._bench, self._layout, self._recovery = bench, layout, Recovery()
        # The scenario has the global parameters now. A node that took them would undo their order.
        self._configurations = {**configurations, GLOBAL_PARAMETERS: []}
        self._running: dict[str, Node] = {}
        self._loss_cause = ""  # the cause, from the loss of a process until the others have ended
        self._is_taking_down = False

    def start(self) -> list[Any]:
        """Returns the launch actions that start every process."""
        discard_blocks()
        self._loss_cause, self._is_taking_down = "", False
        self._running = {p.name: self._action(p) for p in lay_out(self._bench.nodes, self._layout)}
        restore = OpaqueFunction(
            function=lambda context: context.launch_configurations.update(self._configurations)
        )
        return [GroupAction([restore, *self._running.values()])]

    def _action(self, process: ProcessDescription) -> Node:
        options: dict[str, Any] = {}
        if not process.is_group:  # a name would rename every node of a group
            options |= {"name": process.name, "parameters": [process.nodes[0].parameters]}
        if process.has_node(RECORDER):
            options["sigterm_timeout"] = _REPORT_TIMEOUT
        return Node(
            package="fcbench_nodes",
            executable="fcbench_node",
            exec_name=process.name,
            namespace=self._bench.namespace,
            arguments=process.arguments(self._bench.scratch),
            additional_env=self._bench.environment,
            output="both",
            on_exit=partial(self._on_exit, process),
            **options,
        )

    def _on_exit(self, process: ProcessDescription, event: Any, context: Any) -> list[Any]:
        del self._running[process.name]
        bench, code = self._bench, event.returncode
        if context.is_shutdown:
            return []
        if self._loss_cause:
            return self._start_again_once_all_have_ended()
        if process.name == RECORDER:
            return [LogInfo(msg="the recorder has ended; the bench carries on without it")]
        if code == 0 and process.has_node(bench.hardware_interface) and not bench.stays:
            return [Shutdown(reason="the run is over")]
        self._loss_cause = describe_loss(process, code)
        if could_not_start(code):
            raise RuntimeError(self._loss_cause)
        if code == Exit.FAULT or not self._running:
            return self._take_down(event, context)
        # The supervisor and the record learn the cause before they are ended.
        report = ("starting.client", bench.namespace, self._loss_cause)
        return [run_module(bench, "loss_report", *report, on_exit=self._take_down)]

    def _take_down(self, event: Any, context: Any) -> list[Any]:
        if context.is_shutdown:
            return []
        if not self._bench.stays:
            # An exception is the only way to give ros2 launch a failing exit code.
            raise RuntimeError(self._loss_cause)
        self._is_taking_down = True
        requests = [
            EmitEvent(event=ShutdownProcess(process_matcher=matches_action(action)))
            for action in self._running.values()
        ]
        return [*requests, *self._start_again_once_all_have_ended()]

    def _start_again_once_all_have_ended(self) -> list[Any]:
        if self._running or not self._is_taking_down:
            return []
        self._bench = self._recovery.next_bench(self._bench, self._loss_cause)
        return [LogInfo(msg="the bench is being started again, and will be idle"), *self.start()]
