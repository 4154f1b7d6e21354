"""Reads the set points of a procedure's ``sweep`` or ``grid``."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from fcbench.documents.document import Entry
from fcbench.documents.set_points import read_set_point
from fcbench.plants import Plant

MOST_POINTS = 10_000
_STEP_ROUNDING = 1e-6  # steps by which a range may miss a whole number of them
Axes = dict[str, list[float]]  # the values in SI of each signal that is varied


def read_axes(plant: Plant, entry: Entry, *, is_grid: bool) -> Axes:
    """Reads the values of each signal that a sweep or a grid varies."""
    axes: Axes = {}
    for key, item in entry.mapping(plant.set_point_names).items():
        name, values = _read_axis(plant, key, item)
        if name in axes:
            item.fail(f"'{name}' is already given")
        axes[name] = values
    lengths = [len(values) for values in axes.values()]
    if not lengths:
        entry.fail("name a value to vary, such as 'pressure: [1.5 bar, 2 bar]'")
    if not is_grid and len(set(lengths)) > 1:
        entry.fail("a sweep's lists go in step, so they must be equally long; or write 'grid'")
    if is_grid and math.prod(lengths) > MOST_POINTS:
        entry.fail(f"over the limit of {MOST_POINTS} points")
    return axes


def combinations(axes: Axes, *, is_grid: bool) -> list[dict[str, float]]:
    """Returns the set points: all combinations for a grid, or the lists in step for a sweep."""
    rows = product(*axes.values()) if is_grid else zip(*axes.values(), strict=True)
    return [dict(zip(axes, row, strict=True)) for row in rows] or [{}]


def _read_axis(plant: Plant, key: str, entry: Entry) -> tuple[str, list[float]]:
    """Reads a list of values, or ``from`` and ``to`` with either ``points`` or ``step``."""
    is_range = isinstance(entry.value, dict)
    keys = entry.mapping(["from", "to", "points", "step"], ["from", "to"]) if is_range else {}
    items = [keys["from"], keys["to"]] if is_range else entry.items()
    named_values = [
        read_set_point(plant, replace(item, value={key: item})).popitem() for item in items
    ]
    if len(names := {name for name, _ in named_values}) != 1:
        entry.fail("its values are in different measures" if names else "the list is empty")
    name, values = names.pop(), [value for _, value in named_values]
    if not is_range:
        return name, values
    if ("points" in keys) == ("step" in keys):
        entry.fail("give either 'points' or 'step'")
    if "points" in keys:
        return name, np.linspace(
            values[0], values[1], keys["points"].integer(2, MOST_POINTS)
        ).tolist()
    unit = plant.units[name].difference
    span = abs(values[1] - values[0])
    step = abs(keys["step"].value_in(unit))
    if not step or not 1 - _STEP_ROUNDING <= span / step < MOST_POINTS:
        keys["step"].fail(f"it must give from 2 to {MOST_POINTS} points")
    if abs(span / step - round(span / step)) > _STEP_ROUNDING:
        keys["step"].fail(f"it does not divide the way of {unit.format(span)}")
    return name, np.linspace(values[0], values[1], round(span / step) + 1).tolist()
