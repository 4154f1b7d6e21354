"""Turns steps, which say where to go, into transitions, which also say how."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from fcbench.planning.trajectory import Shape, Trajectory

Values = Mapping[str, float]  # in SI, by the name of the quantity


@dataclass(frozen=True)
class Step:
    """Describes a change of set point, as it was asked for.

    Attributes:
        at: When it begins, in seconds of scenario time.
        over: How many seconds it takes. None leaves that to the planner.
        values: The new set point, in SI.
        source: Where the user wrote it, for messages.
        is_load: Whether it is a change within a load cycle.
        releases: None, unless an operator made the step. An operator's values override those of
            later steps, and this names the earlier overrides that the step ends.
    """

    at: float
    over: float | None
    values: Values
    source: str = field(default="", compare=False)
    is_load: bool = False
    releases: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Wait:
    """Describes what a stage of a warm-up waits for, once its move is over.

    Attributes:
        outputs: The outputs that must arrive at their references. None stands for all that
            ``Routines.awaited`` covers, and an empty tuple for none.
        slack: A factor on the tolerances within which they count as arrived.
        timeout: The seconds after which the warm-up goes on regardless.
    """

    outputs: tuple[str, ...] | None = None
    slack: float = 1.0
    timeout: float = math.inf


@dataclass(frozen=True)
class Transition:
    """Describes a planned move of the references to a set point.

    Attributes:
        at: When it begins, in seconds of scenario time. A stage of ``Routines`` ignores this.
        duration: How many seconds it takes.
        target: The set point at its end, in SI.
        shapes: The course of any reference that does not follow a quintic.
        settling_time: For a shaped move, the seconds after which it is within the tolerances.
        awaits: What to wait for after it, if it is a stage of a warm-up.
    """

    at: float
    duration: float
    target: Values
    shapes: Mapping[str, Shape] = field(default_factory=dict)
    settling_time: float | None = None
    awaits: Wait = field(default_factory=Wait)

    @property
    def takes(self) -> float:
        """Returns the seconds until the move counts as over: its settling time or duration."""
        return self.duration if self.settling_time is None else self.settling_time


class Planner(Protocol):
    """Times the moves whose duration a scenario leaves open."""

    def plan(self, at: float, origin: Values, target: Values, *, from_rest: bool) -> Transition:
        """Returns the fastest transition between two set points.

        Args:
            at: When the move begins, in seconds of scenario time.
            origin: The set point before it, in SI.
            target: The set point after it, in SI.
            from_rest: Whether every earlier move is over by then.
        """


@dataclass(frozen=True)
class Slot:
    """Says where a stage of a procedure lies on the scenario's clock, in cycles."""

    begin: int  # its first cycle
    settled: int  # the first cycle after its moves
    gates: tuple[int, ...]  # the cycles at which the clock stops for a wait or a recording
    end: int  # the first cycle of the next stage


@dataclass(frozen=True)
class Schedule:
    """Holds the planned course of the references.

    Attributes:
        start: The set point at time zero, in SI.
        transitions: The moves, in the order in which they begin.
        duration: The length in seconds of scenario time.
        slots: The place of each stage, if it is the schedule of a procedure.
    """

    start: Values
    transitions: tuple[Transition, ...]
    duration: float
    slots: tuple[Slot, ...] = ()

    def trajectory(self) -> Trajectory:
        """Returns the references that these moves give, as functions of time."""
        trajectory = Trajectory(self.start)
        for move in self.transitions:
            trajectory.move(move.at, move.duration, move.target, move.shapes)
        return trajectory


def plan_steps(
    start: Values, steps: Iterable[Step], planner: Planner, busy_until: float = 0.0
) -> tuple[Transition, ...]:
    """Returns a transition for each step.

    Args:
        start: The set point before the first step.
        steps: The steps in order. Each must give a complete set point.
        planner: Times the steps that have no duration.
        busy_until: The scenario time in seconds at which earlier moves end.
    """
    transitions = []
    origin = start
    for step in steps:
        if step.over is None:
            move = planner.plan(step.at, origin, step.values, from_rest=step.at >= busy_until)
        else:
            move = Transition(step.at, step.over, step.values)
        transitions.append(move)
        origin = step.values
        busy_until = max(busy_until, move.at + move.takes)
    return tuple(transitions)
