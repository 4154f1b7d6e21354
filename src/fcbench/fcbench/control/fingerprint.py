"""How a plant departs from its model while it is sound, so that a later change stands out."""

import math
from dataclasses import dataclass

import casadi as ca
import numpy as np

from fcbench.control.interlocks import is_in, steadied
from fcbench.core.block import PERIOD, Cycle
from fcbench.core.phases import Phase
from fcbench.core.symbolic import Expression, clip, is_known, known_or

_SPACING = 0.25  # between nodes, in the logarithm of the demand
_FAMILIAR = 3.0  # s of rest at a demand, after which it is known and learnt no further
_RESTING = 0.08  # of the logarithm of the demand, by which its lagged value may trail
_SLOPE = 0.6  # the most by which a table's error changes with the demand; a stuck valve's is 1


@dataclass(frozen=True)
class Departure:
    size: Expression  # of the residual, from what it was at this demand
    uncertainty: Expression  # how much of that may be due to the demand being new, or on the move


def departure(
    cycle: Cycle,
    residual: Expression,
    demand: Expression,
    *,
    span: tuple[float, float],
    lag: float,
    is_valid: Expression,
    notable: Expression,
) -> Departure:
    """Compare a ``residual``, the logarithm of measured over modelled, with its first value.

    A table over the ``demand`` takes each value once, when the plant first rests there, and so no
    drift can teach it. The demand must come from the references, which a fault does not move. The
    residual follows it by ``lag``. An idle plant may be mended, so that empties the table.
    """
    is_kept = 1 - is_in(cycle, Phase.IDLE)
    lowest, highest = map(math.log, span)
    nodes = np.arange(lowest, highest + _SPACING, _SPACING)
    position = ca.log(clip(known_or(demand, span[0]), *span))
    trailing = known_or(
        steadied(cycle, ca.if_else(is_known(demand), position, np.nan), lag), position
    )
    # The peak of the move fades no faster than the sensors catch up with it.
    moving = cycle.memory()
    moving.next = ca.fmax(ca.fabs(position - trailing), moving.value * math.exp(-PERIOD / lag))
    weights = ca.fmax(1 - ca.fabs(position - ca.DM(nodes)) / _SPACING, 0)

    sums, seconds = (cycle.memory(np.zeros(len(nodes))) for _ in range(2))
    familiarity = ca.dot(weights, seconds.value)
    is_familiar = familiarity >= _FAMILIAR / 2
    # At a new demand, the last familiar one is the best guess.
    usual, where = cycle.memory(np.nan), cycle.memory(np.nan)
    tabled = ca.dot(weights, sums.value) / ca.fmax(familiarity, PERIOD)
    for memory, now in ((usual, tabled), (where, position)):
        memory.next = ca.if_else(is_kept, ca.if_else(is_familiar, now, memory.value), np.nan)
    unknown = _SLOPE * known_or(ca.fabs(position - where.next), 0)
    size = is_valid * known_or(residual - usual.next, 0)

    is_resting, is_known_here = is_valid * (moving.next < _RESTING), familiarity >= _FAMILIAR
    # A ``notable`` departure goes along to a new demand, and is not learnt there as usual.
    carried = cycle.memory()
    carried.next = is_kept * ca.if_else(
        is_resting * is_known_here, size * (ca.fabs(size) > notable), carried.value
    )
    learns = is_resting * ca.logic_not(is_known_here) * PERIOD
    sums.next = is_kept * (sums.value + learns * weights * known_or(residual - carried.next, 0))
    seconds.next = is_kept * (seconds.value + learns * weights)
    return Departure(size, ca.fmax(unknown, _SLOPE * moving.next))
