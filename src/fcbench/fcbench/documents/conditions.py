"""What a procedure may wait for: ``stable``, and a signal's passing a value."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any

from fcbench.core.errors import unknown
from fcbench.core.signals import Unit
from fcbench.documents.document import Entry, normal_name
from fcbench.documents.set_points import read_time
from fcbench.planning.procedure import Steady, Threshold
from fcbench.sheets.units import format_quantity

STABLE = "stable"
_USUAL_TIME, _TIMES = 10.0, (1.0, 3600.0)  # s
_USUAL_TOLERANCES = 2.0  # of an output's tolerance, as at the end of a warm-up
_SIDES = {">": "above", ">=": "above", "<": "below", "<=": "below"}
_PASSING = re.compile(r"(.+?)\s*(>=?|<=?|\sabove\s|\sbelow\s)\s*(.+)", re.IGNORECASE)
_HINT = "; a further input needs --hardware, or its unit under 'bench: inputs'"


@dataclass(frozen=True)
class Stability:
    """What counts as stable, as far as the file has said. An inner entry adds to an outer one."""

    units: Mapping[str, Unit]  # of all that can be judged
    tolerances: Mapping[str, float]
    times: Mapping[str, float] = field(default_factory=dict)
    time: float = _USUAL_TIME

    @classmethod
    def usual(cls, units: Mapping[str, Unit], tolerances: Mapping[str, float]) -> "Stability":
        return cls(
            units, {name: _USUAL_TOLERANCES * tolerance for name, tolerance in tolerances.items()}
        )

    def conditions(self) -> tuple[Steady, ...]:
        return tuple(
            Steady(n, tolerance, self.times.get(n, self.time))
            for n, tolerance in self.tolerances.items()
        )

    def amended(self, entry: Entry | None) -> "Stability":
        stated, tolerances, times = (
            dict(entry.mapping() if entry else {}),
            {**self.tolerances},
            {**self.times},
        )
        time = _read_span(stated.pop("time")) if "time" in stated else self.time
        for pattern, item in stated.items():
            if not (names := [name for name in self.units if fnmatchcase(name, pattern)]):
                item.fail(unknown("signal", pattern, self.units) + _HINT)
            parts = (
                item.mapping(["tolerance", "time"])
                if isinstance(item.value, dict)
                else {"tolerance": item}
            )
            for name in names:
                if "time" in parts:
                    times[name] = _read_span(parts["time"])
                if "tolerance" not in parts and name not in tolerances:
                    item.fail("'tolerance' is missing")
                elif "tolerance" in parts and normal_name(parts["tolerance"].text()) == "ignore":
                    tolerances.pop(name, None)
                elif "tolerance" in parts:
                    tolerances[name] = _read(parts["tolerance"], self.units[name].difference)
                    if tolerances[name] <= 0:
                        parts["tolerance"].fail("a tolerance must be more than zero")
        return replace(self, tolerances=tolerances, times=times, time=time)

    def written(self, outputs: tuple[str, ...]) -> dict[str, Any]:
        stated: dict[str, Any] = {name: "ignore" for name in outputs if name not in self.tolerances}
        for each in self.conditions():
            tolerance = format_quantity(each.tolerance, self.units[each.name].si)
            stated[each.name] = {"tolerance": tolerance, "time": format_quantity(each.time, "s")}
        return stated


def read_until(entry: Entry, units: Mapping[str, Unit]) -> tuple[bool, tuple[Threshold, ...]]:
    """Whether it waits to be stable, and the values to pass. All must hold at once."""
    items = entry.items() if isinstance(entry.value, list) else [entry]
    if not items:
        entry.fail("the list is empty")
    others = [item for item in items if normal_name(item.text()) != STABLE]
    return len(others) < len(items), tuple(_read_threshold(item, units) for item in others)


def write_threshold(threshold: Threshold, unit: Unit) -> str:
    return f"{threshold.name} {threshold.side} {format_quantity(threshold.value, unit.si)}"


def _read_threshold(entry: Entry, units: Mapping[str, Unit]) -> Threshold:
    if not (found := _PASSING.fullmatch(entry.text())):
        entry.fail(f"write 'stable', or such as 'temperature above 60 degC', not '{entry.text()}'")
    name, side = normal_name(found[1]), found[2].strip().lower()
    if name not in units:
        entry.fail(unknown("signal", found[1], units) + _HINT)
    return Threshold(
        name, _SIDES.get(side, side), _read(replace(entry, value=found[3]), units[name])
    )


def _read(entry: Entry, unit: Unit) -> float:
    value = entry.value_in(unit)
    if unit.shown == "%" and value >= 1 and entry.text()[-1].isdigit():
        entry.fail(f"'{entry.text()}' needs a unit; write {entry.text()} %")
    return value


def _read_span(entry: Entry) -> float:
    if not _TIMES[0] <= (seconds := read_time(entry)) <= _TIMES[1]:
        entry.fail("stability is judged over 1 s to 1 h")
    return seconds
