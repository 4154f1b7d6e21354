"""Holds the base class of the simulator node and the driver node."""

import time
from typing import Any

from fcbench_msgs.msg import Fault, Presence, Progress
from std_msgs.msg import Empty

from fcbench.core.errors import Exit
from fcbench.core.phases import Phase
from fcbench_nodes.nodes.base.bench_node import GOODBYE, PRESENCE
from fcbench_nodes.nodes.base.block_node import BlockNode
from fcbench_nodes.nodes.base.diagnostics import CycleTiming
from fcbench_nodes.recording.constants import RECORDER
from fcbench_nodes.transport.codec import STREAM, cycle_of

_HOUSEKEEPING_INTERVAL = 0.1  # s
_START_TIMEOUT = 120.0  # s for every node to announce itself
_RECORDER_TIMEOUT = 5.0  # s of silence, after which the bench carries on without it


class HardwareInterfaceNode(BlockNode):
    """Stands at the plant's end of the graph, begins each cycle, and begins and ends the run.

    The run begins once every node has announced itself. It ends once the sequencer has finished and
    the recorder has the last cycle.
    """

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.is_running = self.has_faulted = False
        self.awaits_recorder = self.is_recorded
        self.recorded_cycle = -1  # the recording is complete up to this one
        self.last_cycle: int | None = None  # known once the sequencer has finished
        self.timing = CycleTiming(self)
        self._unannounced = {node.name for node in self.graph.nodes} | (
            {RECORDER} if self.is_recorded else set()
        )
        self._last_heard_at = time.monotonic()  # from the recorder; at first, its own start
        self.create_subscription(Presence, "presence", self._on_presence, PRESENCE)
        self.create_subscription(Progress, "progress", self._on_progress, STREAM)
        self._goodbye_publisher = self.create_publisher(Empty, GOODBYE, 1)
        self.listen(Fault, "fault", self.on_fault)
        self.create_steady_timer(_HOUSEKEEPING_INTERVAL, self._housekeeping)

    def close(self) -> None:
        if self.is_running:
            self._goodbye_publisher.publish(Empty())

    def begin(self) -> None:
        """Begins the run."""
        self.is_running, self._last_heard_at = True, time.monotonic()

    def advance(self) -> bool:
        """Acts on what has arrived, and on the time. Returns whether it has begun a cycle."""
        raise NotImplementedError

    def poll(self) -> bool:
        if self.is_running:
            return self.advance()
        if self.inbox.has_heard_anything():
            self.refuse_to_join()
        return False

    def on_fault(self, message: Fault) -> None:
        """Notes a fault from any node, for the exit code."""
        self.has_faulted = True

    def _on_presence(self, message: Presence) -> None:
        if not self.is_running and message.scenario_digest != self.digest:
            self.exit_with_error(
                f"{message.node} runs another scenario; give each bench its own namespace"
            )
        self._unannounced.discard(message.node)
        if message.node == RECORDER and self.is_running:
            self.recorded_cycle = max(self.recorded_cycle, cycle_of(message.header.stamp))
            self._last_heard_at = time.monotonic()

    def _on_progress(self, message: Progress) -> None:
        if message.phase == Phase.FINISHED.name.lower() and self.last_cycle is None:
            self.last_cycle = cycle_of(message.header.stamp)

    def _housekeeping(self) -> None:
        silence = time.monotonic() - self._last_heard_at
        if not self.is_running:
            self._check_readiness(silence)
            return
        if self.awaits_recorder and silence > _RECORDER_TIMEOUT:
            self.awaits_recorder = False
            self.get_logger().warning("the recorder is silent; the bench carries on without it")
        if self.last_cycle is not None and not (
            self.awaits_recorder and self.recorded_cycle < self.last_cycle
        ):
            self.exit_code = Exit.FAULT if self.has_faulted else 0

    def _check_readiness(self, waited: float) -> None:
        if self.has_duplicate_publisher(self.graph.topics):
            self.refuse_to_join()
        elif not self._unannounced and self.exit_code is None:
            self.begin()
        elif waited > _START_TIMEOUT:
            self.exit_with_error(self._start_failure_cause())

    def _start_failure_cause(self) -> str:
        """Returns in words why the bench has not begun.

        The nodes wait for each other, so a missing one also keeps sound ones from announcing
        themselves. The missing ones are therefore named first.
        """
        names = self.get_node_names_and_namespaces()
        discovered = {name for name, namespace in names if namespace == self.get_namespace()}
        if missing := self._unannounced - discovered:
            return f"these nodes did not come up: {', '.join(sorted(missing))}"
        external = (
            self.graph.node(name) for name in self.scenario.without if name in self._unannounced
        )
        if wanted := [self.describe_external_node(node) for node in external]:
            return f"the bench waited in vain for {' and '.join(wanted)}, with reliable delivery"
        return f"these nodes did not find their peers: {', '.join(sorted(self._unannounced))}"
