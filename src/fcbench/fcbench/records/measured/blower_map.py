"""Reads a measured blower map, which is a table with a row for each operating point."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fcbench.core.signals import STANDARD_ATMOSPHERE
from fcbench.core.symbolic import Array
from fcbench.records.measured.points import Quantity, choose_columns, read_points
from fcbench.sheets.columns import Column, Source, Wanted

# A map states its pressure in any one of three ways.
_PRESSURES = ("manifold_pressure", "pressure_ratio", "pressure_rise")
QUANTITIES = {
    "blower_speed": Quantity("rad/s", ("blower_speed", "speed", "rpm", "n", "drehzahl")),
    "air_flow": Quantity("kg/s", ("air_flow", "mass_flow", "flow", "massenstrom")),
    "manifold_pressure": Quantity("Pa", ("manifold_pressure", "outlet_pressure", "pressure", "p")),
    "pressure_ratio": Quantity("1", ("pressure_ratio", "pr", "druckverhältnis")),
    "pressure_rise": Quantity("Pa", ("pressure_rise", "dp", "δp", "delta_p")),
    "blower_efficiency": Quantity("1", ("blower_efficiency", "efficiency", "eta", "η")),
}
# The least and the greatest plausible value in SI, and what to say of a value beyond them.
_LIMITS = {
    "blower_speed": (1.0, np.inf, "the speeds must be above zero"),
    "air_flow": (1e-9, np.inf, "the flows must be above zero"),
    "manifold_pressure": (0.99e5, 1e6, "it is not from 1 to 10 bar absolute; is it in barg?"),
    "blower_efficiency": (1e-3, 1.0, "it is not between 0 and 100 %; is it in [%]?"),
}


def is_blower_map(source: Source) -> bool:
    """Returns whether the table has columns named like a speed and an air flow."""
    names = {name for column in source.columns for name in column.spellings}
    return all(names & set(QUANTITIES[name].names) for name in ("blower_speed", "air_flow"))


def read_blower_map(
    source: Source, mappings: Sequence[str], filters: Sequence[str]
) -> dict[str, Array]:
    """Returns the speed, the flow, the absolute outlet pressure and any efficiency, in SI.

    Args:
        source: The table.
        mappings: Texts of the form ``signal=column``, for columns that are not found by name.
        filters: Texts of the form ``column=value``, which choose the rows.

    Raises:
        InputError: A column is missing, or its values are not plausible.
    """
    columns = choose_columns(source, QUANTITIES, mappings)
    pressures = [name for name in _PRESSURES if name in columns]
    for name in ("blower_speed", "air_flow", *(pressures or _PRESSURES[:1])):
        if name not in columns:
            raise source.error(None, f"no column of the map is called {name}; name one with --map")
    mapped = [n for n in pressures if any(n in text.partition("=")[0] for text in mappings)]
    pressure = (mapped or pressures)[0]
    wanted = {
        name: _wanted(name, column)
        for name, column in columns.items()
        if name == pressure or name not in _PRESSURES
    }
    points = dict(zip(wanted, read_points(source, list(wanted.values()), filters).T, strict=True))
    points["manifold_pressure"] = _absolute_pressure(pressure, points.pop(pressure))
    for name, values in points.items():
        lower, upper, complaint = _LIMITS[name]
        if not lower <= values.min() <= values.max() <= upper:
            column = columns[pressure if name == "manifold_pressure" else name]
            raise source.error(None, complaint, column)
    return points


def _wanted(name: str, column: Column) -> Wanted:
    si = QUANTITIES[name].si
    if not column.unit and si == "1":
        column = replace(column, unit="1")
    elif not column.unit and column.name == "rpm":
        column = replace(column, unit="rpm")
    is_difference = name == "pressure_rise"
    return Wanted(column, si, is_difference, STANDARD_ATMOSPHERE, has_error_codes=True)


def _absolute_pressure(name: str, values: Array) -> Array:
    """Converts any of the three kinds of pressure, for an inlet at one standard atmosphere."""
    if name == "pressure_ratio":
        return values * STANDARD_ATMOSPHERE
    if name == "pressure_rise":
        return values + STANDARD_ATMOSPHERE
    return values
