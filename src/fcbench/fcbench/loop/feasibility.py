"""Refuses a scenario that the plant cannot hold, before anything moves."""

import logging
import math
from collections.abc import Iterable, Sequence

from pydantic import ValidationError

from fcbench.core.errors import InputError
from fcbench.core.settings import explain
from fcbench.core.signals import Unit
from fcbench.loop.condition_signals import condition_signals
from fcbench.loop.wiring import build_graph
from fcbench.planning.envelope import Envelope, Violation, nearest_holding
from fcbench.planning.schedule import Values
from fcbench.plants.scenario import Scenario

_ROUNDING = 1e-9  # relative; a value on a limit must pass after its unit has been converted


def check_scenario(scenario: Scenario, *, simulated: bool = True, since: float = 0.0) -> None:
    """Checks that the plant can hold every set point, and has what a procedure waits for.

    Args:
        scenario: The scenario to check. Its set points must suit the controller's model.
        simulated: Whether they must suit the simulated plant too.
        since: The scenario time in seconds before which set points are not checked.

    Raises:
        InputError: The message says what cannot be held and why, and suggests values that can.
    """
    plant = scenario.plant
    envelopes = [plant.envelope(scenario)]
    if simulated:
        envelopes.append(plant.envelope(scenario, simulated=True))
    for envelope in envelopes:
        envelope.soft_floors = plant.soft_floors
    checked = set()
    for change, stated in scenario.set_points():
        if change.at >= since and (key := tuple(sorted(stated.items()))) not in checked:
            checked.add(key)
            if refusal := refuse(scenario, envelopes, stated, change.values):
                raise InputError(f"{change.source}: {refusal}" if change.source else refusal)
    _check_condition_signals(scenario)
    if simulated:
        try:
            plant.simulation(scenario)
        except ValidationError as error:
            name, cause = explain(type(scenario.parameters), error)
            raise InputError(f"{scenario.name}: after its mismatch, {name}: {cause}") from None
        except InputError as error:
            raise InputError(f"{scenario.name}: {error}") from None


def _check_condition_signals(scenario: Scenario) -> None:
    if scenario.procedure is None:
        return
    published = condition_signals(build_graph(scenario).topics.values())
    present = published.keys() - set(scenario.bench_config.absent_sensors)
    if missing := ", ".join(name for name in scenario.procedure.judged if name not in present):
        if scenario.on_hardware:
            raise InputError(
                f"{scenario.name}: the procedure waits for {missing}, which is not read"
            )
        warning = "warning: this simulation has no %s, so the procedure does not wait for that"
        logging.getLogger("fcbench").warning(warning, missing)


def refuse(
    scenario: Scenario, envelopes: Sequence[Envelope], stated: Values, changed: Iterable[str]
) -> str | None:
    """Returns why a set point cannot be held, with the nearest values that can, or else None.

    Args:
        scenario: The scenario, which gives the plant and the permitted ranges.
        envelopes: Every one of these must be able to hold the set point.
        stated: The set point as the user states it, in SI.
        changed: The quantities for which other values are tried first.
    """
    plant, ranges = scenario.plant, scenario.ranges

    def outside_range(values: Values) -> str | None:
        for name, value in values.items():
            lower, upper = ranges[name]
            if not lower - _ROUNDING * abs(lower) <= value <= upper + _ROUNDING * abs(upper):
                unit = plant.units[name]
                rule = f"{name} must lie between {unit.format(lower)} and {unit.format(upper)}"
                return f"{rule} ({advice})" if (advice := plant.range_advice(name)) else rule
        return None

    def can_hold(values: Values) -> bool:
        if outside_range(values):
            return False
        return all(envelope.holds(plant.targets(scenario, values)) for envelope in envelopes)

    if can_hold(stated):
        return None
    causes = [cause] if (cause := outside_range(stated)) else []
    clipped = {n: min(max(v, ranges[n][0]), ranges[n][1]) for n, v in stated.items()}
    obstacles = (envelope.obstacle(plant.targets(scenario, clipped)) for envelope in envelopes)
    if obstacle := next(filter(None, obstacles), None):
        causes.append(describe_violation(scenario, obstacle))

    def suggestions(names: Iterable[str]) -> list[str]:
        texts = []
        for name in names:

            def can_hold_at(value: float, name: str = name) -> bool:
                return can_hold({**stated, name: value})

            value = nearest_holding(can_hold_at, stated[name], *ranges[name])
            if value is not None:
                texts.append(f"{name} {_round_inwards(plant.units[name], value, stated[name])}")
        return texts

    requested = ", ".join(f"{name} {plant.units[name].format(v)}" for name, v in stated.items())
    options = suggestions(changed) or suggestions(stated)
    advice = "No change of a single value is enough"
    if options:
        advice = f"Nearest that can be held: {', or '.join(options)}"
    return f"cannot hold {requested}: {'; '.join(causes)}. {advice}."


def describe_violation(scenario: Scenario, violation: Violation) -> str:
    """Returns in words which limit keeps the plant from a set point."""
    if not violation.name:
        return "the plant has no equilibrium there"
    unit = scenario.plant.units[violation.name]
    kind = "the actuator " if violation.name in scenario.plant.inputs else ""
    limit = f"its limit of {unit.format(violation.limit)}"
    if math.isnan(violation.needed):
        return f"{kind}{violation.name} reaches {limit} on the way there"
    side = "above" if violation.needed > violation.limit else "below"
    return f"{kind}{violation.name} would be {unit.format(violation.needed)}, {side} {limit}"


def _round_inwards(unit: Unit, value: float, refused: float) -> str:
    """Returns four digits, rounded away from the refused value so that they can be copied."""
    shown = round(unit.show(value), 5)
    step = 10.0 ** (math.floor(math.log10(abs(shown))) - 3) if shown else 1.0
    steps = round(shown / step, 6)
    rounded = (math.floor(steps) if value < refused else math.ceil(steps)) * step
    return f"{rounded:.4g} {unit.shown}".rstrip()
