"""Holds the node that simulates the plant, and keeps the bench's time."""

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

# The simulation waits rather than get this many cycles ahead of the recorder, which is well within
# the depth of the recorder's queues.
_MAX_RECORDER_LAG = 2 * CYCLES_PER_SECOND
_MAX_CATCH_UP = 10  # cycles that are run without a pause, to make up for a delay


class SimulatorNode(HardwareInterfaceNode):
    """Steps the simulated plant once every drive of the last cycle has come.

    Since it always waits for them, a run gives the same results at any speed.
    """

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        text = declare_fixed(self, "speed", "1", "Simulated seconds per second, or max")
        self._interval = PERIOD / parse_speed(text)  # s of wall time for each cycle
        self._next_cycle_at = 0.0  # when the next cycle may begin
        self.recorded_cycle = self.scenario.first_cycle - 1
        self._clock_publisher = self.advertise(Clock, "clock")
        cast(Simulator, self.block).on_divergence = partial(
            self.report_fault, code=SIMULATION_DIVERGED.code
        )

    def begin(self) -> None:
        super().begin()
        self._next_cycle_at = time.monotonic()

    def advance(self) -> bool:
        self.wake_time = math.inf
        cycle = max(self.cycle + 1, self.scenario.first_cycle)
        if self.last_cycle is not None or not self.inbox.is_complete(cycle):
            return False
        now = time.monotonic()
        self.timing.driven(self.cycle, now)
        if self.awaits_recorder and self.cycle - self.recorded_cycle >= _MAX_RECORDER_LAG:
            return False
        if now < self._next_cycle_at:
            self.wake_time = self._next_cycle_at
            return False
        self.timing.read(
            cycle, now, is_late=bool(self._interval) and now > self._next_cycle_at + PERIOD
        )
        self._next_cycle_at = (
            max(self._next_cycle_at, now - _MAX_CATCH_UP * self._interval) + self._interval
        )
        self._clock_publisher.publish(encode_clock(cycle))
        self.step(cycle)
        return True
