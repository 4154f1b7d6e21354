"""The one description of the node graph, for any plant."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from fcbench.control.interlocks import Protection, SupervisorSettings
from fcbench.control.supervisor import Supervisor
from fcbench.control.switch import ControllerSwitch
from fcbench.control.validity import with_sensor_settings
from fcbench.core.block import Block
from fcbench.core.errors import InputError
from fcbench.core.graph import CYCLE, STATUS, Graph, Node, Topic
from fcbench.core.settings import Settings
from fcbench.core.signals import base_name
from fcbench.estimation.conditioning import Conditioning, conditioning_settings
from fcbench.physics.simulator import Simulator
from fcbench.planning.arrival import StallWatch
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
    protection = plant.protection(scenario)
    sensors = [_sensor_node(scenario, topic, protection.sensors) for topic in topics.raw]
    drives = tuple(topic.name for node in actuators for topic in node.publishes)
    upstream = [topics.reference, *(t for node in (*sensors, *actuators) for t in node.publishes)]
    estimates = (topics.estimate, *topics.further_estimates)

    observer = plant.observers(scenario)[scenario.observer]
    observer_settings = scenario.settings(scenario.observer, observer.settings)
    return Graph(
        (
            _outer_node(scenario, topics, (*drives, STATUS.name)),
            *sensors,
            _supervisor_node(
                scenario, protection, [*(node.publishes[0] for node in sensors), *topics.direct]
            ),
            Node(
                "sequencer",
                "sequencer",
                (
                    STATUS.name,
                    "estimate",
                    *(f"measured/{n}" for n in plant.routines(scenario).sensors),
                ),
                (topics.reference,),
                partial(_sequencer, scenario, schedule),
            ),
            Node(
                "observer",
                "observer",
                tuple(topic.name for topic in (*upstream, *topics.observed)),
                estimates,
                partial(observer.build, scenario, observer_settings),
                {scenario.observer: observer_settings},
            ),
            _controller_node(scenario, [*upstream, *estimates], topics.command),
            *actuators,
        )
    )


def default_tuning(scenario: Scenario) -> dict[str, Settings]:
    """Every section that a scenario may tune, whichever model and methods it chooses."""
    plant = scenario.plant
    sections = {name: method.settings for name, method in plant.observers(scenario).items()}
    for model in (
        *plant.models,
        scenario.model,
    ):  # the defaults of its own model have the last word
        for node in build_graph(replace(scenario, model=model, tuning={})).nodes:
            sections |= node.tuning
    return sections


def for_hardware(scenario: Scenario) -> Scenario:
    return tuned_like(scenario.for_hardware(), scenario)


def tuned_like(scenario: Scenario, other: Scenario) -> Scenario:
    """With the settings in which the other departs from its defaults, which may be other ones."""
    ours, theirs = default_tuning(scenario), default_tuning(other)
    tuning = {}
    for section, settings in other.tuning.items():
        stated = {name: v for name, v in settings if v != getattr(theirs[section], name)}
        tuning[section] = ours[section].replace(**stated)
    return replace(scenario, tuning=tuning)


def drive_signals(graph: Graph) -> dict[str, str]:
    """The signal behind each output channel: an actuator's drives, or else what it applies."""
    signals: dict[str, str] = {}
    for node in graph.nodes:
        carried = [s for t in node.publishes for s in t.fields.values() if node.role == "actuator"]
        drives = [signal for signal in carried if signal.endswith(".drive")]
        signals |= {
            base_name(s): s for s in drives or carried if s.endswith((".drive", ".applied"))
        }
    return signals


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


def _supervisor_node(
    scenario: Scenario, protection: Protection, measurements: Sequence[Topic]
) -> Node:
    # Also those of the hardware, so that one scenario serves every model.
    real = scenario.plant.protection(replace(scenario, model=scenario.plant.hardware_model))
    units = {name: scenario.plant.units[name] for name in (*real.sensors, *protection.sensors)}
    usual = with_sensor_settings(protection.settings, units)
    settings = cast(SupervisorSettings, scenario.settings("supervisor", usual))

    def build() -> Supervisor:
        routines = scenario.plant.routines(scenario)
        arrival = routines.arrival(scenario.bands)
        watch = StallWatch(arrival, scenario.plant.units, routines.served_by)
        cold, armed, can_stop = scenario.warms_up, scenario.interlocks, routines.stop is not None
        return Supervisor(protection, settings, watch, cold=cold, armed=armed, can_stop=can_stop)

    subscribes = (
        CYCLE.name,
        *(t.name for t in measurements),
        "reference",
        "estimate",
        *protection.topics,
    )
    return Node("supervisor", "supervisor", subscribes, (STATUS,), build, {"supervisor": settings})


def _sensor_node(scenario: Scenario, raw: Topic, ranges: Mapping[str, tuple[float, float]]) -> Node:
    ((field, signal),) = raw.fields.items()
    name = base_name(signal)
    section = f"{name}_sensor"
    lower, upper = ranges.get(name, (0, 0))
    neutral = conditioning_settings(scenario.plant.units[name].si, upper - lower or None)
    settings = scenario.settings(section, neutral)
    measured = replace(raw, name=f"measured/{name}", fields={field: f"{name}.measured"})
    build = partial(Conditioning, name, settings)
    return Node(section, "sensor", (raw.name,), (measured,), build, {section: settings})


def _controller_node(scenario: Scenario, reads: Sequence[Topic], command: Topic) -> Node:
    methods = scenario.plant.controllers(scenario)
    tuning = {name: scenario.settings(name, method.settings) for name, method in methods.items()}
    builders = {name: partial(m.build, scenario, tuning[name]) for name, m in methods.items()}
    inputs = ["time", *(signal for topic in reads for signal in topic.fields.values())]
    outputs = list(command.fields.values())
    stand_ins = {name: method.stand_in for name, method in methods.items() if method.stand_in}
    stopper = scenario.plant.stopper(scenario)
    build = partial(
        ControllerSwitch, builders, scenario.controller, inputs, outputs, stand_ins, stopper
    )
    subscribes = tuple(topic.name for topic in reads)
    return Node("controller", "controller", subscribes, (command,), build, tuning)


def _sequencer(scenario: Scenario, schedule: Schedule | None) -> Sequencer:
    schedule = schedule or plan_schedule(scenario)
    routines, cold = scenario.plant.routines(scenario), scenario.warms_up
    return Sequencer(schedule, scenario.bands, routines, cold=cold, purge=scenario.purge)
