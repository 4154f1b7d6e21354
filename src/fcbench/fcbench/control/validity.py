"""Whether a sensor's readings can be believed, judged from those readings alone."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import casadi as ca
import numpy as np
from pydantic import create_model

from fcbench.core.block import PERIOD, Cycle
from fcbench.core.roles import MEASURED
from fcbench.core.settings import Settings, setting
from fcbench.core.signals import Unit, label
from fcbench.core.symbolic import Expression, is_known, known_or

NOISE_LEAP = 9.0  # standard deviations, by which the noise of two samples hardly ever differs
_SHARE_WINDOW = 2.0  # s over which bad readings are averaged
_DROPOUT_WINDOW = 20.0  # s over which separate dropouts are counted
_OCCASIONAL, _FLICKERING = 2.5, 7.0  # dropouts in that window
_RECENT_CHANGES = 100
_LIVELY = 0.2  # share of changes that turn back by several steps, as noise does
_MISSED_CHANGES = 20  # that a lively sensor must have left out
_LONGEST_AGE = 1.0  # s


def with_sensor_settings(settings: Settings, units: Mapping[str, Unit]) -> Settings:
    """The supervisor's settings, and for each sensor those that take their place."""
    kind = _extended(type(settings), tuple((name, unit.si) for name, unit in units.items()))
    return kind(**dict(settings))


@cache
def _extended(base: type[Settings], units: tuple[tuple[str, str], ...]) -> type[Settings]:
    fields: dict[str, Any] = {}
    for name, unit in units:
        own = {
            "invalid_time": setting(None, "s", "As `invalid_time`", ge=0, most=5, tighter=-1),
            "invalid_share": setting(None, "1", "As `invalid_share`", ge=0, le=1, tighter=-1),
            "frozen_time": setting(None, "s", "As `frozen_time`", gt=0, most=3600, tighter=-1),
            "step": setting(None, unit, "Resolution", difference=True, gt=0, tighter=-1),
        }
        for key, field in own.items():
            field.description += f", of the {label(name)} sensor"
            fields[f"{name}_{key}"] = (float | None, field)
    return create_model(base.__name__, __base__=base, **fields)


class Validity:
    """One sensor, within a cycle. ``value`` is its last good reading, or NaN before the first."""

    def __init__(self, cycle: Cycle, name: str, plausible: tuple[float, float], settings: Settings):
        self._cycle, self._name, self._settings = cycle, name, settings
        reading = cycle.read(MEASURED.of(name))
        self.is_missing = ca.logic_not(is_known(reading))
        self.is_outside = ca.logic_or(reading < plausible[0], reading > plausible[1])
        self._is_bad = ca.logic_or(self.is_missing, self.is_outside)
        good = cycle.memory(np.nan)
        self.value = good.next = ca.if_else(self._is_bad, good.value, reading)
        self._last, self._change = good.value, known_or(self.value - good.value, 0)
        still = cycle.memory()
        still.next = ca.if_else(self._change == 0, still.value + PERIOD, 0)
        self._still_for, self._was_still_for = still.next, still.value + PERIOD

    def setting(self, key: str) -> Expression:
        common = getattr(self._settings, key, np.nan)
        return known_or(getattr(self._settings, f"{self._name}_{key}", np.nan), common)

    def dropouts(self) -> tuple[Expression, Expression]:
        """Whether it drops out now and then, and whether so often that it is of no use."""
        was_bad, count, share = (self._cycle.memory() for _ in range(3))
        was_bad.next = self._is_bad
        count.next = count.value * (1 - PERIOD / _DROPOUT_WINDOW) + (self._is_bad > was_bad.value)
        share.next = share.value + (self._is_bad - share.value) * PERIOD / _SHARE_WINDOW
        is_often = share.next > self.setting("invalid_share")
        return count.next > _OCCASIONAL, ca.logic_and(count.next > _FLICKERING, is_often)

    def is_frozen(
        self, witness: tuple[Expression, float] | None, may_rest: Expression, *, noisy: bool
    ) -> Expression:
        """Standing still is a fault only where noise, or the quantity, should have moved it.

        The ``witness`` is another source's word on the quantity, and how far that must move.
        """
        changed, size = self._change != 0, ca.fabs(self._change)
        finest = self._cycle.memory(np.inf)
        finest.next = ca.if_else(changed, ca.fmin(finest.value, size), finest.value)
        step = known_or(self.setting("step"), known_or(finest.next, 0))
        is_due = self._is_lively(step) if noisy else 0
        if witness is not None:
            expected, least = witness
            origin = self._cycle.memory(np.nan)
            origin.next = ca.if_else(changed, expected, known_or(origin.value, expected))
            origin.next = ca.if_else(is_known(expected), origin.next, np.nan)
            is_due += ca.fabs(expected - origin.next) > least
        unexcused = self._cycle.memory()
        is_excused = ca.logic_or(changed, may_rest)
        unexcused.next = ca.if_else(is_excused, 0, unexcused.value + PERIOD * (1 - self._is_bad))
        is_long = unexcused.next > self.setting("frozen_time") + PERIOD / 2
        return (is_due > 0) * is_long * (1 - self._is_bad)

    def has_jumped(self, largest: float) -> Expression:
        """True while it stays where a leap took it, of more than ``largest`` and as much again for
        each second since it last changed. A spike that comes back is over at once."""
        origin, since = self._cycle.memory(np.nan), self._cycle.memory()
        allowed = largest * (1 + ca.fmin(self._was_still_for, _LONGEST_AGE))
        is_away = ca.logic_and(ca.fabs(self.value - origin.value) > largest / 2, since.value < 2)
        leaps = ca.logic_and(ca.fabs(self._change) > allowed, ca.logic_not(is_known(origin.value)))
        origin.next = ca.if_else(is_away, origin.value, ca.if_else(leaps, self._last, np.nan))
        since.next = ca.if_else(is_away, since.value + PERIOD, 0)
        return is_away

    def _is_lively(self, step: Expression) -> Expression:
        """Whether its noise has spanned several steps, and has now been silent for far too long."""
        count, previous, turning, interval = (self._cycle.memory() for _ in range(4))
        changed = self._change != 0
        count.next = ca.fmin(count.value + changed, _RECENT_CHANGES)
        previous.next = ca.if_else(changed, self._change, previous.value)
        turns = (self._change * previous.value < 0) * (ca.fabs(self._change) > 1.5 * step)
        weight = changed / ca.fmax(count.next, 1)
        turning.next = turning.value + weight * (turns - turning.value)
        interval.next = interval.value + weight * (self._was_still_for - interval.value)
        is_overdue = self._still_for > _MISSED_CHANGES * interval.next
        return ca.logic_and(turning.next > _LIVELY, is_overdue)
