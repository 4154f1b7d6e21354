"""Which set points a plant can hold, and what stops it at the edge."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fcbench.core.errors import InputError
from fcbench.core.model import Model
from fcbench.core.symbolic import Kernel
from fcbench.physics.equilibrium import Equilibrium, Trimmer
from fcbench.planning.schedule import Values


@dataclass(frozen=True)
class Violation:
    """A variable that would have to leave its limits."""

    name: str
    needed: float
    limit: float


class Envelope:
    """The equilibria of a model that respect its limits."""

    def __init__(self, model: Model, held: Sequence[str], nominal: Values) -> None:
        self.model = model
        self.soft_floors: Sequence[str] = ()  # inputs whose lower limits do not count
        self.trimmer = Trimmer(model, held, nominal)
        self.nominal = self.trimmer.anchor
        self._limited = Kernel([model.x, model.u], model.limited())

    def equilibrium(self, set_point: Values) -> Equilibrium:
        """The equilibrium at a set point, whatever the limits say."""
        if (found := self.trimmer.solve(set_point)) is None:
            raise InputError("the plant has no equilibrium at this set point")
        return found

    def violations(self, equilibrium: Equilibrium) -> list[Violation]:
        rows = zip(self.model.limits, *self._limited(equilibrium.x, equilibrium.u), strict=True)
        found = []
        for name, value, lower, upper in rows:
            limit = min(max(value, lower), upper)
            # Exactly on a limit, as with no steam for dry air, rounding must not count.
            if abs(value - limit) > 1e-9 * self.model.inputs.get(name, 1.0):
                found.append(Violation(name, float(value), float(limit)))
        return found

    def _obstacles(self, equilibrium: Equilibrium) -> list[Violation]:
        found = self.violations(equilibrium)
        return [v for v in found if not (v.name in self.soft_floors and v.needed < v.limit)]

    def holds(self, set_point: Values) -> bool:
        equilibrium = self.trimmer.solve(set_point)
        return equilibrium is not None and not self._obstacles(equilibrium)

    def obstacle(self, set_point: Values) -> Violation | None:
        """What keeps the plant from holding a set point, or None if nothing does."""
        equilibrium = self.trimmer.solve(set_point)
        if equilibrium is not None:
            return next(iter(self._obstacles(equilibrium)), None)

        # No equilibrium exists out there, so name the limit met on the way.
        def along(fraction: float) -> Values:
            return {n: v + fraction * (set_point[n] - v) for n, v in self.nominal.items()}

        _, beyond = _edge(lambda fraction: self.holds(along(fraction)), 0.0, 1.0)
        outside = self.trimmer.solve(along(beyond))
        met = self._obstacles(outside) if outside else []
        if not met:
            return Violation("", np.nan, np.nan)
        return Violation(met[0].name, np.nan, met[0].limit)


def _edge(holds: Callable[[float], bool], inside: float, outside: float) -> tuple[float, float]:
    for _ in range(24):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside, outside


def nearest_holding(
    holds: Callable[[float], bool], wanted: float, lower: float, upper: float
) -> float | None:
    """The value in a range, nearest the wanted one, for which ``holds`` is true."""
    for candidate in sorted(np.linspace(lower, upper, 41), key=lambda v: abs(v - wanted)):
        if holds(candidate):
            return float(_edge(holds, candidate, wanted)[0])
    return None
