"""A block's uneventful cycle as a list of copies and compiled calls, which C can play."""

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
    """Each is followed by its operands. loop/player.c reads them."""

    END = 0
    COPY = 1  # a count, then so many pairs of target and source
    BULK = 2  # target, source, bytes
    ROW = 3  # likewise, where the source moves on by those bytes in each cycle
    CALL = 4  # function, arguments, results, integer and real work space
    EXPECT = 5  # a count, then so many pairs that must be equal
    CALL_BACK = 6  # a function without arguments, and a number without which it is not called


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
        self._kept: list[object] = []  # what its addresses point into

    def call(self, kernel: Kernel, places: Places, memory: tuple[Array, Array]) -> Places:
        """With ``places`` as its first argument. ``memory`` is a target and what it then takes."""
        if (operands := kernel.machine_call()) is None:
            raise UncompiledError
        self.copy(places_of(kernel.arguments[0]), places)
        self._ops.append([Op.CALL, *operands])
        self.calls.append([Op.CALL, *operands])
        target, source = memory
        self._remembering.append([Op.BULK, target.ctypes.data, source.ctypes.data, source.nbytes])
        return places_of(kernel.results[0])

    def call_back(self, function: Callable[[], None], condition: Places) -> None:
        """Calls a function that is not compiled, in the cycles in which the condition is not 0."""
        self._kept.append(pointer := ctypes.CFUNCTYPE(None)(function))
        self._ops.append([Op.CALL_BACK, ctypes.cast(pointer, ctypes.c_void_p).value, *condition])

    def constant(self, values: Any) -> Places:
        """Returns places that hold these values for as long as the tape lasts."""
        self._kept.append(array := np.array(values, dtype=float, ndmin=1))
        return places_of(array)

    def copy(self, targets: Places, sources: Places) -> None:
        self._ops += _pairs(Op.COPY, targets, sources)

    def expect(self, places: Places, values: Any) -> None:
        self._ops += _pairs(Op.EXPECT, places, self.constant(values))

    def end_within(self, cycles: float) -> None:
        """Makes the tape good for no more than so many cycles."""
        self.cycles = int(max(min(self.cycles, cycles), 0))

    def feed(self, rows: Array) -> Places:
        """One row in each cycle, for as long as they last."""
        rows, row = np.ascontiguousarray(rows), np.zeros(rows.shape[1])
        self._kept += [rows, row]
        self._ops.append([Op.ROW, row.ctypes.data, rows.ctypes.data, row.nbytes])
        self.end_within(len(rows))
        return places_of(row)

    def program(self, targets: Places, sources: Places) -> Places:
        """The whole, ending with a copy of the outputs."""
        parts = [*self._ops, *_pairs(Op.COPY, targets, sources), *self._remembering, [Op.END]]
        return np.concatenate(parts, dtype=np.int64)


def _pairs(op: Op, firsts: Places, seconds: Places) -> list[Any]:
    return [[op, len(firsts)], np.column_stack([firsts, seconds]).ravel()]
