"""Defines the faults that a scenario can inject into a simulated plant."""

import math
from dataclasses import dataclass

import casadi as ca

from fcbench.core.block import PERIOD, Cycle
from fcbench.core.symbolic import Expression

SENSOR_FAULTS = ("dropout", "frozen", "bias")
KINDS = (*SENSOR_FAULTS, "stuck", "lost_supply")


@dataclass(frozen=True)
class InjectedFault:
    """Describes one fault of a simulated sensor, actuator or supply.

    Attributes:
        kind: A sensor reads NaN in a ``dropout``, repeats its last reading while ``frozen``, and is
            off by ``size`` with a ``bias``. A ``stuck`` actuator stays where it is. With
            ``lost_supply``, the inputs take the values in ``Simulation.supplies``.
        target: The name of the sensor, the model's input or the supply.
        at: When the fault begins, in seconds since the simulation began.
        duration: How long it lasts, in seconds.
        size: The bias, in the sensor's SI unit.
    """

    kind: str
    target: str
    at: float
    duration: float = math.inf
    size: float = 0.0

    def is_active(self, cycle: Cycle) -> Expression:
        """Returns whether the fault acts in this cycle. Its times are rounded to cycles."""
        elapsed = cycle.read("time") - self.at + PERIOD / 2
        return ca.logic_and(elapsed >= 0, elapsed < self.duration)

    def distort(self, cycle: Cycle, sample: Expression, previous: Expression) -> Expression:
        """Returns the faulty sensor's reading, given a sound one and its previous one."""
        faulty = {"dropout": math.nan, "frozen": previous, "bias": sample + self.size}[self.kind]
        return ca.if_else(self.is_active(cycle), faulty, sample)
