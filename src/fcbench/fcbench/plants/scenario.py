"""A scenario in SI: the plant, its controller and the set points to follow."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from fcbench.control.restart import RestartSettings
from fcbench.core.block import PERIOD
from fcbench.core.roles import Signal
from fcbench.core.settings import Settings
from fcbench.core.signals import Unit
from fcbench.physics.faults import InjectedFault
from fcbench.planning.procedure import Procedure
from fcbench.planning.schedule import Step, Values
from fcbench.plants.bench_config import BenchConfig
from fcbench.plants.decimation import Decimation
from fcbench.plants.plant import Plant


@dataclass(frozen=True)
class LoadCycle:
    """A stack's current over time, and what is needed to turn it into air demand."""

    times: tuple[float, ...]
    currents: tuple[float, ...]  # each holds until the next time
    duration: float
    cells: int
    full_current: float
    stoichiometry: float
    minimum_load: float
    pressure: tuple[float, float] | None  # at no load and at full load
    over: float | None
    emulate: str = ""  # the plant whose air dynamics the bench should copy
    emulate_controller: str = ""
    source: str = field(default="", compare=False)


@dataclass(frozen=True)
class Scenario:
    """A plant, how it is controlled, and where it should go, in SI.

    Most fields are the scenario file's keys of the same name. ``start`` and ``steps`` hold what the
    user stated, which may be part of a set point: ``Plant.targets`` makes references of it.
    ``parameters`` are what the controller believes, ``options`` the plant's own keys, and
    ``bench_config`` the key ``bench``.
    """

    plant: Plant
    model: str
    parameters: Settings
    options: Settings
    name: str = "scenario"
    source: str = field(default="", compare=False)  # where the user wrote the start
    controller: str = ""
    observer: str = ""
    seed: int = 0
    duration: float | None = None
    cold_start: bool = False
    shutdown: bool = False  # end with the plant's shutdown routine
    interlocks: bool = True
    on_hardware: bool = False
    faults: tuple[InjectedFault, ...] = ()
    start: Values = field(default_factory=dict)
    steps: tuple[Step, ...] = ()
    load_cycle: LoadCycle | None = None
    noise: Values = field(default_factory=dict)
    mismatch: Values = field(default_factory=dict)
    tolerance: Values = field(default_factory=dict)
    tuning: Mapping[str, Settings] = field(default_factory=dict)
    bench_config: BenchConfig = field(default_factory=BenchConfig)
    without: tuple[str, ...] = ()  # the nodes that a user's own ones stand in for, on ROS 2
    recording: Decimation | None = None  # None keeps every cycle
    restart: RestartSettings | None = None
    begin_at: float = 0.0  # s into the scenario, at which the run takes it up
    first_cycle: int = 0  # the least number for its first cycle, in a record that has earlier parts
    procedure: Procedure | None = None  # in the place of the steps and the load cycle

    @classmethod
    def of(cls, plant: Plant, model: str | None = None) -> "Scenario":
        """A plant with its defaults and nothing to do yet."""
        parameters = next(iter(plant.parameter_sets.values()))
        bare = cls(plant, model or plant.models[0], parameters, plant.options)
        controller, observer = (
            next(iter(plant.controllers(bare))),
            next(iter(plant.observers(bare))),
        )
        return replace(bare, controller=controller, observer=observer)

    @property
    def tolerances(self) -> dict[str, float]:
        return {**self.plant.tolerances_of(self), **self.tolerance}

    @property
    def units(self) -> dict[str, Unit]:
        """Of the plant's signals, and of this bench's further ones."""
        return {**self.plant.units, **self.bench_config.units}

    def signal(self, text: str) -> Signal:
        """The signal of a column such as ``pressure.measured``, with its unit."""
        return Signal(text).among(self.units)

    @property
    def ranges(self) -> Mapping[str, tuple[float, float]]:
        return self.plant.ranges_of(self)

    @property
    def warms_up(self) -> bool:
        """Whether the run begins idle, and must first bring the plant to ``start``."""
        return self.cold_start or self.begin_at > 0 or self.plant.is_found_idle(self)

    @property
    def stated_length(self) -> float:
        """The duration, or without one what is known of it before any move is planned."""
        if self.procedure:
            *_, (_, last) = self.procedure.lay_out()
            return last.end * PERIOD + self.procedure.least_time_at_gates
        cycle = self.load_cycle.duration if self.load_cycle else 0.0
        return self.duration or max([cycle, *(step.at + (step.over or 0) for step in self.steps)])

    @cached_property
    def changes(self) -> tuple[Step, ...]:
        """The start, then every step and load change in order of time.

        A procedure's times only give the order, since its moves have yet to be planned.
        """
        if self.procedure:
            steps = (step for steps, _ in self.procedure.lay_out() for step in steps)
            return (Step(0.0, None, self.start, self.source), *steps)
        first, *loads = self.plant.load_steps(self.load_cycle) if self.load_cycle else [None]
        start = Step(0.0, None, {**self.start, **(first.values if first else {})}, self.source)
        later = (step for step in (*loads, *self.steps) if step is not None)
        return (start, *sorted(later, key=lambda step: step.at))

    def set_points(self) -> Iterator[tuple[Step, Values]]:
        """Each change that falls within the run, with all that is stated once it is made."""
        written: dict[str, float] = {}
        held: dict[str, float] = {}  # by an operator, against what is written
        group = self.plant.alternatives

        def less(values: Values, names: Iterable[str]) -> dict[str, float]:
            gone = {group.get(name, name) for name in names}
            return {n: v for n, v in values.items() if group.get(n, n) not in gone}

        for change in self.changes:
            if self.duration is not None and change.at >= self.duration:
                return
            if change.releases is None:
                written = less(written, change.values) | dict(change.values)
            else:
                held = less(held, [*change.values, *change.releases]) | dict(change.values)
            yield change, less(written, held) | held

    @cached_property
    def first_target(self) -> dict[str, float]:
        return self.plant.targets(self, self.changes[0].values)

    def for_hardware(self) -> "Scenario":
        """The same set points on a real plant, which is found in any state and left purged."""
        real = replace(self, model=self.plant.hardware_model, faults=(), mismatch={}, noise={})
        return replace(real, on_hardware=True, cold_start=True, shutdown=True, interlocks=True)

    def settings(self, section: str, default: Settings) -> Settings:
        return self.tuning.get(section, default)
