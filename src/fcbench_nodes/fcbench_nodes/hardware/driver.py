"""What a fieldbus driver must provide. Others register under ``fcbench.drivers``."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from fcbench_nodes.hardware.config import Hardware


class LinkError(Exception):
    """The device did not answer in time, or refused."""


@dataclass
class Reading:
    """One look at the device. Values are in SI, by channel name, and NaN where unusable."""

    sensors: dict[str, float]
    problems: dict[str, str] = field(default_factory=dict)  # why a value is NaN
    watchdog_tripped: bool = False


class Driver(ABC):
    """Every call must return or raise ``LinkError`` well within the PLC's watchdog time."""

    keys: ClassVar[tuple[str, ...]] = ()  # its own keys at the top of a hardware file
    channel_keys: ClassVar[tuple[str, ...]] = ()  # and in each channel

    @abstractmethod
    def __init__(self, hardware: "Hardware") -> None:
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

    def is_driven_by_another(self) -> bool:
        """Asked once, before the first write."""
        return False
