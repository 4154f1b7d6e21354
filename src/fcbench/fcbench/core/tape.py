"""A block's uneventful cycle as a list of copies and compiled calls, which C can play."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fcbench.core.symbolic import Array, Kernel

Places = NDArray[np.int64]  # the addresses of numbers in memory
FOREVER = 2**62  # cycles


class Op(IntEnum):
    """Each is followed by its operands. loop/player.c reads them."""

    END = 0
    COPY = 1  # a count, then so many pairs of target and source
    BULK = 2  # target, source, bytes
    ROW = 3  # likewise, where the source moves on by those bytes in each cycle
    CALL = 4  # function, arguments, results, integer and real work space
    EXPECT = 5  # a count, then so many pairs that must be equal


class UncompiledError(Exception):
    """A kernel has no machine code."""


def places_of(array: Array) -> Places:
    return array.ctypes.data + array.strides[0] * np.arange(len(array), dtype=np.int64)


class Tape:
    """Nothing is remembered until all that it expects has held, so a cycle that surprises it can
    be made again by the block's own ``step``."""

    def __init__(self) -> None:
        self.cycles = FOREVER  # for which it is good
        self.calls: list[list[int]] = []
        self._ops: list[Any] = []
        self._remembering: list[Any] = []
        self._kept: list[Array] = []  # the arrays that its addresses point into

    def call(self, kernel: Kernel, places: Places, memory: tuple[Array, Array]) -> Places:
        """With ``places`` as its first argument. ``memory`` is a target and what it then takes."""
        if (operands := kernel.machine_call()) is None:
            raise UncompiledError
        self._ops += [
            *_pairs(Op.COPY, places_of(kernel.arguments[0]), places),
            [Op.CALL, *operands],
        ]
        self.calls.append([Op.CALL, *operands])
        target, source = memory
        self._remembering.append([Op.BULK, target.ctypes.data, source.ctypes.data, source.nbytes])
        return places_of(kernel.results[0])

    def expect(self, places: Places, values: Any) -> None:
        self._kept.append(expected := np.array(values, dtype=float, ndmin=1))
        self._ops += _pairs(Op.EXPECT, places, places_of(expected))

    def feed(self, rows: Array) -> Places:
        """One row in each cycle, for as long as they last."""
        rows, row = np.ascontiguousarray(rows), np.zeros(rows.shape[1])
        self._kept += [rows, row]
        self._ops.append([Op.ROW, row.ctypes.data, rows.ctypes.data, row.nbytes])
        self.cycles = min(self.cycles, len(rows))
        return places_of(row)

    def program(self, targets: Places, sources: Places) -> Places:
        """The whole, ending with a copy of the outputs."""
        parts = [*self._ops, *_pairs(Op.COPY, targets, sources), *self._remembering, [Op.END]]
        return np.concatenate(parts, dtype=np.int64)


def _pairs(op: Op, firsts: Places, seconds: Places) -> list[Any]:
    return [[op, len(firsts)], np.column_stack([firsts, seconds]).ravel()]
