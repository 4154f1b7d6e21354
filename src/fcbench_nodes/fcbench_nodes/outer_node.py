"""The node at the plant's end of the graph, which begins and ends a run."""

import time
from typing import Any

from fcbench_msgs.msg import Presence, Progress

from fcbench.planning.sequencer import Phase
from fcbench_nodes.bench_node import PRESENCE, RECORDER
from fcbench_nodes.block_node import BlockNode
from fcbench_nodes.codec import STREAM, cycle_of

_START_TIMEOUT = 120.0  # s


class OuterNode(BlockNode):
    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.is_running = False
        self.recorded_cycle = -1
        self.last_cycle: int | None = None  # known once the sequencer has finished
        self._absent = {node.name for node in self.graph.nodes}
        self._absent |= {RECORDER} if self.is_recorded else set()
        self._deadline = time.monotonic() + _START_TIMEOUT
        self.create_subscription(Presence, "presence", self._on_presence, PRESENCE)
        self.create_subscription(Progress, "progress", self._on_progress, STREAM)
        self._roll_call = self.create_timer(0.1, self._call_roll)

    def begin(self) -> None:
        self.is_running = True

    def fail(self, cause: str) -> None:
        self.get_logger().error(cause)
        self.exit_code = 1

    def _on_presence(self, message: Presence) -> None:
        self._absent.discard(message.node)
        if message.node == RECORDER:
            self.recorded_cycle = max(self.recorded_cycle, cycle_of(message.header.stamp))
            self.on_arrival()

    def _on_progress(self, message: Progress) -> None:
        if message.phase == Phase.FINISHED.name.lower() and self.last_cycle is None:
            self.last_cycle = cycle_of(message.header.stamp)
            self.on_arrival()

    def _call_roll(self) -> None:
        for topic in self.graph.topics:
            if self.count_publishers(self.resolve_topic_name(topic)) > 1:
                self._roll_call.cancel()
                self.fail(f"'{topic}' has a second publisher; give each bench its own namespace")
                return
        if not self._absent:
            self._roll_call.cancel()
            self.begin()
        elif time.monotonic() > self._deadline:
            self._roll_call.cancel()
            self.fail(f"these nodes did not come up: {', '.join(sorted(self._absent))}")
