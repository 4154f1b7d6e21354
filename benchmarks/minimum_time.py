"""Computes the shortest time in which a simulated plant can change one of its outputs.

The problem is to choose the inputs, anywhere within their limits, so that the moved output enters
its tolerance as early as possible and then stays there for ``HOLD_TIME``. Every other output must
stay within its tolerance throughout. The plant begins at rest, and the inputs may jump.

It is solved by Radau collocation and IPOPT, and shares only the plant's equations with fcbench's
planner. The optimum is a local one, on a grid.
"""

import casadi as ca
import numpy as np

HOLD_TIME = 8.0  # s, over three times the slowest actuator's lag
INTERVALS = 80  # of the move, in each of which the inputs are constant
# The hold's grid is finest at its start, where the inputs have to stop the move.
HOLD_GRID = np.geomspace(0.002, HOLD_TIME, 40)
DEGREE = 2


def minimum_time(model, start, target, tolerances, guess, intervals=INTERVALS):
    """Returns the shortest time in seconds from one equilibrium to the tolerance of another.

    Args:
        model: The plant's equations, with the limits of its inputs.
        start: The equilibrium at which the plant rests.
        target: The equilibrium at the new set point.
        tolerances: The tolerance of each output, in SI units.
        guess: A duration in seconds, from which the optimiser starts.
        intervals: The number of intervals into which the move is divided.
    """
    names, widths = list(tolerances), np.array(list(tolerances.values()))
    set_point = np.array([target.values[name] for name in names])
    is_moved = np.abs([start.values[name] for name in names] - set_point) > widths
    error = ca.Function("error", [model.x], [(model.select(names) - set_point) / widths])
    value, lower, upper = model.limited()
    margins = ca.vertcat(value - lower, upper - value) / ca.repmat(upper - lower, 2)
    limit_margins = ca.Function("limit_margins", [model.x, model.u], [margins])

    duration = ca.SX.sym("duration")  # as a multiple of the guess
    steps = [guess * duration / intervals] * intervals + np.diff(HOLD_GRID, prepend=0).tolist()
    scaled_inputs = ca.SX.sym("u", len(model.inputs), len(steps))
    scaled_states = ca.SX.sym("x", len(model.states), DEGREE * len(steps))
    inputs = ca.diag(model.input_scale) @ scaled_inputs
    states = ca.diag(model.state_scale) @ scaled_states
    differentiation = ca.collocation_coeff(ca.collocation_points(DEGREE, "radau"))[0]

    constraints = []  # each an expression, with its lower and its upper bound
    previous = start.x
    for k, step in enumerate(steps):
        nodes = states[:, DEGREE * k : DEGREE * (k + 1)]
        slopes = ca.horzcat(previous, nodes) @ differentiation
        for j in range(DEGREE):
            defect = slopes[:, j] - step * model.dynamics(nodes[:, j], inputs[:, k])
            constraints.append((defect / model.state_scale, 0, 0))
            has_arrived = DEGREE * k + j + 1 >= DEGREE * intervals
            allowed = np.where(is_moved & (not has_arrived), np.inf, 1.0)
            constraints.append((error(nodes[:, j]), -allowed, allowed))
        previous = nodes[:, -1]
        constraints.append((limit_margins(previous, inputs[:, k]), 0, np.inf))

    problem = {
        "x": ca.vertcat(duration, ca.vec(scaled_inputs), ca.vec(scaled_states)),
        "f": duration,
        "g": ca.vertcat(*(expression for expression, _, _ in constraints)),
    }
    ipopt = {"print_level": 0, "sb": "yes", "mu_strategy": "adaptive", "tol": 1e-6}
    solver = ca.nlpsol("minimum_time", "ipopt", problem, {"print_time": False, "ipopt": ipopt})

    # The first guess goes from one equilibrium to the other in a straight line.
    progress = np.minimum(np.arange(1, len(steps) + 1) / intervals, 1)[:, None]
    first_inputs = (start.u + progress * (target.u - start.u)) / model.input_scale
    first_states = (start.x + progress * (target.x - start.x)) / model.state_scale
    first = np.concatenate([[1], first_inputs.ravel(), first_states.repeat(DEGREE, axis=0).ravel()])
    solution = solver(
        x0=first,
        lbx=[0, *[-np.inf] * (len(first) - 1)],
        lbg=np.concatenate([np.broadcast_to(low, g.numel()) for g, low, _ in constraints]),
        ubg=np.concatenate([np.broadcast_to(high, g.numel()) for g, _, high in constraints]),
    )
    if not solver.stats()["success"]:
        raise RuntimeError(f"IPOPT found no minimum time: {solver.stats()['return_status']}")
    return guess * float(solution["f"])
