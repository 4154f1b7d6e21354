"""What a hardware file describes: channels, and the devices that they are on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from fcbench.core.signals import Unit
from fcbench.documents.document import Entry
from fcbench.plants import Plant
from fcbench_nodes.hardware.driver import Driver, Reading


@dataclass(frozen=True)
class Channel:
    name: str
    unit: Unit
    limits: tuple[float, float]
    safe: float  # NaN for a sensor
    entry: Entry  # for the driver to read its own keys from
    is_switch: bool = False  # whether one bit can carry it
    is_auxiliary: bool = False  # whether the control does without it


@dataclass(frozen=True)
class Channels:
    """What a driver is given. Further inputs are among the sensors, and outputs likewise."""

    plant: Plant
    document: Entry  # where the driver's own keys are
    driver_class: type[Driver]
    sensors: Mapping[str, Channel]
    actuators: Mapping[str, Channel]
    folder: Path = Path()  # that relative paths start from

    @property
    def safe_values(self) -> dict[str, float]:
        return {name: channel.safe for name, channel in self.actuators.items()}

    def within_limits(self, drives: Mapping[str, float]) -> dict[str, float]:
        return {n: min(max(drives[n], c.limits[0]), c.limits[1]) for n, c in self.actuators.items()}

    def screen(self, reading: Reading) -> Reading:
        """Turn values that are outside their limits into NaN, and say why."""
        for name, channel in self.sensors.items():
            value, (lower, upper) = reading.sensors[name], channel.limits
            if not (lower <= value <= upper and math.isfinite(value)):
                cause = (
                    "not a number"
                    if math.isnan(value)
                    else f"out of range at {channel.unit.format(value)}"
                )
                reading.problems.setdefault(name, cause)
                reading.sensors[name] = math.nan
        return reading

    def path(self, entry: Entry) -> Path:
        return self.folder / Path(entry.text().replace("\\", "/")).expanduser()


@dataclass(frozen=True, kw_only=True)
class Device(Channels):
    name: str
    period: float  # s from one exchange to the next, at least
    retry_for: float  # s without an answer, after which it counts as lost
    watchdog_time: float | None  # s, if it has one
    is_essential: bool

    @property
    def is_in_the_loop(self) -> bool:
        channels = (*self.sensors.values(), *self.actuators.values())
        return not all(channel.is_auxiliary for channel in channels)


def read_pair(entry: Entry, unit: Unit) -> tuple[float, float]:
    if len(entry.items()) != 2:
        entry.fail("two values are needed")
    first, second = (item.value_in(unit) for item in entry.items())
    if first == second:
        entry.fail("the two values must differ")
    return first, second
