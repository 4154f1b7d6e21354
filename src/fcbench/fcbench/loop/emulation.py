"""Giving a load cycle's air demand the dynamics of a fuel-cell system's own blower."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.loop.stepping import Loop
from fcbench.loop.wiring import build_graph
from fcbench.planning.schedule import Schedule, Step, Transition, Values
from fcbench.planning.trajectory import SampledShape, quintic
from fcbench.plants import get_plant
from fcbench.plants.scenario import LoadCycle, Scenario

_SETTLING = 3.0  # s that the supply gets after each change
_SMOOTHING = 4  # cycles; the bench's controller needs two derivatives of the result
_LEVELS = 20  # to which loads are rounded, so that a long cycle needs few simulations
_LOWEST_LOAD = 1 / 6  # of the supply's full load, below which its blower is at its limit


def emulate(
    cycle: LoadCycle, origin: Values, steps: Sequence[Step], moves: Sequence[Transition]
) -> tuple[Transition, ...]:
    """The moves, with the load changes shaped as the supply would answer them.

    The supply runs in closed loop at the same share of its full load. Only the shape of its
    response is kept, and is stretched to the stack's own change of flow and pressure.
    """
    levels = [round(_LEVELS * current / cycle.full_current) for current in cycle.currents]
    pairs = dict(zip(cycle.times[1:], pairwise(levels), strict=True))
    responses = _responses(cycle, sorted({pair for pair in pairs.values() if pair[0] != pair[1]}))
    shaped = []
    for step, move in zip(steps, moves, strict=True):
        if step.is_load and (shapes := responses.get(pairs[step.at])):
            scaled = {n: SampledShape((move.target[n] - origin[n]) * s) for n, s in shapes.items()}
            move = Transition(move.at, move.duration + _SETTLING, move.target, scaled)
        shaped.append(move)
        origin = move.target
    return tuple(shaped)


def _responses(
    cycle: LoadCycle, pairs: Sequence[tuple[int, int]]
) -> dict[tuple[int, int], dict[str, Array]]:
    """For each change of load, each signal's way from 0 to 1 with its two derivatives."""
    from scipy.ndimage import gaussian_filter1d  # slow to load

    supply = get_plant(cycle.emulate)
    (load,) = supply.loads

    def at_level(level: int) -> Values:
        return {
            load: supply.ranges[load][1] * (_LOWEST_LOAD + (1 - _LOWEST_LOAD) * level / _LEVELS)
        }

    over = cycle.over or PERIOD
    length = round((over + _SETTLING) * CYCLES_PER_SECOND)
    lead = round(2 * _SETTLING * CYCLES_PER_SECOND)
    starts = [lead + index * (lead + length) for index in range(len(pairs))]
    steps = []
    for start, (before, after) in zip(starts, pairs, strict=True):
        steps += [
            Step((start - lead) * PERIOD, 1.0, at_level(before)),
            Step(start * PERIOD, over, at_level(after)),
        ]
    scenario = replace(Scenario.of(supply), start=at_level(_LEVELS // 2), interlocks=False)
    scenario = replace(scenario, controller=cycle.emulate_controller)
    moves = (Transition(s.at, s.over or PERIOD, supply.targets(scenario, s.values)) for s in steps)
    duration = len(pairs) * (lead + length) * PERIOD + _SETTLING
    schedule = Schedule(scenario.first_target, tuple(moves), duration)
    run = Table.join(Loop(build_graph(scenario, schedule), {}))

    times = PERIOD * np.arange(length)
    responses: dict[tuple[int, int], dict[str, Array]] = {pair: {} for pair in pairs}
    for name, signal in supply.air_signals.items():
        # The delay keeps the smoothing from answering a change before it is made.
        smooth = np.roll(gaussian_filter1d(run[signal], _SMOOTHING), 3 * _SMOOTHING)
        for start, pair in zip(starts, pairs, strict=True):
            way = smooth[start : start + length]
            way = (way - way[0]) / (way[-1] - way[0])
            way += (1 - way) * quintic(times - times[-1] + 1, 1.0)[0]
            rate = np.gradient(way, PERIOD)
            responses[pair][name] = np.array([way, rate, np.gradient(rate, PERIOD)])
    return responses
