"""Conditions that warn, stop the plant in order, or make it safe at once."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np

from fcbench.control.validity import Validity
from fcbench.core.block import CYCLES_PER_SECOND, PERIOD, Cycle, SymbolicBlock
from fcbench.core.phases import Level, Phase
from fcbench.core.roles import ESTIMATE, MEASURED
from fcbench.core.settings import Settings, setting
from fcbench.core.signals import label
from fcbench.core.symbolic import Expression, Named, is_known, known_or

_LINGERING = 5 * CYCLES_PER_SECOND  # of a warning, so that one cause does not come and go
_SPIKE = 0.3  # s
_WARNS_AT = 0.6  # of what stops the plant


class SupervisorSettings(Settings):
    """Each plant adds the thresholds of its own interlocks."""

    invalid_time: float = setting(
        0.15, "s", "How long a sensor may be NaN or out of range", ge=0, most=5, tighter=-1
    )
    invalid_share: float = setting(
        0.04, "1", "Share of the time for which a sensor may flicker so", ge=0, le=1, tighter=-1
    )
    frozen_time: float = setting(
        3.0, "s", "How long a sensor that should move may stand still", gt=0, most=3600, tighter=-1
    )
    error_limit: float = setting(
        30.0, "1", "Bands by which an output may be off; a third warns", gt=0, most=300, tighter=-1
    )
    error_time: float = setting(
        15.0, "s", "How long it may stay so without getting nearer", gt=0, most=3600, tighter=-1
    )
    leeway: float = setting(
        1.0, "1", "Factor on how far the sources may disagree", gt=0, most=10, tighter=-1
    )
    warm_up_time: float = setting(
        1800.0, "s", "How long the way to the start may take", gt=0, most=86400, tighter=-1
    )
    reset_time: float = setting(
        10.0, "s", "How long a fault waits before the run ends", ge=0, most=1e7, tighter=0
    )


@dataclass(frozen=True)
class Interlock:
    """Where several hold at once, the gravest level counts, and of those the first."""

    cause: str
    condition: Expression
    delay: Expression = 0.05  # s for which it must hold, so that noise does not trip it
    level: Level = Level.TRIP
    is_blindness: bool = False  # whether a lost link alone would raise it


@dataclass(frozen=True)
class Protection:
    """What a plant asks the supervisor to watch."""

    settings: SupervisorSettings
    sensors: Mapping[str, tuple[float, float]]  # the plausible range of each measurement
    noisy: frozenset[str]  # those that may have noise, whose end then shows that they are frozen
    estimates: tuple[str, ...]
    # From the cycle and the settings. They read the last good value of each measurement.
    interlocks: Callable[[Cycle, Any], list[Interlock]]
    topics: tuple[str, ...] = ()  # read by the interlocks, besides measurements and estimates
    # When a noisy sensor may stand still after all, as on the stop at the end of its range.
    may_rest: Callable[[Cycle], Named] = lambda cycle: {}
    # By sensor: what another source says of its quantity, and a change that it cannot miss.
    witnesses: Callable[[Cycle], Mapping[str, tuple[Expression, float]]] = lambda cycle: {}
    jumps: Mapping[str, float] = field(default_factory=dict)  # the most from one sample to the next
    dispensable: frozenset[str] = frozenset()  # the sensors that an orderly stop does without


def smoothed(cycle: Cycle, name: str, lag: float) -> Expression:
    """A measurement with less noise. It holds through a dropout, and is NaN before any reading."""
    return steadied(cycle, cycle.read(MEASURED.of(name)), lag)


def steadied(cycle: Cycle, value: Expression, lag: Expression) -> Expression:
    """A lag that passes over values that are NaN."""
    state = cycle.memory(np.nan)
    moved = value + (known_or(state.value, value) - value) * ca.exp(-PERIOD / lag)
    state.next = known_or(moved, state.value)
    return state.next


def is_in(cycle: Cycle, *phases: Phase) -> Expression:
    return sum(cycle.read("phase") == int(phase) for phase in phases)


def graded(cause: str, excess: Expression, delay: Expression) -> list[Interlock]:
    """An orderly stop where ``excess`` stays above one, and a warning before that."""
    return [
        Interlock(cause, excess > 1, delay, Level.STOP),
        Interlock(cause, excess > _WARNS_AT, delay, Level.WARNING),
    ]


def blamed(
    cycle: Cycle, causes: Mapping[str, Expression], excess: Expression, delay: Expression
) -> Iterator[Interlock]:
    """Like ``graded``, with whichever of the causes fits once the delay is over."""
    for level, least in ((Level.STOP, 1.0), (Level.WARNING, _WARNS_AT)):
        has_held = held_for(cycle, excess > least, delay)
        yield from (Interlock(cause, has_held * fits, 0, level) for cause, fits in causes.items())


def held_for(cycle: Cycle, condition: Expression, delay: Expression) -> Expression:
    cycles = cycle.memory()
    cycles.next = ca.if_else(condition, cycles.value + 1, 0)
    return cycles.next > delay * CYCLES_PER_SECOND + 0.5


class Interlocks(SymbolicBlock):
    """Has an output for each of its ``checks``, which is 1 while that one has held."""

    def __init__(self, protection: Protection, settings: SupervisorSettings) -> None:
        self._protection = protection
        self.checks: list[Interlock] = []
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: SupervisorSettings) -> None:
        protection = self._protection
        sensors = {n: Validity(cycle, n, ends, settings) for n, ends in protection.sensors.items()}
        for name, sensor in sensors.items():
            cycle.override(MEASURED.of(name), sensor.value)
        total = sum(cycle.read(ESTIMATE.of(name)) for name in protection.estimates)
        self.checks = [
            *self._sensor_checks(cycle, sensors),
            Interlock("the observer gives no estimate", ca.logic_not(is_known(total)), 0.2),
            *protection.interlocks(cycle, settings),
        ]
        for number, check in enumerate(self.checks):
            is_raised = held_for(cycle, check.condition, check.delay)
            if check.level == Level.WARNING:
                left = cycle.memory()
                left.next = ca.if_else(is_raised, _LINGERING, ca.fmax(left.value - 1, 0))
                is_raised = left.next > 0
            cycle.write(f"alarm_{number}", is_raised)

    def _sensor_checks(self, cycle: Cycle, sensors: Mapping[str, Validity]) -> Iterator[Interlock]:
        protection = self._protection
        may_rest, witnesses = protection.may_rest(cycle), protection.witnesses(cycle)
        is_active = is_in(cycle, Phase.WARM_UP, Phase.RUNNING, Phase.SHUTDOWN, Phase.STOPPING)
        for name, sensor in sensors.items():
            subject, patience = f"the {label(name)} sensor", sensor.setting("invalid_time")
            level = Level.STOP if name in protection.dispensable else Level.TRIP
            unread = f"{subject} gives no valid reading"
            yield Interlock(unread, sensor.is_missing, patience, level, is_blindness=True)
            yield Interlock(f"{subject} is out of range", sensor.is_outside, patience, level)
            occasional, flickering = sensor.dropouts()
            yield Interlock(f"{subject} drops out now and then", occasional, 0, Level.WARNING)
            yield Interlock(f"{subject} flickers: it drops out too often", flickering, 0, level)
            is_noisy = name in protection.noisy
            frozen = sensor.is_frozen(witnesses.get(name), may_rest.get(name, 0), noisy=is_noisy)
            yield Interlock(f"{subject} is frozen", frozen, 0, level)
            if name in protection.jumps:
                jumped = is_active * sensor.has_jumped(protection.jumps[name])
                yield Interlock(
                    f"{subject} has jumped, as no real value can", jumped, _SPIKE, level
                )
