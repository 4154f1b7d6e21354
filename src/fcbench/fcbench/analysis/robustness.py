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

_EVERY = 5  # cycles between the points of the reference at which δ is taken


@dataclass(frozen=True)
class RobustnessBound:
    """Errors are in bands, and their derivatives and integrals in bands and seconds."""

    gain_limit: float  # k must stay below this, which is 1 / (2 ‖PB‖)
    k: float  # the greatest ‖∂δ/∂e‖ along the reference
    epsilon: float  # the greatest ‖δ‖ along it, with no error
    bound: float  # on ‖e‖, ultimately; infinite if k is not below its limit
    largest_error: float  # ‖e‖ in a simulated loop, on which none of the others rests


def robustness_bound(
    nominal: NormalForm,
    actual: NormalForm,
    starts: tuple[Array, Array],
    gains: Mapping[str, Gains],
    tolerances: Mapping[str, float],
    references: Array,
) -> RobustnessBound:
    """Wrong parameters add B δ to the error dynamics ė = (A - BK) e.

    Let P (A - BK) + (A - BK)ᵀ P = -I. If ‖δ‖ ≤ ε + k ‖e‖ with k < 1 / (2 ‖PB‖), the error is
    ultimately bounded in proportion to ε. Both come from the two models along the reference, so k
    holds for small errors only. The loop is that of the theory: true outputs and rates fed back, no
    observer and no limits. ``references`` is indexed by derivative, output and cycle, and
    ``starts`` holds the initial state of each model.
    """
    feedback = [
        [gains[n].ki, gains[n].kp, gains[n].kd][: d + 1] for n, d in nominal.degrees.items()
    ]
    closed = block_diag(*(companion([1, *reversed(row)])[::-1, ::-1] for row in feedback))
    b = block_diag(*(np.eye(len(row))[:, -1:] for row in feedback))
    p = solve_continuous_lyapunov(closed.T, -np.eye(len(closed)))
    gain_limit = float(1 / (2 * np.linalg.norm(p @ b, 2)))

    path = np.vstack(list(references))
    sparse = path[:, ::_EVERY]
    along = _disturbance(nominal, actual, feedback, tolerances).mapaccum(sparse.shape[1])
    _, sizes, slopes = (part.full() for part in along(np.concatenate(starts), sparse))
    matrices = np.nan_to_num(np.hsplit(slopes, sparse.shape[1]), nan=1e150)
    epsilon, k = float(sizes.max()), float(np.linalg.norm(matrices, 2, axis=(1, 2)).max())
    eigenvalues = np.linalg.eigvalsh(p)
    spread = np.sqrt(eigenvalues[-1] / eigenvalues[0])
    bound = float(spread * epsilon / (gain_limit - k)) if k < gain_limit else np.inf

    loop = _loop(nominal, actual, feedback, tolerances).mapaccum(path.shape[1])
    _, errors = loop(np.concatenate([*starts, np.zeros(len(feedback))]), path)
    return RobustnessBound(gain_limit, k, epsilon, bound, float(errors.full().max()))


def _disturbance(
    nominal: NormalForm,
    actual: NormalForm,
    feedback: list[list[float]],
    tolerances: Mapping[str, float],
) -> ca.Function:
    """From both models' last states and a reference, to their states on it, ‖δ‖ and ∂δ/∂e."""
    guesses = [ca.SX.sym("guess", len(form.model.states)) for form in (nominal, actual)]
    reference = ca.SX.sym("reference", len(feedback), 3)
    errors = [ca.SX.sym("error", len(row)) for row in feedback]
    coordinates, wanted = [], []
    for row, (name, degree) in enumerate(nominal.degrees.items()):
        error = tolerances[name] * errors[row]
        coordinates += [reference[row, order] + error[order + 1] for order in range(degree)]
        wanted.append(reference[row, degree] - ca.dot(ca.DM(feedback[row]), error))
    believed, true = (
        flat_state(form, column(coordinates), guess, iterations=4)
        for form, guess in zip((nominal, actual), guesses, strict=True)
    )
    u = flat_input(nominal, believed, column(wanted))
    delta = (actual.model.at(actual.highest, true, u) - column(wanted)) / column(
        tolerances.values()
    )
    results = [column([believed, true]), ca.norm_2(delta), ca.jacobian(delta, column(errors))]
    at_rest = ca.substitute(results, [column(errors)], [ca.SX.zeros(column(errors).shape)])
    return ca.Function("disturbance", [column(guesses), ca.vec(reference)], at_rest)


def _loop(
    nominal: NormalForm,
    actual: NormalForm,
    feedback: list[list[float]],
    tolerances: Mapping[str, float],
) -> ca.Function:
    """One cycle, from both states, the integrals and the reference to the next, and ‖e‖."""
    plant, count = actual.model, len(feedback)
    believed = ca.SX.sym("believed", len(nominal.model.states))
    integrals, reference = ca.SX.sym("integrals", count), ca.SX.sym("reference", count, 3)
    errors, wanted, deviations = [], [], []
    for row, (name, chain) in enumerate(actual.chains.items()):
        error = column([integrals[row], *(z - reference[row, i] for i, z in enumerate(chain))])
        wanted.append(reference[row, len(chain)] - ca.dot(ca.DM(feedback[row]), error))
        errors.append(error / tolerances[name])
        deviations.append(error[1])
    x = flat_state(nominal, actual.coordinates, believed, iterations=3)
    u = flat_input(nominal, x, column(wanted))
    state = column([believed, plant.x, integrals])
    after = column([x, advance(plant, plant.x, u, PERIOD), integrals + PERIOD * column(deviations)])
    return ca.Function("loop", [state, ca.vec(reference)], [after, ca.norm_2(column(errors))])
