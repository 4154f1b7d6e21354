"""What a signal is of its quantity: what a sensor read of it, what is wanted of it, and so on."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Self

from fcbench.core.signals import COMMON_UNITS, SECOND, Unit


class Role(StrEnum):
    TRUE = ""  # only a simulator knows it
    RAW = "raw"
    MEASURED = "measured"
    RESTORED = "restored"  # measured, with the sensor's lag undone
    REFERENCE = "reference"
    REFERENCE_RATE = "reference_rate"
    REFERENCE_ACCELERATION = "reference_acceleration"
    ESTIMATE = "estimate"
    ESTIMATE_RATE = "estimate_rate"
    COMMAND = "command"
    APPLIED = "applied"  # the command, after the actuator's limits
    LOWER = "lower"
    UPPER = "upper"
    DRIVE = "drive"
    ERROR = "error"
    RECORDED = "recorded"  # in a replay, what the run itself had
    INPUT = "input"  # a further signal of a hardware file
    OUTPUT = "output"
    AGE = "age"  # of its readings
    DELAY = "delay"
    # Within a simulator or a filter.
    NOISE = "noise"
    SLOW_NOISE = "slow_noise"
    LAGGED = "lagged"
    DELAYED = "delayed"
    OTHER = "other"  # any that a plant of another package has made up

    @classmethod
    def _missing_(cls, value: object) -> "Role":
        return cls.OTHER

    def of(self, name: str) -> "Signal":
        return Signal(f"{name}.{self}" if self else name)


class Signal(str):
    """A quantity in a role. As a text it is ``name.role``, which is how tables and users know it.

    It has a unit once it has been placed ``among`` those of a plant or a scenario.
    """

    _unit: Unit | None = None

    @property
    def name(self) -> str:
        return self.partition(".")[0]

    @property
    def role(self) -> Role:
        return Role(self.rpartition(".")[2] if "." in self else "")

    @property
    def unit(self) -> Unit:
        if self._unit is None:
            raise LookupError(f"{self} is not among any units")
        return self._unit

    @property
    def is_difference(self) -> bool:
        return self.unit.is_difference

    def among(self, units: Mapping[str, Unit]) -> Self:
        placed, role = type(self)(self), self.role
        unit = SECOND if role in OF_THE_LINK else units.get(self.name) or COMMON_UNITS[self.name]
        if order := {REFERENCE_RATE: 1, ESTIMATE_RATE: 1, REFERENCE_ACCELERATION: 2}.get(role):
            unit = unit.per_second(order)
        placed._unit = unit.difference if role is ERROR else unit
        return placed


def role_of(signal: str) -> Role:
    return Signal(signal).role


TRUE, RAW, MEASURED, RESTORED = Role.TRUE, Role.RAW, Role.MEASURED, Role.RESTORED
REFERENCE, REFERENCE_RATE = Role.REFERENCE, Role.REFERENCE_RATE
REFERENCE_ACCELERATION = Role.REFERENCE_ACCELERATION
ESTIMATE, ESTIMATE_RATE, ERROR = Role.ESTIMATE, Role.ESTIMATE_RATE, Role.ERROR
COMMAND, APPLIED, LOWER, UPPER = Role.COMMAND, Role.APPLIED, Role.LOWER, Role.UPPER
DRIVE, RECORDED, INPUT, OUTPUT = Role.DRIVE, Role.RECORDED, Role.INPUT, Role.OUTPUT

REFERENCE_ROLES = (REFERENCE, REFERENCE_RATE, REFERENCE_ACCELERATION)  # by derivative
ACTUATOR_REPORT = (APPLIED, LOWER, UPPER)
AUXILIARY = (INPUT, OUTPUT)
OF_THE_LINK = (Role.AGE, Role.DELAY)  # times in seconds, and zero where there is no fieldbus


def is_of_the_link(signal: str) -> bool:
    return role_of(signal) in OF_THE_LINK
