"""Reads what a procedure may wait for: stability, or a signal that passes a threshold."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any

from fcbench.core.errors import unknown
from fcbench.core.signals import Unit
from fcbench.documents.document import Entry, normal_name
from fcbench.documents.set_points import read_time
from fcbench.planning.procedure import Steady, ThresholdCondition
from fcbench.sheets.units import format_quantity

STABLE = "stable"
_DEFAULT_WINDOW = 10.0  # s for which a signal must stay within its tolerance
_MIN_WINDOW, _MAX_WINDOW = 1.0, 3600.0  # s
_DEFAULT_TOLERANCE_FACTOR = 2.0  # times an output's tolerance, as at the end of a warm-up
_SIDES = {">": "above", ">=": "above", "<": "below", "<=": "below"}
_COMPARISON = re.compile(r"(.+?)\s*(>=?|<=?|\sabove\s|\sbelow\s)\s*(.+)", re.IGNORECASE)
_UNKNOWN_SIGNAL_HINT = "; an auxiliary input needs --hardware, or its unit under 'bench: inputs'"


@dataclass(frozen=True)
class Stability:
    """Holds the criterion for ``stable``. A nested entry's criterion amends that of its group.

    Attributes:
        units: The unit of every signal that a condition may name.
        tolerances: The tolerance of each signal that must be stable, in SI.
        times: The seconds for which a signal must stay within it, where it has a time of its own.
        time: The seconds for every other signal.
    """

    units: Mapping[str, Unit]
    tolerances: Mapping[str, float]
    times: Mapping[str, float] = field(default_factory=dict)
    time: float = _DEFAULT_WINDOW

    @classmethod
    def default(cls, units: Mapping[str, Unit], tolerances: Mapping[str, float]) -> "Stability":
        """Returns the default criterion, given the tolerances of the controlled outputs."""
        return cls(
            units,
            {name: _DEFAULT_TOLERANCE_FACTOR * tolerance for name, tolerance in tolerances.items()},
        )

    def conditions(self) -> tuple[Steady, ...]:
        """Returns one condition for each signal that must be stable."""
        return tuple(
            Steady(n, tolerance, self.times.get(n, self.time))
            for n, tolerance in self.tolerances.items()
        )

    def amended(self, entry: Entry | None) -> "Stability":
        """Returns this criterion with the changes that a ``stable`` key states."""
        stated = dict(entry.mapping()) if entry else {}
        tolerances = dict(self.tolerances)
        times = dict(self.times)
        time = _read_window(stated.pop("time")) if "time" in stated else self.time
        for pattern, item in stated.items():
            if not (names := [name for name in self.units if fnmatchcase(name, pattern)]):
                item.fail(unknown("signal", pattern, self.units) + _UNKNOWN_SIGNAL_HINT)
            parts = (
                item.mapping(["tolerance", "time"])
                if isinstance(item.value, dict)
                else {"tolerance": item}
            )
            for name in names:
                if "time" in parts:
                    times[name] = _read_window(parts["time"])
                if "tolerance" not in parts and name not in tolerances:
                    item.fail("'tolerance' is missing")
                elif "tolerance" in parts and normal_name(parts["tolerance"].text()) == "ignore":
                    tolerances.pop(name, None)
                elif "tolerance" in parts:
                    tolerances[name] = _read_value(parts["tolerance"], self.units[name].difference)
                    if tolerances[name] <= 0:
                        parts["tolerance"].fail("a tolerance must be more than zero")
        return replace(self, tolerances=tolerances, times=times, time=time)

    def written(self, outputs: tuple[str, ...]) -> dict[str, Any]:
        """Returns the criterion as a ``stable`` key that relies on no default."""
        stated: dict[str, Any] = {name: "ignore" for name in outputs if name not in self.tolerances}
        for each in self.conditions():
            tolerance = format_quantity(each.tolerance, self.units[each.name].si)
            stated[each.name] = {"tolerance": tolerance, "time": format_quantity(each.time, "s")}
        return stated


def read_until(
    entry: Entry, units: Mapping[str, Unit]
) -> tuple[bool, tuple[ThresholdCondition, ...]]:
    """Reads ``until``, and returns whether it asks for stability, and its thresholds.

    The wait ends when all of them hold at once.
    """
    items = entry.items() if isinstance(entry.value, list) else [entry]
    if not items:
        entry.fail("the list is empty")
    comparisons = [item for item in items if normal_name(item.text()) != STABLE]
    return len(comparisons) < len(items), tuple(
        _read_threshold(item, units) for item in comparisons
    )


def write_threshold(threshold: ThresholdCondition, unit: Unit) -> str:
    """Returns a threshold as ``until`` states it, in SI."""
    return f"{threshold.name} {threshold.side} {format_quantity(threshold.value, unit.si)}"


def _read_threshold(entry: Entry, units: Mapping[str, Unit]) -> ThresholdCondition:
    if not (comparison := _COMPARISON.fullmatch(entry.text())):
        entry.fail(f"write 'stable', or such as 'temperature above 60 degC', not '{entry.text()}'")
    name, side = normal_name(comparison[1]), comparison[2].strip().lower()
    if name not in units:
        entry.fail(unknown("signal", comparison[1], units) + _UNKNOWN_SIGNAL_HINT)
    return ThresholdCondition(
        name, _SIDES.get(side, side), _read_value(replace(entry, value=comparison[3]), units[name])
    )


def _read_value(entry: Entry, unit: Unit) -> float:
    value = entry.value_in(unit)
    if unit.shown == "%" and value >= 1 and entry.text()[-1].isdigit():
        entry.fail(f"'{entry.text()}' needs a unit; write {entry.text()} %")
    return value


def _read_window(entry: Entry) -> float:
    if not _MIN_WINDOW <= (seconds := read_time(entry)) <= _MAX_WINDOW:
        entry.fail("stability is judged over 1 s to 1 h")
    return seconds
