"""Plays a schedule as references, and leads the plant through warm-up and shutdown."""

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

_WINDOW_CYCLES = 1000  # cycles of reference computed at a time
_HALTING_TIME = 2.0  # s in which a move that is halted comes to rest
_FINAL_IDLE_TIME = 1.0  # s of idling after a shutdown, so that the record shows the plant safe
_MAX_REWIND = 60.0  # s of the scenario that may be repeated, so that it continues from rest
_PAUSE_GRACE_TIME = 10.0  # s; a pause lets a move finish that ends so soon, and halts any other
_RUNNING = Phase.RUNNING
SPARE_CYCLES = 2  # by which a tape ends before a deadline, so that no rounding can pass over it


@dataclass(frozen=True)
class Routines:
    """Describes how a plant is warmed up, shut down, and stopped after a fault.

    Each sequence is a series of transitions, called stages, which run one after the other. Their
    ``at`` is ignored. All values are dictionaries in SI.

    Attributes:
        warm_up: Takes the present estimates of the outputs and the set point to reach. It returns
            a schedule with the references to begin at, and the stages. After each stage, the
            sequencer waits as that transition's ``awaits`` says.
        shut_down: Takes the present references, and returns the stages of a normal shutdown. After
            the last, the actuators go to their safe values.
        awaited: The outputs that a warm-up can wait for. If it is empty, that is all of them.
        sensors: The sensor of each output whose arrival is checked by its measurement. Any other
            output is checked by its estimate.
        served_by: The estimated input that matters most to an output. The alarm of a warm-up that
            fails reports its value.
        stop: Takes the present references, and returns the stages of the orderly stop after a
            fault. Without it, every fault is a trip.
    """

    warm_up: Callable[[Values, Values], Schedule]
    shut_down: Callable[[Values], Sequence[Transition]]
    awaited: tuple[str, ...] = ()
    sensors: Mapping[str, Sensor] = field(default_factory=dict)
    served_by: Mapping[str, str] = field(default_factory=dict)
    stop: Callable[[Values], Sequence[Transition]] | None = None

    def arrival(self, tolerances: Mapping[str, float]) -> Arrival:
        """Returns the block that checks the awaited outputs, given each output's tolerance."""
        return Arrival(
            {name: tolerances[name] for name in self.awaited or tolerances}, self.sensors
        )


class Sequencer(Block):
    """Follows the supervisor's commands through warm-up, the schedule and shutdown.

    It writes each reference with two derivatives, and ``phase``, ``scenario_time`` and
    ``progress``. Each stage of a warm-up waits for the plant, and the scenario's clock starts after
    the last stage.

    While the scenario's clock is *held*, as in a pause, a separate trajectory plays the moves that
    were under way, and those of an operator.

    Args:
        schedule: The planned moves.
        tolerances: The tolerance of each output, in SI.
        routines: The plant's warm-up, shutdown and orderly stop.
        cold: Whether to begin idle. If not, it begins running.
        ends_with_shutdown: Whether a shutdown follows the end of the schedule.
        begin_at: The scenario time in seconds at which the first ``CONTINUE`` takes the scenario
            up. Any later one goes on from where the scenario was left.

    Attributes:
        names: The quantities that have references.
        phase: The present ``Phase``.
        stay: Whether the run never finishes by itself, not even after a shutdown.
        holding: Whether the last set point is held after the end of the schedule. Unlike ``stay``,
            it lets a shutdown finish the run.
        is_overridden: Whether an operator's set point is in force.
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
        self.names = tuple(schedule.start)
        self._outputs = tuple(tolerances)
        self._arrival = routines.arrival(tolerances)
        estimates = (ESTIMATE.of(name) for name in self._outputs)
        self.inputs = tuple(
            dict.fromkeys(["time", "order", *estimates, *self._arrival.signals, "state"])
        )
        references = (role.of(name) for role in REFERENCE_ROLES for name in self.names)
        self.outputs = (*references, "phase", "scenario_time", "progress")
        self.schedule = schedule
        self._routines = routines
        self._ends_with_shutdown = ends_with_shutdown
        self.stay = False
        self.holding = False
        self.is_overridden = False
        self._held_at: float | None = None  # the scenario time, while its clock is held
        self._awaited_references = np.array(
            [self.names.index(name) for name in self._arrival.judged]
        )
        self._arrival_inputs = np.array([self.inputs.index(name) for name in self._arrival.signals])
        self._stages: deque[Transition] = deque()
        self._cycle = 0
        self._origin_cycle = 0  # the cycle at which the present trajectory's time is zero
        self._has_started = self._has_shut_down = False
        self._command: float = SupervisorCommand.OFF if cold else SupervisorCommand.RUN
        self._window = np.empty((0, len(self.outputs)))  # the outputs of the coming cycles
        self._window_start = 0
        # Built once: the moves of a long load cycle take far longer than a control cycle.
        self._planned = schedule.trajectory()
        self._trajectory: Trajectory
        # The scenario's trajectory, and the time on it at which running goes on.
        self._resume_point = (self._planned, begin_at)
        self._run()
        if cold:
            self._idle(schedule.start)

    @property
    def now(self) -> float:
        """Returns the seconds on the present trajectory: scenario time, unless that is held."""
        return (self._cycle - self._origin_cycle) / CYCLES_PER_SECOND

    @property
    def scenario_time(self) -> float:
        """Returns the scenario's clock in seconds. It is zero while the bench is not running."""
        if self._held_at is not None:
            return self._held_at
        return self.now if self._clock_runs else 0.0

    @property
    def is_paused(self) -> bool:
        """Returns whether the supervisor has paused a running scenario."""
        return self._command == SupervisorCommand.PAUSE and self.phase is _RUNNING

    @property
    def reference(self) -> dict[str, float]:
        """Returns the present value of each reference, in SI."""
        return dict(zip(self.names, self._row().tolist(), strict=False))

    @property
    def is_moving(self) -> bool:
        """Returns whether a move is under way. One that a pause has halted counts too."""
        if (
            self._held_at is not None
            and self._resume_point[0].begun(self._held_at) != self.reference
        ):
            return True
        return bool(self._row()[len(self.names) : 3 * len(self.names)].any())

    @property
    def _is_at_rest(self) -> bool:
        return self.now > self._trajectory.end

    @property
    def _stage_deadline(self) -> float:
        """Returns when this stage of the warm-up ends, unless an output arrives or leaves."""
        has_arrived = self._arrival.holds(self._awaits.outputs)
        return self._stage_end + (0.0 if has_arrived else self._awaits.timeout)

    def step(self, values: Array) -> Array:
        self._cycle = round(values.item(0) * CYCLES_PER_SECOND)
        if not self._has_started:
            self._origin_cycle = self._cycle
            self._has_started = True
        if (command := values.item(1)) != self._command:
            self._command = command
            if self.phase is _RUNNING and self._held_at is None:
                self._resume_point = (self._trajectory.copy(), self.now)
            self._execute(SupervisorCommand(int(command)), values[2:])
        if self.phase is not _RUNNING:
            self._step_stages(values)
        elif self._held_at is not None:
            self._step_while_held(values)
        elif self.now > self.schedule.duration - PERIOD / 2 and not (self.stay or self.holding):
            self._resume_point = (self._trajectory.copy(), self.now)
            if self._ends_with_shutdown:
                self._shut_down()
            else:
                self._enter(Phase.FINISHED)
        if self.phase is _RUNNING and self._held_at is None:
            self._hold_if_needed()
        return self._row()

    def tape_key(self) -> Hashable:
        playing = (self.phase, self._window_start, self._command)
        if self.phase is Phase.WARM_UP:
            return (*playing, self._stage_deadline, self._arrival.arrived)
        if self.phase is _RUNNING and self._held_at is None:
            return (*playing, self.stay or self.holding)
        return None

    def trace(self, tape: Tape, places: Places) -> Places:
        tape.expect(places[1:2], self._command)
        row = tape.feed(self._window[self._cycle - self._window_start + 1 :])
        if self.phase is Phase.WARM_UP:
            arrival_inputs = [
                places[self._arrival_inputs],
                row[self._awaited_references],
                tape.constant(self._awaits.slack),
            ]
            arrived = self._arrival.trace(tape, np.concatenate(arrival_inputs))
            tape.expect(arrived, self._arrival.arrived)
            deadline = self._stage_deadline
        else:
            deadline = math.inf if self.stay or self.holding else self.schedule.duration
        tape.end_within((deadline - self.now) * CYCLES_PER_SECOND - SPARE_CYCLES)
        return row

    def skip(self, cycles: int, outputs: Array) -> None:
        self._cycle += cycles

    def begin(self, schedule: Schedule, stages: Iterable[Transition]) -> None:
        """Leaves what is running, goes through the stages as a warm-up, and runs this schedule."""
        self.schedule, self._planned = schedule, schedule.trajectory()
        self._resume_point = (self._planned, 0.0)
        self._begin_stages(stages, Phase.WARM_UP)

    def replace(self, transitions: Sequence[Transition]) -> None:
        """Replaces the moves that have not begun with these. Any that are overdue begin now."""
        is_held = self._held_at is not None
        now = self.now
        trajectory, time = self._resume_point if is_held else (self._trajectory, now)
        trajectory.drop_after(time)
        for move in transitions:
            if is_held and move.at <= time:
                before = trajectory.target
                changed = {
                    n: v for n, v in move.target.items() if v != before[n] or n in move.shapes
                }
                self._trajectory.move(now, move.duration, changed, move.shapes)
            trajectory.move(max(move.at, time), move.duration, move.target, move.shapes)
        self._enter(self.phase)  # which discards the outputs that were computed ahead

    def halt(self) -> None:
        """Brings the references to rest where they are, and holds them there."""
        self.holding = True
        self._enter(Phase.RUNNING)
        self.replace([Transition(self.scenario_time, _HALTING_TIME, self.reference)])

    def _execute(self, command: SupervisorCommand, estimates: Array) -> None:
        is_start = command in (SupervisorCommand.RUN, SupervisorCommand.CONTINUE)
        if is_start and self.phase == Phase.IDLE:
            present = dict(zip(self._outputs, estimates.tolist(), strict=False))
            trajectory, time = (
                self._resume_point
                if command == SupervisorCommand.CONTINUE
                else (self._planned, 0.0)
            )
            time = trajectory.rest_before(time, _MAX_REWIND)
            self._resume_point = (trajectory, time)
            target = trajectory.at(time) if time else self.schedule.start
            approach = self._routines.warm_up(present, target)
            self._idle(approach.start)
            self._begin_stages(approach.transitions, Phase.WARM_UP)
        elif command == SupervisorCommand.SHUT_DOWN and self.phase in ACTIVE:
            self._shut_down()
        elif command == SupervisorCommand.STOP and self.phase in ACTIVE and self._routines.stop:
            self._begin_stages(self._routines.stop(self.reference), Phase.STOPPING)
        elif command in (SupervisorCommand.OFF, SupervisorCommand.END):
            self._idle(self.reference)
            self._enter(Phase.IDLE if command == SupervisorCommand.OFF else Phase.FINISHED)

    def _hold_if_needed(self) -> None:
        if self.is_paused:
            self._hold()
            if self._trajectory.end > self.now + _PAUSE_GRACE_TIME:
                self._trajectory.move(self.now, _HALTING_TIME, self.reference)
                self._enter(_RUNNING)

    def _hold(self, time: float | None = None) -> None:
        """Stops the scenario's clock, at this time or now. Moves under way play on."""
        if self._held_at is None:
            self._held_at = self.now if time is None else time
            self._resume_point = (self._trajectory, self._held_at)
            self._trajectory = self._trajectory.until(self._held_at)
            self._enter(_RUNNING)

    def _step_while_held(self, values: Array) -> None:
        if not self.is_paused and self._is_at_rest:
            self._resume(self.scenario_time)

    def _resume(self, time: float) -> None:
        """Restarts the scenario's clock at this time, from the present references."""
        self._resume_point = (
            self._resume_point[0].taken_up(self.scenario_time, self.reference),
            time,
        )
        self._run()

    def _step_stages(self, values: Array) -> None:
        """Steps a warm-up, a shutdown or an orderly stop, or the idling after one."""
        if self.phase == Phase.WARM_UP:
            references = self._row()[self._awaited_references]
            self._arrival.step(
                np.concatenate([values[self._arrival_inputs], references, [self._awaits.slack]])
            )
            waited = self.now - self._stage_end
            awaits = self._awaits
            if waited >= awaits.timeout or (waited >= 0 and self._arrival.holds(awaits.outputs)):
                self._next_stage()
        elif self.phase in (Phase.SHUTDOWN, Phase.STOPPING) and self.now >= self._stage_end:
            self._next_stage()
        elif self._has_shut_down and self.now >= _FINAL_IDLE_TIME and not self.stay:
            self._enter(Phase.FINISHED)

    def _shut_down(self) -> None:
        self._begin_stages(self._routines.shut_down(self.reference), Phase.SHUTDOWN)

    def _begin_stages(self, stages: Iterable[Transition], phase: Phase) -> None:
        self._stages = deque(stages)
        self._enter(phase)
        self._next_stage()

    def _next_stage(self) -> None:
        if self._stages:
            stage = self._stages.popleft()
            self.replace([replace(stage, at=self.now)])
            self._stage_end = self.now + stage.duration
            self._awaits = stage.awaits
        elif self.phase == Phase.WARM_UP:
            self._run()
        else:
            self._idle(self.reference)
            self._has_shut_down = True

    def _run(self) -> None:
        """Runs the scenario from the resume point."""
        trajectory, time = self._resume_point
        self._trajectory = trajectory.copy()
        self._held_at = None
        self._origin_cycle = self._cycle - round(time * CYCLES_PER_SECOND)
        self._enter(Phase.RUNNING)

    def _idle(self, reference: Values) -> None:
        self._trajectory = Trajectory(reference)
        self._origin_cycle = self._cycle
        self._has_shut_down = False
        self._enter(Phase.IDLE)

    def _enter(self, phase: Phase) -> None:
        """Sets the phase, and discards the outputs that were computed ahead."""
        if phase != Phase.FINISHED:
            self._clock_runs = phase == Phase.RUNNING
        if phase != Phase.RUNNING:
            self._held_at = None
        self.phase = phase
        self._window = self._window[:0]

    def _auxiliary_columns(self, clock: Array) -> list[Array]:
        """Returns a subclass's additional outputs at these scenario times."""
        return []

    def _row(self) -> Array:
        """Returns this cycle's outputs, and computes the next window of them when needed."""
        index = self._cycle - self._window_start
        if not 0 <= index < len(self._window):
            times = (
                self._cycle - self._origin_cycle + np.arange(_WINDOW_CYCLES)
            ) / CYCLES_PER_SECOND
            references = self._trajectory.sample(times).reshape(-1, _WINDOW_CYCLES)
            clock = times if self._clock_runs else np.zeros(_WINDOW_CYCLES)
            if self._held_at is not None:
                clock = np.full(_WINDOW_CYCLES, self._held_at)
            progress = np.zeros(_WINDOW_CYCLES)
            if self._clock_runs:
                # A cycle counts as done once it has begun, so the last one that runs reads 1.
                progress = np.minimum((clock + 1.5 * PERIOD) / self.schedule.duration, 1)
            columns = [
                np.full(_WINDOW_CYCLES, self.phase),
                clock,
                progress,
                *self._auxiliary_columns(clock),
            ]
            self._window = np.column_stack([references.T, *columns])
            self._window_start = self._cycle
            index = 0
        return self._window[index]
