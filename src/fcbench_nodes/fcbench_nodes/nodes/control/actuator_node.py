"""Holds the node of an actuator's low-level loop."""

from typing import Any

import numpy as np

from fcbench.core.alarms import with_code
from fcbench.core.block import CYCLES_PER_SECOND
from fcbench.core.roles import COMMAND, REFERENCE, role_of
from fcbench_nodes.nodes.alarms import ACTUATOR_TIMEOUT
from fcbench_nodes.nodes.base.bench_node import CycleWatchdog
from fcbench_nodes.nodes.base.block_node import BlockNode


class ActuatorNode(BlockNode):
    """Runs a low-level loop, and publishes its safe drive by itself if its commands stop."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._safe_cycle = -1  # the last cycle for which the safe drive stands
        self._watchdog = CycleWatchdog(self, self._go_safe)

    def publish(self, cycle: int, outputs: list[float]) -> None:
        # A late command must not undo the safe drive that stood in for it.
        if cycle > self._safe_cycle:
            super().publish(cycle, outputs)

    def _go_safe(self) -> None:
        """Steps the block once with NaN as its command, which asks for the safe value."""
        cycle, inputs = self.cycle + 1, self.block.inputs
        values = self.inbox.values.copy()
        values[[role_of(name) in (COMMAND, REFERENCE) for name in inputs]] = np.nan
        values[[name == "time" for name in inputs]] = cycle / CYCLES_PER_SECOND
        self.publish(cycle, self.block.step(values).tolist())
        # On hardware the cycles have gone on meanwhile, so their commands are out of date too.
        void_time = 2 * self._watchdog.idle_time if self.scenario.on_hardware else 0
        self._safe_cycle = cycle + round(void_time * CYCLES_PER_SECOND)
        if not self._watchdog.is_stall_expected:
            cause = ACTUATOR_TIMEOUT.message.format(seconds=self.stall_time)
            self.get_logger().warning(with_code(cause, ACTUATOR_TIMEOUT.code))
