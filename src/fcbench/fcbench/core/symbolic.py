"""Provides small helpers for CasADi expressions, and evaluates expressions quickly."""

from collections.abc import Iterable, Sequence
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from fcbench.core.kernel_code import without_repeats
from fcbench.core.native import Compiled, compile_function

_MIN_COMPILED_INSTRUCTIONS = 250  # a shorter kernel is left to CasADi's interpreter
_DAMPING = 1e-13  # against rows of unit length, so that it only matters near a singularity
_TINY = 1e-30  # keeps a row of zeros from causing a division by zero

Array = NDArray[np.float64]
Expression = Any  # a CasADi expression, or a plain number where one will do
Named = dict[str, Expression]


def symbols(names: Iterable[str]) -> Named:
    """Returns a new scalar CasADi symbol for each name."""
    return {name: ca.SX.sym(name) for name in names}


def column(values: Iterable[Expression]) -> Expression:
    """Returns the values stacked as a column vector, which is empty if there are none."""
    return ca.vertcat(ca.SX(0, 1), *values)


def named(names: Iterable[str], vector: Expression) -> Named:
    """Returns the elements of a vector by name. The names are in the order of the elements."""
    return {name: vector[index] for index, name in enumerate(names)}


def clip(value: Expression, lower: Expression, upper: Expression) -> Expression:
    """Returns the value, limited to the range from ``lower`` to ``upper``."""
    return ca.fmin(ca.fmax(value, lower), upper)


def is_known(value: Expression) -> Expression:
    """Returns whether a value is finite. NaN marks a signal that is missing or has not come yet."""
    return ca.fabs(value) < np.inf


def known_or(value: Expression, fallback: Expression) -> Expression:
    """Returns the value if it is finite, and otherwise the fallback."""
    return ca.if_else(is_known(value), value, fallback)


def solve_positive_definite(matrix: Expression, vector: Expression) -> Expression:
    """Solves ``matrix @ x = vector`` for a positive definite matrix, by LDL factorisation."""
    diagonal, upper, permutation = ca.ldl(ca.densify(matrix), False)
    return ca.ldl_solve(ca.densify(vector), diagonal, upper, permutation)


def damped_solve(matrix: Expression, vector: Expression, scale: Expression) -> Expression:
    """Solves ``matrix @ x = vector`` by damped least squares (Tikhonov regularisation).

    The solution has no part in the directions in which the matrix is singular. ``scale`` holds a
    typical magnitude of each unknown.
    """
    scaled = matrix @ ca.diag(scale)
    row_scale = ca.diag(1 / ca.sqrt(ca.sum2(scaled**2) + _TINY))
    scaled = row_scale @ scaled
    normal_matrix = scaled.T @ scaled + _DAMPING * ca.SX.eye(scaled.shape[1])
    return scale * solve_positive_definite(normal_matrix, scaled.T @ row_scale @ vector)


def sparse_inverse(matrix: Expression) -> Expression:
    """Returns the inverse of a matrix near the identity, by Gauss-Jordan elimination.

    It skips the zeros and does not pivot. CasADi's own inverse goes through a QR factorisation, and
    costs several times as much.
    """
    size = matrix.shape[0]
    augmented = ca.horzcat(matrix, ca.SX.eye(size))
    rows = [augmented[index, :] for index in range(size)]
    for pivot in range(size):
        rows[pivot] = rows[pivot] * (1 / rows[pivot][pivot])
        for index, row in enumerate(rows):
            if index != pivot and row.has_nz(0, pivot):
                rows[index] = row - row[pivot] * rows[pivot]
    return ca.sparsify(ca.vertcat(*rows)[:, size:])


class Kernel:
    """Evaluates expressions on fixed arrays, so that an evaluation allocates nothing.

    Call the kernel with one array for each argument. Or fill ``arguments``, call ``evaluate`` and
    read ``results``. The next evaluation overwrites the results.

    Args:
        arguments: The column vectors of symbols on which the results depend.
        results: The expressions to evaluate.
        hot: Whether it runs in every cycle, and so should be compiled where that is possible.
    """

    def __init__(
        self, arguments: Sequence[Expression], results: Sequence[Expression], *, hot: bool = False
    ) -> None:
        dense = [ca.densify(ca.SX(result)) for result in results]
        function = ca.Function("kernel", [*arguments, ca.SX.sym("constants")], dense)
        self._function = function
        self._has_tried_compiling = False
        self._compiled: Compiled | None = None
        self._operands: list[NDArray[np.int64]] = []
        if hot and function.n_instructions() > _MIN_COMPILED_INSTRUCTIONS:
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
        """Returns the addresses with which C can call the kernel, or None without a compiler.

        They are those of the code, the arguments, the results, and the integer and real work space.
        """
        if not self._has_tried_compiling:
            self._compile()
        if self._compiled is None:
            return None
        if not self._operands:
            function = self._compiled.function
            self._tape_constants = np.array(self._compiled.constants)
            for arrays, size in (
                ([*self.arguments, self._tape_constants], function.sz_arg()),
                (self.results, function.sz_res()),
                ([], function.sz_iw()),
                ([], function.sz_w()),
            ):
                addresses = [array.ctypes.data for array in arrays]
                self._operands.append(np.array([*addresses, *[0] * (size + 1)], dtype=np.int64))
        return [self._compiled.address, *(array.ctypes.data for array in self._operands)]

    def _compile(self) -> None:
        self._compiled = compile_function(self._function)
        self._has_tried_compiling = True

    def __call__(self, *arguments: Any) -> list[Array]:
        for target, values in zip(self.arguments, arguments, strict=True):
            target[:] = values
        self.evaluate()
        return self.results
