"""Defines units and helpers for signal names. Values are in SI, and are converted only for show."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

ZERO_CELSIUS = 273.15  # K
STANDARD_ATMOSPHERE = 101325.0  # Pa
KG_PER_HOUR = 1 / 3600  # kg/s


@dataclass(frozen=True)
class Unit:
    """Pairs an SI unit with the unit that an engineer reads: ``shown = (si - offset) / scale``.

    Attributes:
        si: The unit in which values are computed and stored, such as ``"Pa"``, or ``"1"``.
        shown: The unit in which they are displayed, such as ``"bar"``. It may be empty.
        scale: The size of one shown unit in SI, such as 1e5 for bar.
        offset: The SI value at which the shown unit reads zero, such as 273.15 for °C.
        is_difference: Whether values are differences, to which no offset applies.

    Example:
        >>> Unit("Pa", "bar", 1e5).format(150000.0)
        '1.5 bar'
    """

    si: str
    shown: str
    scale: float = 1.0
    offset: float = 0.0
    is_difference: bool = False

    @property
    def difference(self) -> "Unit":
        """Returns the unit of a difference or an error, such as K for a temperature in °C."""
        return Unit(self.si, self.si if self.offset else self.shown, self.scale, is_difference=True)

    def per_second(self, order: int = 1) -> "Unit":
        """Returns the unit of the time derivative of this order."""
        span = self.difference
        per = "/s" if order == 1 else f"/s^{order}"
        return Unit(span.si + per, (span.shown or "1") + per, span.scale, is_difference=True)

    def show(self, value: Any) -> Any:
        """Converts a number or an array from SI to the shown unit."""
        return (value - self.offset) / self.scale

    def format(self, value: float, digits: int = 4) -> str:
        """Returns an SI value as text in the shown unit, with so many significant digits."""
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
    """Returns a signal's quantity, such as ``pressure`` for ``pressure.measured``."""
    return signal.partition(".")[0]


def numbered_alike(units: Mapping[Any, Unit]) -> dict[tuple[str, Unit], list[str]]:
    """Groups the signals that differ only by a trailing number, such as cell voltages.

    Returns:
        The signals of each group, by its title and unit. A signal on its own keeps its number.
    """
    groups: dict[tuple[str, Unit], list[str]] = {}
    for signal, unit in units.items():
        groups.setdefault((base_name(signal).rstrip("_0123456789"), unit), []).append(signal)
    return {
        (title if len(signals) > 1 else base_name(signals[0]), unit): signals
        for (title, unit), signals in groups.items()
    }


def label(signal: str) -> str:
    """Returns a signal's quantity in words, such as ``mass flow`` for ``mass_flow.measured``."""
    return base_name(signal).replace("_", " ")
