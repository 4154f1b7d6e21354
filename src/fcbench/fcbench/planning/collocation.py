"""The minimum-time problem between two equilibria, by direct collocation."""

from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy.interpolate import make_interp_spline

from fcbench.core.block import PERIOD
from fcbench.core.model import Model
from fcbench.core.symbolic import Array, column
from fcbench.physics.equilibrium import Equilibrium

TAIL = 8.0  # s in which the outputs go from the edge of their bands to the set point
# Both grids are finest where the inputs switch: at the ends of the move.
_MOVE_GRID = (1 - np.cos(np.linspace(0, np.pi, 25))) / 2
_TAIL_GRID = TAIL * np.geomspace(0.002, 1, 14)
_RADAU = ca.collocation_points(2, "radau")  # stable for the fast lags, however long the move


@dataclass(frozen=True)
class InputPlan:
    settling_time: float
    times: Array
    inputs: Array  # by time and input, linear in between

    def per_cycle(self) -> Array:
        """The mean of each input over each control cycle, by input and cycle."""
        edges = np.arange(0, self.times[-1], PERIOD)
        spline = make_interp_spline(self.times, self.inputs, k=1)
        means: Array = np.diff(spline.antiderivative()(edges), axis=0).T / PERIOD
        return means


class MinimumTime:
    """Brings the outputs into their bands as soon as possible, and keeps them there.

    On the way each output stays between its two set points, give or take its band, and all
    limits keep a share ``1 - authority`` of the room that they have at rest.
    """

    def __init__(
        self, model: Model, tolerances: Mapping[str, float], authority: float, shortest: float
    ) -> None:
        self._model, self._authority, self._shortest = model, authority, shortest
        self._outputs, self._tolerances = tuple(tolerances), np.array(list(tolerances.values()))
        value, lower, upper = model.limited()
        rooms = ca.vertcat(value - lower, upper - value) / ca.repmat(upper - lower, 2)
        self._rooms = ca.Function("rooms", [model.x, model.u], [rooms])
        self._in_tolerances = ca.Function(
            "outputs", [model.x], [model.select(tolerances) / self._tolerances]
        )
        self._solver = self._build()

    def solve(
        self, origin: Equilibrium, target: Equilibrium, guess: float, share: float
    ) -> InputPlan | None:
        """``guess`` is a duration, and ``share`` is how much of each band may be used."""
        model, moving = self._model, 2 * (len(_MOVE_GRID) - 1)
        points = moving + 2 * len(_TAIL_GRID)
        begin, end = (self._in_tolerances(point.x).full()[:, 0] for point in (origin, target))
        low, high = np.tile(end - share, (points, 1)), np.tile(end + share, (points, 1))
        low[: moving - 1], high[: moving - 1] = (
            np.minimum(begin, end) - share,
            np.maximum(begin, end) + share,
        )
        at_rest = np.minimum(*(self._rooms(p.x, p.u).full()[:, 0] for p in (origin, target)))
        rooms = np.tile((1 - self._authority) * np.maximum(at_rest, 0) - 1e-7, points // 2 + 1)
        defects = np.zeros(points * len(model.states))

        blend = np.concatenate([_MOVE_GRID, np.ones(len(_TAIL_GRID))])[:, None]
        inputs = (origin.u + blend * (target.u - origin.u)) / model.input_scale
        states = (
            origin.x + np.repeat(blend[1:], 2, axis=0) * (target.x - origin.x)
        ) / model.state_scale
        start = np.concatenate(
            [[np.log(max(guess, self._shortest))], inputs.ravel(), states.ravel()]
        )
        least = np.full(len(start), -np.inf)
        least[0] = np.log(self._shortest)
        solution = self._solver(
            x0=start,
            lbx=least,
            p=np.concatenate([origin.x, target.x, target.u]),
            lbg=np.concatenate([defects, low.ravel(), rooms]),
            ubg=np.concatenate([defects, high.ravel(), rooms + np.inf]),
        )
        if not self._solver.stats()["success"]:
            return None
        found = solution["x"].full()[:, 0]
        seconds = float(np.exp(found[0]))
        planned = found[1 : 1 + inputs.size].reshape(inputs.shape) * model.input_scale
        return InputPlan(
            seconds, np.concatenate([seconds * _MOVE_GRID, seconds + _TAIL_GRID]), planned
        )

    def _build(self) -> ca.Function:
        model, size = self._model, len(self._model.states)
        log_time = ca.SX.sym("log_time")
        origin, target = ca.SX.sym("origin", size), ca.SX.sym("target", size)
        target_input = ca.SX.sym("target_input", len(model.inputs))
        widths = [*(ca.exp(log_time) * float(w) for w in np.diff(_MOVE_GRID))]
        widths += np.diff(_TAIL_GRID, prepend=0).tolist()
        inputs = ca.SX.sym("u", len(model.inputs), len(widths) + 1)
        states = ca.SX.sym("x", size, 2 * len(widths))
        u, x = ca.diag(model.input_scale) @ inputs, ca.diag(model.state_scale) @ states
        slopes = ca.collocation_coeff(_RADAU)[0]

        defects, outputs, rooms = [], [], [self._rooms(origin, u[:, 0])]
        wanted, last, cost = self._in_tolerances(target), origin, log_time
        span = 1 + (wanted - self._in_tolerances(origin)) ** 2
        for k, width in enumerate(widths):
            nodes = x[:, 2 * k : 2 * k + 2]
            rates = ca.horzcat(last, nodes) @ slopes
            for j, share in enumerate(_RADAU):
                between = u[:, k] + share * (u[:, k + 1] - u[:, k])
                defect = rates[:, j] - width * model.dynamics(nodes[:, j], between)
                defects.append(defect / model.state_scale)
                outputs.append(self._in_tolerances(nodes[:, j]))
            last = nodes[:, 1]
            rooms.append(self._rooms(last, u[:, k + 1]))
            # Small terms that pick a calm solution among those that are about equally fast.
            error = outputs[-1] - wanted
            if k < len(_MOVE_GRID):
                cost += 5e-3 * ca.sumsqr(rooms[-1] - rooms[-2]) + 1e-3 * ca.sum1(error**2 / span)
            else:
                cost += 1e-2 * ca.sumsqr(inputs[:, k + 1] - inputs[:, k]) + 3e-3 * ca.sumsqr(error)
        cost += ca.sumsqr(outputs[-1] - wanted) + ca.sumsqr((last - target) / model.state_scale)
        cost += ca.sumsqr((u[:, -1] - target_input) / model.input_scale)

        problem = {
            "x": column([log_time, ca.vec(inputs), ca.vec(states)]),
            "p": column([origin, target, target_input]),
            "f": cost,
            "g": column([*defects, *outputs, *rooms]),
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
