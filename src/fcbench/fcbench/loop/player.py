"""Steps blocks from C by playing their tapes, and from Python whenever a tape does not apply.

``fcbench.core.tape`` explains tapes, and player.c is the C side.
"""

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

_CYCLE, _BLOCK, _END, _FIRST_ROW = 0, 1, 2, 8  # positions of fields in player.c's Player
_PROGRAM, _FIRST, _UNTIL = 0, 1, 2  # positions of fields in its Block
_ENDLESS = 2**40  # cycles; a tape this long never ends, and multiplying its length could overflow


@dataclass
class PlacedBlock:
    """Connects a block to the array of all signals, and holds its present tape."""

    block: Block
    every: int  # cycles from one step to the next
    reads: NDArray[np.intp]  # the index of each input among the signals
    writes: Array  # the view of the signals that takes the outputs
    stepped: int | None = None  # the last cycle that the block's Python state accounts for
    tape_key: Hashable = None  # the key for which the tape was recorded
    tape: Tape | None = None
    program: Places | None = None  # the tape, as C reads it
    until: int = 0  # the first cycle for which the tape is not valid


@cache
def native_run() -> Any:
    """Returns the function ``run`` of player.c, or None if that cannot be compiled."""
    path = library_of(Path(__file__).with_suffix(".c").read_text(encoding="ascii"))
    if path is None:
        return None
    run = ctypes.CDLL(str(path)).run
    run.argtypes, run.restype = [ctypes.c_void_p], None
    return run


class Player:
    """Steps a graph's blocks in order, from C wherever their tapes allow that.

    Args:
        placed_blocks: The blocks, in the order in which they act.
        signals: The present value of every signal, with the time first.
        rows: The buffer that takes a copy of the signals after each cycle.
    """

    def __init__(self, placed_blocks: Sequence[PlacedBlock], signals: Array, rows: Array) -> None:
        self._blocks = placed_blocks
        self._signals = signals
        self._rows = rows
        self._c_blocks = np.array(
            [[0, 0, 0, placed.every] for placed in placed_blocks], dtype=np.int64
        )
        addresses = (
            self._c_blocks.ctypes.data,
            len(placed_blocks),
            signals.ctypes.data,
            len(signals),
        )
        self._c_player = np.array(
            [0, 0, 0, *addresses, rows.ctypes.data, 0, CYCLES_PER_SECOND], dtype=np.int64
        )

    def play(self, first: int, is_over: Callable[[], bool]) -> int:
        """Fills the rows from cycle ``first`` on, until ``is_over``, and returns how many."""
        run = native_run()
        state, address = self._c_player.data, self._c_player.ctypes.data
        state[_CYCLE], state[_BLOCK], state[_FIRST_ROW] = first, 0, first
        state[_END] = end = first + len(self._rows)
        # The caller may have changed a block meanwhile, so each begins with a step of its own.
        self._c_blocks[:, _UNTIL] = 0
        run(address)
        while (cycle := state[_CYCLE]) < end:
            # C has stopped at a block whose tape does not apply.
            index = state[_BLOCK]
            self._step(index, cycle)
            if is_over():
                state[_END] = end = cycle + 1
            state[_BLOCK] = index + 1
            run(address)
        for placed in self._blocks:
            self._catch_up(placed, end)
        return end - first

    def _step(self, index: int, cycle: int) -> None:
        placed = self._blocks[index]
        block = placed.block
        self._catch_up(placed, cycle)
        placed.writes[:] = block.step(self._signals[placed.reads])
        placed.stepped = cycle
        # A tape would bypass a ``step`` that has been replaced on this instance.
        tape_key = None if "step" in vars(block) else block.tape_key()
        if tape_key != placed.tape_key:
            placed.tape_key, placed.until = tape_key, 0
            if tape_key is not None:
                self._record(placed, index, cycle + placed.every)
        self._c_blocks[index, _UNTIL] = placed.until

    def _record(self, placed: PlacedBlock, index: int, first: int) -> None:
        placed.tape = tape = Tape()
        try:
            outputs = placed.block.trace(tape, places_of(self._signals)[placed.reads])
        except UncompiledError:
            return
        placed.program = tape.program(places_of(placed.writes), outputs)
        placed.until = first + tape.cycles * placed.every if tape.cycles < _ENDLESS else tape.cycles
        self._c_blocks[index, [_PROGRAM, _FIRST]] = placed.program.ctypes.data, first

    @staticmethod
    def _catch_up(placed: PlacedBlock, cycle: int) -> None:
        """Tells a block how many steps its tape has made before this cycle."""
        if placed.stepped is not None and (played := (cycle - 1 - placed.stepped) // placed.every):
            placed.block.skip(played, placed.writes)
            placed.stepped += played * placed.every
