"""The schedule that a scenario's set points call for."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from fcbench.loop.emulation import emulate
from fcbench.planning.schedule import Planner, Schedule, Step, Transition, Values, plan_steps
from fcbench.plants.scenario import Scenario

_SETTLING_TIME = 10.0  # s after the last move, where a scenario gives no duration


class _PlannerOnDemand:
    """Most scenarios time their own steps, and need not wait for a planner to be built."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    @cached_property
    def _planner(self) -> Planner:
        return self._scenario.plant.planner(self._scenario)

    def plan(self, at: float, origin: Values, target: Values, *, from_rest: bool) -> Transition:
        return self._planner.plan(at, origin, target, from_rest=from_rest)


def target_steps(scenario: Scenario) -> list[Step]:
    """The start and every change, each with all its references."""
    return [
        replace(change, values=scenario.plant.targets(scenario, stated))
        for change, stated in scenario.set_points()
    ]


def plan_moves(
    scenario: Scenario, origin: Values, steps: Sequence[Step], busy_until: float = 0.0
) -> tuple[Transition, ...]:
    moves = plan_steps(origin, steps, _PlannerOnDemand(scenario), busy_until)
    if scenario.load_cycle and scenario.load_cycle.emulate and any(step.is_load for step in steps):
        return emulate(scenario.load_cycle, origin, steps, moves)
    return moves


def plan_schedule(scenario: Scenario) -> Schedule:
    start, *steps = target_steps(scenario)
    transitions = plan_moves(scenario, start.values, steps)
    duration = scenario.duration
    if duration is None:
        duration = max((move.at + move.takes for move in transitions), default=0.0)
        if scenario.load_cycle is None:
            duration += _SETTLING_TIME
        else:
            duration = max(duration, scenario.load_cycle.duration)
    return Schedule(start.values, transitions, duration)
