"""Small CasADi helpers, and fast numeric evaluation of expressions."""

from collections.abc import Iterable, Sequence
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from fcbench.core.kernel_code import without_repeats
from fcbench.core.native import Compiled, compile_function

_WORTH_COMPILING = 250  # instructions

Array = NDArray[np.float64]
Expression = Any  # a CasADi expression, or a plain number where one will do
Named = dict[str, Expression]


def symbols(names: Iterable[str]) -> Named:
    return {name: ca.SX.sym(name) for name in names}


def column(values: Iterable[Expression]) -> Expression:
    return ca.vertcat(ca.SX(0, 1), *values)


def named(names: Iterable[str], vector: Expression) -> Named:
    return {name: vector[index] for index, name in enumerate(names)}


def clip(value: Expression, lower: Expression, upper: Expression) -> Expression:
    return ca.fmin(ca.fmax(value, lower), upper)


def is_known(value: Expression) -> Expression:
    """False for NaN, which marks a signal that is missing or not produced yet."""
    return ca.fabs(value) < np.inf


def known_or(value: Expression, fallback: Expression) -> Expression:
    return ca.if_else(is_known(value), value, fallback)


def solve_positive_definite(matrix: Expression, vector: Expression) -> Expression:
    diagonal, upper, permutation = ca.ldl(ca.densify(matrix), False)
    return ca.ldl_solve(ca.densify(vector), diagonal, upper, permutation)


def damped_solve(matrix: Expression, vector: Expression, scale: Expression) -> Expression:
    """Solve a square system, leaving alone the directions in which it is singular."""
    scaled = matrix @ ca.diag(scale)
    rows = ca.diag(1 / ca.sqrt(ca.sum2(scaled**2) + 1e-30))
    scaled = rows @ scaled
    normal = scaled.T @ scaled + 1e-13 * ca.SX.eye(scaled.shape[1])
    return scale * solve_positive_definite(normal, scaled.T @ rows @ vector)


def sparse_inverse(matrix: Expression) -> Expression:
    """The inverse of a matrix near the identity, by elimination that skips the zeros.

    CasADi's own inverse goes through a QR factorisation, and costs several times as much.
    """
    size = matrix.shape[0]
    both = ca.horzcat(matrix, ca.SX.eye(size))
    rows = [both[index, :] for index in range(size)]
    for pivot in range(size):
        rows[pivot] = rows[pivot] * (1 / rows[pivot][pivot])
        for index, row in enumerate(rows):
            if index != pivot and row.has_nz(0, pivot):
                rows[index] = row - row[pivot] * rows[pivot]
    return ca.sparsify(ca.vertcat(*rows)[:, size:])


class Kernel:
    """Expressions bound to fixed arrays, so that evaluating them allocates nothing.

    Fill ``arguments``, call ``evaluate`` and read ``results``, or just call the kernel.
    Results are overwritten by the next evaluation. A ``hot`` kernel runs every cycle, and is
    compiled where that is possible.
    """

    def __init__(
        self, arguments: Sequence[Expression], results: Sequence[Expression], *, hot: bool = False
    ) -> None:
        dense = [ca.densify(ca.SX(result)) for result in results]
        function = ca.Function("kernel", [*arguments, ca.SX.sym("constants")], dense)
        self._function, self._is_compiled = function, False
        self._compiled: Compiled | None = None
        self._operands: list[NDArray[np.int64]] = []
        if hot and function.n_instructions() > _WORTH_COMPILING:
            self._compile()
        function = self._compiled.function if self._compiled else without_repeats(function)
        self._constants = np.array(self._compiled.constants if self._compiled else [0.0])
        self.arguments = [np.zeros(argument.numel()) for argument in arguments]
        flat = [np.zeros(result.numel()) for result in dense]
        # CasADi stores matrices column by column.
        self.results = [
            values.reshape(result.shape, order="F") if result.shape[1] > 1 else values
            for values, result in zip(flat, dense, strict=True)
        ]
        self._buffer, self.evaluate = function.buffer()
        for index, values in enumerate([*self.arguments, self._constants]):
            self._buffer.set_arg(index, values.data)
        for index, values in enumerate(flat):
            self._buffer.set_res(index, values.data)

    def machine_call(self) -> list[int] | None:
        """The address of its code and those of its arguments, for evaluating it from C."""
        if not self._is_compiled:
            self._compile()
        if self._compiled is None:
            return None
        if not self._operands:
            function, self._own_constants = (
                self._compiled.function,
                np.array(self._compiled.constants),
            )
            for arrays, size in (
                ([*self.arguments, self._own_constants], function.sz_arg()),
                (self.results, function.sz_res()),
                ([], function.sz_iw()),
                ([], function.sz_w()),
            ):
                addresses = [array.ctypes.data for array in arrays]
                self._operands.append(np.array([*addresses, *[0] * (size + 1)], dtype=np.int64))
        return [self._compiled.address, *(array.ctypes.data for array in self._operands)]

    def _compile(self) -> None:
        self._is_compiled, self._compiled = True, compile_function(self._function)

    def __call__(self, *arguments: Any) -> list[Array]:
        for target, values in zip(self.arguments, arguments, strict=True):
            target[:] = values
        self.evaluate()
        return self.results
