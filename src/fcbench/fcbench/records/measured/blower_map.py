"""A measured blower map: a table with a row for each point."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fcbench.core.signals import STANDARD_ATMOSPHERE
from fcbench.core.symbolic import Array
from fcbench.records.measured.points import Quantity, choose_columns, read_points
from fcbench.sheets.columns import Source, Wanted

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


def is_blower_map(source: Source) -> bool:
    names = {name for column in source.columns for name in column.spellings}
    return all(names & set(QUANTITIES[name].names) for name in ("blower_speed", "air_flow"))


def read_blower_map(
    source: Source, mappings: Sequence[str], filters: Sequence[str]
) -> dict[str, Array]:
    """The speed, the flow, the absolute outlet pressure and, if it is there, the efficiency."""
    columns = choose_columns(source, QUANTITIES, mappings)
    stated = [name for name in _PRESSURES if name in columns]
    for name in ("blower_speed", "air_flow", *(stated or _PRESSURES[:1])):
        if name not in columns:
            raise source.error(None, f"no column of the map is called {name}; name one with --map")
    mapped = [name for name in stated if any(name in text.partition("=")[0] for text in mappings)]
    pressure = (mapped or stated)[0]
    wanted = {}
    for name in (name for name in columns if name == pressure or name not in _PRESSURES):
        column, si = columns[name], QUANTITIES[name].si
        column = replace(
            column, unit=column.unit or "1" * (si == "1") or "rpm" * (column.name == "rpm")
        )
        is_rise = name == "pressure_rise"
        wanted[name] = Wanted(column, si, is_rise, STANDARD_ATMOSPHERE, has_error_codes=True)
    points = dict(zip(wanted, read_points(source, list(wanted.values()), filters).T, strict=True))
    written = points.pop(pressure) * (STANDARD_ATMOSPHERE if pressure == "pressure_ratio" else 1)
    points["manifold_pressure"] = written + STANDARD_ATMOSPHERE * (pressure == "pressure_rise")
    limits = {
        "blower_speed": (1.0, np.inf, "the speeds must be above zero"),
        "air_flow": (1e-9, np.inf, "the flows must be above zero"),
        "manifold_pressure": (0.99e5, 1e6, "it is not from 1 to 10 bar absolute; is it in barg?"),
        "blower_efficiency": (1e-3, 1.0, "it is not between 0 and 100 %; is it in [%]?"),
    }
    for name, values in points.items():
        if not limits[name][0] <= values.min() <= values.max() <= limits[name][1]:
            column = columns[pressure if name == "manifold_pressure" else name]
            raise source.error(None, limits[name][2], column)
    return points
