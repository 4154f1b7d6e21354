"""Valve calibration tables, and their inversion."""

import math
from itertools import pairwise
from typing import Self

import casadi as ca
import numpy as np
from pydantic import Field, model_validator

from fcbench.core.block import PERIOD, Cycle
from fcbench.core.settings import Settings, setting
from fcbench.core.symbolic import Expression, clip

# A reversal smaller than this share of the hysteresis is noise, and is not compensated.
_REVERSAL = 0.5


class ValveTable(Settings):
    """What a valve delivers at each stroke, linear in between. Flat parts are allowed."""

    stroke: tuple[float, ...] = Field(description="Rising strokes, from 0 to 1", min_length=2)
    value: tuple[float, ...] = Field(description="What each stroke delivers, in SI", min_length=2)
    hysteresis: float = setting(0.0, "1", "Stroke lost when the valve reverses", ge=0, lt=0.5)

    @model_validator(mode="after")
    def _is_monotonic(self) -> Self:
        if len(self.stroke) != len(self.value):
            raise ValueError(f"{len(self.stroke)} strokes but {len(self.value)} values")
        if self.stroke[0] < 0 or self.stroke[-1] > 1:
            raise ValueError("strokes must lie between 0 and 100 %")
        if any(after <= before for before, after in pairwise(self.stroke)):
            raise ValueError("strokes must rise from row to row")
        if any(after < before for before, after in pairwise(self.value)):
            raise ValueError("values must not fall as the stroke rises")
        if self.value[0] < 0 or self.value[-1] == self.value[0]:
            raise ValueError("values must be zero or more, and rise somewhere")
        return self

    def stroke_for(self, value: Expression) -> Expression:
        """The smallest stroke that delivers ``value``, or the nearest end of the table."""
        stroke = self.stroke[0]
        rows = zip(pairwise(self.stroke), pairwise(self.value), strict=True)
        for (closed, opened), (low, high) in rows:
            share = clip((value - low) / (high - low), 0, 1) if high > low else value > low
            stroke += (opened - closed) * share
        return stroke

    def sag(self, value: Expression) -> Expression:
        """How far a smooth curve through the table's points runs below its straight lines."""
        if len(self.stroke) < 3:
            return 0
        widths, rises = np.diff(self.stroke), np.diff(self.value)
        bends = np.diff(rises / widths) / (widths[:-1] + widths[1:])
        total = 0
        for index, bend in enumerate([bends[0], *((bends[:-1] + bends[1:]) / 2), bends[-1]]):
            if rises[index] > 0:
                share = (value - self.value[index]) / rises[index]
                depth = np.clip(bend * widths[index] ** 2, -rises[index], rises[index])
                total += float(depth) * ca.fmax(share * (1 - share), 0)
        return total

    def stroke_along_lag(self, cycle: Cycle, value: Expression, lag: float) -> Expression:
        """The stroke to ask of a lagging valve so that its delivery, not its stroke, lags."""
        stroke = self.stroke_for(cycle.lag(value, lag))
        last = cycle.memory()
        last.next = stroke
        previous = ca.if_else(cycle.first(), stroke, last.value)
        return clip(previous + (stroke - previous) / -math.expm1(-PERIOD / lag), 0, 1)

    def compensate(
        self, cycle: Cycle, stroke: Expression, assumed: Expression = 0, share: Expression = 1
    ) -> Expression:
        """The stroke, led by half of a ``share`` of the hysteresis in the direction of travel.

        ``assumed`` stands in where the table states none.
        """
        backlash = _REVERSAL * share * (self.hysteresis or assumed) / 2
        trailing = cycle.memory()
        behind = ca.if_else(cycle.first(), stroke, trailing.value)
        trailing.next = clip(behind, stroke - backlash, stroke + backlash)
        return clip(stroke + (stroke - trailing.next) / _REVERSAL, 0, 1)
