"""Checks that any plant can have: of its outputs against their references, and of its observer
against its sensors."""

from collections.abc import Iterator
from dataclasses import dataclass

import casadi as ca
import numpy as np

from fcbench.control.interlocks import Interlock, SupervisorSettings, graded, is_in, steadied
from fcbench.core.block import PERIOD, Cycle
from fcbench.core.phases import Level, Phase
from fcbench.core.roles import ESTIMATE, MEASURED, REFERENCE, REFERENCE_RATE
from fcbench.core.signals import label
from fcbench.core.symbolic import Expression, known_or
from fcbench.physics.sensor import Sensor

_WARNING_SHARE = 1 / 3
_NEARER = 0.98  # of the largest error, which counts as progress


@dataclass(frozen=True)
class Served:
    """An output, and the input that matters most to it."""

    output: str
    input: str
    band: float
    sensor: Sensor | None  # without one, the estimate stands in
    is_saturated: Expression
    is_excused: Expression = 0  # as where an input rests on a floor that does no harm


def as_read(cycle: Cycle, value: Expression, sensor: Sensor) -> Expression:
    """A quantity as slow as this sensor makes it."""
    return steadied(cycle, value, max(sensor.lag + sensor.dead_time, 1e-3))


def following(cycle: Cycle, served: Served, settings: SupervisorSettings) -> Iterator[Interlock]:
    """Alarms for an output that stays off its reference, and gets no nearer."""
    name, actuator = label(served.output), label(served.input)
    reference = cycle.read(REFERENCE.of(served.output))
    if served.sensor is None:
        error = cycle.read(ESTIMATE.of(served.output)) - reference
    else:
        error = cycle.read(MEASURED.of(served.output)) - as_read(cycle, reference, served.sensor)
    counts = is_in(cycle, Phase.RUNNING) * ca.logic_not(served.is_excused)
    size = ca.fabs(steadied(cycle, counts * error, settings.error_time / 10))
    excess = counts * known_or(size, 0) / (served.band * settings.error_limit)
    is_saturated = steadied(cycle, served.is_saturated, 1.0) > 0.5
    # A reference that runs ahead of a sound plant is no fault.
    excess *= cycle.read(REFERENCE_RATE.of(served.output)) == 0
    noise = (served.sensor.noise if served.sensor else 0) / (served.band * settings.error_limit)
    is_far, is_off = (
        _time_without_progress(cycle, excess, least, noise) > settings.error_time
        for least in (1.0, _WARNING_SHARE)
    )
    exhausted = (
        f"the {name} stays off its reference with the {actuator} at its limit: "
        "a supply is lost or too weak, or the actuator is stuck"
    )
    # A controller that leaves its actuator in hand is poor, which is its user's choice.
    slack = (
        f"the {name} stays off its reference: the {actuator} has too little effect, "
        "or the controller is poorly tuned"
    )
    yield Interlock(exhausted, is_far * is_saturated, 0, Level.STOP)
    yield Interlock(exhausted, is_off * is_saturated, 0, Level.WARNING)
    yield Interlock(slack, is_off * ca.logic_not(is_saturated), 0, Level.WARNING)


def _time_without_progress(
    cycle: Cycle, excess: Expression, least: float, noise: Expression
) -> Expression:
    worst, waited = cycle.memory(), cycle.memory()
    restarts = ca.logic_or(excess < least, excess < _NEARER * worst.value - noise)
    worst.next = ca.if_else(restarts, excess, ca.fmax(worst.value, excess))
    waited.next = ca.if_else(restarts, 0, waited.value + PERIOD)
    return waited.next


def innovation(
    cycle: Cycle, name: str, sensor: Sensor, limit: float, settings: SupervisorSettings
) -> list[Interlock]:
    """Alarms for a sensor that the observer cannot explain."""
    gap = cycle.read(MEASURED.of(name)) - as_read(cycle, cycle.read(ESTIMATE.of(name)), sensor)
    counts = is_in(cycle, Phase.RUNNING)
    size = ca.fabs(steadied(cycle, counts * gap, settings.error_time / 10))
    cause = f"the {label(name)} sensor disagrees with the observer: it, or the model, is wrong"
    return graded(cause, counts * size / (limit * settings.leeway), settings.error_time / 3)


def implausible(
    cycle: Cycle, bias: str, limit: float, cause: str, settings: SupervisorSettings
) -> list[Interlock]:
    """Alarms for an estimated bias that no sound plant has."""
    size = is_in(cycle, Phase.RUNNING) * ca.fabs(cycle.read(ESTIMATE.of(bias)))
    return graded(cause, size / (limit * settings.leeway), settings.error_time / 3)


def reference_witness(cycle: Cycle, output: str, band: float) -> tuple[Expression, float]:
    """A sensor that stands still while the reference moves far is frozen, or its actuator dead."""
    reference = cycle.read(REFERENCE.of(output))
    return ca.if_else(is_in(cycle, Phase.RUNNING), reference, np.nan), 10 * band
