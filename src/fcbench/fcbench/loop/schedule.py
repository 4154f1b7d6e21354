"""Plans the moves that a scenario's set points or procedure call for."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from fcbench.core.block import CYCLES_PER_SECOND
from fcbench.loop.emulation import emulate
from fcbench.planning.procedure import Procedure
from fcbench.planning.schedule import Planner, Schedule, Step, Transition, Values, plan_steps
from fcbench.plants.scenario import Scenario

_SETTLING_TIME = 10.0  # s after the last move, where a scenario gives no duration


class _PlannerOnDemand:
    """Builds the plant's planner on first use. Most scenarios time their own steps."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    @cached_property
    def _planner(self) -> Planner:
        return self._scenario.plant.planner(self._scenario)

    def plan(self, at: float, origin: Values, target: Values, *, from_rest: bool) -> Transition:
        return self._planner.plan(at, origin, target, from_rest=from_rest)


def target_steps(scenario: Scenario) -> list[Step]:
    """Returns the start and every change of set point, each with all its references."""
    return [
        replace(change, values=scenario.plant.targets(scenario, stated))
        for change, stated in scenario.set_points()
    ]


def plan_moves(
    scenario: Scenario, origin: Values, steps: Sequence[Step], busy_until: float = 0.0
) -> tuple[Transition, ...]:
    """Returns a timed move for each step, with the blower's dynamics if those are emulated.

    Args:
        scenario: The scenario, which gives the planner and any load cycle.
        origin: The set point before the first step.
        steps: The steps in order, each with all its references.
        busy_until: The scenario time in seconds at which earlier moves end.
    """
    moves = plan_steps(origin, steps, _PlannerOnDemand(scenario), busy_until)
    if scenario.load_cycle and scenario.load_cycle.emulate and any(step.is_load for step in steps):
        return emulate(scenario.load_cycle, origin, steps, moves)
    return moves


def _plan_procedure(
    scenario: Scenario, procedure: Procedure, start: Values, targets: Sequence[Step]
) -> Schedule:
    """Plans the stages in turn, since each begins only when the one before has ended."""
    planner = _PlannerOnDemand(scenario)
    moves: list[Transition] = []
    busy_until = 0.0
    planned: dict[tuple[Any, ...], Transition] = {}  # a repeat makes the same moves again

    def duration_of(step: Step) -> float:
        nonlocal busy_until
        origin = moves[-1].target if moves else start
        step = replace(step, values=targets[len(moves)].values)
        key = (*origin.values(), *step.values.values(), step.over, step.at >= busy_until)
        if key not in planned:
            (planned[key],) = plan_steps(origin, [step], planner, busy_until)
        move = replace(planned[key], at=step.at)
        moves.append(move)
        busy_until = max(busy_until, move.at + move.takes)
        return move.duration

    slots = tuple(slot for _, slot in procedure.lay_out(duration_of))
    return Schedule(start, tuple(moves), slots[-1].end / CYCLES_PER_SECOND, slots)


def plan_schedule(scenario: Scenario) -> Schedule:
    """Returns the schedule of a whole scenario: its start, its moves and its duration."""
    start, *steps = target_steps(scenario)
    if scenario.procedure:
        return _plan_procedure(scenario, scenario.procedure, start.values, steps)
    transitions = plan_moves(scenario, start.values, steps)
    duration = scenario.duration
    if duration is None:
        duration = max((move.at + move.takes for move in transitions), default=0.0)
        if scenario.load_cycle is None:
            duration += _SETTLING_TIME
        else:
            duration = max(duration, scenario.load_cycle.duration)
    return Schedule(start.values, transitions, duration)
