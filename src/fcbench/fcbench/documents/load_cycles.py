"""Reads and writes load cycles: built in, from the user's table, or listed in a scenario."""

from itertools import accumulate
from typing import Any

import numpy as np

from fcbench.core.errors import unknown
from fcbench.core.symbolic import Array
from fcbench.documents.document import Entry, normal_name
from fcbench.documents.load_tables import read_load_table
from fcbench.documents.set_points import LONGEST_RUN, read_over
from fcbench.plants import get_plant, plant_names
from fcbench.plants.scenario import LoadCycle, Scenario
from fcbench.sheets.sheet import Sheet
from fcbench.sheets.units import format_quantity

MOST_CHANGES = 200_000  # of the load in one run, all of which are planned before it starts
_ROUNDING = 1e-9  # share by which a unit conversion may take a current beyond full current

# Seconds and percent of full current. Tsotridis et al., EU Harmonised Test Protocols for PEMFC
# MEA Testing in Single Cell Configuration for Automotive Applications, EUR 27632 EN, 2015.
_URBAN = ((13, 12.5), (33, 5), (35, 26.7), (47, 5), (20, 41.7), (25, 29.2))
_HIGHWAY = ((58, 58.3), (82, 41.7), (85, 58.3), (50, 83.3), (44, 100), (21, 0))
BUILT_IN = {"fc_dlc": ((15, 0), *(*_URBAN, (22, 5)) * 3, *_URBAN, (68, 5), *_HIGHWAY)}

_KEYS = (
    *("profile", "cells", "full_current", "stoichiometry", "minimum_load", "pressure", "over"),
    *("repeat", "emulate", "emulate_controller"),
)


def read_load_cycle(entry: Entry) -> LoadCycle:
    """Reads a ``load_cycle`` key, with its repeats written out and its currents in amperes."""
    keys = entry.mapping(_KEYS, required=["profile", "cells", "stoichiometry"])
    full_current = keys["full_current"].positive("A") if "full_current" in keys else None
    times, loads, duration, is_relative = _read_profile(keys["profile"])
    if is_relative and full_current is None:
        entry.fail("'full_current' is missing, and the profile is in percent of it")
    currents = loads * full_current if is_relative and full_current else loads
    full_current = full_current or float(currents.max()) or 1.0
    if currents.max() > full_current * (1 + _ROUNDING):
        keys["full_current"].fail(f"the profile reaches {currents.max():.5g} A, which is more")

    repeat = keys["repeat"].integer(1, 10_000) if "repeat" in keys else 1
    if len(times) * repeat > MOST_CHANGES or duration * repeat > LONGEST_RUN:
        entry.fail(f"over the limit of {MOST_CHANGES} changes or {LONGEST_RUN / 86400:.0f} days")
    minimum = keys["minimum_load"].positive("1", or_zero=True) if "minimum_load" in keys else 0.0
    if minimum > 1:
        keys["minimum_load"].fail("it must be at most 100 %")
    supply, controller = _read_supply(keys)
    return LoadCycle(
        times=tuple((times + duration * np.arange(repeat)[:, None]).ravel().tolist()),
        currents=tuple(currents.tolist()) * repeat,
        duration=duration * repeat,
        cells=keys["cells"].integer(1, 100_000),
        full_current=full_current,
        stoichiometry=keys["stoichiometry"].positive("1"),
        minimum_load=minimum,
        pressure=_read_pressure(keys["pressure"]) if "pressure" in keys else None,
        over=read_over(keys.get("over")),
        emulate=supply,
        emulate_controller=controller,
        source=entry.place,
    )


def write_load_cycle(cycle: LoadCycle) -> dict[str, Any]:
    """Returns the content of a ``load_cycle`` key, in SI and without reference to any file."""
    written = {
        "profile": {
            "time": list(cycle.times),
            "current": [format_quantity(current, "A") for current in cycle.currents],
            "duration": format_quantity(cycle.duration, "s"),
        },
        "cells": cycle.cells,
        "full_current": format_quantity(cycle.full_current, "A"),
        "stoichiometry": cycle.stoichiometry,
        "minimum_load": cycle.minimum_load,
        "over": "fastest" if cycle.over is None else format_quantity(cycle.over, "s"),
    }
    if cycle.emulate:
        written |= {"emulate": cycle.emulate, "emulate_controller": cycle.emulate_controller}
    if cycle.pressure:
        written["pressure"] = [format_quantity(value, "Pa") for value in cycle.pressure]
    return written


def _read_supply(keys: dict[str, Entry]) -> tuple[str, str]:
    """Returns the air supply that the bench emulates and its controller, or two empty texts."""
    if "emulate" not in keys:
        if "emulate_controller" in keys:
            keys["emulate_controller"].fail("'emulate' is missing")
        return "", ""
    supplies = [name for name in plant_names() if get_plant(name).air_signals]
    supply = Scenario.of(get_plant(keys["emulate"].choice("air supply", supplies)))
    if "over" not in keys or read_over(keys["over"]) is None:
        keys["emulate"].fail("'over' must say how long the current takes to change")
    controller = supply.controller
    if "emulate_controller" in keys:
        controllers = supply.plant.controllers(supply)
        controller = keys["emulate_controller"].choice("controller", controllers)
    return supply.plant.name, controller


def _read_pressure(entry: Entry) -> tuple[float, float]:
    ends = [entry, entry] if isinstance(entry.value, str) else entry.items()
    if len(ends) != 2:
        entry.fail("give one pressure, or two: at no load and at full load")
    return ends[0].positive("Pa"), ends[1].positive("Pa")


def _read_profile(entry: Entry) -> tuple[Array, Array, float, bool]:
    """Returns the times, loads and duration, and whether loads are fractions of full current."""
    if isinstance(entry.value, dict):
        keys = entry.mapping(["time", "current", "duration"], ["time", "current", "duration"])
        times, currents = (
            np.array([item.positive(si, or_zero=True) for item in keys[name].items()])
            for name, si in (("time", "s"), ("current", "A"))
        )
        if not 0 < len(times) == len(currents) or times[0] != 0 or (np.diff(times) <= 0).any():
            entry.fail("times must rise from zero, with one current for each")
        return times, currents, keys["duration"].positive("s"), False
    if (name := normal_name(entry.text())) in BUILT_IN:
        seconds, percents = zip(*BUILT_IN[name], strict=True)
        *starts, end = accumulate(seconds, initial=0)
        return np.array(starts, dtype=float), np.array(percents) / 100, float(end), True
    path = entry.relative_path()
    if not path.suffix and not path.exists():
        entry.fail(unknown("load cycle", entry.text(), ["fc-dlc"]))
    with entry.error_context():
        return read_load_table(Sheet(path))
