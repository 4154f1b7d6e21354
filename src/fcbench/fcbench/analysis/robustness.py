"""How far wrong parameters can push the errors of an exactly linearised loop."""

from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy.linalg import block_diag, companion, solve_continuous_lyapunov

from fcbench.control.gains import Gains
from fcbench.core.block import PERIOD
from fcbench.core.symbolic import Array, column
from fcbench.physics.flatness import flat_input, flat_state
from fcbench.physics.integration import advance
from fcbench.physics.lie import NormalForm


@dataclass(frozen=True)
class RobustnessBound:
    """Errors are in bands, and their derivatives and integrals in bands and seconds."""

    gain_limit: float  # k must stay below this, which is 1 / (2 ‖PB‖)
    k: float
    epsilon: float  # the greatest ‖δ‖ - k ‖e‖ along the trajectory
    bound: float  # on ‖e‖, ultimately
    largest_error: float  # ‖e‖ in the simulated loop


def robustness_bound(
    nominal: NormalForm,
    actual: NormalForm,
    starts: tuple[Array, Array],
    gains: Mapping[str, Gains],
    bands: Mapping[str, float],
    references: Array,
) -> RobustnessBound:
    """Wrong parameters add B δ to the error dynamics ė = (A - BK) e.

    With P from P (A - BK) + (A - BK)ᵀ P = -I, the error is ultimately bounded in proportion to ε.
    δ comes from simulating the loop of the theory: true outputs and rates fed back, no observer
    and no limits. ``references`` is indexed by derivative, output and cycle, and ``starts`` holds
    the initial state of each model.
    """
    feedback = [
        [gains[n].ki, gains[n].kp, gains[n].kd][: d + 1] for n, d in nominal.degrees.items()
    ]
    closed = block_diag(*(companion([1, *reversed(row)])[::-1, ::-1] for row in feedback))
    b = block_diag(*(np.eye(len(row))[:, -1:] for row in feedback))
    p = solve_continuous_lyapunov(closed.T, -np.eye(len(closed)))
    gain_limit = float(1 / (2 * np.linalg.norm(p @ b, 2)))
    k = gain_limit / 2

    loop = _loop(nominal, actual, feedback, bands).mapaccum(references.shape[2])
    initial = np.concatenate([*starts, np.zeros(len(feedback))])
    _, errors, disturbances = (
        part.full()[0] for part in loop(initial, np.vstack(list(references)))
    )
    epsilon = max(0.0, float((disturbances - k * errors).max()))
    eigenvalues = np.linalg.eigvalsh(p)
    bound = np.sqrt(eigenvalues[-1] / eigenvalues[0]) * epsilon / (gain_limit - k)
    return RobustnessBound(gain_limit, k, epsilon, float(bound), float(errors.max()))


def _loop(
    nominal: NormalForm, actual: NormalForm, feedback: list[list[float]], bands: Mapping[str, float]
) -> ca.Function:
    """One cycle, from both states, the integrals and the reference to the next, ‖e‖ and ‖δ‖."""
    plant, count = actual.model, len(feedback)
    believed = ca.SX.sym("believed", len(nominal.model.states))
    integrals, reference = ca.SX.sym("integrals", count), ca.SX.sym("reference", count, 3)
    errors, wanted, deviations = [], [], []
    for row, (name, chain) in enumerate(actual.chains.items()):
        error = column([integrals[row], *(z - reference[row, i] for i, z in enumerate(chain))])
        wanted.append(reference[row, len(chain)] - ca.dot(ca.DM(feedback[row]), error))
        errors.append(error / bands[name])
        deviations.append(error[1])
    x = flat_state(nominal, actual.coordinates, believed, iterations=3)
    u = flat_input(nominal, x, column(wanted))
    disturbance = (plant.at(actual.highest, plant.x, u) - column(wanted)) / column(bands.values())
    state = column([believed, plant.x, integrals])
    after = column([x, advance(plant, plant.x, u, PERIOD), integrals + PERIOD * column(deviations)])
    results = [after, ca.norm_2(column(errors)), ca.norm_2(disturbance)]
    return ca.Function("loop", [state, ca.vec(reference)], results)
