"""Computes the stack's characteristics, and fits its voltage to a polarisation curve."""

from dataclasses import astuple

import casadi as ca
import numpy as np

from fcbench.core.errors import InputError
from fcbench.core.symbolic import Array
from fcbench.estimation.fitting import Calibration, Trace, Unknown, Values, fit
from fcbench.planning.envelope import Envelope
from fcbench.plants.pem_air_supply import blower
from fcbench.plants.pem_air_supply.cell import Gases, cell_voltage
from fcbench.plants.pem_air_supply.model import gases
from fcbench.plants.pem_air_supply.parameters import PemParameters
from fcbench.plants.pem_air_supply.signals import UNITS
from fcbench.plants.study import Curves, sweep

_FITTED = (
    "activation_factor",
    "activation_rate",
    "resistance_factor",
    "concentration_factor",
    "concentration_exponent",
)
_FEWEST_POINTS = 9


def characteristics(p: PemParameters, envelope: Envelope) -> list[Curves]:
    """Returns the polarisation curve, the blower's map and the net efficiency."""
    at_excess = {
        "λ = 2": sweep(
            envelope, {"oxygen_excess": 2.0}, "current", np.linspace(2, 60, 59), "stack_voltage"
        )
    }
    efficiencies = {
        f"{current} A": sweep(
            envelope,
            {"current": current},
            "oxygen_excess",
            np.linspace(1.2, 4, 29),
            "net_efficiency",
        )
        for current in range(10, 61, 10)
    }
    pressures = np.linspace(101.4e3, 116e3, 60)
    speeds = {f"{rpm} rpm": rpm * UNITS["blower_speed"].scale for rpm in range(600, 2101, 300)}
    flows = {
        name: (blower.delivery(p, speed, ca.DM(pressures))[0].full()[:, 0], pressures)
        for name, speed in speeds.items()
    }
    return [
        Curves("Polarisation curve", "current", "stack_voltage", at_excess),
        Curves("Blower map", "air_flow", "manifold_pressure", flows),
        Curves("Net efficiency, limits aside", "oxygen_excess", "net_efficiency", efficiencies),
    ]


def fit_polarisation(
    p: PemParameters, envelope: Envelope, current_density: Array, voltage: Array
) -> Calibration:
    """Fits the voltage model's corrections. Every third point is left out, to validate the fit.

    The gases are held as at the nominal point, so the curve's own conditions end up in the
    corrections.
    """
    if len(voltage) < _FEWEST_POINTS:
        raise InputError(
            f"a polarisation curve needs {_FEWEST_POINTS} points, and this has {len(voltage)}"
        )
    order = current_density.argsort(kind="stable")
    is_fitted = np.arange(len(order)) % 3 != 2
    is_fitted[-1] = True  # or the test would be of extrapolation
    trace = Trace(
        "cell_voltage", current_density[order], voltage[order], 2e-3, is_fitted.astype(float)
    )
    nominal = Gases(*map(float, astuple(gases(p, envelope.equilibrium(envelope.nominal).values))))

    def predict(values: Values) -> list[Array]:
        return [cell_voltage(p.model_copy(update=values), nominal, ca.DM(trace.times)).full()[:, 0]]

    offset = Unknown("voltage_offset", p.voltage_offset, tolerance=0.1, step=0.1, unit="V")
    result = fit(
        predict,
        [trace],
        [offset, *(Unknown(name, getattr(p, name) or 0.1, spread=2.0) for name in _FITTED)],
    )
    return Calibration(
        p.replace(**result.values), result.estimates, result.comparisons, [], "current_density"
    )
