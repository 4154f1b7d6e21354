"""What one real bench has besides its plant's usual signals, or in their place."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fcbench.control.auxiliary import AuxiliaryInput, AuxiliaryOutput
from fcbench.core.signals import Unit

USUAL_STALL_TIME = 0.25  # s


@dataclass(frozen=True)
class LocalController:
    """What changes where a device takes a virtual input as its set point."""

    device: str  # such as "a mass-flow controller"
    replaces: frozenset[str]  # drives
    spares: tuple[str, ...]  # the sensors that the bench can then do without
    offers: tuple[str, ...] = ()  # the device's own readings, which are optional too
    meters_air: bool = False  # whether a flow by volume can be taken for one of dry air


@dataclass(frozen=True)
class BenchConfig:
    local_controllers: Mapping[str, float] = field(
        default_factory=dict
    )  # each device's lag, by input
    absent_sensors: tuple[str, ...] = ()  # optional sensors that are not there
    inputs: tuple[AuxiliaryInput, ...] = ()
    outputs: tuple[AuxiliaryOutput, ...] = ()
    stall_time: float = USUAL_STALL_TIME  # s for which the cycle may stand still on hardware

    @property
    def units(self) -> dict[str, Unit]:
        return {each.name: each.unit for each in self.inputs} | {
            each.name: each.unit for each in self.outputs
        }
