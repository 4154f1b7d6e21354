"""Solves a least-squares problem within bounds, as a small quadratic programme."""

import casadi as ca
import numpy as np

from fcbench.core.symbolic import Array
from fcbench.core.tape import Places, Tape, places_of


class BoundedSolver:
    """Minimises ``v'Hv / 2 + g'v`` for ``lower <= v <= upper``, by DAQP's active-set method.

    Args:
        size: The length of ``v``.
    """

    def __init__(self, size: int) -> None:
        shape = {"h": ca.Sparsity.dense(size, size), "a": ca.Sparsity(0, size)}
        options = {"error_on_fail": False, "daqp": {"primal_tol": 1e-10}}
        solver = ca.conic("bounded", "daqp", shape, options)
        # One array holds H, g, lower and upper, so that a caller fills it with one copy.
        self._problem = np.zeros(size * size + 3 * size)
        self._solution = np.zeros(size)
        self._buffer, self._solve = solver.buffer()
        parts = np.split(self._problem, size * size + size * np.arange(3))
        for name, part in zip(("h", "g", "lbx", "ubx"), parts, strict=True):
            self._buffer.set_arg(solver.index_in(name), part.data)
        self._buffer.set_res(solver.index_out("x"), self._solution.data)

    def solve(self, problem: Array) -> Array:
        """Returns the minimising ``v``. ``problem`` holds H flattened, g, lower and upper."""
        self._problem[:] = problem
        self._solve()
        return self._solution

    def trace(self, tape: Tape, problem: Places, is_needed: Places) -> Places:
        """Puts ``solve`` on a tape, for the cycles in which it is needed."""
        tape.copy(places_of(self._problem), problem)
        tape.call_back(self._solve, is_needed)
        return places_of(self._solution)
