"""Filters the signals of a block, and holds them through dropouts."""

import casadi as ca
import numpy as np

from fcbench.core.block import PERIOD, Cycle
from fcbench.core.roles import MEASURED
from fcbench.core.symbolic import Expression, known_or
from fcbench.physics.sensor import Sensor

_NEGLIGIBLE_LAG = 1e-3  # s, in the place of zero, by which the filter would divide


def low_pass(cycle: Cycle, value: Expression, lag: Expression) -> Expression:
    """Returns the value through a first-order filter whose time constant is ``lag`` seconds.

    The filter starts at the first known value, and holds its output while the value is NaN.
    """
    state = cycle.memory(np.nan)
    filtered = value + (known_or(state.value, value) - value) * ca.exp(-PERIOD / lag)
    state.next = known_or(filtered, state.value)
    return state.next


def filtered_measurement(cycle: Cycle, name: str, lag: float) -> Expression:
    """Returns a sensor's reading through ``low_pass``. It is NaN before the first reading."""
    return low_pass(cycle, cycle.read(MEASURED.of(name)), lag)


def as_read(cycle: Cycle, value: Expression, sensor: Sensor) -> Expression:
    """Returns a quantity as this sensor would show it, with its lag and dead time as one lag."""
    return low_pass(cycle, value, max(sensor.lag + sensor.dead_time, _NEGLIGIBLE_LAG))
