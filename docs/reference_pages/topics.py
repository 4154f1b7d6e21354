"""Makes reference.md: the topics, the services and the tuning of each plant."""

from typing import NamedTuple

from fcbench.core.block import CYCLES_PER_SECOND
from fcbench.loop.wiring import build_graph, default_tuning
from reference_pages.common import (
    code_list,
    hardware_scenarios,
    message_link,
    page,
    setting_table,
    table,
)


class SharedTopic(NamedTuple):
    """Describes a topic that is not in a plant's graph. A test compares it with a running bench."""

    name: str
    type: str
    purpose: str
    depth: int = 500
    is_latched: bool = False


SHARED_TOPICS = (
    SharedTopic(
        "state",
        "fcbench_msgs/msg/BenchState",
        "It has the [state](states.md) in words, the latched fault and the warnings that hold.",
        depth=1,
        is_latched=True,
    ),
    SharedTopic(
        "alarms",
        "fcbench_msgs/msg/ActiveAlarms",
        "It lists the [alarms](alarms.md) that stand, each with its code and its remedy.",
        depth=1,
        is_latched=True,
    ),
    SharedTopic(
        "history",
        "fcbench_msgs/msg/Event",
        "It keeps the latest faults, warnings and changes.",
        depth=200,
        is_latched=True,
    ),
    SharedTopic(
        "progress",
        "fcbench_msgs/msg/Progress",
        "It sums up the run for displays, every 0.2 s of the bench's time.",
    ),
    SharedTopic(
        "fault",
        "fcbench_msgs/msg/Fault",
        "Any node may publish a reason to stop here. The supervisor then latches a fault.",
    ),
    SharedTopic(
        "warning", "fcbench_msgs/msg/Fault", "It reports an alarm that lets the run go on."
    ),
    SharedTopic(
        "change",
        "fcbench_msgs/msg/Fault",
        "It reports that someone changed a set point, a setting or the controller.",
    ),
    SharedTopic(
        "diagnostics",
        "diagnostic_msgs/msg/DiagnosticArray",
        "It has the state, the warnings, the cycle time, the overruns and the age of the data.",
    ),
    SharedTopic(
        "display/*",
        "std_msgs/msg/Float64",
        "These carry each output's reference and estimate for plots, in display units, at 10 Hz "
        "and without a stamp. An example is `display/pressure_bar/estimate`.",
        depth=10,
    ),
    SharedTopic("clock", "rosgraph_msgs/msg/Clock", "It has the time of a simulation."),
    SharedTopic(
        "procedure",
        "fcbench_msgs/msg/ProcedureState",
        "It says in each cycle where a [procedure](procedures.md) stands, if one is running.",
    ),
    SharedTopic(
        "presence",
        "fcbench_msgs/msg/Presence",
        "Each node says here that it has found its peers. The first cycle waits for all of them, "
        "so that no first sample is lost.",
        depth=32,
        is_latched=True,
    ),
    SharedTopic(
        "goodbye",
        "std_msgs/msg/Empty",
        "The simulator or the driver says here that it ends in order, so that the silence which "
        "follows is no fault.",
        depth=1,
    ),
)
_TRIGGER = "std_srvs/srv/Trigger"
SERVICES = {
    "start": (_TRIGGER, "It warms an idle bench up, and runs the scenario from its beginning."),
    "pause": (_TRIGGER, "It holds the scenario where it is, with the plant under control."),
    "continue": (_TRIGGER, "It takes the scenario up where it was left."),
    "stop": (_TRIGGER, "It shuts the plant down. A second call makes the plant safe at once."),
    "reset": (_TRIGGER, "It clears a latched fault whose cause has gone. The bench is then idle."),
    "skip": (_TRIGGER, "It skips the present stage of a [procedure](procedures.md)."),
    "set_point": ("fcbench_msgs/srv/SetPoint", "It moves the bench to a new set point."),
}
ACTION = ("run_scenario", "fcbench_msgs/action/RunScenario")

INTRODUCTION = """
This page lists the ROS 2 topics, services and settings of each built-in plant. All names are
relative to the bench's namespace. [Architecture](architecture.md) explains how the nodes work
together, [Messages](messages.md) lists the fields of each type, and
[Writing your own node](own-nodes.md) shows how to subscribe.

## Topics that all plants share

Every publisher of fcbench is *reliable*, so a subscription with the default quality of service
(QoS) of ROS 2 matches all of them. A *transient-local* topic is latched: a subscription that asks
for that durability also gets the messages that were sent before it joined. The *depth* is the
number of messages that the publisher keeps.
"""
TUNING = """
## How to change a setting

*Tuning* means the settings of the controllers, the observers, the low-level loops and the
supervisor. They are grouped in sections. Give them under `tuning` in a [scenario](scenarios.md):

```yaml
tuning:
  supervisor: {warm_up_time: 40 min}
  pressure_sensor: {offset: 5 mbar}
```

Each setting is also the ROS parameter `section.name` of the node that the tables name, and can be
changed while the bench runs. The observer's node offers only the section of the observer in use.
The defaults below are those on hardware, with the plant's default [parameters](parameters.md).
Some of them follow the size of the bench. A run's `scenario.yaml` has the values that it used.

Every sensor node has a section of its own name, such as `pressure_sensor`, with two settings. Its
measurement is `gain` times the raw value in SI, plus `offset`. The defaults are 1 and 0.

The section `supervisor` also has four settings for each single sensor, which are not listed below.
`NAME_invalid_time`, `NAME_invalid_share` and `NAME_frozen_time` take the place of the common
settings for the sensor `NAME`, and `NAME_step` states that sensor's resolution. An example is
`humidity_frozen_time`.
"""
_SENSOR_SETTINGS = ("invalid_time", "invalid_share", "frozen_time", "step")


def topic_page():
    """Returns the text of the page."""
    shared = [
        [
            f"`{topic.name}`",
            message_link(topic.type),
            "Transient local" if topic.is_latched else "Volatile",
            str(topic.depth),
            topic.purpose,
        ]
        for topic in SHARED_TOPICS
    ]
    services = [[f"`{name}`", message_link(kind), use] for name, (kind, use) in SERVICES.items()]
    return page(
        "# Topics and tuning",
        INTRODUCTION,
        table(["Topic", "Type", "Durability", "Depth", "Purpose"], shared),
        "The topics of the control cycle, which are listed for each plant below, are volatile and\n"
        "have a depth of 500. So has `relayed/TOPIC`, on which the bench repeats what an\n"
        "[external node](own-nodes.md) has published.",
        "## Services and the action",
        table(["Service", "Type", "Purpose"], services),
        f"The action `{ACTION[0]}`, of the type {message_link(ACTION[1])}, moves a running bench\n"
        "to the start of another scenario and runs its steps. The services and the action have "
        "the default QoS.",
        TUNING,
        *(part for scenario in hardware_scenarios() for part in _plant_section(scenario)),
    )


def _plant_section(scenario):
    plant, nodes = scenario.plant, build_graph(scenario).nodes
    topics = [
        [
            f"`{topic.name}`",
            message_link(topic.type),
            f"{CYCLES_PER_SECOND / topic.every:g}",
            f"`{node.name}`",
            ", ".join(dict.fromkeys(n.role for n in nodes if topic.name in n.subscribes)),
        ]
        for node in nodes
        for topic in node.publishes
    ]
    truth = message_link(plant.topics(scenario).truth.type)
    return [
        f"## {plant.title}",
        f"### {plant.title}: topics",
        table(["Topic", "Type", "Rate [Hz]", "Publisher", "Subscribers, by role"], topics),
        "This is the graph on hardware. In a simulation, `plant_simulator` takes the place of\n"
        f"`plc_driver`, and also publishes the true state as {truth} on `truth`.",
        f"### {plant.title}: tuning",
        *_tuning_sections(scenario, nodes),
    ]


def _tuning_sections(scenario, nodes):
    plant = scenario.plant
    controllers, observers = plant.controllers(scenario), plant.observers(scenario)
    owners = {section: node for node in nodes for section in node.tuning}
    per_sensor = {f"{name}_{key}" for name in plant.units for key in _SENSOR_SETTINGS}
    yield (
        f"A scenario chooses its `controller` from {code_list(controllers)}, and its `observer` "
        f"from {code_list(observers)}. The first of each is the default."
    )
    for section, settings in default_tuning(scenario).items():
        if section in observers:
            subject = "the observer of that name, in the node `observer`"
        elif section in controllers:
            subject = "the controller of that name, in the node `controller`"
        elif owners[section].role == "sensor":
            continue
        else:
            subject = f"the node `{owners[section].name}`"
        if rows := setting_table(settings, "Setting", leave_out=per_sensor):
            yield f"The section **`{section}`** tunes {subject}."
            yield rows
    if untuned := [name for name, method in controllers.items() if not dict(method.settings)]:
        yield f"These controllers have no settings: {code_list(untuned)}."
