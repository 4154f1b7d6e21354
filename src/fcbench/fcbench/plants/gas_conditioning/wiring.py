"""Builds the bench's topics and actuator nodes."""

from functools import partial

from fcbench.control.loops import DirectActuator
from fcbench.core.graph import LINK, Node, Topic
from fcbench.core.roles import COMMAND, ESTIMATE, ESTIMATE_RATE, MEASURED
from fcbench.plants import topics
from fcbench.plants.gas_conditioning.choices import (
    has_local_controller,
    is_physical,
    parameters_of,
    uses_wall,
)
from fcbench.plants.gas_conditioning.control import loops
from fcbench.plants.gas_conditioning.local_controllers import SetPointActuator
from fcbench.plants.gas_conditioning.models import nominal_model
from fcbench.plants.gas_conditioning.models.bounds import input_ranges
from fcbench.plants.gas_conditioning.signals import (
    BIASES,
    INPUTS,
    MASSES,
    OUTPUTS,
    WALL_ESTIMATE_EVERY,
    WALL_ESTIMATES,
)
from fcbench.plants.plant import Topics
from fcbench.plants.scenario import Scenario
from fcbench.plants.topics import drive_topic, fields, message, sensor_topic

_SENSOR_KINDS = (topics.TEMPERATURE, topics.PRESSURE, topics.HUMIDITY, topics.MASS_FLOW)
_ACTUATORS = ("gas", "heater", "steam", "back_pressure")

_GAS_LINE = Topic(
    "raw/gas_line",
    message("GasLine"),
    fields(["upstream_pressure", "downstream_pressure"], MEASURED),
)
_HEATER = Topic(
    "raw/heater",
    message("HeaterTemperatures"),
    fields(["hot_temperature", "mixed_temperature"], MEASURED),
)
_SUPERHEAT = sensor_topic("superheat_temperature", topics.TEMPERATURE, role=MEASURED)
_METERED = sensor_topic("gas_flow", topics.MASS_FLOW, role=MEASURED)
_WALL = Topic(
    "estimate/wall",
    message("GasWallEstimate"),
    fields(WALL_ESTIMATES, ESTIMATE),
    WALL_ESTIMATE_EVERY,
)


def bench_topics(scenario: Scenario) -> Topics:
    """Returns the topics of the bench, as the scenario's model and structure need them."""
    has_loops = is_physical(scenario)
    sensors = nominal_model.known_sensors(scenario)
    condensation = ["dew_point_margin", "condensate"] if has_loops else ["dew_point_margin"]
    truth = fields(OUTPUTS, under="value") | fields(INPUTS, under="inputs") | fields(condensation)
    estimate = (
        fields(OUTPUTS, ESTIMATE, "value")
        | fields(OUTPUTS, ESTIMATE_RATE, "rate")
        | fields(INPUTS, ESTIMATE, "inputs")
        | fields((*MASSES, *BIASES), ESTIMATE)
    )
    metered = [_METERED] if has_local_controller(scenario, "gas_flow") else []
    kinds = zip(OUTPUTS, _SENSOR_KINDS, strict=True)
    return Topics(
        truth=Topic("truth", message("GasTruth"), truth),
        raw=[sensor_topic(name, kind, sensors[name].every) for name, kind in kinds],
        direct=[_GAS_LINE, _HEATER, _SUPERHEAT, *metered] if has_loops else [],
        reference=topics.reference_topic("GasReference", OUTPUTS),
        estimate=Topic("estimate", message("GasEstimate"), estimate),
        command=Topic("command", message("GasCommand"), fields(INPUTS, COMMAND, "value")),
        observed=[_GAS_LINE, _HEATER] if uses_wall(scenario) else [],
        auxiliary_estimates=[_WALL] if uses_wall(scenario) else [],
    )


def actuator_nodes(scenario: Scenario) -> list[Node]:
    """Returns a node for each input: a low-level loop, or on the design model a plain limiter."""
    return _loop_nodes(scenario) if is_physical(scenario) else _direct_nodes(scenario)


def _loop_nodes(scenario: Scenario) -> list[Node]:
    has_downstream_sensor = "downstream_pressure" not in scenario.bench_config.absent_sensors
    # For each actuator: the topics that it reads besides the command, and its message type.
    rows = [
        ([_GAS_LINE.name, LINK], "RegulatorDrive"),
        ([_HEATER.name], "HeaterDrive"),
        (
            [_SUPERHEAT.name, _GAS_LINE.name if has_downstream_sensor else "measured/pressure"],
            "SteamDrive",
        ),
        ([], "ValveDrive"),
    ]
    drives = [
        ["regulator_pressure"],
        ["heater_stroke", "heater_element"],
        ["steam_stroke", "superheater"],
        ["valve_stroke"],
    ]
    nodes = []
    for name, input_name, driven, row in zip(_ACTUATORS, INPUTS, drives, rows, strict=True):
        reads, message_name = row
        if has_local_controller(scenario, input_name):
            topic = drive_topic(name, "DirectDrive", input_name, [])
            build = partial(SetPointActuator, input_name, parameters_of(scenario))
            nodes.append(Node(f"{name}_actuator", "actuator", ("command",), (topic,), build))
            continue
        settings = loops.loop_settings(scenario, name)
        nodes.append(
            Node(
                f"{name}_actuator",
                "actuator",
                ("command", *reads),
                (drive_topic(name, message_name, input_name, driven),),
                partial(
                    loops.LOOPS[name][0], parameters_of(scenario), settings, has_downstream_sensor
                ),
                {name: settings},
            )
        )
    return nodes


def _direct_nodes(scenario: Scenario) -> list[Node]:
    parameters, widest = parameters_of(scenario), nominal_model.widest_area(scenario)
    ranges, at_rest = input_ranges(parameters, widest), nominal_model.cold_point(parameters, widest)
    return [
        Node(
            f"{name}_actuator",
            "actuator",
            ("command",),
            (drive_topic(name, "DirectDrive", input_name, []),),
            partial(DirectActuator, input_name, ranges[input_name], at_rest[input_name]),
        )
        for name, input_name in zip(_ACTUATORS, INPUTS, strict=True)
    ]
