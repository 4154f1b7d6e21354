"""The block that plays a schedule as references."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD, Block
from fcbench.core.phases import ACTIVE, Phase, SupervisorCommand
from fcbench.core.roles import ESTIMATE, REFERENCE_ROLES
from fcbench.core.symbolic import Array
from fcbench.core.tape import Places, Tape
from fcbench.physics.sensor import Sensor
from fcbench.planning.arrival import Arrival
from fcbench.planning.schedule import Schedule, Transition, Values
from fcbench.planning.trajectory import Trajectory

_WINDOW = 1000  # cycles of reference computed at a time
_HALTING_TIME = 2.0  # s
_REST = 1.0  # s of idling after a shutdown, so that the record shows the plant safe
_REPEATED = 60.0  # s of the scenario, at most, so that it goes on from rest
_FINISHED_WITHIN = 10.0  # s: a pause lets such a move end, and halts a longer one
_RUNNING = Phase.RUNNING
SPARE_CYCLES = 2  # by which a tape ends before a deadline, so that no rounding can pass over it


@dataclass(frozen=True)
class Routines:
    """A plant's ways in and out of a scenario, as stages from its present outputs."""

    warm_up: Callable[[Values, Values], Schedule]  # also given the scenario's start
    shut_down: Callable[[Values], Sequence[Transition]]
    awaited: tuple[str, ...] = ()  # the outputs that a warm-up waits for, if not all
    sensors: Mapping[str, Sensor] = field(default_factory=dict)  # that judge it, for the estimates
    served_by: Mapping[str, str] = field(default_factory=dict)  # each output's main input
    stop: Callable[[Values], Sequence[Transition]] | None = None  # in order, after a fault

    def arrival(self, tolerances: Mapping[str, float]) -> Arrival:
        return Arrival(
            {name: tolerances[name] for name in self.awaited or tolerances}, self.sensors
        )


class Sequencer(Block):
    """Follows the supervisor's orders through warm-up, the schedule and shutdown.

    Each stage of a warm-up waits for the plant, and the scenario's clock starts after the last.
    A ``cold`` sequencer begins idle. With ``ends_with_shutdown`` the schedule ends in a shutdown.
    With ``stay`` the run never finishes by itself. An order to continue takes the scenario up where
    it was left, or at first at ``begin_at``.

    While the scenario's clock is *held*, as in a pause, a trajectory of its own plays the moves
    that were under way and those of an operator.
    """

    def __init__(
        self,
        schedule: Schedule,
        tolerances: Mapping[str, float],
        routines: Routines,
        *,
        cold: bool,
        ends_with_shutdown: bool,
        begin_at: float = 0.0,
    ) -> None:
        self.names, self._outputs = tuple(schedule.start), tuple(tolerances)
        self._arrival = routines.arrival(tolerances)
        estimates = (ESTIMATE.of(name) for name in self._outputs)
        self.inputs = tuple(
            dict.fromkeys(["time", "order", *estimates, *self._arrival.signals, "state"])
        )
        references = (role.of(name) for role in REFERENCE_ROLES for name in self.names)
        self.outputs = (*references, "phase", "scenario_time", "progress")
        self.schedule, self._routines, self._ends_with_shutdown = (
            schedule,
            routines,
            ends_with_shutdown,
        )
        self.stay = False
        self.holding = False  # like ``stay``, but a stop still ends the run
        self.is_overridden = False  # whether an operator holds a set point
        self._held_at: float | None = None
        self._watched = np.array([self.names.index(name) for name in self._arrival.judged])
        self._condition_signals = np.array(
            [self.inputs.index(name) for name in self._arrival.signals]
        )
        self._stages: deque[Transition] = deque()
        self._cycle = self._origin = 0
        self._started = self._resting = False
        self._order: float = SupervisorCommand.OFF if cold else SupervisorCommand.RUN
        self._window, self._window_start = np.empty((0, len(self.outputs))), 0
        # Built once: the moves of a long load cycle take far longer than a control cycle.
        self._planned = schedule.trajectory()
        self._trajectory: Trajectory
        self._left = (self._planned, begin_at)  # what the next warm-up leads to
        self._run()
        if cold:
            self._idle(schedule.start)

    @property
    def now(self) -> float:
        """Seconds on the present trajectory: scenario time while running."""
        return (self._cycle - self._origin) / CYCLES_PER_SECOND

    @property
    def scenario_time(self) -> float:
        if self._held_at is not None:
            return self._held_at
        return self.now if self._clock_runs else 0.0

    @property
    def is_paused(self) -> bool:
        return self._order == SupervisorCommand.PAUSE and self.phase is _RUNNING

    @property
    def reference(self) -> dict[str, float]:
        return dict(zip(self.names, self._row().tolist(), strict=False))

    @property
    def is_moving(self) -> bool:
        """A move that a pause has halted counts."""
        if self._held_at is not None and self._left[0].begun(self._held_at) != self.reference:
            return True
        return bool(self._row()[len(self.names) : 3 * len(self.names)].any())

    @property
    def _is_at_rest(self) -> bool:
        return self.now > self._trajectory.end

    @property
    def _stage_deadline(self) -> float:
        """At this time a stage of the warm-up ends, unless an output arrives or leaves before."""
        has_arrived = self._arrival.holds(self._awaits.outputs)
        return self._stage_end + (0.0 if has_arrived else self._awaits.patience)

    def step(self, values: Array) -> Array:
        self._cycle = round(values.item(0) * CYCLES_PER_SECOND)
        if not self._started:
            self._origin, self._started = self._cycle, True
        if (order := values.item(1)) != self._order:
            self._order = order
            if self.phase is _RUNNING and self._held_at is None:
                self._left = (self._trajectory.copy(), self.now)
            self._obey(SupervisorCommand(int(order)), values[2:])
        if self.phase is not _RUNNING:
            self._advance(values)
        elif self._held_at is not None:
            self._wait(values)
        elif self.now > self.schedule.duration - PERIOD / 2 and not (self.stay or self.holding):
            self._left = (self._trajectory.copy(), self.now)
            self._shut_down() if self._ends_with_shutdown else self._enter(Phase.FINISHED)
        if self.phase is _RUNNING and self._held_at is None:
            self._hold_if_due()
        return self._row()

    def tape_key(self) -> Hashable:
        playing = (self.phase, self._window_start, self._order)
        if self.phase is Phase.WARM_UP:
            return (*playing, self._stage_deadline, self._arrival.arrived)
        if self.phase is _RUNNING and self._held_at is None:
            return (*playing, self.stay or self.holding)
        return None

    def trace(self, tape: Tape, places: Places) -> Places:
        tape.expect(places[1:2], self._order)
        row = tape.feed(self._window[self._cycle - self._window_start + 1 :])
        if self.phase is Phase.WARM_UP:
            judged = [
                places[self._condition_signals],
                row[self._watched],
                tape.constant(self._awaits.slack),
            ]
            arrived = self._arrival.trace(tape, np.concatenate(judged))
            tape.expect(arrived, self._arrival.arrived)
            deadline = self._stage_deadline
        else:
            deadline = math.inf if self.stay or self.holding else self.schedule.duration
        tape.end_within((deadline - self.now) * CYCLES_PER_SECOND - SPARE_CYCLES)
        return row

    def skip(self, cycles: int, outputs: Array) -> None:
        self._cycle += cycles

    def begin(self, schedule: Schedule, stages: Iterable[Transition]) -> None:
        """Leave what is running, go through the stages and run this schedule."""
        self.schedule, self._planned = schedule, schedule.trajectory()
        self._left = (self._planned, 0.0)
        self._go_through(stages, Phase.WARM_UP)

    def replace(self, transitions: Sequence[Transition]) -> None:
        """Swap the moves that have not begun for these. Any that are overdue begin now."""
        held, now = self._held_at is not None, self.now
        trajectory, time = self._left if held else (self._trajectory, now)
        trajectory.drop_after(time)
        for move in transitions:
            if held and move.at <= time:
                before = trajectory.target
                changed = {
                    n: v for n, v in move.target.items() if v != before[n] or n in move.shapes
                }
                self._trajectory.move(now, move.duration, changed, move.shapes)
            trajectory.move(max(move.at, time), move.duration, move.target, move.shapes)
        self._enter(self.phase)

    def halt(self) -> None:
        """Bring the references to rest where they are, and hold them."""
        self.holding = True
        self._enter(Phase.RUNNING)
        self.replace([Transition(self.scenario_time, _HALTING_TIME, self.reference)])

    def _obey(self, order: SupervisorCommand, estimates: Array) -> None:
        if (
            order in (SupervisorCommand.RUN, SupervisorCommand.CONTINUE)
            and self.phase == Phase.IDLE
        ):
            present = dict(zip(self._outputs, estimates.tolist(), strict=False))
            trajectory, time = (
                self._left if order == SupervisorCommand.CONTINUE else (self._planned, 0.0)
            )
            self._left = (trajectory, time := trajectory.rest_before(time, _REPEATED))
            target = trajectory.at(time) if time else self.schedule.start
            approach = self._routines.warm_up(present, target)
            self._idle(approach.start)
            self._go_through(approach.transitions, Phase.WARM_UP)
        elif order == SupervisorCommand.SHUT_DOWN and self.phase in ACTIVE:
            self._shut_down()
        elif order == SupervisorCommand.STOP and self.phase in ACTIVE and self._routines.stop:
            self._go_through(self._routines.stop(self.reference), Phase.STOPPING)
        elif order in (SupervisorCommand.OFF, SupervisorCommand.END):
            self._idle(self.reference)
            self._enter(Phase.IDLE if order == SupervisorCommand.OFF else Phase.FINISHED)

    def _hold_if_due(self) -> None:
        if self.is_paused:
            self._hold()
            if self._trajectory.end > self.now + _FINISHED_WITHIN:
                self._trajectory.move(self.now, _HALTING_TIME, self.reference)
                self._enter(_RUNNING)

    def _hold(self, time: float | None = None) -> None:
        if self._held_at is None:
            self._held_at = self.now if time is None else time
            self._left = (self._trajectory, self._held_at)
            self._trajectory = self._trajectory.until(self._held_at)
            self._enter(_RUNNING)

    def _wait(self, values: Array) -> None:
        if not self.is_paused and self._is_at_rest:
            self._go_on(self.scenario_time)

    def _go_on(self, time: float) -> None:
        self._left = (self._left[0].taken_up(self.scenario_time, self.reference), time)
        self._run()

    def _advance(self, values: Array) -> None:
        if self.phase == Phase.WARM_UP:
            references = self._row()[self._watched]
            self._arrival.step(
                np.concatenate([values[self._condition_signals], references, [self._awaits.slack]])
            )
            waited, awaits = self.now - self._stage_end, self._awaits
            if waited >= awaits.patience or (waited >= 0 and self._arrival.holds(awaits.outputs)):
                self._next_stage()
        elif self.phase in (Phase.SHUTDOWN, Phase.STOPPING) and self.now >= self._stage_end:
            self._next_stage()
        elif self._resting and self.now >= _REST and not self.stay:
            self._enter(Phase.FINISHED)

    def _shut_down(self) -> None:
        self._go_through(self._routines.shut_down(self.reference), Phase.SHUTDOWN)

    def _go_through(self, stages: Iterable[Transition], phase: Phase) -> None:
        self._stages = deque(stages)
        self._enter(phase)
        self._next_stage()

    def _next_stage(self) -> None:
        if self._stages:
            stage = self._stages.popleft()
            self.replace([replace(stage, at=self.now)])
            self._stage_end, self._awaits = self.now + stage.duration, stage.awaits
        elif self.phase == Phase.WARM_UP:
            self._run()
        else:
            self._idle(self.reference)
            self._resting = True

    def _run(self) -> None:
        trajectory, time = self._left
        self._trajectory, self._held_at = trajectory.copy(), None
        self._origin = self._cycle - round(time * CYCLES_PER_SECOND)
        self._enter(Phase.RUNNING)

    def _idle(self, reference: Values) -> None:
        self._trajectory, self._origin, self._resting = Trajectory(reference), self._cycle, False
        self._enter(Phase.IDLE)

    def _enter(self, phase: Phase) -> None:
        if phase != Phase.FINISHED:
            self._clock_runs = phase == Phase.RUNNING
        if phase != Phase.RUNNING:
            self._held_at = None
        self.phase, self._window = phase, self._window[:0]

    def _auxiliary_columns(self, clock: Array) -> list[Array]:
        return []

    def _row(self) -> Array:
        index = self._cycle - self._window_start
        if not 0 <= index < len(self._window):
            times = (self._cycle - self._origin + np.arange(_WINDOW)) / CYCLES_PER_SECOND
            references = self._trajectory.sample(times).reshape(-1, _WINDOW)
            clock = self._clock_runs * times
            if self._held_at is not None:
                clock = np.full(_WINDOW, self._held_at)
            # A cycle counts as done once it has begun, so the last one that runs reads 1.
            progress = self._clock_runs * np.minimum(
                (clock + 1.5 * PERIOD) / self.schedule.duration, 1
            )
            columns = [
                np.full(_WINDOW, self.phase),
                clock,
                progress,
                *self._auxiliary_columns(clock),
            ]
            self._window = np.column_stack([references.T, *columns])
            self._window_start, index = self._cycle, 0
        return self._window[index]
