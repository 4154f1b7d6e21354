"""From steps, which say where to go, to transitions, which also say how."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from fcbench.planning.trajectory import Shape, Trajectory

Values = Mapping[str, float]


@dataclass(frozen=True)
class Step:
    at: float
    over: float | None  # None leaves it to the planner
    values: Values
    source: str = field(default="", compare=False)  # where the user wrote it
    is_load: bool = False  # whether it is a change of a load cycle
    # Of an operator's step alone, whose values hold against later ones: the holds that it ends.
    releases: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Wait:
    """What a stage of a warm-up waits for, once its move is over."""

    outputs: tuple[str, ...] | None = None  # None for all
    slack: float = 1.0  # factor on their tolerances
    patience: float = math.inf  # s, after which the warm-up goes on regardless


@dataclass(frozen=True)
class Transition:
    at: float
    duration: float
    target: Values
    shapes: Mapping[str, Shape] = field(default_factory=dict)  # quintic where there is none
    settling_time: float | None = None  # of a shaped move, which then lingers within the bands
    awaits: Wait = field(default_factory=Wait)  # as a stage of a warm-up

    @property
    def takes(self) -> float:
        return self.duration if self.settling_time is None else self.settling_time


class Planner(Protocol):
    def plan(self, at: float, origin: Values, target: Values, *, from_rest: bool) -> Transition:
        """The fastest transition between two set points."""


@dataclass(frozen=True)
class Slot:
    """Where a stage of a procedure lies on the scenario's clock, in cycles."""

    begin: int
    settled: int  # its moves are over
    gates: tuple[int, ...]
    end: int


@dataclass(frozen=True)
class Schedule:
    start: Values
    transitions: tuple[Transition, ...]
    duration: float
    slots: tuple[Slot, ...] = ()

    def trajectory(self) -> Trajectory:
        trajectory = Trajectory(self.start)
        for move in self.transitions:
            trajectory.move(move.at, move.duration, move.target, move.shapes)
        return trajectory


def plan_steps(
    start: Values, steps: Iterable[Step], planner: Planner, busy_until: float = 0.0
) -> tuple[Transition, ...]:
    """Time the steps, whose values are complete set points, and which come in order."""
    transitions, origin = [], start
    for step in steps:
        if step.over is None:
            move = planner.plan(step.at, origin, step.values, from_rest=step.at >= busy_until)
        else:
            move = Transition(step.at, step.over, step.values)
        transitions.append(move)
        origin, busy_until = step.values, max(busy_until, move.at + move.takes)
    return tuple(transitions)
