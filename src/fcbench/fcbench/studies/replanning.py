"""Changing the plan of a running bench. Arguments and results can cross between processes."""

from dataclasses import dataclass, replace
from functools import cache

from fcbench.core.block import PERIOD
from fcbench.core.errors import InputError, unknown
from fcbench.documents.document import normal_name
from fcbench.documents.scenarios import read_scenario
from fcbench.documents.set_points import LONGEST_RUN, parse_assignments
from fcbench.loop.feasibility import check_scenario
from fcbench.loop.schedule import plan_moves, plan_schedule, target_steps
from fcbench.planning.schedule import Schedule, Step, Transition, Values
from fcbench.plants import Plant
from fcbench.plants.scenario import LoadCycle, Scenario

RELEASE = "release"
_bench = cache(read_scenario)


@dataclass(frozen=True)
class Programme:
    """The part of a scenario that can change while the bench runs."""

    start: Values
    steps: tuple[Step, ...] = ()
    load_cycle: LoadCycle | None = None
    duration: float | None = None
    source: str = ""

    @classmethod
    def of(cls, scenario: Scenario, schedule: Schedule) -> "Programme":
        """A procedure's moves become steps, at the times that they were planned for."""
        s, steps = scenario, scenario.steps
        if s.procedure:
            moves = zip(s.changes[1:], schedule.transitions, strict=True)
            steps = tuple(replace(step, at=move.at) for step, move in moves)
        return cls(s.start, steps, s.load_cycle, s.duration, s.source)

    def held(self, plant: Plant) -> list[str]:
        """What an operator has set, and not released."""
        names: dict[str, str] = {}
        for step in (step for step in self.steps if step.releases is not None):
            for name in step.releases or ():
                names.pop(plant.alternatives.get(name, name), None)
            names |= {plant.alternatives.get(name, name): name for name in step.values}
        return list(names.values())

    def as_written(self) -> "Programme":
        return replace(self, steps=tuple(step for step in self.steps if step.releases is None))


@dataclass(frozen=True)
class Situation:
    """Where the sequencer stands when a request comes."""

    scenario_file: str
    simulated: bool
    now: float
    reference: Values
    at_rest: bool

    def scenario(self, programme: Programme) -> Scenario:
        return replace(_bench(self.scenario_file), **vars(programme), procedure=None)


def change_set_point(
    situation: Situation, programme: Programme, assignments: list[str], over: float
) -> tuple[Programme, tuple[Transition, ...]]:
    """The programme with a step added now, and the transitions from that step on.

    Its values hold against the scenario's later steps, until one is given as ``name=release``.
    """
    plant, now = _bench(situation.scenario_file).plant, situation.now
    if not assignments:
        raise InputError('name a set point, such as "pressure=2 bar"')
    if over != 0 and not PERIOD <= over <= LONGEST_RUN:
        raise InputError(f"'over' must be zero, or from {PERIOD} to {LONGEST_RUN:.0f} s")
    parts = [text.partition("=") for text in assignments]
    released = tuple(normal_name(n) for n, _, value in parts if normal_name(value) == RELEASE)
    held = [plant.alternatives.get(name, name) for name in programme.held(plant)]
    for name in (name for name in released if plant.alternatives.get(name, name) not in held):
        raise InputError(unknown("held set point", name, programme.held(plant)))
    stated = ["".join(part) for part in parts if normal_name(part[2]) != RELEASE]
    values = parse_assignments(plant, stated, plant.ranges)
    step = Step(now, over or None, values, releases=released)
    duration = programme.duration if programme.duration and programme.duration > now else None
    programme = replace(programme, steps=(*programme.steps, step), duration=duration)
    scenario = situation.scenario(programme)
    try:
        check_scenario(scenario, simulated=situation.simulated, since=now)
        steps = target_steps(scenario)
    except KeyError as missing:
        raise InputError(f"{missing} is missing") from None
    first = next(i for i, change in enumerate(scenario.changes) if change is step)
    busy_until = now if situation.at_rest else now + PERIOD
    return programme, plan_moves(scenario, situation.reference, steps[first:], busy_until)


def begin_scenario(
    situation: Situation, name: str
) -> tuple[Programme, Schedule, tuple[Transition, ...]]:
    """Another scenario's programme on this bench: its schedule, and the move to its start."""
    wanted, running = read_scenario(name), _bench(situation.scenario_file)
    if wanted.plant.name != running.plant.name:
        raise InputError(f"{name} is for {wanted.plant.name}, and this is {running.plant.name}")
    if wanted.procedure:
        raise InputError(f"{name} has a procedure, which needs a run of its own: fcbench up {name}")
    programme = Programme(
        wanted.start, wanted.steps, wanted.load_cycle, wanted.duration, wanted.source
    )
    scenario = situation.scenario(programme)
    check_scenario(scenario, simulated=situation.simulated)
    schedule = plan_schedule(scenario)
    busy_until = 0.0 if situation.at_rest else PERIOD
    approach = plan_moves(
        scenario, situation.reference, [Step(0, None, schedule.start)], busy_until
    )
    return programme, schedule, approach
