"""A model's linearisation, and what it tells about control."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from fcbench.core.model import Model
from fcbench.core.symbolic import Array, Expression
from fcbench.physics.equilibrium import Equilibrium
from fcbench.physics.lie import NormalForm

ROUNDING = 1e-12  # a Hautus margin below this is indistinguishable from zero


def evaluate(model: Model, expression: Expression, point: Equilibrium) -> Array:
    values: Array = ca.evalf(model.at(expression, point.x, point.u)).full()
    return values


def linearise(
    model: Model, point: Equilibrium, inputs: Sequence[str], outputs: Sequence[str]
) -> tuple[Array, Array, Array, Array]:
    """The matrices A, B, C and D in SI, for the named inputs and outputs."""
    u, y = model.input_symbols(inputs), model.select(outputs)
    a, b, c, d = (
        evaluate(model, ca.jacobian(of, by), point)
        for of in (model.rates, y)
        for by in (model.x, u)
    )
    return a, b, c, d


def state_space(
    model: Model, point: Equilibrium, inputs: Sequence[str], outputs: Sequence[str]
) -> Any:
    """The linearisation as a python-control system."""
    import control  # slow to load

    matrices = linearise(model, point, inputs, outputs)
    return control.ss(
        *matrices, inputs=list(inputs), outputs=list(outputs), states=list(model.states)
    )


def relative_gains(response: Any) -> Any:
    """The relative gain array of a square gain matrix, real or complex."""
    return response * np.linalg.inv(response).T


def hautus_margin(a: Array, b: Array) -> float:
    """The least singular value of [λI - A, B] over A's eigenvalues, against the greatest.

    Above rounding, the pair is controllable. Transposed matrices test observability. Unlike
    the Kalman matrix, this stays meaningful for a stiff model, provided that it is scaled.
    """
    b = b / np.maximum(np.linalg.norm(b, axis=0), 1e-300)
    margins = []
    for eigenvalue in np.linalg.eigvals(a):
        singular = np.linalg.svd(np.hstack([eigenvalue * np.eye(len(a)) - a, b]), compute_uv=False)
        margins.append(singular[-1] / singular[0])
    return float(min(margins))


def hidden_modes(a: Array, c: Array) -> list[tuple[complex, Array]]:
    """The eigenvalues that do not show in the outputs, each with its direction. Scale A and C."""
    c = c / np.maximum(np.linalg.norm(c, axis=1, keepdims=True), 1e-300)
    found = []
    for eigenvalue in np.linalg.eigvals(a):
        _, singular, directions = np.linalg.svd(np.vstack([eigenvalue * np.eye(len(a)) - a, c]))
        if singular[-1] < ROUNDING * singular[0]:
            found.append((complex(eigenvalue), np.abs(directions[-1])))
    return found


def conditioning(
    form: NormalForm, point: Equilibrium, inputs: Sequence[str]
) -> tuple[float, float]:
    """Condition numbers of the decoupling matrix: in SI, and with inputs and rows scaled."""
    model = form.model
    matrix = evaluate(model, ca.jacobian(form.highest, model.input_symbols(inputs)), point)
    scaled = matrix * [model.inputs[name] for name in inputs]
    scaled /= np.maximum(np.linalg.norm(scaled, axis=1, keepdims=True), 1e-300)
    return float(np.linalg.cond(matrix)), float(np.linalg.cond(scaled))
