"""Which signal speaks for a quantity that a procedure waits for."""

from collections.abc import Iterable

from fcbench.core.graph import Topic
from fcbench.core.roles import APPLIED, DRIVE, ESTIMATE, INPUT, MEASURED
from fcbench.core.signals import Unit, base_name
from fcbench.plants.scenario import Scenario

_PREFERRED = (INPUT, MEASURED, APPLIED, DRIVE, ESTIMATE)  # sensors have the last word


def condition_signals(topics: Iterable[Topic]) -> dict[str, tuple[str, str]]:
    """The signal and its topic, by quantity."""
    carried = {signal: topic.name for topic in topics for signal in topic.fields.values()}
    return {
        name: (role.of(name), carried[role.of(name)])
        for role in reversed(_PREFERRED)
        for name in map(base_name, carried)
        if role.of(name) in carried
    }


def condition_quantities(scenario: Scenario) -> dict[str, Unit]:
    """All that a procedure may name, on this model or on hardware."""
    plant, names = scenario.plant, [each.name for each in scenario.bench_config.inputs]
    for each in (scenario, scenario.for_hardware()):
        topics, drives = plant.topics(each), (node.publishes[0] for node in plant.actuators(each))
        names += [*plant.sensed, *condition_signals([*topics.direct, topics.estimate, *drives])]
    return {name: scenario.units[name] for name in names if name in scenario.units}
