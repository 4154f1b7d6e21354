"""The naming conventions that tie a plant's signals to message fields."""

from collections.abc import Iterable, Sequence

from fcbench.core.graph import Topic

TEMPERATURE = ("sensor_msgs/msg/Temperature", "temperature")
PRESSURE = ("sensor_msgs/msg/FluidPressure", "fluid_pressure")
HUMIDITY = ("sensor_msgs/msg/RelativeHumidity", "relative_humidity")
MASS_FLOW = ("fcbench_msgs/msg/MassFlow", "mass_flow")


def message(name: str) -> str:
    return f"fcbench_msgs/msg/{name}"


def fields(names: Iterable[str], role: str = "", under: str = "") -> dict[str, str]:
    """``{"under.name": "name.role"}`` for each name, less the parts that are empty."""
    return {f"{under}.{name}".lstrip("."): f"{name}.{role}".rstrip(".") for name in names}


def sensor_topic(name: str, kind: tuple[str, str], every: int = 1, role: str = "raw") -> Topic:
    message_type, field = kind
    return Topic(f"raw/{name}", message_type, {field: f"{name}.{role}"}, every)


def reference_topic(message_name: str, names: Sequence[str]) -> Topic:
    carried = (
        fields(names, "reference", "value")
        | fields(names, "reference_rate", "rate")
        | fields(names, "reference_acceleration", "acceleration")
        | fields(["phase", "scenario_time", "progress"], under="sequence")
    )
    return Topic("reference", message(message_name), carried)


def drive_topic(name: str, message_name: str, virtual_input: str, drives: Iterable[str]) -> Topic:
    state = {f"state.{role}": f"{virtual_input}.{role}" for role in ("applied", "lower", "upper")}
    return Topic(f"drive/{name}", message(message_name), fields(drives, "drive") | state)
