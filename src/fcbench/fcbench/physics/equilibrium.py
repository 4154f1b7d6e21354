"""Equilibria of a model, with any of its variables held at given values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from fcbench.core.model import Model
from fcbench.core.symbolic import Array, Kernel

_SMALLEST_STRIDE, _QUICK_STRIDE = 2.0**-14, 2.0**-6


@dataclass(frozen=True)
class Equilibrium:
    x: Array
    u: Array
    values: dict[str, float]  # every input, state and output by name


class Trimmer:
    """Finds equilibria by Newton's method, shrinking the residual at a known one step by step.

    ``held`` names as many variables as the model has inputs. ``guess`` gives every state and
    input near some equilibrium. Continuation keeps the solution on that physical branch.
    """

    def __init__(self, model: Model, held: Sequence[str], guess: Mapping[str, float]) -> None:
        self.model, self.held = model, tuple(held)
        unknowns = ca.vertcat(model.x, model.u)
        self._scale = np.concatenate([model.state_scale, model.input_scale])
        targets = ca.SX.sym("targets", len(held))
        residual = ca.vertcat(model.rates, model.select(held) - targets)
        jacobian = ca.jacobian(residual, unknowns) @ ca.diag(self._scale)
        self._newton = Kernel([unknowns, targets], [residual, jacobian])
        self._variables = Kernel([unknowns], [model.select(model.variables)])
        self._anchor = self._settle(np.array([guess[n] for n in (*model.states, *model.inputs)]))
        at_anchor = self._describe(self._anchor).values
        self.anchor = {name: guess.get(name, at_anchor[name]) for name in held}

    def solve(self, targets: Mapping[str, float], *, is_quick: bool = False) -> Equilibrium | None:
        """The equilibrium with these held values, or None if the branch does not reach it.

        A quick search gives up sooner.
        """
        wanted = np.array([targets[name] for name in self.held])
        point, reached, stride = self._anchor, 0.0, 1.0
        initial = self._newton(point, wanted)[0].copy()
        while reached < 1:
            fraction = min(1.0, reached + stride)
            solution = self._converge(point, wanted, (1 - fraction) * initial)
            if solution is not None:
                point, reached, stride = solution, fraction, 2 * stride
            elif (stride := stride / 4) < (_QUICK_STRIDE if is_quick else _SMALLEST_STRIDE):
                return None
        return self._describe(point)

    def _settle(self, guess: Array) -> Array:
        """Let the guess run to rest, in implicit steps that grow, as a stable plant would."""
        point, size = guess.copy(), len(self.model.states)
        for step in np.geomspace(1e-4, 1e4, 40):
            rates, jacobian = self._newton(point, np.zeros(len(self.held)))
            implicit = np.diag(self._scale[:size]) / step - jacobian[:size, :size]
            try:
                point[:size] += self._scale[:size] * np.linalg.solve(implicit, rates[:size])
            except np.linalg.LinAlgError:
                return guess
        return point if np.isfinite(point).all() else guess

    def _converge(self, point: Array, targets: Array, allowed: Array) -> Array | None:
        previous = np.inf
        for _ in range(20):
            residual, jacobian = self._newton(point, targets)
            try:
                step = np.linalg.solve(jacobian, residual - allowed)
            except np.linalg.LinAlgError:
                return None
            size = np.abs(step).max()
            if size < 1e-10:
                return point - step * self._scale
            if not size < previous:
                return None
            point, previous = point - step * self._scale, size
        return None

    def _describe(self, point: Array) -> Equilibrium:
        (values,) = self._variables(point)
        x, u = np.split(point, [len(self.model.states)])
        return Equilibrium(x, u, dict(zip(self.model.variables, values.tolist(), strict=True)))
