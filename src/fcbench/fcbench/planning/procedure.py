"""Describes a procedure: stages that each set a condition, wait, hold it and record a point.

Its moves and holds lie on the scenario's clock, like any steps. Each wait and each recording is a
*gate*: one moment of that clock, at which the clock stands still for as long as is needed.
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
    """Says what a procedure is doing."""

    NONE = 0  # No stage is running.
    MOVING = 1  # The references are on their way to the stage's set point.
    WAITING = 2  # The stage waits for its conditions.
    HOLDING = 3  # The set point is held for the stage's `hold` time.
    RECORDING = 4  # The stage's point is being recorded.
    PAUSED = 5  # The operator has paused the run.


class Flag(IntFlag):
    """Marks what was irregular about a stage, and so about its point."""

    TIMED_OUT = 1  # Its conditions were not met within its timeout.
    UNSTEADY = 2  # A signal was stable, and did not stay so while the point was recorded.
    OPERATOR = 4  # An operator's set point was in force.
    UNJUDGED = 8  # The simulation lacks a signal that the stage should have waited for.


@dataclass(frozen=True)
class Steady:
    """Describes the condition that a quantity is stable. ``ConditionMonitor`` has the criterion.

    Attributes:
        name: The quantity.
        tolerance: How far it may be from its reference, in SI. For a quantity without a reference,
            it is how far it may vary from peak to peak.
        time: For how many seconds that must have held.
    """

    name: str
    tolerance: float
    time: float

    def describe(self, unit: Unit) -> str:
        """Returns the condition in words that can follow "waiting for"."""
        return f"{label(self.name)} to be stable within {unit.difference.format(self.tolerance)}"


@dataclass(frozen=True)
class ThresholdCondition:
    """Describes the condition that a quantity is above or below a value in SI.

    A stage waits for it. It is no cut-off, and stops nothing.
    """

    name: str
    side: str  # "above" or "below"
    value: float

    def describe(self, unit: Unit) -> str:
        """Returns the condition in words that can follow "waiting for"."""
        return f"{label(self.name)} to be {self.side} {unit.format(self.value)}"


Condition = Steady | ThresholdCondition


@dataclass(frozen=True)
class Stage:
    """Describes one stage of a procedure, which moves, waits, holds and records, in that order.

    Attributes:
        entry: Where it is written in the procedure, such as "2" or "3.1".
        name: The user's name for it, if it has one.
        steps: Its changes of set point, timed from the stage's beginning.
        length: The length of its load cycle in seconds, or zero if it has none.
        swept: Its values within a sweep or a grid, in SI. The last of them changes fastest.
        is_grid: Whether it is a point of a grid.
        steady: The quantities that must be stable.
        thresholds: The values that quantities must pass.
        timeout: The longest wait, in seconds.
        stops: Whether a timeout causes an orderly stop. Otherwise it gives a warning.
        hold: The seconds for which the set point is held after the wait.
        record: The seconds for which its point is recorded, or zero if it records none.
    """

    entry: str
    name: str = ""
    steps: tuple[Step, ...] = ()
    length: float = 0.0
    swept: Values = field(default_factory=dict)
    is_grid: bool = False
    steady: tuple[Steady, ...] = ()
    thresholds: tuple[ThresholdCondition, ...] = ()
    timeout: float = math.inf
    stops: bool = False
    hold: float = 0.0
    record: float = 0.0

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """Returns all that the stage waits for, in the order in which it is numbered."""
        return (*self.steady, *self.thresholds)

    def describe(self, units: Mapping[str, Unit]) -> str:
        """Returns the stage's name and set point in words."""
        stated = self.swept or (self.steps[0].values if self.steps and not self.length else {})
        values = (f"{label(name)} {units[name].format(value)}" for name, value in stated.items())
        kind = "load cycle" if self.length else ""
        return ", ".join(filter(None, [self.name, kind, *values]))

    def awaited(self, number: float, units: Mapping[str, Unit]) -> str:
        """Returns the condition of this number, counted from 1, in words. It is empty for none."""
        if not 1 <= number <= len(self.conditions):
            return ""
        condition = self.conditions[int(number) - 1]
        return condition.describe(units[condition.name])


@dataclass(frozen=True)
class Procedure:
    """Holds the stages of a procedure, and the entries from which they were expanded."""

    stages: tuple[Stage, ...]  # with sweeps, grids and repeats written out
    written: list[dict[str, Any]] = field(default_factory=list, compare=False)  # its entries, in SI

    @property
    def judged(self) -> list[str]:
        """Returns the names of the quantities that any stage waits for."""
        # Many stages share one tuple of conditions, which may be long. Each is read only once.
        distinct = {id(stage.steady): stage.steady for stage in self.stages}.values()
        stable = (each.name for conditions in distinct for each in conditions)
        passed = (each.name for stage in self.stages for each in stage.thresholds)
        return list(dict.fromkeys([*stable, *passed]))

    @property
    def points(self) -> int:
        """Returns the number of stages that record a point."""
        return sum(stage.record > 0 for stage in self.stages)

    @property
    def least_time_at_gates(self) -> float:
        """Returns the seconds that waits and recordings add to the run, at least."""
        return sum(s.record + (s.steady[0].time if s.steady else 0) for s in self.stages)

    def stage(self, number: float) -> Stage | None:
        """Returns the stage of this number, counted from 1, or None if there is none."""
        return self.stages[int(number) - 1] if 1 <= number <= len(self.stages) else None

    def lay_out(
        self, duration_of: Callable[[Step], float] = lambda step: step.over or PERIOD
    ) -> Iterator[tuple[list[Step], Slot]]:
        """Yields each stage's steps and its ``Slot``, placed on the scenario's clock.

        Args:
            duration_of: Returns the seconds that a step takes. It is called once for each step, in
                order.
        """
        cycle = 0
        for stage in self.stages:
            begin = cycle
            start = cycle / CYCLES_PER_SECOND
            steps = [replace(step, at=start + step.at) for step in stage.steps]
            end = max([start + stage.length, *(step.at + duration_of(step) for step in steps)])
            settled = math.floor(end * CYCLES_PER_SECOND + 1e-6) + 1
            cycle = settled
            gates = []
            # Without a hold between them, the wait and the recording share one gate.
            if stage.conditions and (stage.hold or not stage.record):
                gates.append(cycle)
                cycle += 1
            cycle += round(stage.hold * CYCLES_PER_SECOND)
            if stage.record:
                gates.append(cycle)
            cycle += 2  # a skip lands on the last one, which must be no gate
            yield steps, Slot(begin, settled, tuple(gates), cycle)

    def describe(self, state: Mapping[str, float], units: Mapping[str, Unit]) -> str:
        """Returns in words where the procedure stands, given the values of ``SIGNALS``."""
        if (stage := self.stage(state[STAGE])) is None:
            return f"a procedure of {len(self.stages)} stages"
        activity = Activity(int(state[ACTIVITY])).name.lower()
        if state[ACTIVITY] == Activity.WAITING and (
            awaited := stage.awaited(state[AWAITED], units)
        ):
            activity += f" for {awaited}"
        title = f" ({text})" if (text := stage.describe(units)) else ""
        return f"stage {state[STAGE]:.0f} of {len(self.stages)}{title}: {activity}"
