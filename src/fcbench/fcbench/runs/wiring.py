"""The one description of the node graph, for any plant."""

from dataclasses import replace
from functools import partial

from fcbench.core.graph import CYCLE, Graph, Node, Topic
from fcbench.core.settings import Settings
from fcbench.core.signals import base_name
from fcbench.estimation.conditioning import Conditioning, conditioning_settings
from fcbench.physics.simulator import Simulator
from fcbench.planning.sequencer import Sequencer
from fcbench.plants.scenario import Scenario
from fcbench.runs.schedule import plan_schedule


def build_graph(scenario: Scenario) -> Graph:
    """Cheap to call: no block is built until it is asked for."""
    plant = scenario.plant
    topics = plant.topics(scenario)
    actuators = plant.actuators(scenario)
    sensors = [_sensor_node(scenario, topic) for topic in topics.raw]
    drives = tuple(topic.name for node in actuators for topic in node.publishes)
    measured = tuple(topic.name for node in sensors for topic in node.publishes)

    observer = plant.observers(scenario)[scenario.observer]
    observer_settings = scenario.settings(scenario.observer, observer.settings)
    controller = plant.controllers(scenario)[scenario.controller]
    controller_settings = scenario.settings(scenario.controller, controller.settings)
    return Graph(
        (
            Node(
                "plant_simulator",
                "simulator",
                drives,
                (CYCLE, topics.truth, *topics.raw, *topics.direct),
                lambda: Simulator(plant.simulation(scenario), scenario.seed),
            ),
            *sensors,
            Node(
                "sequencer",
                "sequencer",
                (CYCLE.name, "estimate"),
                (topics.reference,),
                partial(_sequencer, scenario),
            ),
            Node(
                "observer",
                "observer",
                (*measured, "reference", *drives),
                (topics.estimate,),
                partial(observer.build, scenario, observer_settings),
                {scenario.observer: observer_settings},
            ),
            Node(
                "controller",
                "controller",
                ("reference", "estimate", *drives),
                (topics.command,),
                partial(controller.build, scenario, controller_settings),
                {scenario.controller: controller_settings},
            ),
            *actuators,
        )
    )


def default_tuning(scenario: Scenario) -> dict[str, Settings]:
    """Every section that a scenario may tune, whichever model and methods it chooses."""
    plant = scenario.plant
    methods = {**plant.observers(scenario), **plant.controllers(scenario)}
    sections = {name: method.settings for name, method in methods.items()}
    for model in plant.models:
        for node in build_graph(replace(scenario, model=model, tuning={})).nodes:
            sections |= node.tuning
    return sections


def _sensor_node(scenario: Scenario, raw: Topic) -> Node:
    ((field, signal),) = raw.fields.items()
    name = base_name(signal)
    section = f"{name}_sensor"
    settings = scenario.settings(section, conditioning_settings(scenario.plant.units[name].si))
    measured = replace(raw, name=f"measured/{name}", fields={field: f"{name}.measured"})
    build = partial(Conditioning, name, settings)
    return Node(section, "sensor", (raw.name,), (measured,), build, {section: settings})


def _sequencer(scenario: Scenario) -> Sequencer:
    schedule = plan_schedule(scenario)
    approach = scenario.plant.warm_up(scenario, schedule.start) if scenario.cold_start else None
    return Sequencer(schedule, scenario.bands, approach)
