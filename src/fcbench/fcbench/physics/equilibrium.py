"""Finds the equilibria of a model, with chosen variables held at given values (trimming)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from fcbench.core.model import Model
from fcbench.core.symbolic import Array, Kernel

# The search gives up when a continuation step would be a smaller share of the way than this.
_MIN_STRIDE = 2.0**-14
_MIN_QUICK_STRIDE = 2.0**-6
_MAX_NEWTON_STEPS = 20  # from a near point it needs few; beyond this, a shorter stride is cheaper
_NEWTON_TOLERANCE = 1e-10  # of a step, relative to each variable's typical magnitude


@dataclass(frozen=True)
class Equilibrium:
    """Holds a steady state in SI: the state vector, the input vector and every variable."""

    x: Array
    u: Array
    values: dict[str, float]  # every input, state and output by name


class Trimmer:
    """Finds equilibria by Newton's method with continuation (a Newton homotopy).

    Each search starts at one known equilibrium, the anchor, and shrinks the residual there step by
    step. That keeps the solution on the anchor's physical branch.

    Args:
        model: The plant's model.
        held: The variables whose values will be given, as many as the model has inputs.
        guess: Every state and input in SI, near the equilibrium that is to be the anchor.

    Attributes:
        anchor: The value of each held variable in the guess, or else at the anchor.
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
        self._anchor_point = self._settle(
            np.array([guess[n] for n in (*model.states, *model.inputs)])
        )
        at_anchor = self._equilibrium_at(self._anchor_point).values
        self.anchor = {name: guess.get(name, at_anchor[name]) for name in held}

    def solve(self, targets: Mapping[str, float], *, is_quick: bool = False) -> Equilibrium | None:
        """Returns the equilibrium with these held values, or None if the branch has none.

        Args:
            targets: The value of each held variable, in SI.
            is_quick: Whether to give up sooner.
        """
        held_values = np.array([targets[name] for name in self.held])
        point = self._anchor_point
        reached, stride = 0.0, 1.0  # shares of the way from the anchor to the solution
        initial_residual = self._newton(point, held_values)[0].copy()
        while reached < 1:
            fraction = min(1.0, reached + stride)
            solution = self._converge(point, held_values, (1 - fraction) * initial_residual)
            if solution is not None:
                point, reached, stride = solution, fraction, 2 * stride
            elif (stride := stride / 4) < (_MIN_QUICK_STRIDE if is_quick else _MIN_STRIDE):
                return None
        return self._equilibrium_at(point)

    def _settle(self, guess: Array) -> Array:
        """Lets the guess run to rest in growing implicit steps (pseudo-transient continuation)."""
        point = guess.copy()
        size = len(self.model.states)
        for step in np.geomspace(1e-4, 1e4, 40):
            rates, jacobian = self._newton(point, np.zeros(len(self.held)))
            implicit = np.diag(self._scale[:size]) / step - jacobian[:size, :size]
            try:
                point[:size] += self._scale[:size] * np.linalg.solve(implicit, rates[:size])
            except np.linalg.LinAlgError:
                return guess
        return point if np.isfinite(point).all() else guess

    def _converge(self, point: Array, targets: Array, residual_left: Array) -> Array | None:
        """Returns the point with this residual, or None if Newton's steps do not shrink."""
        previous_size = np.inf
        for _ in range(_MAX_NEWTON_STEPS):
            residual, jacobian = self._newton(point, targets)
            try:
                step = np.linalg.solve(jacobian, residual - residual_left)
            except np.linalg.LinAlgError:
                return None
            size = np.abs(step).max()
            if size < _NEWTON_TOLERANCE:
                return point - step * self._scale
            if not size < previous_size:
                return None
            point, previous_size = point - step * self._scale, size
        return None

    def _equilibrium_at(self, point: Array) -> Equilibrium:
        (values,) = self._variables(point)
        x, u = np.split(point, [len(self.model.states)])
        return Equilibrium(x, u, dict(zip(self.model.variables, values.tolist(), strict=True)))
