"""Names signals as ``quantity.role``, such as ``pressure.measured`` or ``pressure.reference``."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Self

from fcbench.core.signals import COMMON_UNITS, SECOND, Unit


class Role(StrEnum):
    """Says which value of a quantity a signal carries."""

    TRUE = ""  # the true value, which only a simulator knows
    RAW = "raw"  # the sensor's reading, before its gain and offset are applied
    MEASURED = "measured"  # the sensor's reading, after its gain and offset
    RESTORED = "restored"  # the measurement, with the sensor's lag undone
    REFERENCE = "reference"  # the value that the controller should achieve in this cycle
    REFERENCE_RATE = "reference_rate"  # the reference's first time derivative
    REFERENCE_ACCELERATION = "reference_acceleration"  # its second time derivative
    ESTIMATE = "estimate"  # the observer's estimate
    ESTIMATE_RATE = "estimate_rate"  # the estimate's time derivative
    COMMAND = "command"  # what the controller asks of an actuator
    APPLIED = "applied"  # the command, after the actuator's limits
    LOWER = "lower"  # the actuator's present lower limit
    UPPER = "upper"  # the actuator's present upper limit
    DRIVE = "drive"  # what an actuator node sends to the hardware, such as a valve's stroke
    ERROR = "error"  # the deviation from the reference
    RECORDED = "recorded"  # in a replay, the value that the original run had
    INPUT = "input"  # an auxiliary input of a hardware file
    OUTPUT = "output"  # an auxiliary output of a hardware file
    AGE = "age"  # how old a sensor's reading is, behind a fieldbus
    DELAY = "delay"  # the time from sending a drive signal to reading its effect
    # These four exist only within a simulator or a filter.
    NOISE = "noise"  # a draw of white noise
    SLOW_NOISE = "slow_noise"  # the draw that drives the correlated part of the noise
    LAGGED = "lagged"  # the value behind a sensor's lag
    DELAYED = "delayed"  # the state that approximates a sensor's dead time
    OTHER = "other"  # any role that a plant of another package has made up

    @classmethod
    def _missing_(cls, value: object) -> "Role":
        return cls.OTHER

    def of(self, name: str) -> "Signal":
        """Returns the signal that carries the named quantity in this role."""
        return Signal(f"{name}.{self}" if self else name)


class Signal(str):
    """Names a quantity in a role. It is the text ``name.role``, as tables and users know it.

    Only a signal that ``among`` has returned has a unit.
    """

    _unit: Unit | None = None

    @property
    def name(self) -> str:
        """Returns the name of the quantity, without the role."""
        return self.partition(".")[0]

    @property
    def role(self) -> Role:
        """Returns the role, which is ``Role.TRUE`` for a bare name."""
        return Role(self.rpartition(".")[2] if "." in self else "")

    @property
    def unit(self) -> Unit:
        """Returns the unit that ``among`` has assigned, or raises LookupError."""
        if self._unit is None:
            raise LookupError(f"{self} is not among any units")
        return self._unit

    @property
    def is_difference(self) -> bool:
        """Returns whether the signal is a difference, such as an error or a rate."""
        return self.unit.is_difference

    def among(self, units: Mapping[str, Unit]) -> Self:
        """Returns a copy that knows its unit, given the units of the quantities by name."""
        role = self.role
        unit = SECOND if role in OF_THE_LINK else units.get(self.name) or COMMON_UNITS[self.name]
        if order := {REFERENCE_RATE: 1, ESTIMATE_RATE: 1, REFERENCE_ACCELERATION: 2}.get(role):
            unit = unit.per_second(order)
        with_unit = type(self)(self)
        with_unit._unit = unit.difference if role is ERROR else unit
        return with_unit


def role_of(signal: str) -> Role:
    """Returns the role in a signal's name."""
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
    """Returns whether a signal describes the timing of the fieldbus, not the plant."""
    return role_of(signal) in OF_THE_LINK
