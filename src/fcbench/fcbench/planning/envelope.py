"""Finds which set points a plant can hold, and which limit rules out the others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fcbench.core.errors import InputError
from fcbench.core.model import Model
from fcbench.core.symbolic import Kernel
from fcbench.physics.equilibrium import Equilibrium, Trimmer
from fcbench.planning.schedule import Values

_ROUNDING = 1e-9  # of an input's typical magnitude, or in SI for any other variable
_BISECTIONS = 24  # they find an edge to seven digits, of which messages show four
_SCAN_POINTS = 41  # across a range, in the search for any value that can be held


@dataclass(frozen=True)
class Violation:
    """Describes a variable that would have to leave its limits.

    Attributes:
        name: The variable. It is empty if the plant has no equilibrium and no limit explains that.
        needed: The value that it would need in SI, or NaN if the set point has no equilibrium.
        limit: The limit that it would break, in SI.
    """

    name: str
    needed: float
    limit: float


class Envelope:
    """Represents the operating envelope: the equilibria of a model that respect its limits.

    Args:
        model: The plant's model, with its limits.
        held: The variables that make up a set point, as many as the model has inputs.
        nominal: Every state and input in SI, near an equilibrium within the envelope.
    """

    def __init__(self, model: Model, held: Sequence[str], nominal: Values) -> None:
        self.model = model
        self.soft_floors: Sequence[str] = ()  # inputs whose lower limits do not count
        self.trimmer = Trimmer(model, held, nominal)
        self.nominal = self.trimmer.anchor
        self._limited = Kernel([model.x, model.u], model.limited())

    def equilibrium(self, set_point: Values) -> Equilibrium:
        """Returns the equilibrium at a set point, ignoring limits, or raises InputError."""
        if (equilibrium := self.trimmer.solve(set_point)) is None:
            raise InputError("the plant has no equilibrium at this set point")
        return equilibrium

    def violations(self, equilibrium: Equilibrium) -> list[Violation]:
        """Returns every limit that an equilibrium breaks, including the ``soft_floors``."""
        rows = zip(self.model.limits, *self._limited(equilibrium.x, equilibrium.u), strict=True)
        violations = []
        for name, value, lower, upper in rows:
            limit = min(max(value, lower), upper)
            # Exactly on a limit, as with no steam for dry air, rounding must not count.
            if abs(value - limit) > _ROUNDING * self.model.inputs.get(name, 1.0):
                violations.append(Violation(name, float(value), float(limit)))
        return violations

    def _obstacles(self, equilibrium: Equilibrium) -> list[Violation]:
        violations = self.violations(equilibrium)
        return [v for v in violations if not (v.name in self.soft_floors and v.needed < v.limit)]

    def holds(self, set_point: Values) -> bool:
        """Returns whether the set point has an equilibrium within the limits."""
        equilibrium = self.trimmer.solve(set_point)
        return equilibrium is not None and not self._obstacles(equilibrium)

    def obstacle(self, set_point: Values) -> Violation | None:
        """Returns the limit that keeps the plant from a set point, or None if there is none."""
        equilibrium = self.trimmer.solve(set_point)
        if equilibrium is not None:
            return next(iter(self._obstacles(equilibrium)), None)

        # No equilibrium exists out there, so name the limit met on the way.
        def along(fraction: float) -> Values:
            return {n: v + fraction * (set_point[n] - v) for n, v in self.nominal.items()}

        _, beyond = _bisect(lambda fraction: self.holds(along(fraction)), 0.0, 1.0)
        outside = self.trimmer.solve(along(beyond))
        obstacles = self._obstacles(outside) if outside else []
        if not obstacles:
            return Violation("", np.nan, np.nan)
        return Violation(obstacles[0].name, np.nan, obstacles[0].limit)


def _bisect(holds: Callable[[float], bool], inside: float, outside: float) -> tuple[float, float]:
    """Returns two close values on either side of the edge of ``holds``, found by bisection."""
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside, outside


def nearest_holding(
    holds: Callable[[float], bool], wanted: float, lower: float, upper: float
) -> float | None:
    """Returns the value in a range that is nearest to ``wanted`` and holds, or else None."""
    for candidate in sorted(np.linspace(lower, upper, _SCAN_POINTS), key=lambda v: abs(v - wanted)):
        if holds(candidate):
            return float(_bisect(holds, candidate, wanted)[0])
    return None
