"""Computes the open-loop step responses of a model and of its linearisation."""

from collections.abc import Sequence

import casadi as ca
import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from fcbench.analysis.linear import linearise
from fcbench.core.model import Model
from fcbench.core.symbolic import Kernel
from fcbench.core.table import Table
from fcbench.physics.equilibrium import Equilibrium


def linear_response(
    model: Model, point: Equilibrium, name: str, size: float, times: Sequence[float]
) -> Table:
    """Returns what ``step_response`` does, for the model's linearisation at the point."""
    a, b, c, d = linearise(model, point, [name], list(model.variables))
    scale = model.state_scale
    # With the state augmented by the input, one matrix exponential gives the response.
    augmented = np.block([[a * scale / scale[:, None], b / scale[:, None]], [np.zeros(len(a) + 1)]])
    states = np.array([scale * expm(augmented * time)[:-1, -1] for time in times])
    changes = size * (states @ c.T + d.T)
    return Table(
        ("time", *model.variables), np.column_stack([times, changes + list(point.values.values())])
    )


def step_response(
    model: Model, point: Equilibrium, name: str, size: float, times: Sequence[float]
) -> Table:
    """Returns every variable of the model after the input ``name`` steps by ``size`` at time 0."""
    u = point.u + np.array([size if each == name else 0.0 for each in model.inputs])
    rates = Kernel([model.x, model.u], [model.rates])
    solution = solve_ivp(
        lambda _, x: rates(x, u)[0].copy(),
        (0, times[-1]),
        point.x,
        "LSODA",
        t_eval=times,
        rtol=1e-8,
        atol=1e-9 * model.state_scale,
    )
    variables = ca.Function("variables", [model.x, model.u], [model.select(model.variables)])
    rows = np.vstack([solution.t, variables(solution.y, u).full()]).T
    return Table(("time", *model.variables), rows)
