"""Named quantities: SI inside, and the unit that an engineer reads."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

ZERO_CELSIUS = 273.15
STANDARD_ATMOSPHERE = 101325.0
KG_PER_HOUR = 1 / 3600


@dataclass(frozen=True)
class Unit:
    """An SI unit, and how to show it: ``shown = (si - offset) / scale``."""

    si: str
    shown: str
    scale: float = 1.0
    offset: float = 0.0
    is_difference: bool = False  # of two values, so that a scale's zero does not count

    @property
    def difference(self) -> "Unit":
        """The unit of a difference or an error, such as K for a temperature in °C."""
        return Unit(self.si, self.si if self.offset else self.shown, self.scale, is_difference=True)

    def per_second(self, order: int = 1) -> "Unit":
        span, per = self.difference, "/s" if order == 1 else f"/s^{order}"
        return Unit(span.si + per, (span.shown or "1") + per, span.scale, is_difference=True)

    def show(self, value: Any) -> Any:
        return (value - self.offset) / self.scale

    def format(self, value: float, digits: int = 4) -> str:
        return f"{self.show(value):.{digits}g} {self.shown}".rstrip()


SECOND = Unit("s", "s")
CELSIUS = Unit("K", "°C", offset=ZERO_CELSIUS)
KELVIN = Unit("K", "K")
BAR = Unit("Pa", "bar", 1e5)
PERCENT = Unit("1", "%", 0.01)
NUMBER = Unit("1", "")
MASS_FLOW = Unit("kg/s", "kg/h", KG_PER_HOUR)
GRAM = Unit("kg", "g", 1e-3)
SQUARE_CENTIMETRE = Unit("m^2", "cm²", 1e-4)
VOLT = Unit("V", "V")
AMPERE = Unit("A", "A")
CURRENT_DENSITY = Unit("A/m^2", "A/cm²", 1e4)
COMMON_UNITS = dict.fromkeys(["time", "scenario_time"], SECOND) | dict.fromkeys(
    [
        *("phase", "progress", "state", "order"),
        *(f"procedure_{name}" for name in ("stage", "activity", "awaited", "flags", "recorded")),
    ],
    NUMBER,
)


def base_name(signal: str) -> str:
    """Strip the role from a name such as ``pressure.measured``."""
    return signal.partition(".")[0]


def numbered_alike(units: Mapping[Any, Unit]) -> dict[tuple[str, Unit], list[str]]:
    """Signals that differ only by a number, such as cell voltages, under one title."""
    groups: dict[tuple[str, Unit], list[str]] = {}
    for signal, unit in units.items():
        groups.setdefault((base_name(signal).rstrip("_0123456789"), unit), []).append(signal)
    return {
        (title if len(signals) > 1 else base_name(signals[0]), unit): signals
        for (title, unit), signals in groups.items()
    }


def label(signal: str) -> str:
    return base_name(signal).replace("_", " ")
