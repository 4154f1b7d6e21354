"""Holds the calibration table of a valve, and inverts it."""

import math
from itertools import pairwise
from typing import Self

import casadi as ca
import numpy as np
from pydantic import Field, model_validator

from fcbench.core.block import PERIOD, Cycle
from fcbench.core.settings import Settings, setting
from fcbench.core.symbolic import Expression, clip

# A reversal smaller than this share of the backlash is noise, and is not compensated.
_REVERSAL_SHARE = 0.5


class ValveTable(Settings):
    """Holds what a valve delivers at each stroke, linear in between. Flat parts are allowed.

    Attributes:
        stroke: The strokes of the table's rows, rising within 0 to 1.
        value: What the valve delivers at each of them in SI, such as a flow or an area.
        hysteresis: The valve's backlash, as a share of its full stroke.
    """

    stroke: tuple[float, ...] = Field(
        description="Strokes of the valve's table, rising from 0 to 1", min_length=2
    )
    value: tuple[float, ...] = Field(
        description="What the valve delivers at each stroke, in SI", min_length=2
    )
    hysteresis: float = setting(
        0.0, "1", "Backlash: the stroke that is lost when the valve reverses", ge=0, lt=0.5
    )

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
        """Returns the least stroke that delivers ``value``, or the table's nearest end."""
        stroke = self.stroke[0]
        rows = zip(pairwise(self.stroke), pairwise(self.value), strict=True)
        for (closed, opened), (low, high) in rows:
            share = clip((value - low) / (high - low), 0, 1) if high > low else value > low
            stroke += (opened - closed) * share
        return stroke

    def sag(self, value: Expression) -> Expression:
        """Returns how far a smooth curve through the table's points lies below its straight lines.

        ``value`` is what the straight lines deliver at the point in question. Both are in SI.
        """
        if len(self.stroke) < 3:
            return 0
        widths, rises = np.diff(self.stroke), np.diff(self.value)
        curvatures = np.diff(rises / widths) / (widths[:-1] + widths[1:])
        total = 0
        for index, curvature in enumerate(
            [curvatures[0], *((curvatures[:-1] + curvatures[1:]) / 2), curvatures[-1]]
        ):
            if rises[index] > 0:
                share = (value - self.value[index]) / rises[index]
                depth = np.clip(curvature * widths[index] ** 2, -rises[index], rises[index])
                total += float(depth) * ca.fmax(share * (1 - share), 0)
        return total

    def stroke_along_lag(self, cycle: Cycle, value: Expression, lag: float) -> Expression:
        """Returns the stroke that makes a lagging valve's delivery a first-order lag.

        The valve's stroke lags by ``lag`` seconds, which a curved table would distort. This undoes
        that lag, and puts the same lag on ``value`` instead.
        """
        stroke = self.stroke_for(cycle.lag(value, lag))
        last = cycle.memory()
        last.next = stroke
        previous = ca.if_else(cycle.first(), stroke, last.value)
        return clip(previous + (stroke - previous) / -math.expm1(-PERIOD / lag), 0, 1)

    def compensate(
        self, cycle: Cycle, stroke: Expression, assumed: Expression = 0, share: Expression = 1
    ) -> Expression:
        """Returns the stroke with backlash compensation: a lead in the direction of travel.

        Args:
            cycle: The cycle, which keeps the direction of travel.
            stroke: The stroke that the valve should reach, from 0 to 1.
            assumed: The backlash to assume if the table states none.
            share: The share of the backlash to compensate. The lead is at most half of that.
        """
        dead_zone = _REVERSAL_SHARE * share * (self.hysteresis or assumed) / 2
        trailing = cycle.memory()
        last_trailing = ca.if_else(cycle.first(), stroke, trailing.value)
        trailing.next = clip(last_trailing, stroke - dead_zone, stroke + dead_zone)
        return clip(stroke + (stroke - trailing.next) / _REVERSAL_SHARE, 0, 1)
