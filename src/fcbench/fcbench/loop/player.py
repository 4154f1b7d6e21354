"""Stepping blocks from C for as long as nothing happens to them, and from Python when it does."""

import ctypes
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fcbench.core.block import CYCLES_PER_SECOND, Block
from fcbench.core.native import library_of
from fcbench.core.symbolic import Array
from fcbench.core.tape import Places, Tape, UncompiledError, places_of

_CYCLE, _STAGE, _END, _FIRST_ROW = 0, 1, 2, 8  # in the C side's Loop
_PROGRAM, _FIRST, _UNTIL = 0, 1, 2  # and in its Stage


@dataclass
class PlacedBlock:
    """A block in its place among the signals."""

    block: Block
    every: int
    reads: NDArray[np.intp]
    writes: Array  # a view of the signals
    stepped: int | None = None  # the last cycle that Python took
    tape_key: Hashable = None  # that its tape was made for
    tape: Tape | None = None
    program: Places | None = None
    until: int = 0


@cache
def native_run() -> Any:
    path = library_of(Path(__file__).with_suffix(".c").read_text(encoding="ascii"))
    if path is None:
        return None
    run = ctypes.CDLL(str(path)).run
    run.argtypes, run.restype = [ctypes.c_void_p], None
    return run


class Player:
    def __init__(self, placed_blocks: Sequence[PlacedBlock], signals: Array, rows: Array) -> None:
        self._stages, self._signals, self._rows = placed_blocks, signals, rows
        self._table = np.array(
            [[0, 0, 0, placed.every] for placed in placed_blocks], dtype=np.int64
        )
        addresses = (self._table.ctypes.data, len(placed_blocks), signals.ctypes.data, len(signals))
        self._loop = np.array(
            [0, 0, 0, *addresses, rows.ctypes.data, 0, CYCLES_PER_SECOND], dtype=np.int64
        )

    def play(self, first: int, is_over: Callable[[], bool]) -> int:
        """Fills the rows from this cycle on, and returns how many."""
        loop, run, address = self._loop.data, native_run(), self._loop.ctypes.data
        loop[_CYCLE], loop[_STAGE], loop[_FIRST_ROW] = first, 0, first
        loop[_END] = end = first + len(self._rows)
        # The caller may have changed a block meanwhile, so each begins with a step of its own.
        self._table[:, _UNTIL] = 0
        run(address)
        while (cycle := loop[_CYCLE]) < end:
            self._step(index := loop[_STAGE], cycle)
            if is_over():
                loop[_END] = end = cycle + 1
            loop[_STAGE] = index + 1
            run(address)
        for placed in self._stages:
            self._catch_up(placed, end)
        return end - first

    def _step(self, index: int, cycle: int) -> None:
        placed = self._stages[index]
        block = placed.block
        self._catch_up(placed, cycle)
        placed.writes[:] = block.step(self._signals[placed.reads])
        placed.stepped = cycle
        tape_key = None if "step" in vars(block) else block.tape_key()
        if tape_key != placed.tape_key:
            placed.tape_key, placed.until = tape_key, 0
            if tape_key is not None:
                self._record(placed, index, cycle + placed.every)
        self._table[index, _UNTIL] = placed.until

    def _record(self, placed: PlacedBlock, index: int, first: int) -> None:
        placed.tape = tape = Tape()
        try:
            outputs = placed.block.trace(tape, places_of(self._signals)[placed.reads])
        except UncompiledError:
            return
        placed.program = tape.program(places_of(placed.writes), outputs)
        placed.until = first + tape.cycles * placed.every if tape.cycles < 2**40 else tape.cycles
        self._table[index, [_PROGRAM, _FIRST]] = placed.program.ctypes.data, first

    @staticmethod
    def _catch_up(placed: PlacedBlock, cycle: int) -> None:
        if placed.stepped is not None and (played := (cycle - 1 - placed.stepped) // placed.every):
            placed.block.skip(played, placed.writes)
            placed.stepped += played * placed.every
