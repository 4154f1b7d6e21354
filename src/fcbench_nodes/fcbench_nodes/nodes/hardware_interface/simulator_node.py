"""The simulated plant, which also keeps the time."""

import math
import time
from functools import partial
from typing import Any, cast

from rosgraph_msgs.msg import Clock

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.physics.simulator import SIMULATION_DIVERGED, Simulator
from fcbench_nodes.nodes.base.parameters import declare_fixed
from fcbench_nodes.nodes.hardware_interface.interface_node import HardwareInterfaceNode
from fcbench_nodes.nodes.hardware_interface.speed import parse_speed
from fcbench_nodes.transport.wire_form import encode_clock

_RECORDER_LEAD = 2 * CYCLES_PER_SECOND  # well within the depth of its queues
_MOST_CATCH_UP = 10  # cycles


class SimulatorNode(HardwareInterfaceNode):
    """Steps when every drive of the last cycle has come, so a run is the same at any speed."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        text = declare_fixed(self, "speed", "1", "Simulated seconds per second, or max")
        self._interval = PERIOD / parse_speed(text)  # s of wall time for each cycle
        self._due = 0.0  # when the next cycle may begin
        self.recorded_cycle = self.scenario.first_cycle - 1
        self._clock_publisher = self.advertise(Clock, "clock")
        cast(Simulator, self.block).on_divergence = partial(
            self.report_fault, code=SIMULATION_DIVERGED.code
        )

    def begin(self) -> None:
        super().begin()
        self._due = time.monotonic()

    def advance(self) -> bool:
        self.wake_time = math.inf
        cycle = max(self.cycle + 1, self.scenario.first_cycle)
        if self.last_cycle is not None or not self.inbox.is_complete(cycle):
            return False
        now = time.monotonic()
        self.timing.driven(self.cycle, now)
        if self.awaits_recorder and self.cycle - self.recorded_cycle >= _RECORDER_LEAD:
            return False
        if now < self._due:
            self.wake_time = self._due
            return False
        self.timing.read(cycle, now, is_late=bool(self._interval) and now > self._due + PERIOD)
        self._due = max(self._due, now - _MOST_CATCH_UP * self._interval) + self._interval
        self._clock_publisher.publish(encode_clock(cycle))
        self.step(cycle)
        return True
