"""One cell: its membrane's water, and its voltage. The fitted formulas take A/cm² and cm."""

from dataclasses import dataclass

import casadi as ca

from fcbench.core.signals import ZERO_CELSIUS
from fcbench.core.symbolic import Expression
from fcbench.plants.pem_air_supply.parameters import (
    AMBIENT_PRESSURE,
    FARADAY,
    MOLAR_MASS,
    PemParameters,
)


@dataclass(frozen=True)
class Gases:
    """Pressures in Pa, and water activities."""

    oxygen: Expression
    hydrogen: Expression
    cathode: Expression
    cathode_activity: Expression
    anode_activity: Expression


def saturation_pressure(temperature: float) -> float:
    """The fit of Springer et al. (1991), which the membrane's formulas assume."""
    t = temperature - ZERO_CELSIUS
    return float(101325 * 10 ** (-2.1794 + 0.02953 * t - 9.1837e-5 * t**2 + 1.4454e-7 * t**3))


def _water_content(activity: Expression) -> Expression:
    return 0.043 + 17.81 * activity - 39.85 * activity**2 + 36 * activity**3


def _mean_content(gases: Gases) -> Expression:
    return _water_content((gases.cathode_activity + gases.anode_activity) / 2)


def membrane_flow(p: PemParameters, gases: Gases, current: Expression) -> Expression:
    """Water from anode to cathode in the whole stack, in kg/s: drag less back-diffusion."""
    content, area = _mean_content(gases), p.cell_area * 1e4
    drag = (0.0029 * content**2 + 0.05 * content) * current / area / FARADAY
    diffusivity = 1.25e-6 * ca.exp(2416 * (1 / 303 - 1 / p.stack_temperature))
    gradient = (_water_content(gases.cathode_activity) - _water_content(gases.anode_activity)) / (
        100 * p.membrane_thickness
    )
    return MOLAR_MASS["water"] * area * p.cells * (drag - diffusivity * 2 / 1100 * gradient)


def cell_voltage(p: PemParameters, gases: Gases, current_density: Expression) -> Expression:
    t, j = p.stack_temperature, current_density / 1e4
    vapour = saturation_pressure(t)
    # A starved cell is outside the model; the floors only keep it finite.
    oxygen, hydrogen = ca.fmax(gases.oxygen, 1), ca.fmax(gases.hydrogen, 1)
    in_bar = (oxygen / 0.1173 + vapour) / 1e5
    dry = ca.fmax(gases.cathode - vapour, 1) / AMBIENT_PRESSURE

    def nernst(fuel: Expression, oxidant: Expression) -> Expression:
        return 4.308e-5 * t * (ca.log(fuel) + ca.log(oxidant) / 2)

    # The reversible 1.229 V less the loss of 0.279 V at no current, whose thermal terms cancel.
    open_circuit = (
        0.95
        + nernst(hydrogen / AMBIENT_PRESSURE, oxygen / AMBIENT_PRESSURE)
        - nernst(dry, 0.1173 * dry)
    )
    activation = (
        (1.618e-2 - 1.618e-5 * t) * in_bar**2 + (1.8e-4 * t - 0.166) * in_bar + 0.5736 - 5.8e-4 * t
    )
    conductivity = ca.fmax(0.005139 * _mean_content(gases) - 0.00326, 1e-4) * ca.exp(
        1268 * (1 / 303 - 1 / t)
    )
    crowding = ca.fmax(((7.16e-4 * t - 0.622) * in_bar - 1.45e-3 * t + 1.68) * j / 2.2, 1e-12)
    return (
        open_circuit
        + p.voltage_offset
        - p.activation_factor * activation * (1 - ca.exp(-p.activation_rate * j))
        - p.resistance_factor * j * 100 * p.membrane_thickness / conductivity
        - p.concentration_factor * j * crowding**p.concentration_exponent
    )
