"""Builds the node graph of a scenario, for any plant, offline and on ROS alike."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from fcbench.control.auxiliary import Followers, input_checks
from fcbench.control.interlocks import Protection, SupervisorSettings
from fcbench.control.sensor_settings import with_sensor_settings
from fcbench.control.supervisor import Supervisor
from fcbench.control.switch import ControllerSwitch
from fcbench.control.timeouts import Timeouts
from fcbench.core.block import Block
from fcbench.core.errors import InputError
from fcbench.core.graph import CYCLE, STATUS, Graph, Node, Topic
from fcbench.core.phases import SupervisorCommand
from fcbench.core.roles import APPLIED, DRIVE, MEASURED, OUTPUT, role_of
from fcbench.core.settings import Settings
from fcbench.core.signals import base_name
from fcbench.estimation.conditioning import Conditioning, conditioning_settings
from fcbench.loop.condition_signals import condition_signals
from fcbench.physics.simulator import Simulator
from fcbench.planning.arrival import ProgressWatch
from fcbench.planning.procedure_sequencer import ProcedureSequencer
from fcbench.planning.schedule import Schedule
from fcbench.planning.sequencer import Sequencer
from fcbench.plants.bench_config import BenchConfig
from fcbench.plants.plant import Topics
from fcbench.plants.scenario import Scenario
from fcbench.plants.topics import PROCEDURE, auxiliary_topics, link_topic

_AUXILIARY_INPUTS_EVERY = 5  # cycles, since there may be hundreds of them


def build_graph(scenario: Scenario, schedule: Schedule | None = None) -> Graph:
    """Returns the scenario's nodes and topics. This is cheap, since it builds no block.

    Args:
        scenario: The scenario, which gives the plant, the methods and the tuning.
        schedule: The planned moves. Without them, the sequencer's block cannot be built.
    """
    plant = scenario.plant
    topics = plant.topics(scenario)
    actuators = plant.actuators(scenario)
    protection = plant.protection(scenario)
    sensors = [_sensor_node(scenario, topic, protection.sensors) for topic in topics.raw]
    auxiliary_inputs = _auxiliary_inputs(scenario)
    followers = _follower_nodes(scenario)
    drives = tuple(topic.name for node in (*actuators, *followers) for topic in node.publishes)
    link = link_topic(plant.sensed)
    measured = [*(node.publishes[0] for node in sensors), *topics.direct, *auxiliary_inputs, link]
    upstream = [topics.reference, *(t for node in (*sensors, *actuators) for t in node.publishes)]
    estimates = (topics.estimate, *topics.auxiliary_estimates)

    observer = plant.observers(scenario)[scenario.observer]
    observer_settings = scenario.settings(scenario.observer, observer.settings)
    return Graph(
        (
            _hardware_interface(
                scenario, topics, [*auxiliary_inputs, link], (*drives, STATUS.name)
            ),
            *sensors,
            _supervisor_node(scenario, protection, measured),
            _sequencer_node(
                scenario, schedule, topics.reference, [*measured, *upstream, *estimates]
            ),
            Node(
                "observer",
                "observer",
                tuple(topic.name for topic in (*upstream, *topics.observed, link)),
                estimates,
                partial(observer.build, scenario, observer_settings),
                {scenario.observer: observer_settings},
            ),
            _controller_node(scenario, [*upstream, *estimates, link], topics.command),
            *actuators,
            *followers,
        )
    )


def default_tuning(scenario: Scenario) -> dict[str, Settings]:
    """Returns the defaults of every section that a scenario may tune, with any model."""
    plant = scenario.plant
    sections = {name: method.settings for name, method in plant.observers(scenario).items()}
    variants = [(model, BenchConfig()) for model in (*plant.models, scenario.model)]
    # The scenario's own model and bench come last, so that their defaults win.
    variants.append((scenario.model, scenario.bench_config))
    for model, bench_config in variants:
        untuned = replace(scenario, model=model, tuning={}, bench_config=bench_config)
        for node in build_graph(untuned).nodes:
            sections |= node.tuning
    return sections


def replaceable_nodes(scenario: Scenario) -> list[str]:
    """Returns the names of the nodes that an external node may replace."""
    return [
        node.name
        for node in build_graph(scenario).nodes
        if node.role in ("sensor", "observer", "controller") or "command" in node.subscribes
        if node.role != "supervisor"
    ]


def wire(scenario: Scenario, graph: Graph, topic: str) -> str:
    """Returns the name under which the nodes read a topic. That of an external node is relayed."""
    external_topics = (graph.node(name).publishes[0].name for name in scenario.without)
    return f"relayed/{topic}" if topic in external_topics else topic


def for_hardware(scenario: Scenario, bench_config: BenchConfig | None = None) -> Scenario:
    """Returns the scenario as it runs on hardware, keeping the tuning that the user stated."""
    on_hardware = replace(
        scenario.for_hardware(), bench_config=bench_config or scenario.bench_config
    )
    return tuned_like(on_hardware, scenario)


def tuned_like(scenario: Scenario, other: Scenario) -> Scenario:
    """Returns ``scenario`` with those settings in which ``other`` departs from its own defaults."""
    defaults, other_defaults = default_tuning(scenario), default_tuning(other)
    tuning = {}
    for section, settings in other.tuning.items():
        stated = {name: v for name, v in settings if v != getattr(other_defaults[section], name)}
        # The settings of a sensor that this bench does not have apply to nothing.
        stated = {n: v for n, v in stated.items() if n in type(defaults[section]).model_fields}
        tuning[section] = defaults[section].replace(**stated)
    return replace(scenario, tuning=tuning)


def drive_signals(graph: Graph) -> dict[str, str]:
    """Returns the signal that feeds each output channel of the hardware, by its name.

    These are an actuator node's drive signals. For a node that has none, they are what it applies.
    """
    signals: dict[str, str] = {}
    for node in graph.nodes:
        if node.role != "actuator":
            continue
        carried = [signal for topic in node.publishes for signal in topic.fields.values()]
        drives = [signal for signal in carried if role_of(signal) is DRIVE]
        roles = (DRIVE, APPLIED, OUTPUT)
        signals |= {base_name(s): s for s in drives or carried if role_of(s) in roles}
    return signals


def _auxiliary_inputs(scenario: Scenario) -> list[Topic]:
    """Returns the topics of a hardware file's auxiliary inputs. A simulation has none."""
    signals = [each.signal for each in scenario.bench_config.inputs if scenario.on_hardware]
    return auxiliary_topics("raw/further", signals, _AUXILIARY_INPUTS_EVERY)


def _follower_nodes(scenario: Scenario) -> list[Node]:
    """Returns the node that drives a hardware file's auxiliary outputs, if it has any."""
    outputs = scenario.bench_config.outputs
    if not outputs or not scenario.on_hardware:
        return []
    published = tuple(auxiliary_topics("drive/further", [each.signal for each in outputs]))
    build = partial(Followers, outputs)
    return [Node("further_outputs", "actuator", ("reference",), published, build)]


def _hardware_interface(
    scenario: Scenario, topics: Topics, auxiliary: Sequence[Topic], subscribes: tuple[str, ...]
) -> Node:
    """Returns the node that reads the sensors: the simulator, or the PLC's driver."""
    readings = (CYCLE, *topics.raw, *topics.direct, *auxiliary)
    if scenario.on_hardware:
        return Node("plc_driver", "driver", subscribes, readings, _needs_hardware)

    def build() -> Simulator:
        simulation = scenario.plant.simulation(scenario)
        link = auxiliary[-1]  # a simulation has no fieldbus, so its ages and delay are zero
        return Simulator(simulation, scenario.seed, scenario.faults, tuple(link.fields.values()))

    return Node("plant_simulator", "simulator", subscribes, (topics.truth, *readings), build)


def _needs_hardware() -> Block:
    raise InputError("this scenario is for hardware; run it with --hardware FILE")


def _supervisor_node(
    scenario: Scenario, protection: Protection, measurements: Sequence[Topic]
) -> Node:
    # The hardware's sensors get settings too, so that one scenario serves every model.
    default_bench = replace(
        scenario, model=scenario.plant.hardware_model, bench_config=BenchConfig()
    )
    hardware_protection = scenario.plant.protection(default_bench)
    units = {
        name: scenario.plant.units[name]
        for name in (*hardware_protection.sensors, *protection.sensors)
    }
    defaults = with_sensor_settings(protection.settings, units)
    settings = cast(SupervisorSettings, scenario.settings("supervisor", defaults))

    def build() -> Supervisor:
        routines = scenario.plant.routines(scenario)
        arrival = routines.arrival(scenario.tolerances)
        watch = ProgressWatch(arrival, scenario.plant.units, routines.served_by)
        inputs = scenario.bench_config.inputs if scenario.on_hardware else ()
        first_command = SupervisorCommand.CONTINUE if scenario.begin_at else SupervisorCommand.RUN
        return Supervisor(
            replace(
                protection,
                interlocks=lambda cycle, tuned: [
                    *input_checks(inputs, cycle),
                    *protection.interlocks(cycle, tuned),
                ],
            ),
            settings,
            watch,
            cold=scenario.warms_up,
            armed=scenario.interlocks,
            can_stop=routines.stop is not None,
            first_command=first_command,
            restart=scenario.restart,
            first_cycle=scenario.first_cycle,
            timeouts=Timeouts(scenario.procedure, scenario.units) if scenario.procedure else None,
        )

    subscribes = (
        CYCLE.name,
        *(t.name for t in measurements),
        "reference",
        "estimate",
        *protection.topics,
        *([PROCEDURE.name] if scenario.procedure else []),
    )
    return Node("supervisor", "supervisor", subscribes, (STATUS,), build, {"supervisor": settings})


def _sensor_node(scenario: Scenario, raw: Topic, ranges: Mapping[str, tuple[float, float]]) -> Node:
    ((field, signal),) = raw.fields.items()
    name = base_name(signal)
    section = f"{name}_sensor"
    lower, upper = ranges.get(name, (0, 0))
    defaults = conditioning_settings(scenario.plant.units[name].si, upper - lower or None)
    settings = scenario.settings(section, defaults)
    measured = replace(raw, name=f"measured/{name}", fields={field: MEASURED.of(name)})
    build = partial(Conditioning, name, settings)
    return Node(section, "sensor", (raw.name,), (measured,), build, {section: settings})


def _controller_node(scenario: Scenario, reads: Sequence[Topic], command: Topic) -> Node:
    methods = scenario.plant.controllers(scenario)
    tuning = {name: scenario.settings(name, method.settings) for name, method in methods.items()}
    builders = {name: partial(m.build, scenario, tuning[name]) for name, m in methods.items()}
    inputs = ["time", *(signal for topic in reads for signal in topic.fields.values())]
    outputs = list(command.fields.values())
    warm_up_controllers = {
        name: method.warm_up_controller
        for name, method in methods.items()
        if method.warm_up_controller
    }
    stop_controller = scenario.plant.stop_controller(scenario)
    build = partial(
        ControllerSwitch,
        builders,
        scenario.controller,
        inputs,
        outputs,
        warm_up_controllers,
        stop_controller,
    )
    subscribes = tuple(topic.name for topic in reads)
    return Node("controller", "controller", subscribes, (command,), build, tuning)


def _sequencer_node(
    scenario: Scenario, schedule: Schedule | None, reference: Topic, others: Sequence[Topic]
) -> Node:
    sensors = scenario.plant.routines(scenario).sensors
    reads = [STATUS.name, "estimate", *(f"measured/{name}" for name in sensors)]
    published: tuple[Topic, ...] = (reference,)
    make: Callable[..., Sequencer] = Sequencer
    if procedure := scenario.procedure:
        available = condition_signals(others)
        used = {name: available[name] for name in procedure.judged if name in available}
        reads += [topic for _, topic in used.values()]
        published += (PROCEDURE,)
        signals = {name: signal for name, (signal, _) in used.items()}
        make = partial(ProcedureSequencer, procedure, signals)
    build = partial(_sequencer, scenario, schedule, make)
    return Node("sequencer", "sequencer", tuple(dict.fromkeys(reads)), published, build)


def _sequencer(
    scenario: Scenario, schedule: Schedule | None, make: Callable[..., Sequencer]
) -> Sequencer:
    if schedule is None:
        raise ValueError("this graph was built without a schedule")
    if scenario.begin_at >= schedule.duration:
        raise InputError(f"{scenario.name}: begin_at lies past the end, at {schedule.duration:g} s")
    return make(
        schedule,
        scenario.tolerances,
        scenario.plant.routines(scenario),
        cold=scenario.warms_up,
        ends_with_shutdown=scenario.shutdown,
        begin_at=scenario.begin_at,
    )
