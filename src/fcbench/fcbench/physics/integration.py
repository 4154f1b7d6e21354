"""Integrates a model in fixed steps, which keeps runs reproducible and cycle times even."""

import math

import casadi as ca

from fcbench.core.model import Model
from fcbench.core.symbolic import Expression, sparse_inverse


def advance(model: Model, x: Expression, u: Expression, duration: float) -> Expression:
    """Returns the state after ``duration`` seconds of constant input.

    It uses the classical fourth-order Runge-Kutta method, in equal steps of at most ``max_step``.
    """
    steps = max(1, math.ceil(duration / model.max_step - 1e-9))
    h = duration / steps
    for _ in range(steps):
        k1 = model.dynamics(x, u)
        k2 = model.dynamics(x + h / 2 * k1, u)
        k3 = model.dynamics(x + h / 2 * k2, u)
        k4 = model.dynamics(x + h * k3, u)
        x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return x


def advance_stiff(model: Model, duration: float) -> Expression:
    """Returns the state after one linearly implicit trapezoidal step of ``duration`` seconds.

    The result is an expression of the model's own symbols. Stiffness does not make the step
    unstable.
    """
    jacobian = ca.jacobian(model.rates, model.x)
    inverse = sparse_inverse(ca.SX.eye(len(model.states)) - duration / 2 * jacobian)
    return model.x + duration * inverse @ model.rates
