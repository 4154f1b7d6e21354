"""Defines blocks, the objects that an offline run and the ROS nodes both step once a cycle.

A control cycle lasts ``PERIOD`` seconds. Signals are floats in SI, and NaN marks one that is
missing. To write a controller, an observer or an actuator, subclass ``SymbolicBlock``.
"""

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
    """Turns the signals named in ``inputs`` into those named in ``outputs``, once a cycle.

    A subclass sets both attributes and implements ``step``. A controller also needs ``reset``, and
    a block with settings needs ``retune``. ``tape_key``, ``trace`` and ``skip`` are optional: they
    let an offline run step the block from C, which is faster (see ``fcbench.core.tape``).

    Attributes:
        inputs: The signals that it reads, such as ``"pressure.measured"``. The block's node must
            subscribe to the topics that carry them. ``"time"`` is always available.
        outputs: The signals that it writes.
    """

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    @abstractmethod
    def step(self, values: Array) -> Array:
        """Advances the block by one cycle.

        Args:
            values: One value in SI for each of ``inputs``, in that order.

        Returns:
            One value in SI for each of ``outputs``. The next call may overwrite this array.
        """

    def reset(self) -> None:
        """Returns the block to the state that it had before its first cycle."""
        raise NotImplementedError(f"{type(self).__name__} cannot be reset")

    def retune(self, section: str, settings: Settings) -> None:
        """Applies new settings, and keeps the block's state.

        Args:
            section: The section of the scenario's ``tuning`` that has changed.
            settings: All the values of that section.
        """
        raise NotImplementedError(f"{type(self).__name__} has no settings")

    def tape_key(self) -> Hashable:
        """Returns what a tape of the coming steps depends on, or None if they need Python.

        It is called after a step. Whenever the key changes, ``trace`` records a new tape.
        """
        return None

    def trace(self, tape: Tape, places: Places) -> Places:
        """Records the coming steps on a tape. This is ``step``, with addresses for values.

        Args:
            tape: The tape to record on.
            places: The address of each input.

        Returns:
            The address of each output.
        """
        raise NotImplementedError(f"{type(self).__name__} cannot be recorded on a tape")

    def skip(self, cycles: int, outputs: Array) -> None:  # noqa: B027
        """Brings the block's Python state up to date after its tape has been played.

        Args:
            cycles: The number of steps that the tape has made in the place of ``step``.
            outputs: What the last of them gave.
        """


class Memory:
    """Holds a number or a vector from one cycle to the next, as a unit delay does.

    Attributes:
        initial: The value in the first cycle, and after a reset.
        value: The symbol for the value at the beginning of this cycle.
        next: Assign the value for the next cycle to this. Otherwise the value stays as it is.
    """

    def __init__(self, initial: Any) -> None:
        self.initial = np.atleast_1d(np.asarray(initial, dtype=float))
        self.value = ca.SX.sym("memory", self.initial.size)
        self.next = self.value


class Cycle:
    """Collects what a ``SymbolicBlock`` reads, remembers and writes in one control cycle.

    Its methods take and return CasADi expressions, not numbers. Choose between expressions with
    ``casadi.if_else``, since Python's ``if`` cannot test one.

    Attributes:
        inputs: The symbol of each signal that has been read, in the order of the first reads.
        outputs: The expression of each signal that has been written.
        memories: Every memory that has been created.
    """

    def __init__(self) -> None:
        self.inputs: Named = {}
        self.outputs: Named = {}
        self.memories: list[Memory] = []
        self._overrides: Named = {}

    def read(self, signal: str) -> Expression:
        """Returns a signal's value in SI, and makes the signal an input of the block.

        Args:
            signal: Its full name, such as ``"pressure.measured"``. It is NaN while it is missing.
        """
        if signal in self._overrides:
            return self._overrides[signal]
        return self.inputs.setdefault(signal, ca.SX.sym(signal))

    def override(self, signal: str, value: Expression) -> None:
        """Makes this block's later reads of a signal return ``value`` instead."""
        self._overrides[signal] = value

    def write(self, signal: str, value: Expression) -> None:
        """Makes ``signal`` an output with this value in SI. A later write replaces it."""
        self.outputs[signal] = value

    def memory(self, initial: Any = 0.0) -> Memory:
        """Returns a new state of the block, which starts at this number or vector."""
        self.memories.append(Memory(initial))
        return self.memories[-1]

    def first(self) -> Expression:
        """Returns whether this is the block's first cycle, or its first after a reset."""
        flag = self.memory(1.0)
        flag.next = 0
        return flag.value

    def count(self) -> Expression:
        """Returns the number of this cycle, which is 0 at time zero."""
        return ca.floor(self.read("time") * CYCLES_PER_SECOND + 0.5)

    def every(self, cycles: int) -> Expression:
        """Returns whether the number of this cycle is a multiple of ``cycles``."""
        return ca.SX(1) if cycles == 1 else ca.fmod(self.count(), cycles) == 0

    def last_known(self, signal: str, fallback: Expression) -> Expression:
        """Returns a signal's latest finite value, or ``fallback`` until it has had one."""
        held = self.memory(np.nan)
        held.next = known_or(self.read(signal), held.value)
        return known_or(held.next, fallback)

    def lag(self, value: Expression, time_constant: Expression) -> Expression:
        """Returns the value through a first-order low-pass filter that starts at its first input.

        Args:
            value: The filter's input. A NaN stays in the filter until the block is reset;
                ``fcbench.control.filters.low_pass`` holds its output instead.
            time_constant: The filter's time constant in seconds.
        """
        state = self.memory()
        previous = ca.if_else(self.first(), value, state.value)
        state.next = value + (previous - value) * ca.exp(-PERIOD / time_constant)
        return state.next


class SymbolicBlock(Block):
    """Evaluates a cycle that a subclass has written as CasADi expressions.

    A subclass implements ``define``. The inputs, the outputs, ``reset`` and ``retune`` follow from
    that. This constructor calls ``define``, so a subclass sets its own attributes before it calls
    ``super().__init__``.

    Args:
        settings: The block's tuning, if it has any. Every field must be a number. The fields stay
            symbols in the expressions, so retuning rebuilds nothing.

    Example:
        A proportional controller, whose settings have a field ``gain``::

            class Proportional(SymbolicBlock):
                def define(self, cycle, settings):
                    error = cycle.read("level.reference") - cycle.read("level.measured")
                    cycle.write("inflow.command", settings.gain * error)
    """

    def __init__(self, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        setting_symbols = symbols(type(settings).model_fields)
        cycle = Cycle()
        self.define(cycle, settings.model_copy(update=setting_symbols))
        self.inputs, self.outputs = tuple(cycle.inputs), tuple(cycle.outputs)
        memory = column(item.value for item in cycle.memories)
        kernel = Kernel(
            [column(cycle.inputs.values()), memory, column(setting_symbols.values())],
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
        """Writes the equations of one cycle. It is called once, as the block is built.

        Args:
            cycle: Supplies the inputs and the memories, and takes the outputs.
            settings: The block's settings, with a CasADi symbol in the place of each number.
        """

    def step(self, values: Array) -> Array:
        self._values[:] = values
        self._kernel.evaluate()
        self._memory[:] = self._next_memory
        return self._results

    def tape_key(self) -> Hashable:
        # A tape would bypass the Python code of a subclass that overrides ``step``.
        return () if type(self).step is SymbolicBlock.step else None

    def trace(self, tape: Tape, places: Places) -> Places:
        return tape.call(self._kernel, places, (self._memory, self._next_memory))

    def reset(self) -> None:
        self._memory[:] = self._initial

    def retune(self, section: str, settings: Settings) -> None:
        self._settings[:] = list(dict(settings).values())
