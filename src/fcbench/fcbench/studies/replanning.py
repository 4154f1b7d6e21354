"""Changes the plan of a running bench. Arguments and results can be sent between processes."""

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
_read_bench_scenario = cache(read_scenario)


@dataclass(frozen=True)
class Programme:
    """Holds the part of a scenario that can change while the bench runs."""

    start: Values
    steps: tuple[Step, ...] = ()
    load_cycle: LoadCycle | None = None
    duration: float | None = None
    source: str = ""

    @classmethod
    def of(cls, scenario: Scenario, schedule: Schedule) -> "Programme":
        """Returns a scenario's programme. A procedure's moves become steps at the planned times."""
        steps = scenario.steps
        if scenario.procedure:
            moves = zip(scenario.changes[1:], schedule.transitions, strict=True)
            steps = tuple(replace(step, at=move.at) for step, move in moves)
        return cls(scenario.start, steps, scenario.load_cycle, scenario.duration, scenario.source)

    def held(self, plant: Plant) -> list[str]:
        """Returns the names of the set points that an operator has set and not released."""
        names: dict[str, str] = {}
        for step in (step for step in self.steps if step.releases is not None):
            for name in step.releases or ():
                names.pop(plant.alternatives.get(name, name), None)
            names |= {plant.alternatives.get(name, name): name for name in step.values}
        return list(names.values())

    def as_written(self) -> "Programme":
        """Returns the programme without the operator's changes."""
        return replace(self, steps=tuple(step for step in self.steps if step.releases is None))


@dataclass(frozen=True)
class Situation:
    """Describes where the sequencer stands when a request arrives."""

    scenario_file: str
    simulated: bool
    now: float  # s on the scenario's clock
    reference: Values  # from which the new plan starts
    at_rest: bool  # whether that reference is constant

    def scenario(self, programme: Programme) -> Scenario:
        """Returns the bench's scenario with this programme in place of its own."""
        return replace(_read_bench_scenario(self.scenario_file), **vars(programme), procedure=None)


def change_set_point(
    situation: Situation, programme: Programme, assignments: list[str], over: float
) -> tuple[Programme, tuple[Transition, ...]]:
    """Returns the programme with a step added now, and the transitions from that step on.

    The step's values override the scenario's later steps, until one is given as ``name=release``.
    ``over`` is the transition's duration in seconds, and zero lets the planner choose.
    """
    plant, now = _read_bench_scenario(situation.scenario_file).plant, situation.now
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
    values = parse_assignments(plant, stated, plant.set_point_names)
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
    """Returns another scenario's programme on this bench, its schedule and the approach to it."""
    requested, running = read_scenario(name), _read_bench_scenario(situation.scenario_file)
    if requested.plant.name != running.plant.name:
        raise InputError(f"{name} is for {requested.plant.name}, and this is {running.plant.name}")
    if requested.procedure:
        raise InputError(f"{name} has a procedure, which needs a run of its own: fcbench up {name}")
    programme = Programme(
        requested.start, requested.steps, requested.load_cycle, requested.duration, requested.source
    )
    scenario = situation.scenario(programme)
    check_scenario(scenario, simulated=situation.simulated)
    schedule = plan_schedule(scenario)
    busy_until = 0.0 if situation.at_rest else PERIOD
    approach = plan_moves(
        scenario, situation.reference, [Step(0, None, schedule.start)], busy_until
    )
    return programme, schedule, approach
