"""Learns how a sound plant differs from its model, so that a later change stands out."""

import math
from dataclasses import dataclass

import casadi as ca
import numpy as np

from fcbench.control.filters import low_pass
from fcbench.control.logic import all_of, is_in, none_of, zero_unless
from fcbench.core.alarms import Threshold
from fcbench.core.block import PERIOD, Cycle
from fcbench.core.phases import Phase
from fcbench.core.symbolic import Expression, clip, is_known, known_or

_NODE_SPACING = 0.25  # of the baseline's table, in the logarithm of the demand
_LEARNING_TIME = Threshold(
    "Learning time of the baseline",
    3.0,
    "s",
    "A demand's baseline is learnt in so long a rest, and kept until the bench is idle again.",
)
_USABLE_AFTER = _LEARNING_TIME / 2  # s of learning, from which a baseline is judged against
_AT_REST = Threshold(
    "Demand at rest", 0.08, "%", "The demand rests once its lagged value trails it by under this."
)
_BASELINE_SLOPE = Threshold(
    "Slope of the baseline",
    0.6,
    "1",
    "The bound widens by this, times the relative distance to the last known demand. A valve's "
    "table errs by less than that, and a stuck valve by a slope of 1.",
)
BASELINE_THRESHOLDS = (_LEARNING_TIME, _AT_REST, _BASELINE_SLOPE)


@dataclass(frozen=True)
class ResidualChange:
    """Tells how far a residual is from its baseline. Both values are logarithms of a ratio."""

    size: Expression
    uncertainty: Expression  # how much of the size may be due to a new or a moving demand


def residual_change(
    cycle: Cycle,
    residual: Expression,
    demand: Expression,
    *,
    span: tuple[float, float],
    lag: float,
    is_valid: Expression,
    notable: Expression,
) -> ResidualChange:
    """Compares a residual with the value that it had when the plant first rested at this demand.

    The baseline is a table over the demand. It is emptied while the bench is idle, since the plant
    may be repaired then.

    Args:
        cycle: The block's cycle.
        residual: The logarithm of a measured value over a modelled one.
        demand: The operating point. It must come from the references, which no fault moves.
        span: The lowest and the highest demand that the table covers.
        lag: Seconds by which the residual follows the demand.
        is_valid: Whether the residual may be judged and learnt.
        notable: A change above this is carried along to a new demand, and not learnt as sound.
    """
    is_kept = none_of(is_in(cycle, Phase.IDLE))
    lowest, highest = map(math.log, span)
    nodes = np.arange(lowest, highest + _NODE_SPACING, _NODE_SPACING)
    position = ca.log(clip(known_or(demand, span[0]), *span))
    weights = ca.fmax(1 - ca.fabs(position - ca.DM(nodes)) / _NODE_SPACING, 0)
    lagged_position = low_pass(cycle, ca.if_else(is_known(demand), position, np.nan), lag)
    movement = _fading_peak(cycle, known_or(ca.fabs(position - lagged_position), 0), lag)

    integrals, learnt_times = cycle.memory(np.zeros(len(nodes))), cycle.memory(np.zeros(len(nodes)))
    learnt_time = ca.dot(weights, learnt_times.value)
    tabled_baseline = ca.dot(weights, integrals.value) / ca.fmax(learnt_time, PERIOD)
    # At a new demand, the baseline of the last known one is the best guess.
    baseline, baseline_position = cycle.memory(np.nan), cycle.memory(np.nan)
    for memory, present in ((baseline, tabled_baseline), (baseline_position, position)):
        updated = ca.if_else(learnt_time >= _USABLE_AFTER, present, memory.value)
        memory.next = ca.if_else(is_kept, updated, np.nan)
    distance = known_or(ca.fabs(position - baseline_position.next), 0)
    change = zero_unless(is_valid, known_or(residual - baseline.next, 0))

    is_at_rest, is_learnt = all_of(is_valid, movement < _AT_REST), learnt_time >= _LEARNING_TIME
    carried_change = cycle.memory()
    notable_change = zero_unless(ca.fabs(change) > notable, change)
    carried_change.next = zero_unless(
        is_kept, ca.if_else(all_of(is_at_rest, is_learnt), notable_change, carried_change.value)
    )
    learning_step = zero_unless(all_of(is_at_rest, none_of(is_learnt)), PERIOD) * weights
    sound_residual = known_or(residual - carried_change.next, 0)
    integrals.next = zero_unless(is_kept, integrals.value + learning_step * sound_residual)
    learnt_times.next = zero_unless(is_kept, learnt_times.value + learning_step)
    return ResidualChange(change, _BASELINE_SLOPE * ca.fmax(distance, movement))


def _fading_peak(cycle: Cycle, value: Expression, lag: float) -> Expression:
    """Returns the value's recent peak, which fades no faster than the sensors catch up."""
    peak = cycle.memory()
    peak.next = ca.fmax(value, peak.value * math.exp(-PERIOD / lag))
    return peak.next
