"""Exact input-output linearisation with two degrees of freedom, within actuator limits."""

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
_LIMIT_BINDS, _IS_WELL_POSED = -2, -1  # where these flags are among the linearisation's results


@dataclass(frozen=True)
class Design:
    """What a plant tells the controller, besides the gains."""

    form: NormalForm
    # Shortfalls in the highest derivatives that weigh the same when limits bind: the output
    # with the loosest one gives way.
    tolerances: Mapping[str, float]
    error_tolerances: Mapping[str, float]  # errors that count as small
    initial: Mapping[str, float]  # the first command
    # Inputs that serve one output alone when limits bind. A heater must not prop up a pressure.
    dedicated: Mapping[str, str]
    # Narrower limits on inputs, which lead the plant through a singular region.
    windows: Callable[[Cycle], Mapping[str, Interval]] = lambda cycle: {}
    # Overrides signals before the controller reads them, as a reference governor does.
    prepare: Callable[[Cycle], None] = lambda cycle: None
    # Take the outputs' rates from ``form``, where the observer's hold modes that it leaves out.
    own_rates: bool = False
    # A factor on the speed with which an output's errors are corrected, if not 1.
    gain_factors: Callable[[Cycle], Named] = lambda cycle: {}


def _normal_equations(effect: Expression, shortfall: Expression) -> tuple[Expression, Expression]:
    return effect.T @ effect + _MOVE_PENALTY * ca.SX.eye(effect.shape[1]), -effect.T @ shortfall


class _Linearisation(SymbolicBlock):
    """Poses the least-squares problem for the change of input, and solves it without bounds."""

    def __init__(self, design: Design, settings: Settings) -> None:
        self._design = design
        super().__init__(settings)

    def define(self, cycle: Cycle, settings: Settings) -> None:
        design = self._design
        form, model, start = design.form, design.form.model, design.initial
        windows = design.windows(cycle)
        design.prepare(cycle)
        x = column(cycle.read(ESTIMATE.of(name)) for name in model.states)
        for name, chain in form.chains.items():
            if design.own_rates and len(chain) > 1:
                cycle.override(ESTIMATE_RATE.of(name), model.at(chain[1], x))
        applied = column(known_or(cycle.read(APPLIED.of(i)), start[i]) for i in model.inputs)
        limits = [read_limits(cycle, name, start[name]) for name in model.inputs]
        lower, upper = (column(ends) for ends in zip(*limits, strict=True))
        narrower = (windows.get(name, (-np.inf, np.inf)) for name in model.inputs)
        lower, upper = [clip(column(ends), lower, upper) for ends in zip(*narrower, strict=True)]
        achieved = model.at(form.highest, x, applied)
        wanted = column(
            self._channel(cycle, name, achieved[row], settings)
            for row, name in enumerate(form.degrees)
        )

        weights = ca.diag([1 / design.tolerances[name] for name in form.degrees])
        effect = weights @ model.at(form.decoupling, x)
        floor = (_NEGLIGIBLE_EFFECT / model.input_scale) ** 2
        scale = 1 / ca.sqrt(ca.sum1(effect**2).T + floor)
        effect, shortfall = effect @ ca.diag(scale), weights @ (wanted - achieved)
        free = applied - scale * solve_positive_definite(*_normal_equations(effect, shortfall))

        serves = [[design.dedicated.get(i, y) == y for i in model.inputs] for y in form.degrees]
        effect = effect * ca.DM(serves)
        lengths = ca.sqrt(ca.sum1(effect**2).T + floor * scale**2)
        scale /= lengths
        hessian, gradient = _normal_equations(effect @ ca.diag(1 / lengths), shortfall)
        inside = ca.logic_all(ca.logic_and(free >= lower, free <= upper))
        least, most = (lower - applied) / scale, (upper - applied) / scale
        problem = column([ca.vec(hessian), gradient, least, most])
        is_finite = ca.logic_all(is_known(column([applied, scale, problem])))
        is_well_posed = ca.logic_and(is_finite, ca.logic_all(least <= most))
        flags = [ca.logic_not(inside), is_well_posed]
        results = ca.densify(column([inside, free, applied, scale, problem, *flags]))
        for index, value in enumerate(results.nonzeros()):
            cycle.write(f"result_{index}", value)

    def _channel(
        self, cycle: Cycle, name: str, achieved: Expression, settings: Settings
    ) -> Expression:
        """The highest derivative wanted of one output: the reference's, less PID feedback."""
        degree, gains = self._design.form.degrees[name], gains_of(settings, name)
        tolerance, factor = (
            self._design.error_tolerances[name],
            self._design.gain_factors(cycle).get(name, 1),
        )
        gains = gains._replace(kp=factor * gains.kp, ki=factor**2 * gains.ki)
        error = cycle.read(ESTIMATE.of(name)) - read_reference(cycle, name, 0)
        integral, last_wanted = cycle.memory(), cycle.memory()
        # Anti-windup: the integral takes no more than the band, and rests while the limits
        # deny what it would ask for.
        denied = last_wanted.value - achieved
        blocked = ca.logic_and(ca.fabs(denied) > 0.25 * gains.kp * tolerance, denied * error < 0)
        taken = clip(known_or(error, 0), -tolerance, tolerance)
        integral.next = integral.value + ca.if_else(blocked, 0, PERIOD * taken)
        wanted = read_reference(cycle, name, degree) - gains.ki * integral.next - gains.kp * error
        if degree > 1:
            rate_error = cycle.read(ESTIMATE_RATE.of(name)) - read_reference(cycle, name, 1)
            wanted -= gains.kd * rate_error
        last_wanted.next = wanted
        return wanted


class _Command(SymbolicBlock):
    """Takes the free input where no limit binds, and else makes the bounded change.

    It reads whether the free input is within its limits, then the free input, the applied one,
    the scale of the change and the change.
    """

    def __init__(self, inputs: Sequence[str]) -> None:
        self._names = inputs
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        is_inside = cycle.read("is_inside")
        free, applied, scale, change = (
            column(cycle.read(f"{part}_{name}") for name in self._names)
            for part in ("free", "applied", "scale", "change")
        )
        command = ca.if_else(is_inside, free, applied + scale * change)
        for row, name in enumerate(self._names):
            cycle.write(COMMAND.of(name), command[row])


class DecouplingController(Block):
    """Makes each output a chain of integrators, and closes a PID loop around each chain.

    When limits bind, the input minimises the weighted shortfall in the highest derivatives.
    """

    def __init__(self, design: Design, settings: Settings) -> None:
        self._linearisation = _Linearisation(design, settings)
        self._command = _Command(tuple(design.form.model.inputs))
        self.inputs, self.outputs = self._linearisation.inputs, self._command.outputs
        size = len(self.outputs)
        self._solver = BoundedSolver(size)
        # Among the linearisation's results:
        self._free, self._for_command = slice(1, 1 + size), slice(1 + 3 * size)
        self._problem = slice(1 + 3 * size, _LIMIT_BINDS)

    def step(self, values: Array) -> Array:
        results = self._linearisation.step(values)
        if not results[_LIMIT_BINDS]:
            return results[self._free]
        if not np.isfinite(results[self._free.stop :]).all():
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
