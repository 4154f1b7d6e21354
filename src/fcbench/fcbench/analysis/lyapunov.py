"""Checks numerically whether a quadratic V is a Lyapunov function of the open loop."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from fcbench.core.model import Model
from fcbench.core.symbolic import Array
from fcbench.physics.equilibrium import Equilibrium


@dataclass(frozen=True)
class LyapunovCheck:
    """Counts the sampled states at which a candidate Lyapunov function V fails."""

    samples: int  # states that were tested
    rising: int  # samples at which the function does not fall
    indefinite: int  # samples that, taken as the equilibrium, have a direction in which it rises


def check_lyapunov(
    model: Model,
    point: Equilibrium,
    others: Sequence[Equilibrium],
    weights: Mapping[str, float] | None = None,
) -> LyapunovCheck:
    """Tests whether V falls at the states of ``others``, with the inputs held at ``point``.

    With ``weights``, V is that weighted sum of squares, and the remaining states stay at rest.
    Without them, V solves the Lyapunov equation of the scaled linearisation. This is Lyapunov's
    direct method on samples, so it can refute a candidate but cannot prove one.
    """

    scale = model.state_scale
    jacobian = ca.Function("jacobian", [model.x, model.u], [ca.jacobian(model.rates, model.x)])

    def scaled_jacobian(at: Equilibrium) -> Array:
        matrix: Array = jacobian(at.x, at.u).full() * scale / scale[:, None]
        return matrix

    if weights is None:
        p = solve_continuous_lyapunov(scaled_jacobian(point).T, -np.eye(len(scale)))
    else:
        p = np.diag([weights.get(name, 0.0) for name in model.states]) * scale**2
    is_weighted = np.diag(p) != 0
    offsets = np.array([other.x - point.x for other in others]) * is_weighted
    rates = model.dynamics((point.x + offsets).T, point.u).full().T
    v_dot = 2 * np.einsum("ki,ij,kj->k", offsets / scale, p, rates / scale)
    # The directions in which V rises can be too narrow for sampled states to hit.
    local_forms = [
        (p @ scaled_jacobian(other))[np.ix_(is_weighted, is_weighted)] for other in others
    ]
    indefinite = sum(np.linalg.eigvalsh(matrix + matrix.T).max() >= 0 for matrix in local_forms)
    return LyapunovCheck(len(others), int((~(v_dot < 0)).sum()), int(indefinite))
