"""Holds what a hardware file describes: channels, their readings, and the devices they are on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fcbench.core.signals import Unit
from fcbench.documents.document import Entry
from fcbench.plants import Plant


@dataclass(frozen=True)
class Channel:
    """Describes one signal that is read from a device or written to it.

    Attributes:
        name: The signal's name, as the hardware file gives it.
        unit: The signal's SI unit, and the unit in which it is shown to users.
        limits: The lowest and the highest value, in SI. They are infinite if the file gives none. A
            reading outside them becomes NaN, and a drive is clipped to them.
        safe: An output's safe value, in SI. It is NaN for a sensor.
        entry: The channel's part of the hardware file, from which a driver reads the keys that it
            has listed in ``channel_keys``.
        is_switch: Whether the signal may be just on or off, so that a single bit can carry it.
        is_auxiliary: Whether it is an auxiliary input or output, which no control loop uses.
    """

    name: str
    unit: Unit
    limits: tuple[float, float]
    safe: float
    entry: Entry
    is_switch: bool = False
    is_auxiliary: bool = False


@dataclass
class Reading:
    """Holds the result of reading all of a device's sensors once.

    Attributes:
        sensors: The value of every sensor channel, by name and in SI. A value that cannot be used
            is NaN.
        problems: For a value that is NaN, the reason in words, by channel name. The operator reads
            it as a warning.
        watchdog_tripped: Whether the device reports that it missed the heartbeat and made its
            outputs safe.
    """

    sensors: dict[str, float]
    problems: dict[str, str] = field(default_factory=dict)
    watchdog_tripped: bool = False


@dataclass(frozen=True)
class Channels:
    """Holds one device's channels and its part of the hardware file. A driver is built from it.

    Attributes:
        plant: The plant that the hardware file is for.
        document: The device's part of the hardware file, from which a driver reads the keys that it
            has listed in ``keys``.
        driver_class: The subclass of ``Driver`` that speaks to the device.
        sensors: The channels that are read, by name, including the auxiliary inputs.
        actuators: The channels that are written, by name, including the auxiliary outputs.
        folder: The folder from which relative paths in the file start.
    """

    plant: Plant
    document: Entry
    driver_class: type[Any]
    sensors: Mapping[str, Channel]
    actuators: Mapping[str, Channel]
    folder: Path = Path()

    @property
    def safe_values(self) -> dict[str, float]:
        """Returns the safe value of each output, by name and in SI."""
        return {name: channel.safe for name, channel in self.actuators.items()}

    def within_limits(self, drives: Mapping[str, float]) -> dict[str, float]:
        """Returns the drives of this device's outputs, each clipped to its channel's limits.

        Args:
            drives: A value in SI for every output, by name. Other names are ignored.
        """
        return {
            name: min(max(drives[name], channel.limits[0]), channel.limits[1])
            for name, channel in self.actuators.items()
        }

    def screen(self, reading: Reading) -> Reading:
        """Replaces each value that is outside its channel's limits by NaN, and notes the reason.

        The link calls this on every reading, so a driver need not.

        Args:
            reading: What the driver has read. It is changed in place.

        Returns:
            The same reading.
        """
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
        """Returns the path that an entry of the hardware file names.

        A relative path starts from ``folder``, and ``~`` stands for the user's home folder.
        """
        return self.folder / Path(entry.text().replace("\\", "/")).expanduser()


@dataclass(frozen=True, kw_only=True)
class Device(Channels):
    """Describes one device: its channels, how often it is polled, and how long it may be silent.

    Attributes:
        name: The device's name in the hardware file.
        period: The intended time from one exchange (a write and a read) to the next, in s.
        retry_for: The time without an answer after which the device counts as lost, in s.
        watchdog_time: The time without a heartbeat after which the device makes its outputs safe,
            in s. It is None if the device has no watchdog.
        is_essential: Whether losing the device trips the bench. Otherwise it is a warning.
    """

    name: str
    period: float
    retry_for: float
    watchdog_time: float | None
    is_essential: bool

    @property
    def is_in_the_loop(self) -> bool:
        """Returns whether a control loop uses any of the device's channels."""
        channels = (*self.sensors.values(), *self.actuators.values())
        return not all(channel.is_auxiliary for channel in channels)


def read_pair(entry: Entry, unit: Unit) -> tuple[float, float]:
    """Reads a list of two different values, such as a range, from the hardware file.

    Args:
        entry: The list.
        unit: The unit of the quantity that the values are of.

    Returns:
        The two values in SI, in the order in which they are written.

    Raises:
        InputError: If there are not two values, or they are equal.
    """
    if len(entry.items()) != 2:
        entry.fail("two values are needed")
    first, second = (item.value_in(unit) for item in entry.items())
    if first == second:
        entry.fail("the two values must differ")
    return first, second
