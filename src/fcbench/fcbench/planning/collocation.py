"""Solves the minimum-time problem between two equilibria, by direct collocation."""

from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy.interpolate import make_interp_spline

from fcbench.core.block import PERIOD
from fcbench.core.model import Model
from fcbench.core.symbolic import Array, column
from fcbench.physics.equilibrium import Equilibrium

TAIL = 8.0  # s in which the outputs go from the edge of their tolerances to the set point
# Both grids are finest where the inputs switch: at the ends of the move.
_MOVE_GRID = (1 - np.cos(np.linspace(0, np.pi, 25))) / 2
_TAIL_GRID = TAIL * np.geomspace(0.002, 1, 14)
_RADAU = ca.collocation_points(2, "radau")  # stable for the fast lags, however long the move


@dataclass(frozen=True)
class InputPlan:
    """Holds the inputs that make an optimal move.

    Attributes:
        settling_time: The seconds after which the outputs stay within their tolerances.
        times: The time of each grid point in seconds. The grid runs on for ``TAIL`` after settling.
        inputs: The inputs in SI, with a row for each grid point. They are linear in between.
    """

    settling_time: float
    times: Array
    inputs: Array

    def per_cycle(self) -> Array:
        """Returns the mean of each input over each control cycle, with a row for each input."""
        edges = np.arange(0, self.times[-1], PERIOD)
        spline = make_interp_spline(self.times, self.inputs, k=1)
        means: Array = np.diff(spline.antiderivative()(edges), axis=0).T / PERIOD
        return means


class MinimumTime:
    """Brings the outputs within their tolerances as soon as possible, and keeps them there.

    On the way, each output stays between its two set points, give or take its tolerance. The
    problem is discretised by two-point Radau collocation, and solved by IPOPT.

    Args:
        model: The plant's model, with its limits.
        tolerances: The tolerance of each output, in SI.
        authority: The share, from 0 to 1, of the margin to each limit at rest that a move may use.
        shortest: The shortest move to plan, in seconds.
    """

    def __init__(
        self, model: Model, tolerances: Mapping[str, float], authority: float, shortest: float
    ) -> None:
        self._model = model
        self._authority = authority
        self._shortest = shortest
        self._tolerances = np.array(list(tolerances.values()))
        value, lower, upper = model.limited()
        margins = ca.vertcat(value - lower, upper - value) / ca.repmat(upper - lower, 2)
        self._margins = ca.Function("margins", [model.x, model.u], [margins])
        self._scaled_outputs = ca.Function(
            "outputs", [model.x], [model.select(tolerances) / self._tolerances]
        )
        self._solver = self._build()

    def solve(
        self, origin: Equilibrium, target: Equilibrium, guess: float, share: float
    ) -> InputPlan | None:
        """Returns the fastest move between two equilibria, or None if the solver fails.

        Args:
            origin: The equilibrium to start from.
            target: The equilibrium to reach.
            guess: A first guess at the duration, in seconds.
            share: The share of each tolerance that the move may use.
        """
        model = self._model
        move_points = 2 * (len(_MOVE_GRID) - 1)  # each interval has two collocation points
        points = move_points + 2 * len(_TAIL_GRID)
        begin, end = (self._scaled_outputs(point.x).full()[:, 0] for point in (origin, target))
        low, high = np.tile(end - share, (points, 1)), np.tile(end + share, (points, 1))
        low[: move_points - 1] = np.minimum(begin, end) - share
        high[: move_points - 1] = np.maximum(begin, end) + share
        margins_at_rest = np.minimum(
            *(self._margins(p.x, p.u).full()[:, 0] for p in (origin, target))
        )
        margins = np.tile(
            (1 - self._authority) * np.maximum(margins_at_rest, 0) - 1e-7, points // 2 + 1
        )
        defects = np.zeros(points * len(model.states))

        # The first guess is a straight line between the two equilibria.
        blend = np.concatenate([_MOVE_GRID, np.ones(len(_TAIL_GRID))])[:, None]
        inputs = (origin.u + blend * (target.u - origin.u)) / model.input_scale
        states = (
            origin.x + np.repeat(blend[1:], 2, axis=0) * (target.x - origin.x)
        ) / model.state_scale
        initial_guess = np.concatenate(
            [[np.log(max(guess, self._shortest))], inputs.ravel(), states.ravel()]
        )
        lower_bounds = np.full(len(initial_guess), -np.inf)
        lower_bounds[0] = np.log(self._shortest)
        solution = self._solver(
            x0=initial_guess,
            lbx=lower_bounds,
            p=np.concatenate([origin.x, target.x, target.u]),
            lbg=np.concatenate([defects, low.ravel(), margins]),
            ubg=np.concatenate([defects, high.ravel(), margins + np.inf]),
        )
        if not self._solver.stats()["success"]:
            return None
        optimum = solution["x"].full()[:, 0]
        settling_time = float(np.exp(optimum[0]))
        planned = optimum[1 : 1 + inputs.size].reshape(inputs.shape) * model.input_scale
        return InputPlan(
            settling_time,
            np.concatenate([settling_time * _MOVE_GRID, settling_time + _TAIL_GRID]),
            planned,
        )

    def _build(self) -> ca.Function:
        model = self._model
        size = len(model.states)
        log_time = ca.SX.sym("log_time")
        origin, target = ca.SX.sym("origin", size), ca.SX.sym("target", size)
        target_input = ca.SX.sym("target_input", len(model.inputs))
        widths = [*(ca.exp(log_time) * float(w) for w in np.diff(_MOVE_GRID))]
        widths += np.diff(_TAIL_GRID, prepend=0).tolist()
        inputs = ca.SX.sym("u", len(model.inputs), len(widths) + 1)
        states = ca.SX.sym("x", size, 2 * len(widths))
        u, x = ca.diag(model.input_scale) @ inputs, ca.diag(model.state_scale) @ states
        differentiation = ca.collocation_coeff(_RADAU)[0]

        defects, outputs = [], []
        margins = [self._margins(origin, u[:, 0])]
        target_outputs = self._scaled_outputs(target)
        last_state = origin
        cost = log_time
        span = 1 + (target_outputs - self._scaled_outputs(origin)) ** 2
        for k, width in enumerate(widths):
            nodes = x[:, 2 * k : 2 * k + 2]
            rates = ca.horzcat(last_state, nodes) @ differentiation
            for j, share in enumerate(_RADAU):
                node_input = u[:, k] + share * (u[:, k + 1] - u[:, k])
                defect = rates[:, j] - width * model.dynamics(nodes[:, j], node_input)
                defects.append(defect / model.state_scale)
                outputs.append(self._scaled_outputs(nodes[:, j]))
            last_state = nodes[:, 1]
            margins.append(self._margins(last_state, u[:, k + 1]))
            # Small terms that pick a calm solution among those that are about equally fast.
            error = outputs[-1] - target_outputs
            if k < len(_MOVE_GRID):
                cost += 5e-3 * ca.sumsqr(margins[-1] - margins[-2]) + 1e-3 * ca.sum1(
                    error**2 / span
                )
            else:
                cost += 1e-2 * ca.sumsqr(inputs[:, k + 1] - inputs[:, k]) + 3e-3 * ca.sumsqr(error)
        # The terminal cost makes the tail end at the target's equilibrium.
        cost += ca.sumsqr(outputs[-1] - target_outputs) + ca.sumsqr(
            (last_state - target) / model.state_scale
        )
        cost += ca.sumsqr((u[:, -1] - target_input) / model.input_scale)

        problem = {
            "x": column([log_time, ca.vec(inputs), ca.vec(states)]),
            "p": column([origin, target, target_input]),
            "f": cost,
            "g": column([*defects, *outputs, *margins]),
        }
        ipopt = {
            "print_level": 0,
            "sb": "yes",
            "max_iter": 300,
            "tol": 1e-5,
            "mu_strategy": "adaptive",
        }
        options = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
        return ca.nlpsol("minimum_time", "ipopt", problem, {**options, "ipopt": ipopt})
