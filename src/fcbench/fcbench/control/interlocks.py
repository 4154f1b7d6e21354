"""Conditions that must stop the plant."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca

from fcbench.core.block import CYCLES_PER_SECOND, Cycle, SymbolicBlock
from fcbench.core.settings import Settings, setting
from fcbench.core.signals import label
from fcbench.core.symbolic import Expression, Named, is_known, known_or


class SupervisorSettings(Settings):
    """Each plant adds the thresholds of its own interlocks."""

    invalid_time: float = setting(0.15, "s", "How long a sensor may be NaN or out of range", ge=0)
    frozen_time: float = setting(3.0, "s", "How long a noisy sensor may repeat one value", gt=0)
    warm_up_time: float = setting(1800.0, "s", "How long the way to the start may take", gt=0)
    reset_time: float = setting(10.0, "s", "How long a fault waits before the run ends", ge=0)


@dataclass(frozen=True)
class Interlock:
    cause: str
    condition: Expression
    delay: Expression = 0.05  # s for which it must hold, so that noise does not trip it


@dataclass(frozen=True)
class Protection:
    """What a plant asks the supervisor to watch."""

    settings: SupervisorSettings
    sensors: Mapping[str, tuple[float, float]]  # the plausible range of each measurement
    noisy: frozenset[str]  # those that cannot truly stand still
    estimates: tuple[str, ...]
    interlocks: Callable[[Cycle, Any], list[Interlock]]  # from the cycle and the settings
    topics: tuple[str, ...] = ()  # read by the interlocks, besides measurements and estimates
    # When a noisy sensor may stand still after all, as on the stop at the end of its range.
    may_rest: Callable[[Cycle], Named] = lambda cycle: {}


def smoothed(cycle: Cycle, name: str, lag: float) -> Expression:
    """A measurement with less noise. A missing one counts as zero, and has its own interlock."""
    return cycle.lag(known_or(cycle.read(f"{name}.measured"), 0), lag)


class Interlocks(SymbolicBlock):
    """Writes ``alarm``: zero, or one more than the index of the first cause that has held."""

    def __init__(self, protection: Protection, settings: SupervisorSettings) -> None:
        self._protection = protection
        self.causes: list[str] = []
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: Any) -> None:
        checks = [
            *self._sensor_checks(cycle, settings),
            *self._protection.interlocks(cycle, settings),
        ]
        self.causes = [check.cause for check in checks]
        alarm = 0
        for number, check in reversed(list(enumerate(checks, start=1))):
            held = cycle.memory()
            held.next = ca.if_else(check.condition, held.value + 1, 0)
            alarm = ca.if_else(held.next > check.delay * CYCLES_PER_SECOND + 0.5, number, alarm)
        cycle.write("alarm", alarm)

    def _sensor_checks(self, cycle: Cycle, settings: Any) -> Iterator[Interlock]:
        may_rest = self._protection.may_rest(cycle)
        for name, (lower, upper) in self._protection.sensors.items():
            value, sensor = cycle.read(f"{name}.measured"), f"the {label(name)} sensor"
            missing, outside = (
                ca.logic_not(is_known(value)),
                ca.logic_or(value < lower, value > upper),
            )
            yield Interlock(f"{sensor} gives no valid reading", missing, settings.invalid_time)
            yield Interlock(f"{sensor} is out of range", outside, settings.invalid_time)
            if name in self._protection.noisy:
                last = cycle.memory()
                last.next = value
                frozen = ca.logic_and(value == last.value, ca.logic_not(may_rest.get(name, 0)))
                yield Interlock(f"{sensor} is frozen", frozen, settings.frozen_time)
        total = sum(cycle.read(f"{name}.estimate") for name in self._protection.estimates)
        yield Interlock("the observer gives no estimate", ca.logic_not(is_known(total)), 0.2)
