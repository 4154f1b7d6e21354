"""A procedure as data: stages that each set a condition, wait for it, hold it and record a point.

Its moves and holds lie on the scenario's clock like any steps. Each wait and each recording is a
*gate*: one moment of that clock, at which it stands still for as long as it takes.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum, IntFlag
from typing import Any

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.core.signals import Unit, label
from fcbench.planning.schedule import Slot, Step, Values

FIELDS = ("stage", "activity", "awaited", "flags", "recorded")
SIGNALS = STAGE, ACTIVITY, AWAITED, FLAGS, RECORDED = tuple(f"procedure_{n}" for n in FIELDS)


class Activity(IntEnum):
    NONE = 0
    MOVING = 1
    WAITING = 2
    HOLDING = 3
    RECORDING = 4
    PAUSED = 5


class Flag(IntFlag):
    TIMED_OUT = 1
    UNSTEADY = 2  # it was stable, and did not stay so while it was recorded
    OPERATOR = 4  # an operator's set point was in force
    UNJUDGED = 8  # a simulation lacks a signal that it should have waited for


@dataclass(frozen=True)
class Steady:
    """Within ``tolerance`` of its reference for ``time``, or as steady if it has none."""

    name: str
    tolerance: float
    time: float

    def describe(self, unit: Unit) -> str:
        return f"{label(self.name)} to be stable within {unit.difference.format(self.tolerance)}"


@dataclass(frozen=True)
class Threshold:
    name: str
    side: str  # above or below
    value: float

    def describe(self, unit: Unit) -> str:
        return f"{label(self.name)} to be {self.side} {unit.format(self.value)}"


Condition = Steady | Threshold


@dataclass(frozen=True)
class Stage:
    entry: str  # where it is written, such as "2" or "3.1"
    name: str = ""
    steps: tuple[Step, ...] = ()  # timed from the stage's beginning
    length: float = 0.0  # s, of a load cycle
    swept: Values = field(default_factory=dict)  # the last of them changes fastest
    is_grid: bool = False
    steady: tuple[Steady, ...] = ()
    thresholds: tuple[Threshold, ...] = ()
    timeout: float = math.inf
    stops: bool = False  # whether a timeout ends the run
    hold: float = 0.0
    record: float = 0.0

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return (*self.steady, *self.thresholds)

    def describe(self, units: Mapping[str, Unit]) -> str:
        stated = self.swept or (self.steps[0].values if self.steps and not self.length else {})
        values = (f"{label(name)} {units[name].format(value)}" for name, value in stated.items())
        return ", ".join(filter(None, [self.name, "load cycle" * bool(self.length), *values]))

    def awaited(self, number: float, units: Mapping[str, Unit]) -> str:
        """Its condition of that number, from one, in words."""
        if not 1 <= number <= len(self.conditions):
            return ""
        condition = self.conditions[int(number) - 1]
        return condition.describe(units[condition.name])


@dataclass(frozen=True)
class Procedure:
    stages: tuple[Stage, ...]  # with sweeps, grids and repeats written out
    written: list[dict[str, Any]] = field(default_factory=list, compare=False)  # its entries, in SI

    @property
    def judged(self) -> list[str]:
        """The quantities that it waits for."""
        kinds = {id(stage.steady): stage for stage in self.stages}.values()
        passed = (each.name for stage in self.stages for each in stage.thresholds)
        return list(dict.fromkeys([*(each.name for s in kinds for each in s.steady), *passed]))

    @property
    def points(self) -> int:
        return sum(stage.record > 0 for stage in self.stages)

    @property
    def least_time_at_gates(self) -> float:
        return sum(s.record + (s.steady[0].time if s.steady else 0) for s in self.stages)

    def stage(self, number: float) -> Stage | None:
        return self.stages[int(number) - 1] if 1 <= number <= len(self.stages) else None

    def lay_out(
        self, duration_of: Callable[[Step], float] = lambda step: step.over or PERIOD
    ) -> Iterator[tuple[list[Step], Slot]]:
        """Each stage on the scenario's clock. ``duration_of`` is asked of every step, in order."""
        cycle = 0
        for stage in self.stages:
            begin, start = cycle, cycle / CYCLES_PER_SECOND
            steps = [replace(step, at=start + step.at) for step in stage.steps]
            end = max([start + stage.length, *(step.at + duration_of(step) for step in steps)])
            settled = math.floor(end * CYCLES_PER_SECOND + 1e-6) + 1
            cycle, gates = settled, []
            if stage.conditions and (stage.hold or not stage.record):
                gates.append(cycle)
                cycle += 1
            cycle += round(stage.hold * CYCLES_PER_SECOND)
            if stage.record:
                gates.append(cycle)
            cycle += 2  # a skip lands on the last one, which must be no gate
            yield steps, Slot(begin, settled, tuple(gates), cycle)

    def describe(self, state: Mapping[str, float], units: Mapping[str, Unit]) -> str:
        """Where it stands, from the values of ``SIGNALS``."""
        if (stage := self.stage(state[STAGE])) is None:
            return f"a procedure of {len(self.stages)} stages"
        doing = Activity(int(state[ACTIVITY])).name.lower()
        if state[ACTIVITY] == Activity.WAITING and (what := stage.awaited(state[AWAITED], units)):
            doing += f" for {what}"
        title = f" ({text})" if (text := stage.describe(units)) else ""
        return f"stage {state[STAGE]:.0f} of {len(self.stages)}{title}: {doing}"
