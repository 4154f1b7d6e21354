"""Provides parts of low-level loops: PI control, pulse-width modulation and simple actuators."""

from collections.abc import Iterable

import casadi as ca

from fcbench.control.logic import zero_unless
from fcbench.core.block import CYCLES_PER_SECOND, PERIOD, Cycle, SymbolicBlock
from fcbench.core.model import Interval
from fcbench.core.roles import ACTUATOR_REPORT, COMMAND, LOWER, REFERENCE, UPPER
from fcbench.core.settings import Settings
from fcbench.core.symbolic import Expression, clip, is_known, known_or


def pi_control(
    cycle: Cycle,
    error: Expression,
    feedforward: Expression,
    gains: tuple[Expression, Expression],
    limits: Interval,
    active: Expression = 1,
) -> Expression:
    """Returns the feedforward plus PI action, clipped to the limits.

    Anti-windup is by conditional integration: the integral stops while it would push the command
    further beyond a limit.

    Args:
        cycle: The cycle, which keeps the integral.
        error: The control error, signed so that a positive one calls for more. NaN counts as zero.
        feedforward: The command at zero error and zero integral.
        gains: The proportional and the integral gain.
        limits: The lower and upper limit of the command.
        active: Whether the loop is closed. Otherwise the integral is cleared, since what it learnt
            at the last operating point would upset the next start.
    """
    kp, ki = gains
    lower, upper = limits
    error = zero_unless(active, known_or(error, 0))
    integral = cycle.memory()
    unlimited = feedforward + kp * error + integral.value
    would_wind_up = ca.if_else(error > 0, unlimited >= upper, unlimited <= lower)
    increment = ca.if_else(would_wind_up, 0, PERIOD * ki * error)
    integral.next = zero_unless(active, integral.value) + increment
    return clip(unlimited, lower, upper)


def pulse(cycle: Cycle, duty: Expression, period: Expression) -> Expression:
    """Returns whether a pulse-width modulated output is on in this cycle.

    ``duty`` runs from 0 to 1, and ``period`` is in seconds. The duty is sampled as each period
    begins, so the relay cannot chatter.
    """
    period_cycles = ca.floor(period * CYCLES_PER_SECOND + 0.5)
    position = ca.fmod(cycle.count(), period_cycles)
    sampled_duty = cycle.memory()
    sampled_duty.next = ca.if_else(position == 0, duty, sampled_duty.value)
    return position + 0.5 < sampled_duty.next * period_cycles


def read_limits(cycle: Cycle, name: str, fallback: Expression) -> Interval:
    """Returns the limits that an actuator reports. Both are ``fallback`` until it has done so."""
    lower, upper = (known_or(cycle.read(end.of(name)), fallback) for end in (LOWER, UPPER))
    return lower, upper


def report(cycle: Cycle, name: str, applied: Expression, limits: Interval) -> None:
    """Writes an actuator's report: the value that it applies, and its lower and upper limit."""
    for role, value in zip(ACTUATOR_REPORT, (applied, *limits), strict=True):
        cycle.write(role.of(name), value)


def accept_command(cycle: Cycle, name: str, limits: Interval, safe: Expression) -> Expression:
    """Returns an actuator's command within its limits, and writes the actuator's report.

    A command that is NaN asks for the ``safe`` value.
    """
    applied = clip(known_or(cycle.read(COMMAND.of(name)), safe), *limits)
    report(cycle, name, applied, limits)
    return applied


def is_commanded(cycle: Cycle, inputs: Iterable[str]) -> Expression:
    """Returns whether all these inputs have a finite command. An idle bench gives none."""
    return is_known(sum(cycle.read(COMMAND.of(name)) for name in inputs))


class DirectActuator(SymbolicBlock):
    """Limits a command and reports it, for an actuator that needs no loop of its own.

    Args:
        name: The model's input that it drives.
        limits: The lower and upper limit, in SI.
        safe: The value to apply while there is no command, in SI.
    """

    def __init__(self, name: str, limits: Interval, safe: float) -> None:
        self._name, self._limits, self._safe = name, limits, safe
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        accept_command(cycle, self._name, self._limits, self._safe)


class LoadActuator(DirectActuator):
    """Applies a load's reference, for as long as the controller commands its ``inputs``.

    Otherwise it applies the safe value. The other arguments are those of ``DirectActuator``.
    """

    def __init__(self, name: str, limits: Interval, safe: float, inputs: Iterable[str]) -> None:
        self._controlled = tuple(inputs)
        super().__init__(name, limits, safe)

    def define(self, cycle: Cycle, settings: Settings) -> None:
        reference = known_or(cycle.read(REFERENCE.of(self._name)), self._safe)
        applied = ca.if_else(is_commanded(cycle, self._controlled), reference, self._safe)
        report(cycle, self._name, clip(applied, *self._limits), self._limits)
