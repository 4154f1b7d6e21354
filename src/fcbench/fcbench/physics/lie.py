"""Lie derivatives, and the normal form that exact linearisation rests on."""

from collections.abc import Sequence

import casadi as ca

from fcbench.core.model import Model
from fcbench.core.symbolic import Expression, column


def lie_derivative(function: Expression, field: Expression, x: Expression) -> Expression:
    return ca.jtimes(function, x, field)


class NormalForm:
    """Each output differentiated until an input appears.

    ``coordinates`` holds the outputs and their lower derivatives, which depend on the state
    alone. The next derivatives are ``drift + decoupling @ u``. Where ``inputs`` names only
    some of the model's, the others count as constant.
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
