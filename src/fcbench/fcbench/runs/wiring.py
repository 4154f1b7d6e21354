"""The one description of the node graph, for any plant."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from fcbench.control.interlocks import SupervisorSettings
from fcbench.control.supervisor import Supervisor
from fcbench.control.switch import ControllerSwitch
from fcbench.core.block import Block
from fcbench.core.errors import InputError
from fcbench.core.graph import CYCLE, STATUS, Graph, Node, Topic
from fcbench.core.settings import Settings
from fcbench.core.signals import base_name
from fcbench.estimation.conditioning import Conditioning, conditioning_settings
from fcbench.physics.simulator import Simulator
from fcbench.planning.schedule import Schedule
from fcbench.planning.sequencer import Sequencer
from fcbench.plants.plant import Topics
from fcbench.plants.scenario import Scenario
from fcbench.runs.schedule import plan_schedule


def build_graph(scenario: Scenario, schedule: Schedule | None = None) -> Graph:
    """Cheap to call: no block is built until it is asked for.

    Runs that share their set points can share a ``schedule``, and so plan only once.
    """
    plant = scenario.plant
    topics = plant.topics(scenario)
    actuators = plant.actuators(scenario)
    sensors = [_sensor_node(scenario, topic) for topic in topics.raw]
    drives = tuple(topic.name for node in actuators for topic in node.publishes)
    upstream = [topics.reference, *(t for node in (*sensors, *actuators) for t in node.publishes)]

    observer = plant.observers(scenario)[scenario.observer]
    observer_settings = scenario.settings(scenario.observer, observer.settings)
    return Graph(
        (
            _outer_node(scenario, topics, (*drives, STATUS.name)),
            *sensors,
            _supervisor_node(scenario, [*(node.publishes[0] for node in sensors), *topics.direct]),
            Node(
                "sequencer",
                "sequencer",
                (STATUS.name, "estimate"),
                (topics.reference,),
                partial(_sequencer, scenario, schedule),
            ),
            Node(
                "observer",
                "observer",
                tuple(topic.name for topic in upstream),
                (topics.estimate,),
                partial(observer.build, scenario, observer_settings),
                {scenario.observer: observer_settings},
            ),
            _controller_node(scenario, [*upstream, topics.estimate], topics.command),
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


def _outer_node(scenario: Scenario, topics: Topics, subscribes: tuple[str, ...]) -> Node:
    """The one node that differs between simulation and hardware."""
    readings = (CYCLE, *topics.raw, *topics.direct)
    if scenario.on_hardware:
        return Node("plc_driver", "driver", subscribes, readings, _needs_hardware)

    def build() -> Simulator:
        return Simulator(scenario.plant.simulation(scenario), scenario.seed, scenario.faults)

    return Node("plant_simulator", "simulator", subscribes, (topics.truth, *readings), build)


def _needs_hardware() -> Block:
    raise InputError("this scenario is for hardware; run it with --hardware FILE")


def _supervisor_node(scenario: Scenario, measurements: Sequence[Topic]) -> Node:
    protection = scenario.plant.protection(scenario)
    settings = cast(SupervisorSettings, scenario.settings("supervisor", protection.settings))
    build = partial(
        Supervisor, protection, settings, cold=scenario.cold_start, armed=scenario.interlocks
    )
    subscribes = (
        CYCLE.name,
        *(t.name for t in measurements),
        "reference",
        "estimate",
        *protection.topics,
    )
    return Node("supervisor", "supervisor", subscribes, (STATUS,), build, {"supervisor": settings})


def _sensor_node(scenario: Scenario, raw: Topic) -> Node:
    ((field, signal),) = raw.fields.items()
    name = base_name(signal)
    section = f"{name}_sensor"
    settings = scenario.settings(section, conditioning_settings(scenario.plant.units[name].si))
    measured = replace(raw, name=f"measured/{name}", fields={field: f"{name}.measured"})
    build = partial(Conditioning, name, settings)
    return Node(section, "sensor", (raw.name,), (measured,), build, {section: settings})


def _controller_node(scenario: Scenario, reads: Sequence[Topic], command: Topic) -> Node:
    methods = scenario.plant.controllers(scenario)
    tuning = {name: scenario.settings(name, method.settings) for name, method in methods.items()}
    builders = {name: partial(m.build, scenario, tuning[name]) for name, m in methods.items()}
    inputs = ["time", *(signal for topic in reads for signal in topic.fields.values())]
    outputs = list(command.fields.values())
    build = partial(ControllerSwitch, builders, scenario.controller, inputs, outputs)
    subscribes = tuple(topic.name for topic in reads)
    return Node("controller", "controller", subscribes, (command,), build, tuning)


def _sequencer(scenario: Scenario, schedule: Schedule | None) -> Sequencer:
    schedule = schedule or plan_schedule(scenario)
    routines, cold = scenario.plant.routines(scenario), scenario.cold_start
    return Sequencer(schedule, scenario.bands, routines, cold=cold, purge=scenario.purge)
