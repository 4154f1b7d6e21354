"""The simulated plant, which also keeps the time."""

import math
import time
from typing import Any, cast

from rosgraph_msgs.msg import Clock

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.physics.simulator import Simulator
from fcbench_nodes.nodes.outer_node import OuterNode
from fcbench_nodes.nodes.parameters import declare_fixed
from fcbench_nodes.nodes.speed import parse_speed
from fcbench_nodes.transport.codec import set_stamp

_RECORDER_LEAD = 2 * CYCLES_PER_SECOND  # well within the depth of its queues
_MOST_CATCH_UP = 10  # cycles
_SHORTEST_TICK = 0.005  # s


class SimulatorNode(OuterNode):
    """Steps when every drive of the last cycle has come, so a run is the same at any speed."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        text = declare_fixed(self, "speed", "1", "Simulated seconds per second, or max")
        self._speed = parse_speed(text)
        self.keeps_real_time = self._speed <= 1
        self.recorded_cycle = self.scenario.first_cycle - 1
        self._credit = math.inf if math.isinf(self._speed) else 1.0
        self._clock_publisher, self._time = self.advertise(Clock, "clock"), Clock()
        cast(Simulator, self.block).on_divergence = self.report_fault

    def begin(self) -> None:
        super().begin()
        if math.isfinite(self._speed):
            tick = max(PERIOD / self._speed, _SHORTEST_TICK)
            self.repeat(tick, lambda: self._earn(tick * self._speed / PERIOD))
        self.advance()

    def advance(self) -> None:
        cycle = max(self.cycle + 1, self.scenario.first_cycle)
        if self.last_cycle is not None or not self.inbox.is_complete(cycle):
            return
        self.timing.driven(self.cycle, time.monotonic())
        if self._credit >= 1 and not (
            self.awaits_recorder and self.cycle - self.recorded_cycle >= _RECORDER_LEAD
        ):
            self._credit -= 1
            self.timing.read(cycle, time.monotonic())
            set_stamp(self._time.clock, cycle)
            self._clock_publisher.publish(self._time)
            self.step(cycle)

    def _earn(self, cycles: float) -> None:
        self._credit = min(self._credit, _MOST_CATCH_UP) + cycles + 1e-9
        self.advance()
