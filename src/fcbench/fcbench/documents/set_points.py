"""Reads and writes set points and steps, in documents and in ``name=value unit`` arguments."""

from collections.abc import Iterable
from typing import Any

from fcbench.core.block import PERIOD
from fcbench.core.errors import InputError, unknown
from fcbench.documents.document import Entry, normal_name
from fcbench.planning.schedule import Step, Values
from fcbench.plants import Plant
from fcbench.sheets.units import format_quantity, parse_quantity

LONGEST_RUN = 90 * 86400.0  # s


def parse_assignments(plant: Plant, texts: Iterable[str], known: Iterable[str]) -> dict[str, float]:
    """Returns the values in SI of texts such as ``pressure=2 bar``, for the ``known`` names."""
    values: dict[str, float] = {}
    names = list(known)
    for text in texts:
        name, equals, quantity = text.partition("=")
        try:
            if not equals:
                raise InputError('write it as "name=value unit", in quotes')
            if normal_name(name) not in names:
                raise InputError(unknown("signal", name.strip(), names))
            _add_value(plant, values, normal_name(name), quantity)
        except InputError as error:
            raise InputError(f"'{text}': {error}") from None
    return values


def read_set_point(plant: Plant, entry: Entry, others: Iterable[str] = ()) -> dict[str, float]:
    """Reads a set point in SI. The keys in ``others`` are allowed, and left to the caller."""
    values: dict[str, float] = {}
    for name, item in entry.mapping([*plant.set_point_names, *others]).items():
        if name in plant.set_point_names:
            text = item.text()
            with item.error_context():
                _add_value(plant, values, name, text)
    return values


def read_steps(plant: Plant, entry: Entry) -> tuple[Step, ...]:
    """Reads the ``steps`` key, and returns the steps in the order of their times."""
    steps = []
    for item in entry.items():
        values = read_set_point(plant, item, ["at", "over"])
        keys = item.mapping(required=["at"])
        if not values:
            item.fail("the step changes nothing")
        at = read_time(keys["at"], or_zero=True)
        steps.append(Step(at, read_over(keys.get("over")), values, item.place))
    return tuple(sorted(steps, key=lambda step: step.at))


def read_time(entry: Entry, *, or_zero: bool = False) -> float:
    """Reads a time in seconds, from one control cycle (or zero) up to ``LONGEST_RUN``."""
    seconds = entry.positive("s", or_zero=or_zero)
    if seconds > LONGEST_RUN:
        entry.fail(f"over the limit of {LONGEST_RUN / 86400:.0f} days")
    if not or_zero and seconds < PERIOD:
        entry.fail(f"shorter than one control cycle of {PERIOD} s")
    return seconds


def read_over(entry: Entry | None) -> float | None:
    """Reads a transition's duration in seconds. None leaves it to the planner."""
    return None if entry is None or entry.text().lower() == "fastest" else read_time(entry)


def write_values(plant: Plant, values: Values) -> dict[str, Any]:
    """Returns each value as a text with its SI unit."""
    return {name: format_quantity(value, plant.units[name].si) for name, value in values.items()}


def write_step(plant: Plant, step: Step) -> dict[str, Any]:
    """Returns one item of the ``steps`` key, in SI."""
    over = "fastest" if step.over is None else format_quantity(step.over, "s")
    return {"at": format_quantity(step.at, "s"), "over": over, **write_values(plant, step.values)}


def _add_value(plant: Plant, values: dict[str, float], name: str, text: str) -> None:
    unit = plant.units[name]
    value, kind = parse_quantity(text, unit.si, difference=unit.is_difference)
    if unit.shown == "%" and value > 1 and text.strip()[-1].isdigit():
        raise InputError(f"'{text.strip()}' needs a unit; write {text.strip()} %")
    name = plant.measure(name, kind)
    group = plant.alternatives
    for other in values:
        if group.get(other, other) == group.get(name, name):
            raise InputError(f"'{other}' is already given, and states the same thing")
    values[name] = value
