"""Provides an orderly stop that needs no sensor: each input ramps to its safe value."""

from collections.abc import Mapping

import casadi as ca

from fcbench.control.logic import is_in, zero_unless
from fcbench.core.block import PERIOD, Cycle, SymbolicBlock
from fcbench.core.phases import Phase
from fcbench.core.roles import APPLIED, COMMAND
from fcbench.core.settings import Settings
from fcbench.core.symbolic import known_or


class RampDown(SymbolicBlock):
    """Takes every input to its safe value during an orderly stop, along with the loads.

    Each ramp starts at the value that was last applied before the stop.

    Args:
        safe: The safe value of each input, in SI.
        duration: The length of the ramp, in seconds.
    """

    def __init__(self, safe: Mapping[str, float], duration: float) -> None:
        self._safe, self._duration = safe, duration
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        is_stopping = is_in(cycle, Phase.STOPPING)
        elapsed = cycle.memory()  # as a share of the duration
        elapsed.next = zero_unless(is_stopping, ca.fmin(elapsed.value + PERIOD / self._duration, 1))
        # The square of the loads' quintic, so that the supplies stay ahead of what they feed.
        share = (elapsed.next**3 * (10 - 15 * elapsed.next + 6 * elapsed.next**2)) ** 2
        for name, safe in self._safe.items():
            origin = cycle.memory(safe)
            applied = known_or(cycle.read(APPLIED.of(name)), safe)
            origin.next = ca.if_else(is_stopping, origin.value, applied)
            cycle.write(COMMAND.of(name), origin.next + share * (safe - origin.next))
