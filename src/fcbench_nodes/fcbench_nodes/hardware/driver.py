"""Defines what a fieldbus driver must provide.

A package adds a driver by subclassing ``Driver`` and registering the class as an entry point in the
group ``fcbench.drivers``. A hardware file then names that entry point under ``driver``.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from fcbench_nodes.hardware.channels import Channels, Reading

__all__ = ["Channels", "Driver", "LinkError", "LinkTraits", "Reading"]


class LinkError(Exception):
    """Says that the device did not answer in time, or refused a request."""


@dataclass(frozen=True)
class LinkTraits:
    """Holds what a driver knows of its device's timing.

    fcbench uses it to pace the exchanges, and ``fcbench check`` to judge whether the device is fast
    enough.

    Attributes:
        address: The device's address, for messages. Two devices that have outputs may not have the
            same address.
        timeout: The time for which the driver waits for a reply, and so the time that a lost reply
            costs, in s.
        watchdog_time: The time without a write after which the device makes its outputs safe, in s.
            It is None if the device has no watchdog.
        usual_period: The time from one exchange to the next if the hardware file gives no
            ``period``, in s.
        longest_call: The largest number of requests in one ``read`` or ``write``. A retry repeats
            all of them.
    """

    address: str = ""
    timeout: float = 0.15
    watchdog_time: float | None = 0.3
    usual_period: float = 0.01
    longest_call: int = 1


class Driver(ABC):
    """Reads one device's sensors and writes its outputs, over some fieldbus.

    A subclass implements ``__init__``, ``read``, ``write`` and ``close``. The other methods are
    optional. All values are in SI, and are keyed by channel name.

    The methods are called one at a time and outside the control cycle, so they may block for as
    long as the timeout. A method that fails raises ``LinkError``, and fcbench calls it again. The
    driver therefore needs no retries of its own.

    Attributes:
        keys: The keys that the driver accepts in a device's part of the hardware file.
        channel_keys: The keys that the driver accepts in each channel.
        link_traits: The device's address and timing. Set it in ``__init__`` if it depends on the
            hardware file.
    """

    keys: ClassVar[tuple[str, ...]] = ()
    channel_keys: ClassVar[tuple[str, ...]] = ()
    link_traits = LinkTraits()

    @abstractmethod
    def __init__(self, hardware: Channels) -> None:
        """Reads the driver's keys from the hardware file, without contacting the device.

        fcbench also builds drivers only to check a file, so this must have no side effects.

        Args:
            hardware: The device's channels and its part of the hardware file.

        Raises:
            InputError: If a key has a bad value. ``Entry.fail`` raises one that names the line.
        """

    @abstractmethod
    def read(self) -> Reading:
        """Reads every sensor once, and changes nothing on the device.

        It connects first if there is no connection.

        Returns:
            A new reading, with a value in SI for every channel of ``hardware.sensors``. A value
            that cannot be used is NaN.

        Raises:
            LinkError: If the device does not answer in time, or refuses.
        """

    @abstractmethod
    def write(self, drives: Mapping[str, float], *, enabled: bool) -> None:
        """Sets every output, and sends the heartbeat for the device's watchdog.

        Args:
            drives: A value in SI for every channel of ``hardware.actuators``, within its limits.
            enabled: Whether the bench is driving the plant. If it is false, ``drives`` holds the
                safe values, and the device must be left safe.

        Raises:
            LinkError: If the device does not answer in time, or refuses.
        """

    @abstractmethod
    def close(self) -> None:
        """Closes the connection. It may be called although none was ever opened."""

    def read_outputs(self) -> dict[str, float]:
        """Reads back the outputs as the device holds them, for ``fcbench check``.

        Returns:
            The values in SI, by channel name. An output that cannot be read back is left out.
        """
        return {}

    def rehearse_write(self) -> None:
        """Takes as long as a write would, but changes nothing on the device.

        ``fcbench check`` times it. By default it is one read.
        """
        self.read()

    def remarks(self) -> list[str]:
        """Returns warnings in words for ``fcbench check``, which calls it after a read."""
        return []

    def is_driven_by_another(self) -> bool:
        """Returns whether another controller is already writing to the device.

        It is called before the first write. If it returns true, the bench does not start.
        """
        return False
