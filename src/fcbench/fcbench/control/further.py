"""Signals beyond a plant's own: inputs that can raise alarms, and outputs that follow."""

import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import casadi as ca

from fcbench.control.interlocks import Interlock, is_in
from fcbench.core.block import Cycle, SymbolicBlock
from fcbench.core.phases import Level, Phase
from fcbench.core.roles import INPUT, OUTPUT, REFERENCE
from fcbench.core.settings import Settings
from fcbench.core.signals import Unit, label
from fcbench.core.symbolic import is_known, known_or

PERMIT = "permit"
_COMPARISONS = {"above": operator.gt, "below": operator.lt, "at": operator.eq}
SIDES = tuple(_COMPARISONS)
_BLIND_TIME = 0.5  # s


@dataclass(frozen=True)
class Alarm:
    level: Level
    side: str  # one of SIDES
    value: float
    delay: float = 0.0  # s for which it must hold
    only_running: bool = False

    def is_raised_by(self, value: Any) -> Any:
        return _COMPARISONS[self.side](value, self.value)

    def is_like(self, other: "Alarm") -> bool:
        """Equal but for rounding."""
        return math.isclose(self.value, other.value) and replace(self, value=other.value) == other


@dataclass(frozen=True)
class FurtherInput:
    name: str
    unit: Unit
    alarms: tuple[Alarm, ...] = ()

    @property
    def signal(self) -> str:
        return INPUT.of(self.name)


@dataclass(frozen=True)
class FurtherOutput:
    """``gain`` times a reference plus ``offset``; or, as a permit, not ``safe`` while running."""

    name: str
    unit: Unit
    follows: str  # a reference, or PERMIT
    safe: float
    gain: float = 1.0
    offset: float = 0.0

    @property
    def signal(self) -> str:
        return OUTPUT.of(self.name)


def input_checks(inputs: Sequence[FurtherInput], cycle: Cycle) -> Iterator[Interlock]:
    """An input that cannot be read counts as gravely as its gravest alarm."""
    for each in inputs:
        reading, held = cycle.read(each.signal), cycle.last_known(each.signal, ca.SX.nan())
        blind, subject = ca.logic_not(is_known(reading)), label(each.name)
        unread = f"{subject} gives no valid reading"
        yield Interlock(unread, blind, _BLIND_TIME, Level.WARNING)
        for alarm in each.alarms:
            counts = is_in(cycle, Phase.RUNNING) if alarm.only_running else 1
            cause = f"{subject} is {alarm.side} {each.unit.format(alarm.value)}"
            yield Interlock(cause, counts * alarm.is_raised_by(held), alarm.delay, alarm.level)
            if alarm.level > Level.WARNING:
                yield Interlock(unread, counts * blind, _BLIND_TIME, alarm.level, True)


class Followers(SymbolicBlock):
    """Sets the further outputs. They are safe whenever the plant is."""

    def __init__(self, outputs: Sequence[FurtherOutput]) -> None:
        self._followers = outputs
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        is_on = is_in(cycle, Phase.WARM_UP, Phase.RUNNING, Phase.SHUTDOWN, Phase.STOPPING)
        for each in self._followers:
            if each.follows == PERMIT:
                value = ca.if_else(is_in(cycle, Phase.RUNNING), 1 - each.safe, each.safe)
            else:
                wanted = each.gain * cycle.read(REFERENCE.of(each.follows)) + each.offset
                value = ca.if_else(is_on, known_or(wanted, each.safe), each.safe)
            cycle.write(each.signal, value)
