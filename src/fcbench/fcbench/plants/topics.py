"""Builds topics by the naming conventions that tie a plant's signals to message fields."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from unicodedata import normalize

from fcbench.core.graph import LINK, LINK_DELAY, Topic
from fcbench.core.roles import ACTUATOR_REPORT, DRIVE, RAW, REFERENCE_ROLES, TRUE, Role
from fcbench.core.signals import Unit
from fcbench.planning.procedure import FIELDS, SIGNALS

_SEQUENCER_SIGNALS = ("phase", "scenario_time", "progress")
_VALUES_PER_MESSAGE = 32
_LINK_EVERY = 50  # cycles from one message about the fieldbus to the next

# Each kind of sensor is a message type, and the field that holds the reading.
TEMPERATURE = ("sensor_msgs/msg/Temperature", "temperature")
PRESSURE = ("sensor_msgs/msg/FluidPressure", "fluid_pressure")
HUMIDITY = ("sensor_msgs/msg/RelativeHumidity", "relative_humidity")
MASS_FLOW = ("fcbench_msgs/msg/MassFlow", "mass_flow")

PROCEDURE = Topic(
    "procedure", "fcbench_msgs/msg/ProcedureState", dict(zip(FIELDS, SIGNALS, strict=True))
)


def message(name: str) -> str:
    """Returns the full name of a message type in ``fcbench_msgs``."""
    return f"fcbench_msgs/msg/{name}"


def fields(names: Iterable[str], role: Role = TRUE, under: str = "") -> dict[str, str]:
    """Returns ``{"under.name": "name.role"}`` for each name, without the parts that are empty."""
    return {f"{under}.{name}".lstrip("."): role.of(name) for name in names}


def sensor_topic(name: str, kind: tuple[str, str], every: int = 1, role: Role = RAW) -> Topic:
    """Returns the topic of a sensor of this ``kind``, which is sampled ``every`` so many cycles."""
    message_type, field = kind
    return Topic(f"raw/{name}", message_type, {field: role.of(name)}, every)


def sensor_kind(unit: Unit) -> tuple[str, str]:
    """Returns the message type and field for a quantity, a standard one wherever that exists."""
    if unit.si == "K" and not unit.offset:
        return message("Kelvin"), "kelvin"
    kinds = {
        "K": TEMPERATURE,
        "Pa": PRESSURE,
        "kg/s": MASS_FLOW,
        "V": (message("Voltage"), "voltage"),
    }
    return kinds.get(unit.si, (message("Measurement"), "value"))


def reference_signals(names: Sequence[str]) -> list[str]:
    """Returns the references with their rates and accelerations, and the sequencer's signals."""
    return [*(role.of(name) for role in REFERENCE_ROLES for name in names), *_SEQUENCER_SIGNALS]


def reference_topic(message_name: str, names: Sequence[str]) -> Topic:
    """Returns the topic ``reference``, in a message type that nests values, rates and so on."""
    paths = [f"{part}.{name}" for part in ("value", "rate", "acceleration") for name in names]
    paths += [f"sequence.{name}" for name in _SEQUENCER_SIGNALS]
    return Topic(
        "reference", message(message_name), dict(zip(paths, reference_signals(names), strict=True))
    )


def flat_topic(name: str, prefix: str, signals: Sequence[str]) -> Topic:
    """Returns a topic of the type ``<prefix><Name>``, with a field named after each signal.

    Without a prefix the general type ``Values`` carries the signals in order, so that a new plant
    needs no messages of its own.
    """
    if prefix:
        paths = [signal.replace(f".{name}", "") for signal in signals]
    else:
        paths = [f"value_{index}" for index in range(len(signals))]
    kind = message(prefix + name.capitalize() if prefix else "Values")
    return Topic(name, kind, dict(zip(paths, signals, strict=True)))


DISPLAYED = ("reference", "estimate")


def display_topic(name: str, unit: Unit, role: str) -> str:
    """Returns a name such as ``display/mass_flow_kg_per_h/estimate``, so a legend has the unit."""
    spelt = unit.shown.replace("°", "deg").replace("%", "percent").replace("/", "_per_")
    words = re.findall(r"[A-Za-z0-9]+", normalize("NFKC", f"{name} {spelt}"))
    return f"display/{'_'.join(words)}/{role}"


def link_topic(sensed: Sequence[str]) -> Topic:
    """Returns the topic with the fieldbus's delay and the mean age of each sensor's readings."""
    signals = [LINK_DELAY, *(Role.AGE.of(name) for name in sensed)]
    return replace(flat_topic(LINK, "", signals), every=_LINK_EVERY)


def auxiliary_topics(name: str, signals: Sequence[str], every: int = 1) -> list[Topic]:
    """Returns as many topics of the type ``Values`` as these signals fill, numbered from one."""
    groups = (
        signals[first : first + _VALUES_PER_MESSAGE]
        for first in range(0, len(signals), _VALUES_PER_MESSAGE)
    )
    return [
        replace(flat_topic(f"{name}_{number}", "", group), every=every)
        for number, group in enumerate(groups, start=1)
    ]


def drive_topic(name: str, message_name: str, virtual_input: str, drives: Iterable[str]) -> Topic:
    """Returns an actuator's topic, with its drives and its report on the input that it applies."""
    state = {f"state.{role}": role.of(virtual_input) for role in ACTUATOR_REPORT}
    return Topic(f"drive/{name}", message(message_name), fields(drives, DRIVE) | state)
