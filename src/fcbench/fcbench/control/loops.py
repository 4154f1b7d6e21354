"""Parts of low-level loops: PI control, pulse-width modulation and the actuator's report."""

from collections.abc import Iterable

import casadi as ca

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
    """``feedforward`` plus PI action, clipped.

    The integral rests while it would wind up. It is cleared while the loop is not ``active``,
    since what it learnt at the last operating point would upset the next start.
    """
    (kp, ki), (lower, upper) = gains, limits
    error = active * known_or(error, 0)
    integral = cycle.memory()
    wanted = feedforward + kp * error + integral.value
    blocked = ca.if_else(error > 0, wanted >= upper, wanted <= lower)
    integral.next = active * integral.value + ca.if_else(blocked, 0, PERIOD * ki * error)
    return clip(wanted, lower, upper)


def pulse(cycle: Cycle, duty: Expression, period: Expression) -> Expression:
    """One pulse a period. The duty is sampled as the period begins, so the relay cannot chatter."""
    cycles = ca.floor(period * CYCLES_PER_SECOND + 0.5)
    position = ca.fmod(cycle.count(), cycles)
    sampled = cycle.memory()
    sampled.next = ca.if_else(position == 0, duty, sampled.value)
    return position + 0.5 < sampled.next * cycles


def read_limits(cycle: Cycle, name: str, fallback: Expression) -> Interval:
    """What an actuator can deliver. Until it has said so, only ``fallback`` is allowed."""
    lower, upper = (known_or(cycle.read(end.of(name)), fallback) for end in (LOWER, UPPER))
    return lower, upper


def report(cycle: Cycle, name: str, applied: Expression, limits: Interval) -> None:
    for role, value in zip(ACTUATOR_REPORT, (applied, *limits), strict=True):
        cycle.write(role.of(name), value)


def accept_command(cycle: Cycle, name: str, limits: Interval, safe: Expression) -> Expression:
    """Read an actuator's command, limit it, and report both. NaN asks for the safe value."""
    applied = clip(known_or(cycle.read(COMMAND.of(name)), safe), *limits)
    report(cycle, name, applied, limits)
    return applied


def is_commanded(cycle: Cycle, inputs: Iterable[str]) -> Expression:
    """False while the bench is off, or if any part of the command is unusable."""
    return is_known(sum(cycle.read(COMMAND.of(name)) for name in inputs))


class DirectActuator(SymbolicBlock):
    """An actuator that needs no loop: it only limits its command."""

    def __init__(self, name: str, limits: Interval, safe: float) -> None:
        self._name, self._limits, self._safe = name, limits, safe
        super().__init__()

    def define(self, cycle: Cycle, settings: Settings) -> None:
        accept_command(cycle, self._name, self._limits, self._safe)


class LoadActuator(DirectActuator):
    """Imposes a load from the scenario, for as long as the controller commands its ``inputs``."""

    def __init__(self, name: str, limits: Interval, safe: float, inputs: Iterable[str]) -> None:
        self._controlled = tuple(inputs)
        super().__init__(name, limits, safe)

    def define(self, cycle: Cycle, settings: Settings) -> None:
        wanted = known_or(cycle.read(REFERENCE.of(self._name)), self._safe)
        applied = ca.if_else(is_commanded(cycle, self._controlled), wanted, self._safe)
        report(cycle, self._name, clip(applied, *self._limits), self._limits)
