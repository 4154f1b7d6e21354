"""Chooses the signal by which a procedure checks each quantity that it waits for."""

from collections.abc import Iterable

from fcbench.core.graph import Topic
from fcbench.core.roles import APPLIED, DRIVE, ESTIMATE, INPUT, MEASURED
from fcbench.core.signals import Unit, base_name
from fcbench.plants.scenario import Scenario

_PREFERRED = (INPUT, MEASURED, APPLIED, DRIVE, ESTIMATE)  # best first: sensors before estimates


def condition_signals(topics: Iterable[Topic]) -> dict[str, tuple[str, str]]:
    """Returns the preferred signal of each quantity in these topics, and its topic's name."""
    topic_of = {signal: topic.name for topic in topics for signal in topic.fields.values()}
    return {
        name: (role.of(name), topic_of[role.of(name)])
        for role in reversed(_PREFERRED)
        for name in map(base_name, topic_of)
        if role.of(name) in topic_of
    }


def condition_quantities(scenario: Scenario) -> dict[str, Unit]:
    """Returns the unit of each quantity that a procedure may wait for.

    That includes those which only the simulation has, and those which only the hardware has.
    """
    plant = scenario.plant
    names = [each.name for each in scenario.bench_config.inputs]
    for variant in (scenario, scenario.for_hardware()):
        topics = plant.topics(variant)
        drives = (node.publishes[0] for node in plant.actuators(variant))
        names += [*plant.sensed, *condition_signals([*topics.direct, topics.estimate, *drives])]
    return {name: scenario.units[name] for name in names if name in scenario.units}
