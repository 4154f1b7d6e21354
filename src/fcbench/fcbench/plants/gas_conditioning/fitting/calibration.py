"""Finds a bench's parameters from its recorded drives and measurements, and nothing else."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from fcbench.core.errors import InputError
from fcbench.core.roles import MEASURED
from fcbench.core.signals import label
from fcbench.core.symbolic import Array
from fcbench.core.table import Table
from fcbench.estimation.fitting import Calibration, Comparison, misfit
from fcbench.estimation.records import stretches
from fcbench.plants.gas_conditioning.fitting.fit_chamber import (
    CHAMBER_SIGNALS,
    POOR_FIT,
    fit_chamber,
)
from fcbench.plants.gas_conditioning.fitting.fit_loops import (
    HEATER_SIGNALS,
    REGULATOR_SIGNALS,
    fit_heater,
    fit_regulator,
)
from fcbench.plants.gas_conditioning.parameters import GasParameters
from fcbench.plants.gas_conditioning.signals import OUTPUTS

_LEAST_GAUGE_PRESSURE = 5000.0  # Pa; below it the bench is vented, and tells nothing
_NEAR_SATURATION = 0.9  # above it water may condense, which the model does not know


def calibrate(start: GasParameters, tables: Sequence[Table], *, stack: bool) -> Calibration:
    """Fits the regulator, the heater and the chamber, each as far as the recordings allow.

    Args:
        start: The parameters from which the fit starts.
        tables: The drives and measurements of each recording.
        stack: Whether a stack was mounted, whose flow resistance is then fitted too.

    Raises:
        InputError: The recordings determine none of the three.
    """
    parts: dict[str, tuple[Sequence[str], Callable[..., Any]]] = {
        "the regulator": (REGULATOR_SIGNALS, fit_regulator),
        "the heater": (HEATER_SIGNALS, fit_heater),
        "the areas, the chamber and the sensors": (
            CHAMBER_SIGNALS,
            partial(fit_chamber, stack=stack),
        ),
    }
    fits, changes, notes = [], dict[str, Any](), []
    for title, (needed, fit_part) in parts.items():
        complete = [table for table in tables if all(name in table for name in needed)]
        usable = list(stretches(((table, _is_working(start, table)) for table in complete), needed))
        if usable:
            result, changed = fit_part(start, usable)
            fits.append(result)
            changes |= changed
        elif complete:
            cause = "no 45 s of it are under pressure and clear of saturation"
            notes.append(f"The data cannot determine {title}: {cause}.")
        else:
            missing = ", ".join(name for name in needed if name not in tables[0])
            notes.append(f"The data cannot determine {title}: it has no {missing}.")
    if not fits:
        raise InputError("nothing can be fitted. " + " ".join(notes))
    estimates = [estimate for result in fits for estimate in result.estimates]
    comparisons = [comparison for result in fits for comparison in result.comparisons]
    changes, clamped = _within_limits(changes)
    notes += [*clamped, *_misfit_notes(comparisons)]
    return Calibration(start.replace(**changes), estimates, comparisons, notes)


def _is_working(p: GasParameters, table: Table) -> Array:
    """Returns 1 for each row in which the bench is driven, pressurised and unsaturated."""
    working = np.ones(len(table))
    if "phase" in table:
        working *= table["phase"] > 0
    if MEASURED.of("pressure") in table:
        pressure = _smoothed(table, MEASURED.of("pressure"), 0.2, missing=np.inf)
        working *= pressure > p.ambient_pressure + _LEAST_GAUGE_PRESSURE
    if MEASURED.of("humidity") in table:
        working *= _smoothed(table, MEASURED.of("humidity"), 2.0, missing=0) < _NEAR_SATURATION
    return working


def _smoothed(table: Table, name: str, seconds: float, missing: float) -> Array:
    values = np.nan_to_num(table[name], nan=missing)
    width = max(1, int(np.searchsorted(table["time"], table["time"][0] + seconds)))
    return np.convolve(np.pad(values, (width - 1, 0), "edge"), np.ones(width) / width, "valid")


def _within_limits(changes: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Returns the changes clamped to their parameters' bounds, and a note on each clamp.

    A parameter that the data hardly show may have wandered past what the model allows.
    """
    allowed = dict(changes)
    for name in (name for name, value in changes.items() if isinstance(value, float)):
        rules = GasParameters.model_fields[name].metadata
        lower = max((getattr(rule, "ge", -np.inf) for rule in rules), default=-np.inf)
        upper = min((getattr(rule, "le", np.inf) for rule in rules), default=np.inf)
        allowed[name] = min(max(changes[name], lower), upper)
    notes = [
        f"{name} came out as {changes[name]:.4g} in SI, and is written as its limit of {value:.4g}."
        for name, value in allowed.items()
        if value != changes[name]
    ]
    return allowed, notes


def _misfit_notes(comparisons: Sequence[Comparison]) -> list[str]:
    misfits = {name: misfit(comparisons, name) for name in {c.trace.name for c in comparisons}}
    return [
        f"The model misses the {label(name)} by {ratio:.0f} times its sensor's noise. The bench "
        "has something that the model lacks, and the intervals do not allow for that."
        for name, ratio in sorted(misfits.items())
        if name in OUTPUTS and ratio > POOR_FIT
    ]
