"""The node at the plant's end of the graph, which begins and ends a run."""

import time
from typing import Any

from fcbench_msgs.msg import Fault, Presence, Progress
from std_msgs.msg import Empty

from fcbench.core.errors import Exit
from fcbench.core.phases import Phase
from fcbench_nodes.nodes.base.bench_node import GOODBYE, PRESENCE, RECORDER
from fcbench_nodes.nodes.base.block_node import BlockNode
from fcbench_nodes.nodes.base.diagnostics import CycleTiming
from fcbench_nodes.transport.codec import STREAM, cycle_of

_START_TIMEOUT = 120.0  # s
_RECORDER_TIMEOUT = 5.0  # s of silence, after which the bench carries on without it


class HardwareInterfaceNode(BlockNode):
    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.is_running = self.has_faulted = False
        self.awaits_recorder = self.is_recorded
        self.recorded_cycle = -1
        self.last_cycle: int | None = None  # known once the sequencer has finished
        self.timing = CycleTiming(self)
        self._absent = {node.name for node in self.graph.nodes} | (
            {RECORDER} if self.is_recorded else set()
        )
        self._heard = time.monotonic()  # from the recorder, once running
        self.create_subscription(Presence, "presence", self._on_presence, PRESENCE)
        self.create_subscription(Progress, "progress", self._on_progress, STREAM)
        self._goodbye = self.create_publisher(Empty, GOODBYE, 1)
        self.listen(Fault, "fault", self.on_fault)
        self.repeat(0.1, self._housekeeping)

    def close(self) -> None:
        if self.is_running:
            self._goodbye.publish(Empty())

    def begin(self) -> None:
        self.is_running, self._heard = True, time.monotonic()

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
        self.has_faulted = True

    def _on_presence(self, message: Presence) -> None:
        if not self.is_running and message.scenario_digest != self.digest:
            self.give_up(f"{message.node} runs another scenario; give each bench its own namespace")
        self._absent.discard(message.node)
        if message.node == RECORDER and self.is_running:
            self.recorded_cycle = max(self.recorded_cycle, cycle_of(message.header.stamp))
            self._heard = time.monotonic()

    def _on_progress(self, message: Progress) -> None:
        if message.phase == Phase.FINISHED.name.lower() and self.last_cycle is None:
            self.last_cycle = cycle_of(message.header.stamp)

    def _housekeeping(self) -> None:
        silence = time.monotonic() - self._heard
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
        elif not self._absent and self.exit_code is None:
            self.begin()
        elif waited > _START_TIMEOUT:
            self.give_up(self._why_not_begun())

    def _why_not_begun(self) -> str:
        """The nodes wait for each other, so a missing one keeps sound ones from announcing."""
        names = self.get_node_names_and_namespaces()
        seen = {name for name, namespace in names if namespace == self.get_namespace()}
        if missing := self._absent - seen:
            return f"these nodes did not come up: {', '.join(sorted(missing))}"
        own = (self.graph.node(name) for name in self.scenario.without if name in self._absent)
        if wanted := [self.wanted_of_the_user(node) for node in own]:
            return f"the bench waited in vain for {' and '.join(wanted)}, with reliable delivery"
        return f"these nodes did not find their peers: {', '.join(sorted(self._absent))}"
