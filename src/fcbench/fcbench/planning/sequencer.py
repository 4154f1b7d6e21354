"""The block that plays a schedule as references."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum

import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD, Block
from fcbench.core.symbolic import Array
from fcbench.physics.flatness import REFERENCE_ROLES
from fcbench.planning.schedule import Schedule, Transition
from fcbench.planning.trajectory import Trajectory

_WINDOW = 250  # cycles of reference computed at a time
_ARRIVAL_BANDS = 2.0  # a stage is reached when every smoothed error is within this many bands
_ARRIVAL_SMOOTHING = 1.0  # s
_PATIENCE = 300.0  # s to wait for the plant after the reference has arrived
_STOPPING_TIME = 2.0  # s


class Phase(IntEnum):
    IDLE = 0
    WARM_UP = 1
    RUNNING = 2
    SHUTDOWN = 3
    FINISHED = 4


class Sequencer(Block):
    """Leads the plant through the stages of an approach, then runs the schedule.

    Each stage waits for the plant, and the scenario's clock starts after the last one.
    With ``stay``, the final set point is held for good instead of finishing.
    """

    def __init__(
        self,
        schedule: Schedule,
        bands: Mapping[str, float],
        approach: Schedule | None = None,
        *,
        stay: bool = False,
    ) -> None:
        self.names = tuple(schedule.start)
        self.inputs = ("time", *(f"{name}.estimate" for name in bands))
        references = (f"{name}.{role}" for role in REFERENCE_ROLES for name in self.names)
        self.outputs = (*references, "phase", "scenario_time")
        self.stay = stay
        self.schedule = schedule
        self._watched = [self.names.index(name) for name in bands]
        self._tolerance = _ARRIVAL_BANDS * np.array(list(bands.values()))
        self._error = np.zeros(len(bands))
        self._stages: deque[Transition] = deque()
        self._cycle = self._origin = 0
        self._started = False
        self._window, self._window_start = np.empty((0, len(self.outputs))), 0
        if approach is None:
            self._run()
        else:
            self._trajectory = Trajectory(approach.start)
            self.begin(schedule, approach.transitions)

    @property
    def now(self) -> float:
        """Seconds on the present trajectory: scenario time while running."""
        return (self._cycle - self._origin) / CYCLES_PER_SECOND

    @property
    def scenario_time(self) -> float:
        return self.now if self._clock_runs else 0.0

    @property
    def reference(self) -> dict[str, float]:
        return self._trajectory.at(self.now)

    @property
    def is_moving(self) -> bool:
        return bool(self._trajectory.sample(np.array([self.now]))[1:].any())

    def step(self, values: Array) -> Array:
        self._cycle = round(values[0] * CYCLES_PER_SECOND)
        if not self._started:
            self._origin, self._started = self._cycle, True
        if self.phase == Phase.WARM_UP:
            self._approach(values[1:])
        elif self.scenario_time > self.schedule.duration - PERIOD / 2 and not self.stay:
            self._enter(Phase.FINISHED)
        return self._row()

    def begin(self, schedule: Schedule, stages: Iterable[Transition]) -> None:
        """Leave what is running, go through the stages and run this schedule."""
        self.schedule, self._stages = schedule, deque(stages)
        self._trajectory.drop_after(self.now)
        self._enter(Phase.WARM_UP)
        self._next_stage()

    def replace(self, transitions: Sequence[Transition]) -> None:
        """Swap the moves that have not begun for these. Any that are overdue begin now."""
        self._trajectory.drop_after(self.now)
        for move in transitions:
            self._trajectory.move(max(move.at, self.now), move.duration, move.target, move.shapes)
        self._enter(self.phase)

    def halt(self) -> None:
        """Bring the references to rest where they are, and hold them."""
        self.stay = True
        self._enter(Phase.RUNNING)
        self.replace([Transition(self.now, _STOPPING_TIME, self.reference)])

    def _approach(self, estimates: Array) -> None:
        error = np.nan_to_num(estimates - self._row()[self._watched])
        self._error += (error - self._error) * (PERIOD / _ARRIVAL_SMOOTHING)
        waited = self.now - self._trajectory.end
        if waited >= 0 and (np.abs(self._error) < self._tolerance).all():
            self._next_stage()
        elif waited > _PATIENCE:
            self._enter(Phase.FINISHED)

    def _next_stage(self) -> None:
        if self._stages:
            stage = self._stages.popleft()
            self.replace([Transition(self.now, stage.duration, stage.target, stage.shapes)])
        else:
            self._run()

    def _run(self) -> None:
        self._trajectory, self._origin = self.schedule.trajectory(), self._cycle
        self._enter(Phase.RUNNING)

    def _enter(self, phase: Phase) -> None:
        if phase != Phase.FINISHED:
            self._clock_runs = phase == Phase.RUNNING
        self.phase, self._window = phase, self._window[:0]

    def _row(self) -> Array:
        index = self._cycle - self._window_start
        if not 0 <= index < len(self._window):
            times = (self._cycle - self._origin + np.arange(_WINDOW)) / CYCLES_PER_SECOND
            references = self._trajectory.sample(times).reshape(-1, _WINDOW)
            clock = times if self._clock_runs else np.zeros(_WINDOW)
            self._window = np.column_stack([references.T, np.full(_WINDOW, self.phase), clock])
            self._window_start, index = self._cycle, 0
        return self._window[index]
