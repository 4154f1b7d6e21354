"""A step at which the explicit integration of a model is stable, whatever its parameters."""

import math
from collections.abc import Iterable, Mapping
from copy import copy
from itertools import product

import casadi as ca
import numpy as np

from fcbench.core.block import PERIOD
from fcbench.core.errors import InputError
from fcbench.core.model import Model
from fcbench.core.symbolic import Kernel

_REACH = 2.5  # of step × eigenvalue; Runge-Kutta's is 2.78 on the real axis, and 2.6 at its least
_MOST_STEPS = 100  # in a cycle


def stably_stepped(
    model: Model, points: Iterable[Mapping[str, float]], limits: Mapping[str, tuple[float, float]]
) -> Model:
    """The model with a ``max_step`` for its fastest mode at these points, or its own if shorter.

    At each point, the inputs also take every corner of their ``limits``.
    """
    jacobian = Kernel([model.x, model.u], [ca.jacobian(model.rates, model.x)])
    scale, fastest, culprit = model.state_scale, 0.0, ""
    for point in points:
        x = [point[name] for name in model.states]
        choices = (limits.get(name) or (point[name],) for name in model.inputs)
        for u in ([point[name] for name in model.inputs], *product(*choices)):
            matrix = jacobian(x, u)[0].reshape(len(x), len(x)) * scale / scale[:, None]
            rates, modes = np.linalg.eig(np.nan_to_num(matrix, posinf=0, neginf=0))
            if (rate := float(np.abs(rates).max())) > fastest:
                mode = np.abs(modes[:, np.abs(rates).argmax()])
                fastest, culprit = rate, list(model.states)[mode.argmax()]
    declared = math.ceil(PERIOD / model.max_step - 1e-9)
    steps = max(declared, math.ceil(PERIOD * fastest / _REACH))
    if steps > _MOST_STEPS:
        lag = 1 / fastest if steps > declared else model.max_step
        raise InputError(
            f"with these parameters, {culprit if steps > declared else 'the plant'} can move "
            f"within {1e6 * lag:.2g} µs, which is too fast to simulate; check them and their units"
        )
    stepped = copy(model)
    stepped.max_step = min(model.max_step, PERIOD / max(steps, 1))
    return stepped
