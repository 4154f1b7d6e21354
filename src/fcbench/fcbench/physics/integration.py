"""Fixed-step integration, which keeps runs reproducible and cycle times even."""

import math

import casadi as ca

from fcbench.core.model import Model
from fcbench.core.symbolic import Expression, sparse_inverse


def advance(model: Model, x: Expression, u: Expression, duration: float) -> Expression:
    """The state after ``duration`` seconds of constant input, by classical Runge-Kutta."""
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
    """The model's own state after one linearly implicit trapezoidal step, however stiff it is."""
    slopes = ca.jacobian(model.rates, model.x)
    inverse = sparse_inverse(ca.SX.eye(len(model.states)) - duration / 2 * slopes)
    return model.x + duration * inverse @ model.rates
