"""Fits the regulator and the heater, each from its own drive and sensors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from fcbench.control.table import ValveTable
from fcbench.core.roles import DRIVE, MEASURED
from fcbench.core.symbolic import Array
from fcbench.estimation.fitting import Fit, Unknown, Values, fit
from fcbench.estimation.records import Stretch, after_drive, after_signal
from fcbench.plants.gas_conditioning.fitting.fit_valves import Stem
from fcbench.plants.gas_conditioning.parameters import GasParameters

REGULATOR_SIGNALS = (DRIVE.of("regulator_pressure"), MEASURED.of("upstream_pressure"))
HEATER_SIGNALS = (
    DRIVE.of("heater_stroke"),
    MEASURED.of("hot_temperature"),
    MEASURED.of("mixed_temperature"),
)
_HEATER_KNOTS = np.linspace(0, 1, 21)


def fit_regulator(p: GasParameters, stretches: Sequence[Stretch]) -> tuple[Fit, dict[str, Any]]:
    """Returns the fit of the pressure regulator's lag, and the parameter that it changes."""
    traces = [stretch.trace("upstream_pressure", 50.0) for stretch in stretches]
    drives = [
        stretch.held(DRIVE.of("regulator_pressure")) - p.ambient_pressure for stretch in stretches
    ]

    def predict(values: Values) -> list[Array]:
        delivered = (
            np.minimum(
                p.ambient_pressure + values["offset"] + values["gain"] * drive, p.supply_pressure
            )
            for drive in drives
        )
        lagged = (after_drive(pressure, values["regulator_lag"]) for pressure in delivered)
        return [s.at(t, model) for s, t, model in zip(stretches, traces, lagged, strict=True)]

    unknowns = [
        Unknown("regulator_lag", p.regulator_lag, unit="s"),
        Unknown("gain", 1.0, tolerance=None),
        Unknown("offset", 0.0, tolerance=None, step=2000.0),
    ]
    result = fit(predict, traces, unknowns)
    return result, {"regulator_lag": result.values["regulator_lag"]}


def fit_heater(p: GasParameters, stretches: Sequence[Stretch]) -> tuple[Fit, dict[str, Any]]:
    """Returns the fit of the heater, and the parameters that it changes.

    Those are the lag of the mix, and a table with the backlash and with the share of hot air at
    every 5 % of the stroke.
    """
    cold, table = p.ambient_temperature, p.heater_table
    traces = [stretch.trace("mixed_temperature", 0.01) for stretch in stretches]
    stems = [Stem(stretch.held(DRIVE.of("heater_stroke"))) for stretch in stretches]
    rises = [stretch.interpolated(MEASURED.of("hot_temperature")) - cold for stretch in stretches]
    names = [f"heater_table at {knot:.0%}" for knot in _HEATER_KNOTS[1:]]

    def shares(values: Values) -> Array:
        return np.array([0.0, *(values[name] for name in names)])

    def predict(values: Values) -> list[Array]:
        motion = (0.0, values["heater speed"], abs(values["heater_hysteresis"]))
        predictions, after_backlash = [], [stem.positions(*motion) for stem in stems]
        for stretch, trace, positions, rise in zip(
            stretches, traces, after_backlash, rises, strict=True
        ):
            mix = cold + np.interp(positions, _HEATER_KNOTS, shares(values)) * rise
            mixed = after_drive(mix, values["gas_temperature_lag"])
            predictions.append(stretch.at(trace, after_signal(mixed, values["sensor lag"])))
        return predictions

    guesses = np.interp(_HEATER_KNOTS[1:], table.stroke, table.value)
    unknowns = [
        Unknown("gas_temperature_lag", p.gas_temperature_lag, unit="s"),
        Unknown("heater speed", 1.0, spread=2, tolerance=None),
        Unknown("sensor lag", 0.2, tolerance=None),
        Unknown("heater_hysteresis", table.hysteresis, spread=0.1, tolerance=0.01, step=1.0),
        *(
            Unknown(n, float(g), spread=0.3, tolerance=0.02, step=1.0)
            for n, g in zip(names, guesses, strict=True)
        ),
    ]
    result = fit(predict, traces, unknowns, {"heater_hysteresis": max(table.hysteresis, 0.005)})
    # Strokes that were only passed through are bridged, since their own values are noise.
    undetermined = {estimate.name for estimate in result.estimates if not estimate.is_determined}
    is_determined = np.array([True, *(name not in undetermined for name in names)])
    corrections = shares(result.values) - np.append(0, guesses)
    bridged = np.append(0, guesses) + np.interp(
        _HEATER_KNOTS, _HEATER_KNOTS[is_determined], corrections[is_determined]
    )
    monotonic = isotonic_regression(np.clip(bridged, 0, 1)).x
    backlash = min(abs(result.values["heater_hysteresis"]), 0.4)
    fitted = ValveTable(
        stroke=tuple(_HEATER_KNOTS.round(2).tolist()),
        value=tuple(monotonic.round(5).tolist()),
        hysteresis=round(backlash, 4) if backlash > 0.002 else 0.0,
    )
    return result, {
        "gas_temperature_lag": result.values["gas_temperature_lag"],
        "heater_table": fitted,
    }
