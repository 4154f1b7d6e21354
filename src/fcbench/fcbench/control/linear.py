"""Gains from linear design, and the blocks that use them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import casadi as ca
import numpy as np

from fcbench.core.block import PERIOD, Cycle, SymbolicBlock
from fcbench.core.errors import InputError
from fcbench.core.settings import Settings
from fcbench.core.symbolic import Array, Expression, clip


@contextmanager
def _designing() -> Iterator[None]:
    try:
        yield
    except ValueError as error:  # NumPy's LinAlgError among them
        cause = f"this controller cannot be designed with these parameters and settings ({error})"
        raise InputError(cause) from None


def lqr(
    a: Array, b: Array, q: Array, r: Array, cross: Array | None = None, scale: Array | None = None
) -> Array:
    """The gain K of ``u = -K x``. A ``scale`` for each state conditions the Riccati equation."""
    import control  # slow to load

    s = np.ones(len(a)) if scale is None else scale
    n = np.zeros(b.shape) if cross is None else cross
    weight = q * np.outer(s, s)
    scaled = (a * s / s[:, None], b / s[:, None], (weight + weight.T) / 2, (r + r.T) / 2)
    with _designing():
        gain, _, _ = control.lqr(*scaled, n * s[:, None])
    return np.asarray(gain) / s


def kalman_gain(a: Array, c: Array) -> Array:
    """The steady gain for identity noise covariances."""
    import control  # slow to load

    with _designing():
        return np.asarray(control.lqe(a, np.eye(len(a)), c, np.eye(len(a)), np.eye(len(c)))[0])


def place(a: Array, b: Array, poles: list[float]) -> Array:
    import control  # slow to load

    with _designing():
        return np.asarray(control.place(a, b, poles))


def with_integrators(a: Array, b: Array, c: Array, d: Array) -> tuple[Array, Array]:
    """The system extended by the integrals of its outputs."""
    return np.block([[a, np.zeros((len(a), len(c)))], [c, np.zeros((len(c), len(c)))]]), np.vstack(
        [b, d]
    )


def interpolate(at: Expression, points: Any, values: Any) -> Expression:
    """Linear between points, and held beyond the ends. Values may be numbers or arrays."""
    total = ca.DM(values[0])
    for index in range(1, len(points)):
        share = clip((at - points[index - 1]) / (points[index] - points[index - 1]), 0, 1)
        total = total + share * ca.DM(values[index] - values[index - 1])
    return total


def back_calculate(
    cycle: Cycle,
    error: Expression,
    base: Expression,
    gain: Expression,
    limits: tuple[Any, Any],
    time: Any = 1.0,
) -> Expression:
    """``base - gain @ ∫error``, clipped. What is clipped off unwinds the integral in ``time``."""
    action = cycle.memory(np.zeros(ca.SX(base).numel()))
    wanted = base - action.value
    command = clip(wanted, *limits)
    action.next = action.value + PERIOD * (gain @ error + (wanted - command) / time)
    return command


class ControlLaw(SymbolicBlock):
    """A control law given as a function of the cycle and the settings."""

    def __init__(self, law: Callable[[Cycle, Any], None], settings: Settings | None = None) -> None:
        self._law = law
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: Any) -> None:
        self._law(cycle, settings)


class FixedDesignLaw(ControlLaw):
    """A law whose gains were worked out from its settings, which takes too long to do again."""

    def retune(self, section: str, settings: Settings) -> None:
        raise InputError(f"{section} is designed at start-up; set this in the scenario's tuning")


Law, DesignedLaw = ControlLaw, FixedDesignLaw  # their names in the first release
