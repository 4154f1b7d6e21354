"""From recordings of a bench to its parameters. Only drives and measurements are looked at."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from fcbench.core.errors import InputError
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.estimation.fitting import Calibration
from fcbench.estimation.records import stretches
from fcbench.plants.gas_conditioning.fit_chamber import CHAMBER_SIGNALS, fit_chamber
from fcbench.plants.gas_conditioning.fit_loops import (
    HEATER_SIGNALS,
    REGULATOR_SIGNALS,
    fit_heater,
    fit_regulator,
)
from fcbench.plants.gas_conditioning.parameters import GasParameters

_LEAST_GAUGE_PRESSURE = 5000.0  # Pa; below it the bench is vented, and tells nothing


def calibrate(start: GasParameters, tables: Sequence[Table], *, stack: bool) -> Calibration:
    parts: dict[str, tuple[Sequence[str], Callable[..., Any]]] = {
        "the regulator": (REGULATOR_SIGNALS, fit_regulator),
        "the heater": (HEATER_SIGNALS, fit_heater),
        "the areas, the chamber and the sensors": (
            CHAMBER_SIGNALS,
            partial(fit_chamber, stack=stack),
        ),
    }
    fits, changes, notes = [], dict[str, Any](), []
    for title, (needed, method) in parts.items():
        complete = [table for table in tables if all(name in table for name in needed)]
        usable = list(stretches(((table, _is_working(start, table)) for table in complete), needed))
        if usable:
            found, changed = method(start, usable)
            fits.append(found)
            changes |= changed
        elif complete:
            notes.append(f"The data cannot determine {title}: no 45 s of it are under pressure.")
        else:
            missing = ", ".join(name for name in needed if name not in tables[0])
            notes.append(f"The data cannot determine {title}: it has no {missing}.")
    if not fits:
        raise InputError("nothing can be fitted. " + " ".join(notes))
    estimates = [estimate for found in fits for estimate in found.estimates]
    comparisons = [comparison for found in fits for comparison in found.comparisons]
    return Calibration(start.replace(**_within_limits(changes)), estimates, comparisons, notes)


def _is_working(p: GasParameters, table: Table) -> Array:
    working = np.ones(len(table))
    if "phase" in table:
        working *= table["phase"] > 0
    if "pressure.measured" in table:
        pressure = np.nan_to_num(table["pressure.measured"], nan=np.inf)
        width = max(1, int(np.searchsorted(table["time"], table["time"][0] + 0.2)))
        smooth = np.convolve(
            np.pad(pressure, (width - 1, 0), "edge"), np.ones(width) / width, "valid"
        )
        working *= smooth > p.ambient_pressure + _LEAST_GAUGE_PRESSURE
    return working


def _within_limits(changes: dict[str, Any]) -> dict[str, Any]:
    """A parameter that the data hardly see may have wandered past what the model allows."""
    for name, value in changes.items():
        for rule in GasParameters.model_fields[name].metadata:
            if isinstance(value, float):
                changes[name] = value = min(
                    max(value, getattr(rule, "ge", value)), getattr(rule, "le", value)
                )
    return changes
