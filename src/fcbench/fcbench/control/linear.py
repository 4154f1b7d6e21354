"""Designs gains for linear models, and provides blocks for control laws that use them.

The matrices are those of the continuous-time model ``dx/dt = a x + b u``, ``y = c x + d u``.
"""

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
    """Turns a failure of the design into an error that the user can read."""
    try:
        yield
    except ValueError as error:  # NumPy's LinAlgError among them
        cause = f"this controller cannot be designed with these parameters and settings ({error})"
        raise InputError(cause) from None


def lqr(
    a: Array, b: Array, q: Array, r: Array, cross: Array | None = None, scale: Array | None = None
) -> Array:
    """Returns the gain K of the linear-quadratic regulator ``u = -K x``.

    Args:
        a: The state matrix.
        b: The input matrix.
        q: The weight on the state.
        r: The weight on the input.
        cross: The weight on the product of state and input, if there is one.
        scale: A typical magnitude of each state, which conditions the Riccati equation.

    Raises:
        InputError: The Riccati equation has no solution.
    """
    import control  # slow to load

    s = np.ones(len(a)) if scale is None else scale
    n = np.zeros(b.shape) if cross is None else cross
    weight = q * np.outer(s, s)
    scaled = (a * s / s[:, None], b / s[:, None], (weight + weight.T) / 2, (r + r.T) / 2)
    with _designing():
        gain, _, _ = control.lqr(*scaled, n * s[:, None])
    return np.asarray(gain) / s


def kalman_gain(a: Array, c: Array) -> Array:
    """Returns the steady-state Kalman gain, for noise covariances that are identities."""
    import control  # slow to load

    with _designing():
        return np.asarray(control.lqe(a, np.eye(len(a)), c, np.eye(len(a)), np.eye(len(c)))[0])


def place(a: Array, b: Array, poles: list[float]) -> Array:
    """Returns the gain K of ``u = -K x`` that puts the closed loop's poles there, in 1/s."""
    import control  # slow to load

    with _designing():
        return np.asarray(control.place(a, b, poles))


def with_integrators(a: Array, b: Array, c: Array, d: Array) -> tuple[Array, Array]:
    """Returns ``a`` and ``b`` of the model with its outputs' integrals as added states."""
    states, outputs = len(a), len(c)
    extended_a = np.block([[a, np.zeros((states, outputs))], [c, np.zeros((outputs, outputs))]])
    return extended_a, np.vstack([b, d])


def interpolate(at: Expression, points: Any, values: Any) -> Expression:
    """Returns the linear interpolation of numbers or arrays, held beyond the end points."""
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
    """Returns ``base - gain @ ∫error``, clipped, with anti-windup by back-calculation.

    Args:
        cycle: The cycle, which keeps the integral.
        error: The output less its reference, as a number or a vector.
        base: The command without integral action.
        gain: The integral gain, as a number or a matrix.
        limits: The lower and upper limit of the command.
        time: The tracking time constant in seconds, with which the excess unwinds the integral.
    """
    integral = cycle.memory(np.zeros(ca.SX(base).numel()))
    unlimited = base - integral.value
    command = clip(unlimited, *limits)
    integral.next = integral.value + PERIOD * (gain @ error + (unlimited - command) / time)
    return command


class ControlLaw(SymbolicBlock):
    """Makes a block of a function, which takes the place of ``SymbolicBlock.define``.

    Args:
        law: Takes the cycle and the settings, reads its signals and writes the commands.
        settings: The law's tuning, if it has any.
    """

    def __init__(self, law: Callable[[Cycle, Any], None], settings: Settings | None = None) -> None:
        self._law = law
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: Any) -> None:
        self._law(cycle, settings)


class FixedDesignLaw(ControlLaw):
    """Holds a control law that refuses retuning, since designing its gains takes too long."""

    def retune(self, section: str, settings: Settings) -> None:
        raise InputError(f"{section} is designed at start-up; set this in the scenario's tuning")
