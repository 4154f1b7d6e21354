"""Bounds the tracking error that wrong parameters cause under exact feedback linearisation."""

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

_SAMPLE_STRIDE = 5  # cycles between the points of the reference at which δ is taken
_UNBOUNDED_SLOPE = 1e150  # replaces NaN; far above any limit, and its square is still finite


@dataclass(frozen=True)
class RobustnessBound:
    """Holds the ultimate bound on the error, and the terms that it is made of.

    Each output's error, with its derivative and integral, is divided by that output's tolerance.
    """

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
    """Returns the ultimate bound on the tracking error, by Lyapunov's direct method.

    Wrong parameters add the perturbation B δ to the error dynamics ė = (A - BK) e.
    Let P (A - BK) + (A - BK)ᵀ P = -I. If ‖δ‖ ≤ ε + k ‖e‖ with k < 1 / (2 ‖PB‖), the error is
    ultimately bounded in proportion to ε. Both come from the two models along the reference, so k
    holds for small errors only. The loop is that of the theory: true outputs and rates fed back, no
    observer and no limits. ``references`` is indexed by derivative, output and cycle, and
    ``starts`` holds the initial state of each model.
    """
    feedback = [
        [gains[n].ki, gains[n].kp, gains[n].kd][: d + 1] for n, d in nominal.degrees.items()
    ]
    closed_loop = block_diag(*(companion([1, *reversed(row)])[::-1, ::-1] for row in feedback))
    b = block_diag(*(np.eye(len(row))[:, -1:] for row in feedback))
    p = solve_continuous_lyapunov(closed_loop.T, -np.eye(len(closed_loop)))
    gain_limit = float(1 / (2 * np.linalg.norm(p @ b, 2)))

    path = np.vstack(list(references))
    sampled_path = path[:, ::_SAMPLE_STRIDE]
    along_reference = _perturbation(nominal, actual, feedback, tolerances).mapaccum(
        sampled_path.shape[1]
    )
    _, delta_norms, delta_jacobians = (
        part.full() for part in along_reference(np.concatenate(starts), sampled_path)
    )
    matrices = np.nan_to_num(
        np.hsplit(delta_jacobians, sampled_path.shape[1]), nan=_UNBOUNDED_SLOPE
    )
    epsilon = float(delta_norms.max())
    k = float(np.linalg.norm(matrices, 2, axis=(1, 2)).max())
    eigenvalues = np.linalg.eigvalsh(p)
    root_condition_number = np.sqrt(eigenvalues[-1] / eigenvalues[0])
    bound = float(root_condition_number * epsilon / (gain_limit - k)) if k < gain_limit else np.inf

    loop = _closed_loop_step(nominal, actual, feedback, tolerances).mapaccum(path.shape[1])
    _, errors = loop(np.concatenate([*starts, np.zeros(len(feedback))]), path)
    return RobustnessBound(gain_limit, k, epsilon, bound, float(errors.full().max()))


def _perturbation(
    nominal: NormalForm,
    actual: NormalForm,
    feedback: list[list[float]],
    tolerances: Mapping[str, float],
) -> ca.Function:
    """Returns a function of both models' last states and a point of the reference.

    It gives both models' states at that point, ‖δ‖ and ∂δ/∂e.
    """
    guesses = [ca.SX.sym("guess", len(form.model.states)) for form in (nominal, actual)]
    reference = ca.SX.sym("reference", len(feedback), 3)
    errors = [ca.SX.sym("error", len(row)) for row in feedback]
    coordinates, virtual_input = [], []
    for row, (name, degree) in enumerate(nominal.degrees.items()):
        error = tolerances[name] * errors[row]
        coordinates += [reference[row, order] + error[order + 1] for order in range(degree)]
        virtual_input.append(reference[row, degree] - ca.dot(ca.DM(feedback[row]), error))
    nominal_state, actual_state = (
        flat_state(form, column(coordinates), guess, iterations=4)
        for form, guess in zip((nominal, actual), guesses, strict=True)
    )
    u = flat_input(nominal, nominal_state, column(virtual_input))
    delta = (actual.model.at(actual.highest, actual_state, u) - column(virtual_input)) / column(
        tolerances.values()
    )
    results = [
        column([nominal_state, actual_state]),
        ca.norm_2(delta),
        ca.jacobian(delta, column(errors)),
    ]
    at_zero_error = ca.substitute(results, [column(errors)], [ca.SX.zeros(column(errors).shape)])
    return ca.Function("disturbance", [column(guesses), ca.vec(reference)], at_zero_error)


def _closed_loop_step(
    nominal: NormalForm,
    actual: NormalForm,
    feedback: list[list[float]],
    tolerances: Mapping[str, float],
) -> ca.Function:
    """Returns a function that advances both models' states and the integrals by one cycle.

    It takes those and a point of the reference, and also gives ‖e‖.
    """
    plant, count = actual.model, len(feedback)
    nominal_state = ca.SX.sym("believed", len(nominal.model.states))
    integrals, reference = ca.SX.sym("integrals", count), ca.SX.sym("reference", count, 3)
    errors, virtual_input, deviations = [], [], []
    for row, (name, chain) in enumerate(actual.chains.items()):
        error = column([integrals[row], *(z - reference[row, i] for i, z in enumerate(chain))])
        virtual_input.append(reference[row, len(chain)] - ca.dot(ca.DM(feedback[row]), error))
        errors.append(error / tolerances[name])
        deviations.append(error[1])
    x = flat_state(nominal, actual.coordinates, nominal_state, iterations=3)
    u = flat_input(nominal, x, column(virtual_input))
    state = column([nominal_state, plant.x, integrals])
    next_state = column(
        [x, advance(plant, plant.x, u, PERIOD), integrals + PERIOD * column(deviations)]
    )
    return ca.Function("loop", [state, ca.vec(reference)], [next_state, ca.norm_2(column(errors))])
