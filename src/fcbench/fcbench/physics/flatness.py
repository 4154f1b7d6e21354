"""Inverts a differentially flat model: finds the state and input that a reference implies."""

from collections.abc import Mapping

import casadi as ca

from fcbench.core.block import Cycle
from fcbench.core.roles import REFERENCE_ROLES
from fcbench.core.symbolic import Expression, column, damped_solve
from fcbench.physics.lie import NormalForm


def read_reference(cycle: Cycle, output: str, order: int) -> Expression:
    """Returns an output's reference (``order`` 0), its rate (1) or its acceleration (2)."""
    return cycle.read(REFERENCE_ROLES[order].of(output))


def flat_state(
    form: NormalForm, coordinates: Expression, guess: Expression, iterations: int
) -> Expression:
    """Returns the state with these normal-form coordinates, by Newton's method from a guess."""
    model = form.model
    target = ca.SX.sym("wanted", len(model.states))
    jacobian = ca.jacobian(form.coordinates, model.x)
    step = damped_solve(jacobian, target - form.coordinates, ca.DM(model.state_scale))
    newton = ca.Function("newton", [model.x, target], [model.confine(model.x + step)])
    for _ in range(iterations):
        guess = newton(guess, coordinates)
    return guess


def flat_input(form: NormalForm, x: Expression, highest: Expression) -> Expression:
    """Returns the input that gives the outputs these highest derivatives, ignoring limits."""
    model = form.model
    # Solving for the change from the typical input keeps the damping's effect negligible.
    typical = ca.DM(model.input_scale)
    shortfall = highest - model.at(form.highest, x, typical)
    return typical + damped_solve(model.at(form.decoupling, x), shortfall, typical)


def follow_reference(cycle: Cycle, form: NormalForm, initial: Mapping[str, float]) -> Expression:
    """Returns the state that this cycle's reference implies.

    Each cycle's search starts at the last cycle's result, and the first one at ``initial``.
    """
    state = cycle.memory([initial[name] for name in form.model.states])
    coordinates = column(
        read_reference(cycle, output, order)
        for output, degree in form.degrees.items()
        for order in range(degree)
    )
    state.next = flat_state(form, coordinates, state.value, iterations=2)
    return state.next
