"""The thresholds of the bench's own interlocks."""

from typing import Any

from fcbench.control.interlocks import SupervisorSettings
from fcbench.core.settings import setting
from fcbench.core.signals import ZERO_CELSIUS


def _limit(default: float, unit: str, description: str, *, gt: float, most: float) -> Any:
    return setting(default, unit, description, gt=gt, most=most, tighter=-1)


class GasSupervisorSettings(SupervisorSettings):
    pressure_limit: float = _limit(3.3e5, "Pa", "Over-pressure", gt=1.1e5, most=8e5)
    temperature_limit: float = _limit(
        ZERO_CELSIUS + 105, "K", "Over-temperature", gt=290, most=ZERO_CELSIUS + 200
    )
    heater_limit: float = _limit(
        ZERO_CELSIUS + 200, "K", "Of the hot branch", gt=290, most=ZERO_CELSIUS + 400
    )
    superheater_limit: float = _limit(
        ZERO_CELSIUS + 190, "K", "Of the steam", gt=290, most=ZERO_CELSIUS + 400
    )
    humidity_limit: float = _limit(1.0, "1", "Condensation", gt=0, most=2)
