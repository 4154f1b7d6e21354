"""What a fieldbus driver must provide. Others register under ``fcbench.drivers``."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from fcbench_nodes.hardware.channels import Channels


class LinkError(Exception):
    """The device did not answer in time, or refused."""


@dataclass
class Reading:
    """One look at the device. Values are in SI, by channel name, and NaN where unusable."""

    sensors: dict[str, float]
    problems: dict[str, str] = field(default_factory=dict)  # why a value is NaN
    watchdog_tripped: bool = False


@dataclass(frozen=True)
class LinkTraits:
    """What a driver knows of its device, for pacing it and for judging whether it suffices."""

    address: str = ""  # for messages
    timeout: float = 0.15  # s that a lost reply costs
    watchdog_time: float | None = 0.3  # s of silence after which the device goes safe, if it does
    usual_period: float = 0.01  # s
    longest_call: int = 1  # requests in one read or write, all of which a retry repeats


class Driver(ABC):
    """Speaks to one device. A call that fails raises ``LinkError``, and is then made again.

    Calls come from a thread of their own, one at a time, and may block.
    """

    keys: ClassVar[tuple[str, ...]] = ()  # its own keys in a device's part of a hardware file
    channel_keys: ClassVar[tuple[str, ...]] = ()  # and in each channel
    link_traits = LinkTraits()

    @abstractmethod
    def __init__(self, hardware: "Channels") -> None:
        """Read the driver's keys, and touch no device yet."""

    @abstractmethod
    def read(self) -> Reading:
        """Connects if need be, and changes nothing on the device."""

    @abstractmethod
    def write(self, drives: Mapping[str, float], *, enabled: bool) -> None:
        """Set every output and feed the watchdog. Not ``enabled``, the device must be safe."""

    @abstractmethod
    def close(self) -> None: ...

    def read_outputs(self) -> dict[str, float]:
        """The outputs as the device holds them, where it can tell."""
        return {}

    def rehearse_write(self) -> None:
        """Take as long as a write would, and change nothing."""
        self.read()

    def remarks(self) -> list[str]:
        """What ``fcbench check`` should warn of, after a read."""
        return []

    def is_driven_by_another(self) -> bool:
        """Asked once, before the first write."""
        return False
