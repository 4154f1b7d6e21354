"""Provides Lie derivatives, and the normal form on which exact linearisation rests."""

from collections.abc import Sequence

import casadi as ca

from fcbench.core.model import Model
from fcbench.core.symbolic import Expression, column


def lie_derivative(function: Expression, field: Expression, x: Expression) -> Expression:
    """Returns the derivative of a function of ``x`` along the vector field ``dx/dt = field``."""
    return ca.jtimes(function, x, field)


class NormalForm:
    """Differentiates each output until an input appears (the input-output normal form).

    Args:
        model: The plant's model.
        outputs: The names of the controlled outputs.
        inputs: The names of the manipulated inputs, if not all. The others count as constant.

    Attributes:
        degrees: The relative degree of each output: how often it had to be differentiated.
        chains: Each output with its derivatives below that degree, in which no such input appears.
        coordinates: All the chains, as one column vector.
        highest: The first derivative of each output in which an input appears. For a model that is
            affine in its inputs, this equals ``drift + decoupling @ u``.
        decoupling: The decoupling matrix, which is the Jacobian of ``highest`` by the inputs.
        drift: The value of ``highest`` with those inputs at zero.

    Raises:
        ValueError: No input affects one of the outputs.
    """

    def __init__(self, model: Model, outputs: Sequence[str], inputs: Sequence[str] = ()) -> None:
        self.model = model
        u = model.input_symbols(inputs or model.inputs)
        self.chains: dict[str, list[Expression]] = {}
        highest = []
        for name in outputs:
            chain: list[Expression] = []
            derivative = model.variables[name]
            while not ca.depends_on(derivative, u):
                if len(chain) == len(model.states):
                    raise ValueError(f"no input reaches {name}")
                chain.append(derivative)
                derivative = lie_derivative(derivative, model.rates, model.x)
            self.chains[name] = chain
            highest.append(derivative)
        self.degrees = {name: len(chain) for name, chain in self.chains.items()}
        self.coordinates = column(item for chain in self.chains.values() for item in chain)
        self.highest = column(highest)
        self.decoupling = ca.jacobian(self.highest, u)
        self.drift = ca.substitute(self.highest, u, ca.SX.zeros(u.shape))
