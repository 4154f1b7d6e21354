"""Faults to rehearse with."""

import math
from dataclasses import dataclass

import casadi as ca

from fcbench.core.block import PERIOD, Cycle
from fcbench.core.symbolic import Expression

SENSOR_FAULTS = ("dropout", "frozen", "bias")
KINDS = (*SENSOR_FAULTS, "stuck", "lost_supply")


@dataclass(frozen=True)
class InjectedFault:
    kind: str
    target: str  # a sensor, a drive or a supply
    at: float  # s since the simulation began
    duration: float = math.inf
    size: float = 0.0  # of a bias

    def is_active(self, cycle: Cycle) -> Expression:
        elapsed = cycle.read("time") - self.at + PERIOD / 2
        return ca.logic_and(elapsed >= 0, elapsed < self.duration)

    def distort(self, cycle: Cycle, sample: Expression, previous: Expression) -> Expression:
        """What a sensor with this fault reads."""
        faulty = {"dropout": math.nan, "frozen": previous, "bias": sample + self.size}[self.kind]
        return ca.if_else(self.is_active(cycle), faulty, sample)
