"""A low-level loop, which goes safe by itself when its commands stop."""

from typing import Any

import numpy as np

from fcbench.core.alarms import with_code
from fcbench.core.block import CYCLES_PER_SECOND
from fcbench.core.roles import COMMAND, REFERENCE, role_of
from fcbench_nodes.nodes.alarms import ACTUATOR_TIMEOUT
from fcbench_nodes.nodes.base.bench_node import CycleWatchdog
from fcbench_nodes.nodes.base.block_node import BlockNode


class ActuatorNode(BlockNode):
    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._safe_cycle = -1
        self._watch = CycleWatchdog(self, self._go_safe)

    def publish(self, cycle: int, outputs: list[float]) -> None:
        # A late command must not undo the safe drive that stood in for it.
        if cycle > self._safe_cycle:
            super().publish(cycle, outputs)

    def _go_safe(self) -> None:
        cycle, inputs = self.cycle + 1, self.block.inputs
        values = self.inbox.values.copy()
        values[[role_of(name) in (COMMAND, REFERENCE) for name in inputs]] = np.nan
        values[[name == "time" for name in inputs]] = cycle / CYCLES_PER_SECOND
        self.publish(cycle, self.block.step(values).tolist())
        # Hardware has gone on meanwhile, so the commands of those cycles are void too.
        passed = 2 * self._watch.idle_time if self.scenario.on_hardware else 0
        self._safe_cycle = cycle + round(passed * CYCLES_PER_SECOND)
        if not self._watch.is_expected:
            cause = ACTUATOR_TIMEOUT.message.format(seconds=self.stall_time)
            self.get_logger().warning(with_code(cause, ACTUATOR_TIMEOUT.code))
