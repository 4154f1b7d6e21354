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
class Stage:
    """A block in its place among the signals."""

    block: Block
    every: int
    reads: NDArray[np.intp]
    writes: Array  # a view of the signals
    stepped: int | None = None  # the last cycle that Python took
    routine: Hashable = None  # that its tape was made for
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
    def __init__(self, stages: Sequence[Stage], signals: Array, rows: Array) -> None:
        self._stages, self._signals, self._rows = stages, signals, rows
        self._table = np.array([[0, 0, 0, stage.every] for stage in stages], dtype=np.int64)
        addresses = (self._table.ctypes.data, len(stages), signals.ctypes.data, len(signals))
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
        for stage in self._stages:
            self._catch_up(stage, end)
        return end - first

    def _step(self, index: int, cycle: int) -> None:
        stage = self._stages[index]
        block = stage.block
        self._catch_up(stage, cycle)
        stage.writes[:] = block.step(self._signals[stage.reads])
        stage.stepped = cycle
        routine = None if "step" in vars(block) else block.routine()
        if routine != stage.routine:
            stage.routine, stage.until = routine, 0
            if routine is not None:
                self._record(stage, index, cycle + stage.every)
        self._table[index, _UNTIL] = stage.until

    def _record(self, stage: Stage, index: int, first: int) -> None:
        stage.tape = tape = Tape()
        try:
            outputs = stage.block.trace(tape, places_of(self._signals)[stage.reads])
        except UncompiledError:
            return
        stage.program = tape.program(places_of(stage.writes), outputs)
        stage.until = first + tape.cycles * stage.every if tape.cycles < 2**40 else tape.cycles
        self._table[index, [_PROGRAM, _FIRST]] = stage.program.ctypes.data, first

    @staticmethod
    def _catch_up(stage: Stage, cycle: int) -> None:
        if stage.stepped is not None and (played := (cycle - 1 - stage.stepped) // stage.every):
            stage.block.skip(played, stage.writes)
            stage.stepped += played * stage.every
