"""Gives a load cycle's air demand the dynamics of a fuel-cell system's own blower."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.loop.stepping import GraphRunner
from fcbench.loop.wiring import build_graph
from fcbench.planning.schedule import Schedule, Step, Transition, Values
from fcbench.planning.trajectory import SampledShape, quintic
from fcbench.plants import get_plant
from fcbench.plants.scenario import LoadCycle, Scenario

_SETTLING_TIME = 3.0  # s that the supply gets after each change
_SMOOTHING_CYCLES = 4  # of a Gaussian filter; the controller needs two derivatives of the result
_LOAD_LEVELS = 20  # to which loads are rounded, so that a long cycle needs few simulations
_LOWEST_LOAD = 1 / 6  # of the supply's full load, below which its blower is at its limit


def emulate(
    cycle: LoadCycle, origin: Values, steps: Sequence[Step], moves: Sequence[Transition]
) -> tuple[Transition, ...]:
    """Returns the moves, with each load change shaped as the emulated air supply would answer it.

    The supply is simulated in closed loop at the same share of its full load. Only the shape of its
    response is kept, and is stretched to the stack's own change of flow and pressure.

    Args:
        cycle: The load cycle, which names the supply and its controller.
        origin: The set point before the first step.
        steps: The scenario's steps.
        moves: The move that has been planned for each step.
    """
    levels = [round(_LOAD_LEVELS * current / cycle.full_current) for current in cycle.currents]
    level_changes = dict(zip(cycle.times[1:], pairwise(levels), strict=True))
    responses = _responses(
        cycle, sorted({change for change in level_changes.values() if change[0] != change[1]})
    )
    shaped = []
    for step, move in zip(steps, moves, strict=True):
        if step.is_load and (shapes := responses.get(level_changes[step.at])):
            scaled = {n: SampledShape((move.target[n] - origin[n]) * s) for n, s in shapes.items()}
            move = Transition(move.at, move.duration + _SETTLING_TIME, move.target, scaled)
        shaped.append(move)
        origin = move.target
    return tuple(shaped)


def _responses(
    cycle: LoadCycle, level_changes: Sequence[tuple[int, int]]
) -> dict[tuple[int, int], dict[str, Array]]:
    """Returns each signal's response to each load change, from 0 to 1, with two derivatives."""
    from scipy.ndimage import gaussian_filter1d  # slow to load

    supply = get_plant(cycle.emulate)
    (load,) = supply.loads
    highest_load = supply.ranges_of(Scenario.of(supply))[load][1]

    def at_level(level: int) -> Values:
        return {load: highest_load * (_LOWEST_LOAD + (1 - _LOWEST_LOAD) * level / _LOAD_LEVELS)}

    over = cycle.over or PERIOD
    response_cycles = round((over + _SETTLING_TIME) * CYCLES_PER_SECOND)
    lead_cycles = round(2 * _SETTLING_TIME * CYCLES_PER_SECOND)
    starts = [
        lead_cycles + index * (lead_cycles + response_cycles) for index in range(len(level_changes))
    ]
    steps = []
    for start, (before, after) in zip(starts, level_changes, strict=True):
        steps += [
            Step((start - lead_cycles) * PERIOD, 1.0, at_level(before)),
            Step(start * PERIOD, over, at_level(after)),
        ]
    scenario = replace(Scenario.of(supply), start=at_level(_LOAD_LEVELS // 2), interlocks=False)
    scenario = replace(scenario, controller=cycle.emulate_controller)
    moves = (Transition(s.at, s.over or PERIOD, supply.targets(scenario, s.values)) for s in steps)
    duration = len(level_changes) * (lead_cycles + response_cycles) * PERIOD + _SETTLING_TIME
    schedule = Schedule(scenario.first_target, tuple(moves), duration)
    run = Table.join(GraphRunner(build_graph(scenario, schedule), {}))

    times = PERIOD * np.arange(response_cycles)
    responses: dict[tuple[int, int], dict[str, Array]] = {change: {} for change in level_changes}
    for name, signal in supply.air_signals.items():
        # The delay keeps the smoothing from answering a change before it is made.
        smooth = np.roll(gaussian_filter1d(run[signal], _SMOOTHING_CYCLES), 3 * _SMOOTHING_CYCLES)
        for start, change in zip(starts, level_changes, strict=True):
            response = smooth[start : start + response_cycles]
            response = (response - response[0]) / (response[-1] - response[0])
            # Blending to 1 over the last second brings the response to rest.
            response += (1 - response) * quintic(times - times[-1] + 1, 1.0)[0]
            rate = np.gradient(response, PERIOD)
            responses[change][name] = np.array([response, rate, np.gradient(rate, PERIOD)])
    return responses
