"""Handles auxiliary signals: inputs that can raise alarms, and outputs that follow the run."""

import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import casadi as ca

from fcbench.control.interlocks import Interlock, check
from fcbench.control.logic import all_of, is_driven, is_in, none_of
from fcbench.core.alarms import Alarm, Threshold
from fcbench.core.block import Cycle, SymbolicBlock
from fcbench.core.phases import Level, Phase
from fcbench.core.roles import INPUT, OUTPUT, REFERENCE
from fcbench.core.settings import Settings
from fcbench.core.signals import Unit
from fcbench.core.symbolic import is_known, known_or

PERMIT = "permit"
_COMPARISONS = {"above": operator.gt, "below": operator.lt, "at": operator.eq}
SIDES = tuple(_COMPARISONS)

INPUT_NO_READING = Alarm(
    code="INPUT_NO_READING",
    message="{subject} gives no valid reading",
    level=Level.TRIP,
    level_note="The reaction is that of the input's most severe limit, which can no longer be "
    "watched. For an input without a limit it is a warning.",
    signals=("{subject}.input",),
    residual="An auxiliary input is not a number.",
    delay=Threshold("Delay", 0.5, "s", "A slow device may miss one reading."),
    remedy="Check the input's wiring and its device.",
    is_transient=True,
)
INPUT_LIMIT = Alarm(
    code="INPUT_LIMIT",
    message="{subject} is {side} {value}",
    level=Level.TRIP,
    level_note="The hardware file or the scenario states the limit, its delay and its level: "
    "`warn`, `stop` or `trip`.",
    signals=("{subject}.input",),
    method="Limit check",
    residual="The last valid reading of an auxiliary input is above, below or at its stated limit.",
    remedy="Remove the cause for which you stated this limit.",
)


@dataclass(frozen=True)
class InputAlarm:
    """States a limit on an auxiliary input, in SI."""

    level: Level
    side: str  # one of SIDES
    value: float
    delay: float = 0.0  # s for which it must hold
    only_running: bool = False

    def is_raised_by(self, value: Any) -> Any:
        return _COMPARISONS[self.side](value, self.value)

    def is_like(self, other: "InputAlarm") -> bool:
        """Returns whether the two are equal but for rounding."""
        return math.isclose(self.value, other.value) and replace(self, value=other.value) == other


@dataclass(frozen=True)
class AuxiliaryInput:
    """Describes a signal that the bench records and watches, but does not control by."""

    name: str
    unit: Unit
    alarms: tuple[InputAlarm, ...] = ()

    @property
    def signal(self) -> str:
        return INPUT.of(self.name)


@dataclass(frozen=True)
class AuxiliaryOutput:
    """Describes an output that is ``gain`` times a reference, plus ``offset``.

    One that follows ``PERMIT`` is a switch, which leaves its ``safe`` value while running.
    """

    name: str
    unit: Unit
    follows: str  # a reference, or PERMIT
    safe: float
    gain: float = 1.0
    offset: float = 0.0

    @property
    def signal(self) -> str:
        return OUTPUT.of(self.name)


def input_checks(inputs: Sequence[AuxiliaryInput], cycle: Cycle) -> Iterator[Interlock]:
    """Yields the alarms of the auxiliary inputs."""
    for each in inputs:
        is_missing = none_of(is_known(cycle.read(each.signal)))
        last_valid = cycle.last_known(each.signal, ca.SX.nan())
        yield check(INPUT_NO_READING, is_missing, subject=each.name, level=Level.WARNING)
        for alarm in each.alarms:
            is_judged = is_in(cycle, Phase.RUNNING) if alarm.only_running else True
            yield check(
                INPUT_LIMIT,
                all_of(is_judged, alarm.is_raised_by(last_valid)),
                subject=each.name,
                delay=alarm.delay,
                level=alarm.level,
                side=alarm.side,
                value=each.unit.format(alarm.value),
            )
            if alarm.level > Level.WARNING:
                is_unwatched = all_of(is_judged, is_missing)
                yield check(INPUT_NO_READING, is_unwatched, subject=each.name, level=alarm.level)


class Followers(SymbolicBlock):
    """Sets the auxiliary outputs. They are safe whenever the plant is."""

    def __init__(self, outputs: Sequence[AuxiliaryOutput]) -> None:
        self._followers = outputs
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        is_active = is_driven(cycle)
        for each in self._followers:
            if each.follows == PERMIT:
                value = ca.if_else(is_in(cycle, Phase.RUNNING), 1 - each.safe, each.safe)
            else:
                wanted = each.gain * cycle.read(REFERENCE.of(each.follows)) + each.offset
                value = ca.if_else(is_active, known_or(wanted, each.safe), each.safe)
            cycle.write(each.signal, value)
