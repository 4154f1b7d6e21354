"""Describes what one real bench has besides its plant's usual signals, or in their place."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fcbench.control.auxiliary import AuxiliaryInput, AuxiliaryOutput
from fcbench.core.signals import Unit

USUAL_STALL_TIME = 0.25  # s


@dataclass(frozen=True)
class LocalController:
    """Describes a device with its own control loop, which takes an input as its set point.

    Attributes:
        device: What it is, for messages, such as "a mass-flow controller".
        replaces: The drives that a bench with this device does not have.
        spares: The sensors that such a bench can do without.
        offers: The device's own readings, which are optional too.
        meters_air: Whether its flow by volume can be taken for one of dry air.
    """

    device: str
    replaces: frozenset[str]
    spares: tuple[str, ...]
    offers: tuple[str, ...] = ()
    meters_air: bool = False


@dataclass(frozen=True)
class BenchConfig:
    """Holds the configuration of one bench, which is the key ``bench`` of a scenario.

    Attributes:
        local_controllers: The lag of each local controller in s, by the input that it takes.
        absent_sensors: The optional sensors that the bench does not have.
        inputs: The auxiliary inputs, which are read besides the plant's sensors.
        outputs: The auxiliary outputs, which are written besides the plant's drives.
        stall_time: The time for which the control cycle may stand still on hardware, in s.
    """

    local_controllers: Mapping[str, float] = field(default_factory=dict)
    absent_sensors: tuple[str, ...] = ()
    inputs: tuple[AuxiliaryInput, ...] = ()
    outputs: tuple[AuxiliaryOutput, ...] = ()
    stall_time: float = USUAL_STALL_TIME

    @property
    def units(self) -> dict[str, Unit]:
        """Returns the unit of each auxiliary input and output."""
        input_units = {each.name: each.unit for each in self.inputs}
        output_units = {each.name: each.unit for each in self.outputs}
        return input_units | output_units
