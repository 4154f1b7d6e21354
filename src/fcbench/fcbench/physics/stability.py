"""Chooses a step at which the explicit integration of a model is stable."""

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

# The largest product of step and eigenvalue. The stability region of the Runge-Kutta method
# reaches 2.78 on the real axis, and 2.6 where it is narrowest.
_STABILITY_RADIUS = 2.5
_MAX_STEPS = 100  # in one cycle; a model that needs more probably has a wrong parameter


def stably_stepped(
    model: Model, points: Iterable[Mapping[str, float]], limits: Mapping[str, tuple[float, float]]
) -> Model:
    """Returns a copy of the model whose ``max_step`` is short enough for its fastest mode.

    Args:
        model: The model. Its own ``max_step`` is kept if that is shorter.
        points: The operating points at which to linearise it, with every state and input.
        limits: The range of any inputs. Every corner of these is tried at each point too.

    Raises:
        InputError: The model is too fast to simulate.
    """
    jacobian = Kernel([model.x, model.u], [ca.jacobian(model.rates, model.x)])
    scale = model.state_scale
    fastest_rate = 0.0  # 1/s, the largest magnitude of an eigenvalue
    fastest_state = ""  # the state that takes the largest part in that mode
    for point in points:
        x = [point[name] for name in model.states]
        choices = (limits.get(name) or (point[name],) for name in model.inputs)
        for u in ([point[name] for name in model.inputs], *product(*choices)):
            matrix = jacobian(x, u)[0].reshape(len(x), len(x)) * scale / scale[:, None]
            eigenvalues, eigenvectors = np.linalg.eig(np.nan_to_num(matrix, posinf=0, neginf=0))
            if (rate := float(np.abs(eigenvalues).max())) > fastest_rate:
                mode = np.abs(eigenvectors[:, np.abs(eigenvalues).argmax()])
                fastest_rate, fastest_state = rate, list(model.states)[mode.argmax()]
    declared_steps = math.ceil(PERIOD / model.max_step - 1e-9)
    steps = max(declared_steps, math.ceil(PERIOD * fastest_rate / _STABILITY_RADIUS))
    if steps > _MAX_STEPS:
        if steps > declared_steps:
            subject, lag = fastest_state, 1 / fastest_rate
        else:
            subject, lag = "the plant", model.max_step
        raise InputError(
            f"with these parameters, {subject} can move "
            f"within {1e6 * lag:.2g} µs, which is too fast to simulate; check them and their units"
        )
    stepped = copy(model)
    stepped.max_step = min(model.max_step, PERIOD / max(steps, 1))
    return stepped
