"""Several controllers in one place, with bumpless changes between them."""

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

_FADE = math.exp(-PERIOD / 0.5)  # the difference at a change decays with a lag of 0.5 s
_IDLE, _WARM_UP, _FINISHED = int(Phase.IDLE), int(Phase.WARM_UP), int(Phase.FINISHED)
_STOPPING = int(Phase.STOPPING)
_FADE_CYCLES = 1000
_RUN_IN_CYCLES = 10  # for the newcomer's own iterations to catch up with the plant


class _Candidate:
    def __init__(self, block: Block, inputs: Sequence[str], outputs: Sequence[str]) -> None:
        self.block = block
        self._reads: NDArray[np.intp] = np.array([inputs.index(name) for name in block.inputs])
        self._order: NDArray[np.intp] = np.array([block.outputs.index(name) for name in outputs])

    def step(self, values: Array) -> Array:
        return self.block.step(values[self._reads])[self._order]

    def trace(self, tape: Tape, places: Places) -> Places:
        return self.block.trace(tape, places[self._reads])[self._order]


class ControllerSwitch(Block):
    """Steps the selected controller. A newly selected one starts from the last command.

    While the bench is idle, every command is NaN, which tells an actuator to go safe. During a
    warm-up, a controller that has one of the ``warm_up_controllers`` leaves the work to that. The
    ``stop_controller``
    sees every cycle, and has the last word during an orderly stop.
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
        self._warm_up_controllers, self._is_warming = warm_up_controllers, False
        self.inputs, self.outputs, self.selected = tuple(inputs), tuple(outputs), selected
        self.enabled = True
        aged = [n for n in map(base_name, inputs) if {Role.AGE.of(n), REFERENCE.of(n)} <= {*inputs}]
        self._aged = [
            np.array([inputs.index(role.of(name)) for name in dict.fromkeys(aged)], dtype=np.intp)
            for role in (Role.AGE, REFERENCE, REFERENCE_RATE)
        ]
        self._delay_slot = inputs.index(LINK_DELAY) if LINK_DELAY in inputs else None
        self._phase_slot, self.is_off = self.inputs.index("phase"), False
        self.names = tuple(builders)
        self._builders, self._built = builders, dict[str, _Candidate]()
        self._candidate(warm_up_controllers.get(selected, selected))
        self._active = self._candidate(selected)
        self._command = np.full(len(outputs), np.nan)
        self._difference, self._fading = np.zeros(len(outputs)), 0
        self._taking_over = self._is_late = False
        self._phase = math.nan

    def build_all(self) -> None:
        """Do now what would otherwise delay the cycle in which another one is selected."""
        for name in self.names:
            self._candidate(name)

    def select(self, name: str) -> None:
        self.selected = name
        wanted = self._candidate(
            self._warm_up_controllers.get(name, name) if self._is_warming else name
        )
        if wanted is not self._active:
            self._active = wanted
            self.reset()

    def reset(self) -> None:
        self._active.block.reset()
        self._taking_over = True

    def step(self, values: Array) -> Array:
        self._phase = phase = values.item(self._phase_slot)
        if phase != _FINISHED:
            self.is_off = phase == _IDLE or not self.enabled
        if (phase == _WARM_UP) != self._is_warming:
            self._is_warming = not self._is_warming
            self.select(self.selected)
        if self.is_off:
            if not self._taking_over:
                self.reset()
                if self._stop_controller:
                    self._stop_controller.block.reset()
            self._command = np.full(len(self.outputs), np.nan)
            return self._command
        if self._stop_controller:
            command = self._stop_controller.step(values)
            if phase == _STOPPING:
                return command
        self._is_late = self._delay_slot is not None and values.item(self._delay_slot) > 0
        if self._is_late:
            # A reading that is old must be held against the reference as it was then.
            (age, reference, rate), values = self._aged, values.copy()
            values[reference] -= values[age] * values[rate]
        if self._taking_over:
            for _ in range(_RUN_IN_CYCLES):
                self._active.step(values)
        command = self._active.step(values)
        if self._taking_over:
            self._difference, self._fading = np.nan_to_num(self._command - command), _FADE_CYCLES
            self._taking_over = False
        if self._fading:
            command = command + self._difference
            self._difference, self._fading = self._difference * _FADE, self._fading - 1
        self._command = command
        return command

    def tape_key(self) -> Hashable:
        if self.is_off or self._taking_over or self._fading or self._is_late:
            return None
        parts = [each.block.tape_key() for each in (self._stop_controller, self._active) if each]
        return None if None in parts else (self._phase, id(self._active), *parts)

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
