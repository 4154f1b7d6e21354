"""Combines the symbolic truth values of a block, which Python's ``and`` and ``or`` cannot do."""

from functools import reduce

import casadi as ca

from fcbench.core.block import CYCLES_PER_SECOND, Cycle
from fcbench.core.phases import Phase
from fcbench.core.symbolic import Expression

_HALF_A_CYCLE = 0.5  # keeps a delay of whole cycles clear of rounding


def all_of(*conditions: Expression) -> Expression:
    """Returns whether every condition holds."""
    return reduce(ca.logic_and, conditions)


def any_of(*conditions: Expression) -> Expression:
    """Returns whether at least one condition holds."""
    return reduce(ca.logic_or, conditions)


def none_of(*conditions: Expression) -> Expression:
    """Returns whether no condition holds."""
    return ca.logic_not(any_of(*conditions))


def zero_unless(condition: Expression, value: Expression) -> Expression:
    """Returns the value while the condition holds, and otherwise zero. NaN stays NaN either way."""
    return condition * value


def is_in(cycle: Cycle, *phases: Phase) -> Expression:
    """Returns whether the sequencer is in one of these phases."""
    return any_of(*(cycle.read("phase") == int(phase) for phase in phases))


def is_driven(cycle: Cycle) -> Expression:
    """Returns whether the actuators follow commands, and are not held at their safe values."""
    return is_in(cycle, Phase.WARM_UP, Phase.RUNNING, Phase.SHUTDOWN, Phase.STOPPING)


def held_for(cycle: Cycle, condition: Expression, delay: Expression) -> Expression:
    """Returns whether the condition has held without a break for over ``delay`` seconds."""
    cycles_held = cycle.memory()
    cycles_held.next = ca.if_else(condition, cycles_held.value + 1, 0)
    return cycles_held.next > delay * CYCLES_PER_SECOND + _HALF_A_CYCLE
