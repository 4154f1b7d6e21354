"""Declares interlocks: conditions that warn, stop the plant in order, or make it safe at once."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from fcbench.control.logic import all_of, held_for
from fcbench.core.alarms import Alarm, Threshold
from fcbench.core.block import Cycle
from fcbench.core.phases import Level
from fcbench.core.settings import Settings, setting
from fcbench.core.signals import label
from fcbench.core.symbolic import Expression, Named

LIMIT_DELAY = Threshold(
    "Delay of a limit", 0.05, "s", "A few noisy samples must not stop the bench."
)
WARNING_SHARE = Threshold(
    "Warning level", 0.6, "%", "The operator is warned at this share of the bound, in time to act."
)
RedundantEstimates = Mapping[str, tuple[Expression, float]]
WARNS_FIRST = "A warning comes first, at the warning level."

PLANT_INTERLOCK = Alarm(
    code="PLANT_INTERLOCK",
    message="{text}",
    level=Level.TRIP,
    level_note="The plant may state another level.",
    residual="A plant from another package has stated an interlock without a record of its own.",
    remedy="See that package's manual.",
)


class SupervisorSettings(Settings):
    """Holds the settings that every supervisor has. Each plant adds the limits of its own."""

    invalid_time: float = setting(
        0.15,
        "s",
        "How long a reading may be missing or out of range. It outlasts one retry on a fieldbus",
        ge=0,
        most=5,
        tighter=-1,
    )
    invalid_share: float = setting(
        0.04,
        "1",
        "Share of the time for which a sensor that drops out often may be invalid",
        ge=0,
        le=1,
        tighter=-1,
    )
    frozen_time: float = setting(
        3.0,
        "s",
        "How long a reading that should move may keep one value. Raise it for a slow sensor",
        gt=0,
        most=3600,
        tighter=-1,
    )
    error_limit: float = setting(
        30.0,
        "1",
        "Control error, in tolerances, that stops the bench if the actuator is at its limit",
        gt=0,
        most=300,
        tighter=-1,
    )
    error_time: float = setting(
        15.0,
        "s",
        "How long a control error may last without shrinking. It outlasts a loop's settling",
        gt=0,
        most=3600,
        tighter=-1,
    )
    threshold_scale: float = setting(
        1.0,
        "1",
        "Factor on the bounds of most checks that compare two sources. Above 1 it loosens them",
        gt=0,
        most=10,
        tighter=-1,
    )
    warm_up_time: float = setting(
        1800.0,
        "s",
        "How long the warm-up may take to reach the scenario's start",
        gt=0,
        most=86400,
        tighter=-1,
    )
    reset_time: float = setting(
        10.0,
        "s",
        "How long a fault waits for a reset, with the outputs safe, before the run ends",
        ge=0,
        most=1e7,
        tighter=0,
    )


@dataclass(frozen=True)
class Interlock:
    """Binds a condition to its reaction. ``check`` makes one from an alarm's record.

    Where several hold at once, the supervisor reports the first of those with the highest level.

    Attributes:
        cause: What the operator reads.
        condition: A symbolic truth value.
        delay: Seconds for which the condition must hold.
        level: How the bench reacts.
        is_signal_loss: Whether a lost link alone would raise it.
        code: The alarm's code. If it is left out, it is made from the cause.
        remedy: What the operator should do.
        limit: The plant's own bound for the check's subject, in SI, for the manual.
    """

    cause: str
    condition: Expression
    delay: Expression = LIMIT_DELAY
    level: Level = Level.TRIP
    is_signal_loss: bool = False
    code: str = ""
    remedy: str = ""
    limit: float | None = None

    def __post_init__(self) -> None:
        if not self.code:
            words = "_".join(re.findall(r"\w+", self.cause.lower()))
            object.__setattr__(self, "code", PLANT_INTERLOCK.code_for(words))


@dataclass(frozen=True)
class Protection:
    """States what a plant asks the supervisor to watch. All values are in SI.

    Attributes:
        settings: The supervisor's defaults for this plant.
        sensors: The lowest and the highest plausible reading of each sensor.
        noisy: The sensors that may have noise, and so count as frozen when it ceases.
        estimates: The observer's outputs that must be numbers.
        interlocks: Makes the plant's own checks from the cycle and the settings. In them, a
            measurement is the sensor's last valid reading.
        topics: What those checks read, besides measurements, estimates and references.
        may_rest: Returns, by sensor, when a noisy one may stand still, as at the end of its range.
        redundant_estimates: Returns, by sensor, another source's value of its quantity, and a
            change of that value which a sound sensor cannot miss.
        rate_of_change_limits: The most by which each reading may change between two samples.
        non_critical: The sensors that an orderly stop can do without.
    """

    settings: SupervisorSettings
    sensors: Mapping[str, tuple[float, float]]
    noisy: frozenset[str]
    estimates: tuple[str, ...]
    interlocks: Callable[[Cycle, Any], list[Interlock]]
    topics: tuple[str, ...] = ()
    may_rest: Callable[[Cycle], Named] = lambda cycle: {}
    redundant_estimates: Callable[[Cycle], RedundantEstimates] = lambda cycle: {}
    rate_of_change_limits: Mapping[str, float] = field(default_factory=dict)
    non_critical: frozenset[str] = frozenset()


def check(
    alarm: Alarm,
    condition: Expression,
    *,
    subject: str = "",
    delay: Expression | None = None,
    level: Level | None = None,
    limit: float | None = None,
    **details: str,
) -> Interlock:
    """Returns the interlock that raises an alarm.

    Args:
        alarm: The record.
        condition: A symbolic truth value.
        subject: The sensor, output or input, for a check that exists once for each.
        delay: Seconds, in the place of the record's. It is needed where that names a setting.
        level: In the place of the record's.
        limit: The plant's own bound for this subject, for the manual.
        **details: The other fields of the record's message.
    """
    if delay is None and isinstance(alarm.delay, str):
        raise TypeError(f"{alarm.code} needs the value of the setting {alarm.delay} as its delay")
    level = alarm.level if level is None else level
    return Interlock(
        alarm.message.format(subject=label(subject), **details),
        condition,
        (alarm.delay or 0) if delay is None else delay,
        level,
        is_signal_loss=alarm.is_transient and level > Level.WARNING,
        code=alarm.code_for(subject),
        remedy=alarm.remedy,
        limit=limit,
    )


def two_level_alarm(
    cause: Alarm | str, excess: Expression, delay: Expression | None = None, **options: Any
) -> list[Interlock]:
    """Returns an orderly stop for a residual that is beyond its bound, and a warning before that.

    Args:
        cause: The alarm's record, or only its message.
        excess: The residual divided by its bound.
        delay: Seconds, in the place of the record's.
        **options: What ``check`` takes besides.
    """
    stop = replace(_interlock(cause, excess > 1, delay, **options), level=Level.STOP)
    return [stop, replace(stop, condition=excess > WARNING_SHARE, level=Level.WARNING)]


def isolate_fault(
    cycle: Cycle, causes: Mapping[Any, Expression], excess: Expression, delay: Expression
) -> Iterator[Interlock]:
    """Yields a two-level alarm that names whichever cause fits once the delay is over.

    Args:
        cycle: The block's cycle.
        causes: For each record or message, the condition under which it fits.
        excess: The residual divided by its bound.
        delay: Seconds for which the residual must be beyond its level.
    """
    for level, share in ((Level.STOP, 1), (Level.WARNING, WARNING_SHARE)):
        is_detected = held_for(cycle, excess > share, delay)
        for cause, fits in causes.items():
            yield replace(_interlock(cause, all_of(is_detected, fits), 0), level=level)


def _interlock(
    cause: Alarm | str, condition: Expression, delay: Expression | None, **options: Any
) -> Interlock:
    if isinstance(cause, Alarm):
        return check(cause, condition, delay=delay, **options)
    return Interlock(cause, condition, LIMIT_DELAY if delay is None else delay)
