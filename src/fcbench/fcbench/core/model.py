"""A plant's equations, written once as CasADi expressions."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import casadi as ca
import numpy as np

from fcbench.core.symbolic import Array, Expression, Named, column, named, symbols

Interval = tuple[Expression, Expression]


@dataclass(frozen=True)
class Equations:
    """What a plant writes down for named states and inputs.

    ``limits`` bound inputs and outputs, and may depend on the state. A state without a rate
    is constant.
    """

    rates: Named
    outputs: Named
    limits: Mapping[str, Interval] = field(default_factory=dict)


class Model:
    """``dx/dt = f(x, u)`` with named outputs.

    ``states`` and ``inputs`` map each name to a typical magnitude, which scales the numerics.
    ``bounds`` keep an estimated or inverted state where the equations make sense. ``max_step``
    is the longest step in seconds for explicit integration. A simulation shortens it where the
    modes that it finds need that.
    """

    def __init__(
        self,
        states: Mapping[str, float],
        inputs: Mapping[str, float],
        equations: Callable[[Named, Named], Equations],
        *,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        max_step: float = np.inf,
    ) -> None:
        self.states, self.inputs = dict(states), dict(inputs)
        self.equations = equations
        self.bounds = dict(bounds or {})
        self.max_step = max_step
        x, u = symbols(states), symbols(inputs)
        written = equations(x, u)
        self.x, self.u = column(x.values()), column(u.values())
        self.rates = column(written.rates.get(name, 0) for name in states)
        self.outputs = written.outputs
        self.limits = written.limits
        # A lagged input shares its name with a state; the state is what the plant receives.
        self.variables: Named = {**u, **x, **written.outputs}

    @cached_property
    def dynamics(self) -> ca.Function:
        """Made when first used, since a fit builds models whose parameters are symbols."""
        return ca.Function("dynamics", [self.x, self.u], [self.rates])

    @property
    def state_scale(self) -> Array:
        return np.array(list(self.states.values()))

    @property
    def input_scale(self) -> Array:
        return np.array(list(self.inputs.values()))

    def select(self, names: Iterable[str]) -> Expression:
        return column(self.variables[name] for name in names)

    def input_symbols(self, names: Iterable[str]) -> Expression:
        symbols_by_name = named(self.inputs, self.u)
        return column(symbols_by_name[name] for name in names)

    def at(self, expression: Expression, x: Expression, u: Expression | None = None) -> Expression:
        """An expression of this model's symbols, taken at another state and input."""
        if u is None:
            return ca.substitute(ca.SX(expression), self.x, ca.SX(x))
        return ca.substitute(ca.SX(expression), ca.vertcat(self.x, self.u), column([x, u]))

    def limited(self) -> tuple[Expression, Expression, Expression]:
        """Everything that has limits, with its lower and upper limit, in their order."""
        values = {**self.variables, **named(self.inputs, self.u)}
        lower, upper = zip(*self.limits.values(), strict=True)
        return column(values[name] for name in self.limits), column(lower), column(upper)

    def admits(self, values: Mapping[str, float]) -> bool:
        """Whether a state is within its bounds."""
        return all(lower <= values[name] <= upper for name, (lower, upper) in self.bounds.items())

    def confine(self, x: Expression) -> Expression:
        """The state, clipped to its bounds."""
        values = named(self.states, x)
        for name, (lower, upper) in self.bounds.items():
            values[name] = ca.fmin(ca.fmax(values[name], lower), upper)
        return column(values.values())
