"""Tests a nonlinear model's controllability and observability by Lie brackets and derivatives."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from fcbench.analysis.linear import evaluate
from fcbench.core.model import Model
from fcbench.core.symbolic import Expression
from fcbench.physics.equilibrium import Equilibrium
from fcbench.physics.lie import lie_derivative

_RANK_TOLERANCE = 1e-9  # a smaller singular value of the normalised vectors is rounding error


class Geometry:
    """Computes the rank conditions of an input-affine model, ``dx/dt = f(x) + Σ g_i u_i``.

    The ranks hold only where the model is smooth. A rank equal to the number of states passes the
    test.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._drift = ca.substitute(model.rates, model.u, ca.SX.zeros(model.u.shape))
        self._input_fields = dict(
            zip(model.inputs, ca.horzsplit(ca.jacobian(model.rates, model.u)), strict=True)
        )

    def controllability_rank(self, point: Equilibrium, inputs: Sequence[str]) -> int:
        """Returns the rank of the inputs' vector fields and their Lie brackets with the drift.

        This is the Lie algebra rank condition, restricted to the iterated brackets ``ad_f^k g_i``.
        """
        x, vectors = self._model.x, []
        for field in (self._input_fields[name] for name in inputs):
            vectors.append(field)
            for _ in range(x.numel() - 1):
                last = vectors[-1]
                vectors.append(
                    lie_derivative(last, self._drift, x) - lie_derivative(self._drift, last, x)
                )
        return self._rank(ca.diag(1 / self._model.state_scale) @ ca.horzcat(*vectors), point)

    def observability_rank(self, point: Equilibrium, output: str) -> int:
        """Returns the rank of the gradients of an output and of its Lie derivatives.

        This is the observability rank condition, with derivatives up to the second along the drift,
        and the first along each input.
        """
        x, h = self._model.x, self._model.variables[output]
        along_drift = lie_derivative(h, self._drift, x)
        along_inputs = (lie_derivative(h, field, x) for field in self._input_fields.values())
        functions = ca.vertcat(
            h, along_drift, *along_inputs, lie_derivative(along_drift, self._drift, x)
        )
        return self._rank(ca.diag(self._model.state_scale) @ ca.jacobian(functions, x).T, point)

    def _rank(self, vectors: Expression, point: Equilibrium) -> int:
        """Returns the rank of the columns, each normalised since brackets differ hugely in size."""
        values = evaluate(self._model, vectors, point)
        lengths = np.linalg.norm(values, axis=0)
        return int(
            np.linalg.matrix_rank(
                values[:, lengths > 0] / lengths[lengths > 0], tol=_RANK_TOLERANCE
            )
        )
