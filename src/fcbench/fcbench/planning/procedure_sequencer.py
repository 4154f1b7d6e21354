"""Sequences a procedure, by stopping the scenario's clock at each wait and each recording."""

from bisect import bisect_left
from collections.abc import Mapping
from typing import Any

import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.core.errors import InputError
from fcbench.core.phases import Phase
from fcbench.core.symbolic import Array
from fcbench.core.tape import FOREVER, Places, Tape
from fcbench.planning.procedure import SIGNALS, Activity, Flag, Procedure, Stage, Steady
from fcbench.planning.sequencer import SPARE_CYCLES, Sequencer
from fcbench.planning.stability import ConditionMonitor

_TIMEOUT_SHOWN_CYCLES = CYCLES_PER_SECOND // 2  # so that the supervisor cannot miss a timeout
_MIN_SKIP_MOVE_TIME = 10.0  # s for the move to the set point that a skipped stage would have left


class _Gate:
    """Runs one wait, and the recording that may follow it.

    Args:
        stage: The stage to which the gate belongs.
        slots: The position of each quantity's signal among the sequencer's inputs.
        references: The reference of each controlled output.
        last: Whether this is the stage's last gate, at which any point is recorded.
    """

    def __init__(
        self, stage: Stage, slots: Mapping[str, int], references: Mapping[str, float], *, last: bool
    ) -> None:
        records = last and stage.record > 0
        # After a hold, the thresholds have been passed already. Stability is checked again.
        conditions = stage.steady if records and stage.hold else stage.conditions
        self._condition_numbers = [
            n for n, each in enumerate(conditions, start=1) if each.name in slots
        ]
        checked = [conditions[number - 1] for number in self._condition_numbers]
        are_errors = [isinstance(each, Steady) and each.name in references for each in checked]
        self._slots = np.array([slots[each.name] for each in checked], dtype=int)
        pairs = zip(checked, are_errors, strict=True)
        self._references = np.array(
            [references[c.name] if is_error else 0.0 for c, is_error in pairs]
        )
        self._stage = stage
        self._monitor = ConditionMonitor(checked, are_errors)
        self._waited_cycles = 0
        self._recording_cycles_left = round(stage.record * CYCLES_PER_SECOND) if records else 0
        self.flags = Flag.UNJUDGED if len(checked) < len(conditions) else Flag(0)
        self.activity = Activity.WAITING
        self.awaited = 0  # the number of the first condition that does not hold, or 0
        self.is_open = False  # whether the scenario's clock may go on

    def update(self, values: Array) -> None:
        """Advances the wait or the recording by one cycle, given the sequencer's inputs."""
        self._monitor.update(values[self._slots] - self._references)
        if self.activity == Activity.WAITING and not self._is_wait_over():
            return
        if self._recording_cycles_left:
            self.activity = Activity.RECORDING
            self._recording_cycles_left -= 1
            if not self.awaited and (lost := self._monitor.lost()):
                self.flags |= Flag.UNSTEADY
                self.awaited = self._condition_numbers[lost[0]]
        self.is_open = not self._recording_cycles_left

    def _is_wait_over(self) -> bool:
        unmet = [self._condition_numbers[index] for index in self._monitor.unmet()]
        self._waited_cycles += 1
        cycles_overdue = self._waited_cycles - self._stage.timeout * CYCLES_PER_SECOND
        if Flag.TIMED_OUT in self.flags:
            return cycles_overdue > _TIMEOUT_SHOWN_CYCLES and not self._stage.stops
        self.awaited = unmet[0] if unmet else 0
        if unmet and cycles_overdue >= 0:
            self.flags |= Flag.TIMED_OUT
        return not unmet


class ProcedureSequencer(Sequencer):
    """Plays a procedure's schedule, and holds the scenario's clock at each gate.

    Besides the outputs of ``Sequencer``, it writes the procedure's ``SIGNALS``.

    Args:
        procedure: The stages, which the schedule's ``slots`` place on the clock.
        condition_signals: The signal of each quantity that the procedure waits for. A condition on
            any other quantity is left out, and its stage is flagged ``UNJUDGED``.
        *arguments: Those of ``Sequencer``.
        **options: Those of ``Sequencer``.
    """

    def __init__(
        self,
        procedure: Procedure,
        condition_signals: Mapping[str, str],
        *arguments: Any,
        **options: Any,
    ) -> None:
        self._procedure = procedure
        self._skip_move_time = 0.0  # s for the move that a skip has left to be made, or 0
        self._gate: _Gate | None = None
        self._flags = Flag(0)
        self._flagged_stage = 0  # the stage to which those flags belong
        self._recorded_stage = 0  # the last stage whose point is complete
        self._listed_slots: Any = None  # the slots from which the gates were last listed
        super().__init__(*arguments, **options)
        self.inputs = tuple(dict.fromkeys([*self.inputs, *condition_signals.values()]))
        self.outputs = (*self.outputs, *SIGNALS)
        self._condition_slots = {
            name: self.inputs.index(signal) for name, signal in condition_signals.items()
        }

    def step(self, values: Array) -> Array:
        row = super().step(values)
        if self._held_at is not None:
            stage = self._stage_number()
            gate = self._gate
            earlier_flags = self._flags if stage == self._flagged_stage else 0
            activity = gate.activity if gate else Activity.MOVING
            row[-len(SIGNALS) :] = (
                stage,
                Activity.PAUSED if self.is_paused else activity,
                gate.awaited if gate else 0,
                (gate.flags if gate else 0) | earlier_flags,
                self._recorded_stage,
            )
        return row

    def trace(self, tape: Tape, places: Places) -> Places:
        outputs = super().trace(tape, places)
        if self.phase is Phase.RUNNING:
            tape.end_within(self._next_gate - self._scenario_cycle - SPARE_CYCLES)
        return outputs

    def skip_stage(self) -> str:
        """Drops the rest of this stage, and returns a message. No move is hurried.

        Raises:
            InputError: No stage is running, or only its move is left.
        """
        if self.phase != Phase.RUNNING or not (number := self._stage_number()):
            raise InputError("no stage of the procedure is running")
        stage, slot = self._procedure.stages[number - 1], self.schedule.slots[number - 1]
        if self._scenario_cycle >= slot.end - 1:
            raise InputError(f"stage {number} is over, but for its move")
        move_time_left = (slot.settled - self._scenario_cycle) * PERIOD
        move_time = max(step.over or 0 for step in stage.steps) if stage.length else move_time_left
        self._hold()
        self._gate = None
        self._skip_move_time = max(move_time, _MIN_SKIP_MOVE_TIME)
        self._held_at = (slot.end - 1) / CYCLES_PER_SECOND
        self._resume_point = (self._resume_point[0], self._held_at)
        self._next_gate = self._first_gate_from(slot.end)
        self._enter(Phase.RUNNING)
        return f"stage {number} was skipped"

    @property
    def _scenario_cycle(self) -> int:
        """Returns the scenario's time, in cycles."""
        return round(self.scenario_time * CYCLES_PER_SECOND)

    def _stage_number(self) -> int:
        return int(self._stage_numbers_at(np.array([self._scenario_cycle]))[0])

    def _stage_numbers_at(self, cycles: Array) -> Any:
        """Returns the number of the stage at each of these cycles, or 0 after the last."""
        return (np.searchsorted(self._stage_ends, cycles, "right") + 1) % (
            len(self._stage_ends) + 1
        )

    def _first_gate_from(self, cycle: int) -> int:
        return self._gates[bisect_left(self._gates, cycle)]

    def _run(self) -> None:
        if self._listed_slots is not (slots := self.schedule.slots):
            self._listed_slots = slots
            self._stage_ends = np.array([slot.end for slot in slots])
            self._move_ends = np.array([0, *(slot.settled for slot in slots)])
            self._gates = [*(gate for slot in slots for gate in slot.gates), FOREVER]
        super()._run()
        self._gate = None
        self._skip_move_time = 0.0
        self._next_gate = self._first_gate_from(self._scenario_cycle)

    def _hold_if_needed(self) -> None:
        if self._scenario_cycle >= self._next_gate:
            self._hold(self._next_gate / CYCLES_PER_SECOND)
        else:
            super()._hold_if_needed()

    def _execute(self, *arguments: Any) -> None:
        if self.phase == Phase.IDLE:
            self._flagged_stage = 0
        super()._execute(*arguments)

    def _step_while_held(self, values: Array) -> None:
        if self.is_paused or not self._is_at_rest:
            self._gate = None  # its wait and its recording begin anew
        elif self._skip_move_time:
            self._trajectory.move(
                self.now, self._skip_move_time, self._resume_point[0].begun(self.scenario_time)
            )
            self._skip_move_time = 0.0
            self._enter(Phase.RUNNING)
        elif self._scenario_cycle != self._next_gate:
            self._resume(self.scenario_time)
        elif self._gate and self._gate.is_open:
            self._resume(self.scenario_time + PERIOD)
        else:
            self._step_gate(values)

    def _step_gate(self, values: Array) -> None:
        if self._gate is None:
            number = self._stage_number()
            last = self._scenario_cycle == self.schedule.slots[number - 1].gates[-1]
            references = {name: self.reference[name] for name in self._outputs}
            stage = self._procedure.stages[number - 1]
            self._gate = _Gate(stage, self._condition_slots, references, last=last)
            if self._flagged_stage != number:
                self._flags = Flag(0)
                self._flagged_stage = number
            if self._recorded_stage == number:  # the stage is being repeated
                self._recorded_stage = 0
        self._gate.update(values)
        if self.is_overridden:
            self._gate.flags |= Flag.OPERATOR
        if self._gate.is_open:
            self._flags |= self._gate.flags
            if self._gate.activity == Activity.RECORDING:
                self._recorded_stage = self._flagged_stage

    def _auxiliary_columns(self, clock: Array) -> list[Array]:
        cycles = np.rint(clock * CYCLES_PER_SECOND)
        numbers = np.where(self.phase == Phase.RUNNING, self._stage_numbers_at(cycles), 0)
        activity = np.where(cycles < self._move_ends[numbers], Activity.MOVING, Activity.HOLDING)
        activity = np.where(numbers > 0, activity, Activity.NONE)
        awaited = np.zeros(len(clock))
        flags = np.where(numbers == self._flagged_stage, int(self._flags), 0)
        recorded = np.full(len(clock), self._recorded_stage)
        return [numbers, activity, awaited, flags, recorded]
