"""Holds the node through which ``fcbench up`` watches its bench."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from fcbench_msgs.msg import Fault, Progress
from rclpy.node import Node

from fcbench.core.alarms import with_code
from fcbench.core.phases import Phase
from fcbench.core.roles import INPUT, role_of
from fcbench.core.signals import base_name
from fcbench.loop.wiring import build_graph
from fcbench.planning.procedure import SIGNALS
from fcbench.plants.scenario import Scenario
from fcbench.plants.topics import PROCEDURE
from fcbench_nodes.nodes.alarms import PROCESS_LOST
from fcbench_nodes.transport.codec import STREAM, Codec, message_class
from fcbench_nodes.transport.faults import fault_message
from fcbench_nodes.transport.output import is_output_held_up

# It is given the phase, the scenario's time and duration in s, each output's reference and
# estimate, the auxiliary inputs, and the procedure's stage in words.
Watcher = Callable[[str, float, float, dict[str, tuple[float, float]], dict[str, float], str], None]


class ConsoleNode(Node):
    """Passes the bench's progress on to the terminal, and notes faults and the end of the run."""

    def __init__(self, namespace: str, watch: Watcher, scenario: Scenario) -> None:
        super().__init__("console", namespace=namespace, start_parameter_services=False)
        self.has_faulted = False
        self.last_heard_at: float | None = None  # when progress last came
        self.finished_at: float | None = None  # when the end was first heard of
        self._watch = watch
        self._last_progress: Any = None
        self._fault_publisher = self.create_publisher(Fault, "fault", STREAM)
        self.create_subscription(Progress, "progress", self._on_progress, 10)
        self.create_subscription(Fault, "fault", self._on_fault, STREAM)
        self._auxiliary_inputs: dict[str, float] = {}
        self._scenario = scenario
        self._procedure_state = dict.fromkeys(SIGNALS, 0.0)
        for topic in build_graph(scenario).topics.values():
            if topic is PROCEDURE:
                store = partial(
                    _store_values, self._procedure_state, SIGNALS, Codec(topic, SIGNALS)
                )
            elif signals := [s for s in topic.fields.values() if role_of(s) is INPUT]:
                store = partial(
                    _store_values,
                    self._auxiliary_inputs,
                    [*map(base_name, signals)],
                    Codec(topic, signals),
                )
            else:
                continue
            self.create_subscription(message_class(topic.type), topic.name, store, 1, raw=True)

    def report_fault(self, cause: str) -> None:
        """Tells the user, the supervisor and the record that a process is lost."""
        self.get_logger().error(with_code(cause, PROCESS_LOST.code))
        if self._last_progress is not None:
            message = fault_message(self.get_name(), cause, PROCESS_LOST.code)
            message.header.stamp = self._last_progress.header.stamp
            self._fault_publisher.publish(message)

    def _on_fault(self, message: Fault) -> None:
        self.has_faulted = True

    def _on_progress(self, message: Progress) -> None:
        self._last_progress, self.last_heard_at = message, time.monotonic()
        if message.phase == Phase.FINISHED.name.lower():
            self.finished_at = self.finished_at or self.last_heard_at
        if is_output_held_up():  # a stopped terminal would later replay every frame
            return
        pairs = zip(message.references, message.estimates, strict=True)
        outputs = dict(zip(message.names, pairs, strict=True))
        procedure = self._scenario.procedure
        stage = procedure.describe(self._procedure_state, self._scenario.units) if procedure else ""
        self._watch(
            message.phase,
            message.scenario_time,
            message.duration,
            outputs,
            self._auxiliary_inputs,
            stage,
        )


def _store_values(
    values: dict[str, float], names: Sequence[str], codec: Codec, data: bytes
) -> None:
    values.update(zip(names, codec.decode(data)[1], strict=True))
