"""An orderly stop that needs no sensor: every input goes to its safe value along with the loads."""

from collections.abc import Mapping

import casadi as ca

from fcbench.control.logic import is_in
from fcbench.core.block import PERIOD, Cycle, SymbolicBlock
from fcbench.core.phases import Phase
from fcbench.core.roles import APPLIED, COMMAND
from fcbench.core.settings import Settings
from fcbench.core.symbolic import known_or


class RampDown(SymbolicBlock):
    def __init__(self, safe: Mapping[str, float], duration: float) -> None:
        self._safe, self._duration = safe, duration
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        is_stopping, elapsed = is_in(cycle, Phase.STOPPING), cycle.memory()
        elapsed.next = is_stopping * ca.fmin(elapsed.value + PERIOD / self._duration, 1)
        # The square of the loads' quintic, so that the supplies stay ahead of what they feed.
        share = (elapsed.next**3 * (10 - 15 * elapsed.next + 6 * elapsed.next**2)) ** 2
        for name, safe in self._safe.items():
            found = cycle.memory(safe)
            applied = known_or(cycle.read(APPLIED.of(name)), safe)
            found.next = ca.if_else(is_stopping, found.value, applied)
            cycle.write(COMMAND.of(name), found.next + share * (safe - found.next))
