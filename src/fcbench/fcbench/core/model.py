"""Holds a plant's equations, which are written once as CasADi expressions."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import casadi as ca
import numpy as np

from fcbench.core.symbolic import Array, Expression, Named, column, named, symbols

Interval = tuple[Expression, Expression]  # a lower and an upper limit


@dataclass(frozen=True)
class Equations:
    """Holds a plant's equations, as expressions of its states and inputs in SI.

    Attributes:
        rates: The time derivative of each state. A state that is left out is constant.
        outputs: Each output, and any other derived quantity that should have a name.
        limits: The lower and upper limit of inputs, states and outputs. They may depend on the
            state. A set point that would break one is refused.
    """

    rates: Named
    outputs: Named
    limits: Mapping[str, Interval] = field(default_factory=dict)


class Model:
    """Represents the state-space model ``dx/dt = f(x, u)``, with named outputs.

    Args:
        states: A typical magnitude of each state in SI, which scales the numerics. The order is
            that of the vector ``x``.
        inputs: A typical magnitude of each input in SI. The order is that of the vector ``u``.
        equations: Returns the ``Equations``, given the states and the inputs as two dictionaries
            of CasADi symbols. It must use CasADi's functions, not those of ``math``.
        bounds: The lower and upper bound of any state. They keep an estimate, or the state of the
            inverse model, where the equations make sense.
        max_step: The longest step of explicit integration, in seconds. A simulation shortens it
            if the model's fastest mode needs that.

    Attributes:
        x: The column vector of the states' symbols.
        u: The column vector of the inputs' symbols.
        rates: The column vector ``f(x, u)``.
        outputs: The expression of each output.
        limits: The limits that ``equations`` has declared.
        variables: The expression of every input, state and output, by name.

    Example:
        A heated mass of 500 J/K that loses 2 W/K to a room at 293 K::

            def equations(x, u):
                loss = 2.0 * (x["temperature"] - 293.0)
                rates = {"temperature": (u["power"] - loss) / 500.0}
                return Equations(rates, {"loss": loss}, {"power": (0.0, 200.0)})

            model = Model({"temperature": 300.0}, {"power": 100.0}, equations)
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
        """Returns ``f(x, u)`` as a CasADi function.

        It is built on first use, since a fit makes models whose parameters are free symbols.
        """
        return ca.Function("dynamics", [self.x, self.u], [self.rates])

    @property
    def state_scale(self) -> Array:
        """Returns the typical magnitudes of the states, as a vector."""
        return np.array(list(self.states.values()))

    @property
    def input_scale(self) -> Array:
        """Returns the typical magnitudes of the inputs, as a vector."""
        return np.array(list(self.inputs.values()))

    def select(self, names: Iterable[str]) -> Expression:
        """Returns the named inputs, states or outputs as a column vector of expressions."""
        return column(self.variables[name] for name in names)

    def input_symbols(self, names: Iterable[str]) -> Expression:
        """Returns the named inputs as a column vector, even where a state shares a name."""
        symbols_by_name = named(self.inputs, self.u)
        return column(symbols_by_name[name] for name in names)

    def at(self, expression: Expression, x: Expression, u: Expression | None = None) -> Expression:
        """Returns an expression of this model's symbols, with ``x`` and any ``u`` substituted."""
        if u is None:
            return ca.substitute(ca.SX(expression), self.x, ca.SX(x))
        return ca.substitute(ca.SX(expression), ca.vertcat(self.x, self.u), column([x, u]))

    def limited(self) -> tuple[Expression, Expression, Expression]:
        """Returns three columns: the variables that have limits, their lower and upper limits."""
        values = {**self.variables, **named(self.inputs, self.u)}
        lower, upper = zip(*self.limits.values(), strict=True)
        return column(values[name] for name in self.limits), column(lower), column(upper)

    def admits(self, values: Mapping[str, float]) -> bool:
        """Returns whether the states, given by name, are within their ``bounds``."""
        return all(lower <= values[name] <= upper for name, (lower, upper) in self.bounds.items())

    def confine(self, x: Expression) -> Expression:
        """Returns the state vector, clipped to the ``bounds``."""
        values = named(self.states, x)
        for name, (lower, upper) in self.bounds.items():
            values[name] = ca.fmin(ca.fmax(values[name], lower), upper)
        return column(values.values())
