"""Linearises a model, and applies the linear tests of control theory to it."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from fcbench.core.model import Model
from fcbench.core.symbolic import Array, Expression
from fcbench.physics.equilibrium import Equilibrium
from fcbench.physics.lie import NormalForm

ROUNDING = 1e-12  # a Hautus margin below this is indistinguishable from zero
_SMALLEST_NORM = 1e-300  # keeps a row or column of zeros from being divided by zero


def evaluate(model: Model, expression: Expression, point: Equilibrium) -> Array:
    """Returns the value of an expression in the model's states and inputs at an equilibrium."""
    values: Array = ca.evalf(model.at(expression, point.x, point.u)).full()
    return values


def linearise(
    model: Model, point: Equilibrium, inputs: Sequence[str], outputs: Sequence[str]
) -> tuple[Array, Array, Array, Array]:
    """Returns the matrices A, B, C and D in SI, for the named inputs and outputs."""
    u, y = model.input_symbols(inputs), model.select(outputs)
    a, b, c, d = (
        evaluate(model, ca.jacobian(function, variables), point)
        for function in (model.rates, y)
        for variables in (model.x, u)
    )
    return a, b, c, d


def state_space(
    model: Model, point: Equilibrium, inputs: Sequence[str], outputs: Sequence[str]
) -> Any:
    """Returns the linearisation as a python-control ``StateSpace``."""
    import control  # slow to load

    matrices = linearise(model, point, inputs, outputs)
    return control.ss(
        *matrices, inputs=list(inputs), outputs=list(outputs), states=list(model.states)
    )


def relative_gains(response: Any) -> Any:
    """Returns the relative gain array (RGA) of a square gain matrix, real or complex."""
    return response * np.linalg.inv(response).T


def hautus_margin(a: Array, b: Array) -> float:
    """Returns the margin by which (A, B) passes the Hautus (Popov-Belevitch-Hautus) test.

    The margin is the ratio of the smallest to the largest singular value of [λI - A, B], at the
    worst of A's eigenvalues. The pair is controllable if the margin exceeds ``ROUNDING``. The
    transposes of A and C test observability. Unlike the rank of Kalman's matrix, this stays
    meaningful for a stiff model, provided that the model is scaled.
    """
    b = b / np.maximum(np.linalg.norm(b, axis=0), _SMALLEST_NORM)
    margins = []
    for eigenvalue in np.linalg.eigvals(a):
        singular = np.linalg.svd(np.hstack([eigenvalue * np.eye(len(a)) - a, b]), compute_uv=False)
        margins.append(singular[-1] / singular[0])
    return float(min(margins))


def hidden_modes(a: Array, c: Array) -> list[tuple[complex, Array]]:
    """Returns the unobservable eigenvalues, each with the share of every state in its mode.

    They are those that fail the Hautus test. The caller must scale A and C.
    """
    c = c / np.maximum(np.linalg.norm(c, axis=1, keepdims=True), _SMALLEST_NORM)
    modes = []
    for eigenvalue in np.linalg.eigvals(a):
        _, singular, directions = np.linalg.svd(np.vstack([eigenvalue * np.eye(len(a)) - a, c]))
        if singular[-1] < ROUNDING * singular[0]:
            modes.append((complex(eigenvalue), np.abs(directions[-1])))
    return modes


def conditioning(
    form: NormalForm, point: Equilibrium, inputs: Sequence[str]
) -> tuple[float, float]:
    """Returns the decoupling matrix's condition number in SI, and with inputs and rows scaled."""
    model = form.model
    matrix = evaluate(model, ca.jacobian(form.highest, model.input_symbols(inputs)), point)
    scaled = matrix * [model.inputs[name] for name in inputs]
    scaled /= np.maximum(np.linalg.norm(scaled, axis=1, keepdims=True), _SMALLEST_NORM)
    return float(np.linalg.cond(matrix)), float(np.linalg.cond(scaled))
