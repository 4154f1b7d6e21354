"""Blocks: the plain objects that offline simulation and the ROS nodes both step."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any

import casadi as ca
import numpy as np

from fcbench.core.settings import Settings
from fcbench.core.symbolic import Array, Expression, Kernel, Named, column, known_or, symbols
from fcbench.core.tape import Places, Tape

CYCLES_PER_SECOND = 100
PERIOD = 1 / CYCLES_PER_SECOND
NANOSECONDS_PER_CYCLE = 10**9 // CYCLES_PER_SECOND


class Block(ABC):
    """Turns the signals named in ``inputs`` into those named in ``outputs``, once a cycle."""

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    @abstractmethod
    def step(self, values: Array) -> Array:
        """Advance one cycle. The result is valid until the next call."""

    def reset(self) -> None:
        """Forget everything since the first cycle."""
        raise NotImplementedError(f"{type(self).__name__} cannot be reset")

    def retune(self, section: str, settings: Settings) -> None:
        """Take new settings without losing state."""
        raise NotImplementedError(f"{type(self).__name__} has no settings")

    def tape_key(self) -> Hashable:
        """Asked after a step. None if the next needs Python too; else what ``trace`` rests on."""
        return None

    def trace(self, tape: Tape, places: Places) -> Places:
        """Put the next steps on a tape. This is ``step``, on addresses in the place of values."""
        raise NotImplementedError(f"{type(self).__name__} has no routine")

    def skip(self, cycles: int, outputs: Array) -> None:  # noqa: B027
        """Its tape has been played for so many steps, and the last one gave these outputs."""


class Memory:
    """A value carried from one cycle to the next. Assign ``next`` to change it."""

    def __init__(self, initial: Any) -> None:
        self.initial = np.atleast_1d(np.asarray(initial, dtype=float))
        self.value = ca.SX.sym("memory", self.initial.size)
        self.next = self.value


class Cycle:
    """One control cycle in symbols: what a block reads, remembers and writes."""

    def __init__(self) -> None:
        self.inputs: Named = {}
        self.outputs: Named = {}
        self.memories: list[Memory] = []
        self._overrides: Named = {}

    def read(self, signal: str) -> Expression:
        if signal in self._overrides:
            return self._overrides[signal]
        return self.inputs.setdefault(signal, ca.SX.sym(signal))

    def override(self, signal: str, value: Expression) -> None:
        """What later reads of a signal get, within this block."""
        self._overrides[signal] = value

    def write(self, signal: str, value: Expression) -> None:
        self.outputs[signal] = value

    def memory(self, initial: Any = 0.0) -> Memory:
        self.memories.append(Memory(initial))
        return self.memories[-1]

    def first(self) -> Expression:
        """True in the block's first cycle alone."""
        flag = self.memory(1.0)
        flag.next = 0
        return flag.value

    def count(self) -> Expression:
        """The number of this cycle."""
        return ca.floor(self.read("time") * CYCLES_PER_SECOND + 0.5)

    def every(self, cycles: int) -> Expression:
        return ca.SX(1) if cycles == 1 else ca.fmod(self.count(), cycles) == 0

    def last_known(self, signal: str, fallback: Expression) -> Expression:
        """A signal that holds through dropouts, and is ``fallback`` until it first comes."""
        held = self.memory(np.nan)
        held.next = known_or(self.read(signal), held.value)
        return known_or(held.next, fallback)

    def lag(self, value: Expression, time_constant: Expression) -> Expression:
        """A first-order lag that starts at its first input."""
        state = self.memory()
        previous = ca.if_else(self.first(), value, state.value)
        state.next = value + (previous - value) * ca.exp(-PERIOD / time_constant)
        return state.next


class SymbolicBlock(Block):
    """A block whose cycle is written as CasADi expressions and evaluated in one call.

    Settings stay symbolic, so retuning rebuilds nothing.
    """

    def __init__(self, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        tunable = symbols(type(settings).model_fields)
        cycle = Cycle()
        self.define(cycle, settings.model_copy(update=tunable))
        self.inputs, self.outputs = tuple(cycle.inputs), tuple(cycle.outputs)
        memory = column(item.value for item in cycle.memories)
        kernel = Kernel(
            [column(cycle.inputs.values()), memory, column(tunable.values())],
            [column(cycle.outputs.values()), column(item.next for item in cycle.memories)],
            hot=True,
        )
        self._kernel = kernel
        self._values, self._memory, self._settings = kernel.arguments
        self._results, self._next_memory = kernel.results
        self._initial = np.concatenate([[], *(item.initial for item in cycle.memories)])
        self._settings[:] = list(dict(settings).values())
        self.reset()

    @abstractmethod
    def define(self, cycle: Cycle, settings: Any) -> None:
        """Write one cycle."""

    def step(self, values: Array) -> Array:
        self._values[:] = values
        self._kernel.evaluate()
        self._memory[:] = self._next_memory
        return self._results

    def tape_key(self) -> Hashable:
        return () if type(self).step is SymbolicBlock.step else None

    def trace(self, tape: Tape, places: Places) -> Places:
        return tape.call(self._kernel, places, (self._memory, self._next_memory))

    def reset(self) -> None:
        self._memory[:] = self._initial

    def retune(self, section: str, settings: Settings) -> None:
        self._settings[:] = list(dict(settings).values())
