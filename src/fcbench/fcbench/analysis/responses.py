"""Open-loop step responses of the nonlinear model."""

from collections.abc import Sequence

import casadi as ca
import numpy as np
from scipy.integrate import solve_ivp

from fcbench.core.model import Model
from fcbench.core.symbolic import Kernel
from fcbench.core.table import Table
from fcbench.physics.equilibrium import Equilibrium


def step_response(
    model: Model, point: Equilibrium, name: str, size: float, times: Sequence[float]
) -> Table:
    """Every variable after one input steps by ``size`` at time zero."""
    u = point.u + size * (np.array(list(model.inputs)) == name)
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
