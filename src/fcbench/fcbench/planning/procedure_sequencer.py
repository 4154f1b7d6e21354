"""The sequencer of a procedure, which stops the scenario's clock at each gate."""

from bisect import bisect_left
from collections.abc import Mapping
from typing import Any

import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.core.errors import InputError
from fcbench.core.phases import Phase
from fcbench.core.symbolic import Array
from fcbench.core.tape import Places, Tape
from fcbench.planning.procedure import SIGNALS, Activity, Flag, Procedure, Stage, Steady
from fcbench.planning.sequencer import SPARE_CYCLES, Sequencer
from fcbench.planning.stability import Judge

_SHOWN_FOR = CYCLES_PER_SECOND // 2  # a timeout, so that no supervisor can miss it
_LEAST_BRIDGE = 10.0  # s to the set point that a skipped stage would have left


class _Gate:
    """One wait, and the recording that may follow it."""

    def __init__(
        self, stage: Stage, slots: Mapping[str, int], references: Mapping[str, float], *, last: bool
    ) -> None:
        records = last and stage.record > 0
        # After a hold, a value has been passed already. Stability is judged anew.
        conditions = stage.steady if records and stage.hold else stage.conditions
        self._numbers = [n for n, each in enumerate(conditions, start=1) if each.name in slots]
        judged = [conditions[number - 1] for number in self._numbers]
        are_errors = [isinstance(each, Steady) and each.name in references for each in judged]
        self._slots = np.array([slots[each.name] for each in judged], dtype=int)
        pairs = zip(judged, are_errors, strict=True)
        self._zeros = np.array([references[c.name] if is_error else 0.0 for c, is_error in pairs])
        self._stage, self._judge, self._cycles = stage, Judge(judged, are_errors), 0
        self._left = round(stage.record * CYCLES_PER_SECOND) if records else 0
        self.flags = Flag.UNJUDGED if len(judged) < len(conditions) else Flag(0)
        self.activity, self.awaited, self.is_open = Activity.WAITING, 0, False

    def update(self, values: Array) -> None:
        self._judge.update(values[self._slots] - self._zeros)
        if self.activity == Activity.WAITING and not self._is_wait_over():
            return
        if self._left:
            self.activity, self._left = Activity.RECORDING, self._left - 1
            if not self.awaited and (lost := self._judge.lost()):
                self.flags, self.awaited = self.flags | Flag.UNSTEADY, self._numbers[lost[0]]
        self.is_open = not self._left

    def _is_wait_over(self) -> bool:
        unmet = [self._numbers[index] for index in self._judge.unmet()]
        self._cycles += 1
        overdue = self._cycles - self._stage.timeout * CYCLES_PER_SECOND
        if Flag.TIMED_OUT in self.flags:
            return overdue > _SHOWN_FOR and not self._stage.stops
        self.awaited = unmet[0] if unmet else 0
        if unmet and overdue >= 0:
            self.flags |= Flag.TIMED_OUT
        return not unmet


class ProcedureSequencer(Sequencer):
    """``condition_signals`` has the signal of each quantity that the procedure waits for."""

    def __init__(
        self,
        procedure: Procedure,
        condition_signals: Mapping[str, str],
        *arguments: Any,
        **options: Any,
    ) -> None:
        self._procedure, self._bridge = procedure, 0.0
        self._gate: _Gate | None = None
        self._flags, self._flagged, self._recorded = Flag(0), 0, 0
        self._laid_out: Any = None
        super().__init__(*arguments, **options)
        self.inputs = tuple(dict.fromkeys([*self.inputs, *condition_signals.values()]))
        self.outputs = (*self.outputs, *SIGNALS)
        self._condition_slots = {
            name: self.inputs.index(signal) for name, signal in condition_signals.items()
        }

    def step(self, values: Array) -> Array:
        row = super().step(values)
        if self._held_at is not None:
            stage, gate = self._stage_number(), self._gate
            activity = gate.activity if gate else Activity.MOVING
            row[-len(SIGNALS) :] = (
                stage,
                Activity.PAUSED if self.is_paused else activity,
                gate.awaited if gate else 0,
                (gate.flags if gate else 0) | self._flags * (stage == self._flagged),
                self._recorded,
            )
        return row

    def trace(self, tape: Tape, places: Places) -> Places:
        fed = super().trace(tape, places)
        if self.phase is Phase.RUNNING:
            tape.end_within(self._next_gate - self._moment - SPARE_CYCLES)
        return fed

    def skip_stage(self) -> str:
        """Drops the rest of this stage. No move is hurried by it."""
        if self.phase != Phase.RUNNING or not (number := self._stage_number()):
            raise InputError("no stage of the procedure is running")
        stage, slot = self._procedure.stages[number - 1], self.schedule.slots[number - 1]
        if self._moment >= slot.end - 1:
            raise InputError(f"stage {number} is over, but for its move")
        rest = (slot.settled - self._moment) * PERIOD
        pace = max(step.over or 0 for step in stage.steps) if stage.length else rest
        self._hold()
        self._gate, self._bridge = None, max(pace, _LEAST_BRIDGE)
        self._held_at = (slot.end - 1) / CYCLES_PER_SECOND
        self._left, self._next_gate = (self._left[0], self._held_at), self._gate_from(slot.end)
        self._enter(Phase.RUNNING)
        return f"stage {number} was skipped"

    @property
    def _moment(self) -> int:
        """The scenario's time, in cycles."""
        return round(self.scenario_time * CYCLES_PER_SECOND)

    def _stage_number(self) -> int:
        return int(self._numbers_at(np.array([self._moment]))[0])

    def _numbers_at(self, moments: Array) -> Any:
        return (np.searchsorted(self._ends, moments, "right") + 1) % (len(self._ends) + 1)

    def _gate_from(self, moment: int) -> int:
        return self._gates[bisect_left(self._gates, moment)]

    def _run(self) -> None:
        if self._laid_out is not (slots := self.schedule.slots):
            self._laid_out, self._ends = slots, np.array([slot.end for slot in slots])
            self._settled = np.array([0, *(slot.settled for slot in slots)])
            self._gates = [*(gate for slot in slots for gate in slot.gates), 2**62]
        super()._run()
        self._gate, self._bridge, self._next_gate = None, 0.0, self._gate_from(self._moment)

    def _hold_if_due(self) -> None:
        if self._moment >= self._next_gate:
            self._hold(self._next_gate / CYCLES_PER_SECOND)
        else:
            super()._hold_if_due()

    def _obey(self, *arguments: Any) -> None:
        if self.phase == Phase.IDLE:
            self._flagged = 0
        super()._obey(*arguments)

    def _wait(self, values: Array) -> None:
        if self.is_paused or not self._is_at_rest:
            self._gate = None  # its wait and its recording begin anew
        elif self._bridge:
            self._trajectory.move(self.now, self._bridge, self._left[0].begun(self.scenario_time))
            self._bridge = 0.0
            self._enter(Phase.RUNNING)
        elif self._moment != self._next_gate:
            self._go_on(self.scenario_time)
        elif self._gate and self._gate.is_open:
            self._go_on(self.scenario_time + PERIOD)
        else:
            self._attend(values)

    def _attend(self, values: Array) -> None:
        if self._gate is None:
            number = self._stage_number()
            last = self._moment == self.schedule.slots[number - 1].gates[-1]
            references = {name: self.reference[name] for name in self._outputs}
            stage = self._procedure.stages[number - 1]
            self._gate = _Gate(stage, self._condition_slots, references, last=last)
            if self._flagged != number:
                self._flags, self._flagged = Flag(0), number
            self._recorded *= self._recorded != number
        self._gate.update(values)
        if self.is_overridden:
            self._gate.flags |= Flag.OPERATOR
        if self._gate.is_open:
            self._flags |= self._gate.flags
            if self._gate.activity == Activity.RECORDING:
                self._recorded = self._flagged

    def _auxiliary_columns(self, clock: Array) -> list[Array]:
        moments, nothing = np.rint(clock * CYCLES_PER_SECOND), np.zeros(len(clock))
        numbers = self._numbers_at(moments) * (self.phase == Phase.RUNNING)
        activity = np.where(moments < self._settled[numbers], Activity.MOVING, Activity.HOLDING)
        flags = int(self._flags) * (numbers == self._flagged)
        return [numbers, activity * (numbers > 0), nothing, flags, nothing + self._recorded]
