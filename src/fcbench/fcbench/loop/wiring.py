"""The one description of the node graph, for any plant."""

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

_INPUTS_EVERY = 5  # cycles, since there may be hundreds of them


def build_graph(scenario: Scenario, schedule: Schedule | None = None) -> Graph:
    """Cheap to call: no block is built until it is asked for.

    The sequencer's needs the ``schedule``.
    """
    plant = scenario.plant
    topics = plant.topics(scenario)
    actuators = plant.actuators(scenario)
    protection = plant.protection(scenario)
    sensors = [_sensor_node(scenario, topic, protection.sensors) for topic in topics.raw]
    auxiliary_inputs, followers = _auxiliary_inputs(scenario), _follower_nodes(scenario)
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
    """Every section that a scenario may tune, whichever model and methods it chooses."""
    plant = scenario.plant
    sections = {name: method.settings for name, method in plant.observers(scenario).items()}
    usual = ((model, BenchConfig()) for model in (*plant.models, scenario.model))
    # The defaults of its own model have the last word.
    for model, bench_config in (*usual, (scenario.model, scenario.bench_config)):
        for node in build_graph(
            replace(scenario, model=model, tuning={}, bench_config=bench_config)
        ).nodes:
            sections |= node.tuning
    return sections


def replaceable_nodes(scenario: Scenario) -> list[str]:
    """Those that a user's own node may stand in for."""
    return [
        node.name
        for node in build_graph(scenario).nodes
        if node.role in ("sensor", "observer", "controller") or "command" in node.subscribes
        if node.role != "supervisor"
    ]


def wire(scenario: Scenario, graph: Graph, topic: str) -> str:
    """Where the bench's nodes find a topic. That of a user's own node comes through a relay."""
    own = (graph.node(name).publishes[0].name for name in scenario.without)
    return f"relayed/{topic}" if topic in own else topic


def for_hardware(scenario: Scenario, bench_config: BenchConfig | None = None) -> Scenario:
    real = replace(scenario.for_hardware(), bench_config=bench_config or scenario.bench_config)
    return tuned_like(real, scenario)


def tuned_like(scenario: Scenario, other: Scenario) -> Scenario:
    """With the settings in which the other departs from its defaults, which may be other ones."""
    ours, theirs = default_tuning(scenario), default_tuning(other)
    tuning = {}
    for section, settings in other.tuning.items():
        stated = {name: v for name, v in settings if v != getattr(theirs[section], name)}
        # Those of a sensor that this bench does not have apply to nothing.
        stated = {n: v for n, v in stated.items() if n in type(ours[section]).model_fields}
        tuning[section] = ours[section].replace(**stated)
    return replace(scenario, tuning=tuning)


def drive_signals(graph: Graph) -> dict[str, str]:
    """The signal behind each output channel: an actuator's drives, or else what it applies."""
    signals: dict[str, str] = {}
    for node in graph.nodes:
        carried = [s for t in node.publishes for s in t.fields.values() if node.role == "actuator"]
        drives = [signal for signal in carried if role_of(signal) is DRIVE]
        roles = (DRIVE, APPLIED, OUTPUT)
        signals |= {base_name(s): s for s in drives or carried if role_of(s) in roles}
    return signals


def _auxiliary_inputs(scenario: Scenario) -> list[Topic]:
    """No simulated plant has them."""
    signals = [each.signal for each in scenario.bench_config.inputs if scenario.on_hardware]
    return auxiliary_topics("raw/further", signals, _INPUTS_EVERY)


def _follower_nodes(scenario: Scenario) -> list[Node]:
    outputs = scenario.bench_config.outputs
    if not outputs or not scenario.on_hardware:
        return []
    published = tuple(auxiliary_topics("drive/further", [each.signal for each in outputs]))
    build = partial(Followers, outputs)
    return [Node("further_outputs", "actuator", ("reference",), published, build)]


def _hardware_interface(
    scenario: Scenario, topics: Topics, auxiliary: Sequence[Topic], subscribes: tuple[str, ...]
) -> Node:
    """The one node that differs between simulation and hardware."""
    readings = (CYCLE, *topics.raw, *topics.direct, *auxiliary)
    if scenario.on_hardware:
        return Node("plc_driver", "driver", subscribes, readings, _needs_hardware)

    def build() -> Simulator:
        simulation, zeros = (
            scenario.plant.simulation(scenario),
            tuple(auxiliary[-1].fields.values()),
        )
        return Simulator(simulation, scenario.seed, scenario.faults, zeros)

    return Node("plant_simulator", "simulator", subscribes, (topics.truth, *readings), build)


def _needs_hardware() -> Block:
    raise InputError("this scenario is for hardware; run it with --hardware FILE")


def _supervisor_node(
    scenario: Scenario, protection: Protection, measurements: Sequence[Topic]
) -> Node:
    # Also those of the hardware, so that one scenario serves every model.
    usual_bench = replace(scenario, model=scenario.plant.hardware_model, bench_config=BenchConfig())
    real = scenario.plant.protection(usual_bench)
    units = {name: scenario.plant.units[name] for name in (*real.sensors, *protection.sensors)}
    usual = with_sensor_settings(protection.settings, units)
    settings = cast(SupervisorSettings, scenario.settings("supervisor", usual))

    def build() -> Supervisor:
        routines = scenario.plant.routines(scenario)
        arrival = routines.arrival(scenario.tolerances)
        watch = ProgressWatch(arrival, scenario.plant.units, routines.served_by)
        inputs = scenario.bench_config.inputs if scenario.on_hardware else ()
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
            first_command=SupervisorCommand.CONTINUE
            if scenario.begin_at
            else SupervisorCommand.RUN,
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
    neutral = conditioning_settings(scenario.plant.units[name].si, upper - lower or None)
    settings = scenario.settings(section, neutral)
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
        found = condition_signals(others)
        used = {name: found[name] for name in procedure.judged if name in found}
        reads += [topic for _, topic in used.values()]
        published += (PROCEDURE,)
        make = partial(ProcedureSequencer, procedure, {n: each[0] for n, each in used.items()})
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
