"""Records a block's step as a tape: a list of copies and compiled calls, which C can play.

In most cycles a block takes no decision in Python, and only evaluates its kernels. An offline run
plays tapes through such cycles (see ``fcbench.loop.player``), which gives the same numbers faster.
"""

import ctypes
from collections.abc import Callable
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fcbench.core.symbolic import Array, Kernel

Places = NDArray[np.int64]  # the addresses of numbers in memory
FOREVER = 2**62  # cycles


class Op(IntEnum):
    """Lists the operations of a tape, each followed by its operands. loop/player.c plays them."""

    END = 0
    COPY = 1  # a count, then so many pairs of target and source
    BULK = 2  # target, source, bytes
    ROW = 3  # target, source, bytes; the source moves on by so many bytes in each cycle
    CALL = 4  # function, arguments, results, integer and real work space
    EXPECT = 5  # a count, then so many pairs that must be equal
    CALL_BACK = 6  # a function without arguments, and a flag that says whether to call it


class UncompiledError(Exception):
    """Reports that a kernel has no machine code, and so cannot go on a tape."""


def places_of(array: Array) -> Places:
    """Returns the address of each element of a one-dimensional array."""
    return array.ctypes.data + array.strides[0] * np.arange(len(array), dtype=np.int64)


class Tape:
    """Collects the operations of one step of a block.

    The block's state is updated last, after every ``expect`` has held. If one fails, the block's
    own ``step`` can therefore make the same cycle again.

    Attributes:
        cycles: The number of steps for which the tape is valid.
        calls: The operation of each kernel that it calls, with its operands.
    """

    def __init__(self) -> None:
        self.cycles = FOREVER
        self.calls: list[list[int]] = []
        self._ops: list[Any] = []
        self._state_updates: list[Any] = []
        self._keep_alive: list[object] = []  # what its addresses point into

    def call(self, kernel: Kernel, places: Places, memory: tuple[Array, Array]) -> Places:
        """Records a call of a kernel, and returns the addresses of its first result.

        Args:
            kernel: The kernel to evaluate.
            places: The addresses of the values for its first argument.
            memory: The block's state, and the array that is copied to it at the end of the step.

        Raises:
            UncompiledError: The kernel cannot be compiled.
        """
        if (operands := kernel.machine_call()) is None:
            raise UncompiledError
        self.copy(places_of(kernel.arguments[0]), places)
        self._ops.append([Op.CALL, *operands])
        self.calls.append([Op.CALL, *operands])
        target, source = memory
        self._state_updates.append([Op.BULK, target.ctypes.data, source.ctypes.data, source.nbytes])
        return places_of(kernel.results[0])

    def call_back(self, function: Callable[[], None], condition: Places) -> None:
        """Calls a function that is not compiled, in the cycles in which the condition is not 0."""
        self._keep_alive.append(pointer := ctypes.CFUNCTYPE(None)(function))
        self._ops.append([Op.CALL_BACK, ctypes.cast(pointer, ctypes.c_void_p).value, *condition])

    def constant(self, values: Any) -> Places:
        """Returns places that hold these values for as long as the tape lasts."""
        self._keep_alive.append(array := np.array(values, dtype=float, ndmin=1))
        return places_of(array)

    def copy(self, targets: Places, sources: Places) -> None:
        """Records a copy of the number at each source to its target."""
        self._ops += _pairs(Op.COPY, targets, sources)

    def expect(self, places: Places, values: Any) -> None:
        """Records a check that the places hold these values. If not, Python makes the step."""
        self._ops += _pairs(Op.EXPECT, places, self.constant(values))

    def end_within(self, cycles: float) -> None:
        """Makes the tape valid for no more than so many steps."""
        self.cycles = int(max(min(self.cycles, cycles), 0))

    def feed(self, rows: Array) -> Places:
        """Returns places that hold the next row in each step. The tape ends with the last row."""
        rows = np.ascontiguousarray(rows)
        row = np.zeros(rows.shape[1])
        self._keep_alive += [rows, row]
        self._ops.append([Op.ROW, row.ctypes.data, rows.ctypes.data, row.nbytes])
        self.end_within(len(rows))
        return places_of(row)

    def program(self, targets: Places, sources: Places) -> Places:
        """Returns the finished tape, which copies the outputs from ``sources`` to ``targets``."""
        parts = [*self._ops, *_pairs(Op.COPY, targets, sources), *self._state_updates, [Op.END]]
        return np.concatenate(parts, dtype=np.int64)


def _pairs(op: Op, firsts: Places, seconds: Places) -> list[Any]:
    return [[op, len(firsts)], np.column_stack([firsts, seconds]).ravel()]
