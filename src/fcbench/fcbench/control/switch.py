"""Holds several controllers in one block, with bumpless transfer between them."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from fcbench.core.block import PERIOD, Block
from fcbench.core.graph import LINK_DELAY
from fcbench.core.phases import Phase
from fcbench.core.roles import REFERENCE, REFERENCE_RATE, Role
from fcbench.core.settings import Settings
from fcbench.core.signals import base_name
from fcbench.core.symbolic import Array
from fcbench.core.tape import Places, Tape

_FADE_TIME = 0.5  # s, the time constant with which the step between two controllers decays
_FADE_PER_CYCLE = math.exp(-PERIOD / _FADE_TIME)
_FADE_CYCLES = 1000  # twenty time constants, after which what is left of the step is dropped
_RUN_IN_CYCLES = 10  # extra steps, in which a new controller's iterations catch up with the plant
_IDLE, _WARM_UP, _FINISHED = int(Phase.IDLE), int(Phase.WARM_UP), int(Phase.FINISHED)
_STOPPING = int(Phase.STOPPING)


class _Candidate:
    """Connects one controller to the switch's inputs and outputs."""

    def __init__(self, block: Block, inputs: Sequence[str], outputs: Sequence[str]) -> None:
        self.block = block
        self._reads: NDArray[np.intp] = np.array([inputs.index(name) for name in block.inputs])
        self._output_order: NDArray[np.intp] = np.array(
            [block.outputs.index(name) for name in outputs]
        )

    def step(self, values: Array) -> Array:
        return self.block.step(values[self._reads])[self._output_order]

    def trace(self, tape: Tape, places: Places) -> Places:
        return self.block.trace(tape, places[self._reads])[self._output_order]


class ControllerSwitch(Block):
    """Steps the selected controller. A newly selected one starts from the last command.

    While the bench is idle, every command is NaN, which tells an actuator to go to its safe value.

    Args:
        builders: A function that builds each controller, by the controller's name.
        selected: The name of the controller to begin with.
        inputs: Every signal that a controller may read.
        outputs: The commands, which every controller must write.
        warm_up_controllers: For any controller that cannot warm the plant up, the name of the one
            that does so in its place.
        stop_controller: Builds the controller that commands during an orderly stop. That one is
            stepped whenever the bench is driven, so that it knows where to start from.

    Attributes:
        names: The names of the controllers.
        selected: The name of the selected one. Change it through ``select``.
        enabled: Whether the switch may command at all. If not, it acts as if the bench were idle.
        is_off: Whether the last step gave no command, for either reason.
    """

    def __init__(
        self,
        builders: Mapping[str, Callable[[], Block]],
        selected: str,
        inputs: Sequence[str],
        outputs: Sequence[str],
        warm_up_controllers: Mapping[str, str],
        stop_controller: Callable[[], Block] | None = None,
    ) -> None:
        self._stop_controller = (
            _Candidate(stop_controller(), inputs, outputs) if stop_controller else None
        )
        self._warm_up_controllers = warm_up_controllers
        self.inputs, self.outputs = tuple(inputs), tuple(outputs)
        self.names = tuple(builders)
        self.selected = selected
        self.enabled = True
        self.is_off = False

        # Where each output's age, reference and reference rate are among the inputs.
        aged = [n for n in map(base_name, inputs) if {Role.AGE.of(n), REFERENCE.of(n)} <= {*inputs}]
        self._age_slots = [
            np.array([inputs.index(role.of(name)) for name in dict.fromkeys(aged)], dtype=np.intp)
            for role in (Role.AGE, REFERENCE, REFERENCE_RATE)
        ]
        self._delay_slot = inputs.index(LINK_DELAY) if LINK_DELAY in inputs else None
        self._phase_slot = self.inputs.index("phase")

        self._builders = builders
        self._built: dict[str, _Candidate] = {}
        self._candidate(warm_up_controllers.get(selected, selected))  # built before it is needed
        self._active = self._candidate(selected)
        self._command = np.full(len(outputs), np.nan)
        self._transfer_offset = np.zeros(len(outputs))
        self._fade_cycles_left = 0
        self._is_warming_up = self._is_taking_over = self._has_link_delay = False
        self._phase = math.nan

    def build_all(self) -> None:
        """Builds every controller, so that selecting one later does not delay a cycle."""
        for name in self.names:
            self._candidate(name)

    def select(self, name: str) -> None:
        """Selects the controller of this name, which takes over without a bump."""
        self.selected = name
        candidate = self._candidate(
            self._warm_up_controllers.get(name, name) if self._is_warming_up else name
        )
        if candidate is not self._active:
            self._active = candidate
            self.reset()

    def reset(self) -> None:
        self._active.block.reset()
        self._is_taking_over = True

    def step(self, values: Array) -> Array:
        self._phase = phase = values.item(self._phase_slot)
        if phase != _FINISHED:
            self.is_off = phase == _IDLE or not self.enabled
        if (phase == _WARM_UP) != self._is_warming_up:
            self._is_warming_up = not self._is_warming_up
            self.select(self.selected)
        if self.is_off:
            if not self._is_taking_over:
                self.reset()
                if self._stop_controller:
                    self._stop_controller.block.reset()
            self._command = np.full(len(self.outputs), np.nan)
            return self._command
        if self._stop_controller:
            command = self._stop_controller.step(values)
            if phase == _STOPPING:
                return command
        self._has_link_delay = self._delay_slot is not None and values.item(self._delay_slot) > 0
        if self._has_link_delay:
            # A reading that is old must be compared with the reference as it was then.
            age, reference, rate = self._age_slots
            values = values.copy()
            values[reference] -= values[age] * values[rate]
        if self._is_taking_over:
            for _ in range(_RUN_IN_CYCLES):
                self._active.step(values)
        command = self._active.step(values)
        if self._is_taking_over:
            self._transfer_offset = np.nan_to_num(self._command - command)
            self._fade_cycles_left = _FADE_CYCLES
            self._is_taking_over = False
        if self._fade_cycles_left:
            command = command + self._transfer_offset
            self._transfer_offset = self._transfer_offset * _FADE_PER_CYCLE
            self._fade_cycles_left -= 1
        self._command = command
        return command

    def tape_key(self) -> Hashable:
        if self.is_off or self._is_taking_over or self._fade_cycles_left or self._has_link_delay:
            return None
        keys = [each.block.tape_key() for each in (self._stop_controller, self._active) if each]
        return None if None in keys else (self._phase, id(self._active), *keys)

    def trace(self, tape: Tape, places: Places) -> Places:
        tape.expect(places[self._phase_slot :][:1], self._phase)
        if self._stop_controller:
            command = self._stop_controller.trace(tape, places)
            if self._phase == _STOPPING:
                return command
        if self._delay_slot is not None:
            tape.expect(places[self._delay_slot :][:1], 0)
        return self._active.trace(tape, places)

    def skip(self, cycles: int, outputs: Array) -> None:
        if self._phase != _STOPPING:
            self._command = outputs.copy()

    def retune(self, section: str, settings: Settings) -> None:
        self._candidate(section).block.retune(section, settings)

    def _candidate(self, name: str) -> _Candidate:
        if name not in self._built:
            self._built[name] = _Candidate(self._builders[name](), self.inputs, self.outputs)
        return self._built[name]
