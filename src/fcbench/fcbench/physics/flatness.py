"""Differential flatness: the state and input that a reference implies."""

from collections.abc import Mapping

import casadi as ca

from fcbench.core.block import Cycle
from fcbench.core.roles import REFERENCE_ROLES
from fcbench.core.symbolic import Expression, column, damped_solve
from fcbench.physics.lie import NormalForm


def read_reference(cycle: Cycle, output: str, order: int) -> Expression:
    return cycle.read(REFERENCE_ROLES[order].of(output))


def flat_state(
    form: NormalForm, coordinates: Expression, guess: Expression, iterations: int
) -> Expression:
    """The state with these normal-form coordinates, by Newton's method from a nearby guess."""
    model = form.model
    wanted = ca.SX.sym("wanted", len(model.states))
    jacobian = ca.jacobian(form.coordinates, model.x)
    step = damped_solve(jacobian, wanted - form.coordinates, ca.DM(model.state_scale))
    newton = ca.Function("newton", [model.x, wanted], [model.confine(model.x + step)])
    for _ in range(iterations):
        guess = newton(guess, coordinates)
    return guess


def flat_input(form: NormalForm, x: Expression, highest: Expression) -> Expression:
    """The input that gives the outputs these highest derivatives, limits aside."""
    model = form.model
    # Solving for the change from the typical input keeps the damping's effect negligible.
    typical = ca.DM(model.input_scale)
    shortfall = highest - model.at(form.highest, x, typical)
    return typical + damped_solve(model.at(form.decoupling, x), shortfall, typical)


def follow_reference(cycle: Cycle, form: NormalForm, initial: Mapping[str, float]) -> Expression:
    """The state that this cycle's reference implies, tracked from cycle to cycle."""
    state = cycle.memory([initial[name] for name in form.model.states])
    coordinates = column(
        read_reference(cycle, output, order)
        for output, degree in form.degrees.items()
        for order in range(degree)
    )
    state.next = flat_state(form, coordinates, state.value, iterations=2)
    return state.next
