"""Controls a plant by exact input-output linearisation, within the actuators' limits.

The controller has two degrees of freedom: feedforward of the reference's derivatives, and PID
feedback on the errors.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from fcbench.control.bounded import BoundedSolver
from fcbench.control.gains import gains_of
from fcbench.control.loops import read_limits
from fcbench.core.block import PERIOD, Block, Cycle, SymbolicBlock
from fcbench.core.model import Interval
from fcbench.core.roles import APPLIED, COMMAND, ESTIMATE, ESTIMATE_RATE
from fcbench.core.settings import Settings
from fcbench.core.symbolic import (
    Array,
    Expression,
    Named,
    clip,
    column,
    is_known,
    known_or,
    solve_positive_definite,
)
from fcbench.core.tape import Places, Tape
from fcbench.physics.flatness import read_reference
from fcbench.physics.lie import NormalForm

# A penalty on moving an input, against columns of unit length. It keeps the problem solvable
# where the decoupling matrix loses rank, and leaves no offset elsewhere.
_MOVE_PENALTY = 1e-9
# An input with less effect than this over its typical size counts as having none.
_NEGLIGIBLE_EFFECT = 1e-6
# A limit counts as saturating a loop once it withholds this share of what the proportional term
# gives at an error of one tolerance. A smaller shortfall leaves the integrator running.
_SATURATION_SHARE = 0.25
_LIMIT_BINDS, _IS_WELL_POSED = -2, -1  # where these flags are among the linearisation's results


@dataclass(frozen=True)
class Design:
    """Holds what the decoupling controller needs to know of a plant, besides the gains.

    Attributes:
        form: The normal form of the controller's model.
        tolerances: For each output, a shortfall in its highest derivative. When limits bind, these
            shortfalls weigh the same, so the output with the loosest one gives way.
        error_tolerances: For each output, the error in SI that counts as small. The integrator
            takes no larger error than this.
        initial: The value of each input until its actuator has reported one.
        dedicated: The one output that an input may serve when limits bind, for any input that
            is so restricted. A heater must not prop up a pressure, for example.
        windows: Returns narrower limits for any inputs in this cycle, which lead the plant
            through a region where the decoupling matrix is singular.
        prepare: May override signals before the controller reads them, as a reference governor
            does.
        own_rates: Whether to compute the outputs' rates from ``form``. Use this where the
            observer's rates contain modes that ``form`` leaves out.
        gain_factors: Returns a factor on the speed of any output's feedback in this cycle. It
            multiplies ``kp``, and its square multiplies ``ki``.
    """

    form: NormalForm
    tolerances: Mapping[str, float]
    error_tolerances: Mapping[str, float]
    initial: Mapping[str, float]
    dedicated: Mapping[str, str]
    windows: Callable[[Cycle], Mapping[str, Interval]] = lambda cycle: {}
    prepare: Callable[[Cycle], None] = lambda cycle: None
    own_rates: bool = False
    gain_factors: Callable[[Cycle], Named] = lambda cycle: {}


def _normal_equations(effect: Expression, shortfall: Expression) -> tuple[Expression, Expression]:
    """Returns the Hessian and gradient for a least-squares fit of the shortfall."""
    return effect.T @ effect + _MOVE_PENALTY * ca.SX.eye(effect.shape[1]), -effect.T @ shortfall


class _Linearisation(SymbolicBlock):
    """Poses the least-squares problem for the change of input, and solves it without bounds."""

    def __init__(self, design: Design, settings: Settings) -> None:
        self._design = design
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: Settings) -> None:
        design = self._design
        form, model = design.form, design.form.model
        initial = design.initial
        windows = design.windows(cycle)
        design.prepare(cycle)
        x = column(cycle.read(ESTIMATE.of(name)) for name in model.states)
        for name, chain in form.chains.items():
            if design.own_rates and len(chain) > 1:
                cycle.override(ESTIMATE_RATE.of(name), model.at(chain[1], x))
        applied = column(known_or(cycle.read(APPLIED.of(i)), initial[i]) for i in model.inputs)
        limits = [read_limits(cycle, name, initial[name]) for name in model.inputs]
        lower, upper = (column(ends) for ends in zip(*limits, strict=True))
        narrower = (windows.get(name, (-np.inf, np.inf)) for name in model.inputs)
        lower, upper = [clip(column(ends), lower, upper) for ends in zip(*narrower, strict=True)]
        achieved = model.at(form.highest, x, applied)
        demanded = column(
            self._virtual_input(cycle, name, achieved[row], settings)
            for row, name in enumerate(form.degrees)
        )

        # Without limits: weighted least squares, with the columns scaled to unit length.
        weights = ca.diag([1 / design.tolerances[name] for name in form.degrees])
        effect = weights @ model.at(form.decoupling, x)
        negligible = (_NEGLIGIBLE_EFFECT / model.input_scale) ** 2
        scale = 1 / ca.sqrt(ca.sum1(effect**2).T + negligible)
        effect = effect @ ca.diag(scale)
        shortfall = weights @ (demanded - achieved)
        unconstrained = applied - scale * solve_positive_definite(
            *_normal_equations(effect, shortfall)
        )

        # With limits: the same problem, in which a dedicated input acts on its own output alone.
        serves = [[design.dedicated.get(i, y) == y for i in model.inputs] for y in form.degrees]
        effect = effect * ca.DM(serves)
        column_norms = ca.sqrt(ca.sum1(effect**2).T + negligible * scale**2)
        scale /= column_norms
        hessian, gradient = _normal_equations(effect @ ca.diag(1 / column_norms), shortfall)
        is_within_limits = ca.logic_all(
            ca.logic_and(unconstrained >= lower, unconstrained <= upper)
        )
        min_change, max_change = (lower - applied) / scale, (upper - applied) / scale
        problem = column([ca.vec(hessian), gradient, min_change, max_change])
        is_finite = ca.logic_all(is_known(column([applied, scale, problem])))
        is_well_posed = ca.logic_and(is_finite, ca.logic_all(min_change <= max_change))
        flags = [ca.logic_not(is_within_limits), is_well_posed]
        results = ca.densify(
            column([is_within_limits, unconstrained, applied, scale, problem, *flags])
        )
        for index, value in enumerate(results.nonzeros()):
            cycle.write(f"result_{index}", value)

    def _virtual_input(
        self, cycle: Cycle, name: str, achieved: Expression, settings: Settings
    ) -> Expression:
        """Returns the highest derivative demanded of an output: its reference's, less feedback."""
        degree = self._design.form.degrees[name]
        tolerance = self._design.error_tolerances[name]
        factor = self._design.gain_factors(cycle).get(name, 1)
        gains = gains_of(settings, name)
        gains = gains._replace(kp=factor * gains.kp, ki=factor**2 * gains.ki)
        error = cycle.read(ESTIMATE.of(name)) - read_reference(cycle, name, 0)
        integral, last_demanded = cycle.memory(), cycle.memory()
        # Anti-windup by conditional integration: the integrator takes no error beyond the
        # tolerance, and stops while the limits withhold what it would ask for.
        shortfall = last_demanded.value - achieved
        is_saturated = ca.fabs(shortfall) > _SATURATION_SHARE * gains.kp * tolerance
        would_wind_up = ca.logic_and(is_saturated, shortfall * error < 0)
        limited_error = clip(known_or(error, 0), -tolerance, tolerance)
        integral.next = integral.value + ca.if_else(would_wind_up, 0, PERIOD * limited_error)
        demanded = read_reference(cycle, name, degree) - gains.ki * integral.next - gains.kp * error
        if degree > 1:
            rate_error = cycle.read(ESTIMATE_RATE.of(name)) - read_reference(cycle, name, 1)
            demanded -= gains.kd * rate_error
        last_demanded.next = demanded
        return demanded


class _Command(SymbolicBlock):
    """Commands the unconstrained input where no limit binds, and else makes the bounded change.

    It reads whether the unconstrained input is within its limits, then that input, the applied one,
    the scale of the change, and the change.
    """

    def __init__(self, inputs: Sequence[str]) -> None:
        self._names = inputs
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        is_inside = cycle.read("is_inside")
        unconstrained, applied, scale, change = (
            column(cycle.read(f"{part}_{name}") for name in self._names)
            for part in ("unconstrained", "applied", "scale", "change")
        )
        command = ca.if_else(is_inside, unconstrained, applied + scale * change)
        for row, name in enumerate(self._names):
            cycle.write(COMMAND.of(name), command[row])


class DecouplingController(Block):
    """Makes each output a chain of integrators, and closes a PID loop around each chain.

    When limits bind, the input minimises the weighted shortfall in the highest derivatives (control
    allocation by bounded least squares). It reads the observer's estimates, the references and the
    actuators' reports, and writes a command for each input.

    Args:
        design: The model's normal form, and how to share out the inputs.
        settings: The gains of each output, from ``gain_settings``.
    """

    def __init__(self, design: Design, settings: Settings) -> None:
        self._linearisation = _Linearisation(design, settings)
        self._command = _Command(tuple(design.form.model.inputs))
        self.inputs, self.outputs = self._linearisation.inputs, self._command.outputs
        size = len(self.outputs)
        self._solver = BoundedSolver(size)
        # These are parts of the linearisation's results.
        self._unconstrained = slice(1, 1 + size)
        self._for_command = slice(1 + 3 * size)
        self._problem = slice(1 + 3 * size, _LIMIT_BINDS)

    def step(self, values: Array) -> Array:
        results = self._linearisation.step(values)
        if not results[_LIMIT_BINDS]:
            return results[self._unconstrained]
        if not np.isfinite(results[self._unconstrained.stop :]).all():
            return np.full(len(self.outputs), np.nan)
        change = self._solver.solve(results[self._problem])
        return self._command.step(np.concatenate([results[self._for_command], change]))

    def tape_key(self) -> Hashable:
        return ()

    def trace(self, tape: Tape, places: Places) -> Places:
        results = self._linearisation.trace(tape, places)
        tape.expect(results[[_IS_WELL_POSED]], 1)
        change = self._solver.trace(tape, results[self._problem], results[[_LIMIT_BINDS]])
        return self._command.trace(tape, np.concatenate([results[self._for_command], change]))

    def reset(self) -> None:
        self._linearisation.reset()

    def retune(self, section: str, settings: Settings) -> None:
        self._linearisation.retune(section, settings)
