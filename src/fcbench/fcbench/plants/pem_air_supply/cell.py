"""Models a cell: membrane after Springer et al. (1991), voltage after Pukrushpan et al. (2004).

The fits take j in A/cm², lengths in cm and s = p_O2/0.1173 + p_sat in bar. Other pressures are in
atmospheres, d = p_ca − p_sat, and Λ_m is the water content at the mean of the two activities a.

    (P15)  Λ(a) = 0.043 + 17.81 a − 39.85 a² + 36 a³
    (P16)  D = 1.25e-6 exp(2416 (1/303 − 1/T))
    (P17)  W_m = M_v A n ((0.0029 Λ_m² + 0.05 Λ_m) j/F − D (2/1100) (Λ(a_c) − Λ(a_a))/t_m)
    (P18)  v_0 = 0.95 + 4.308e-5 T (ln(p_H2/d) + ½ ln(p_O2/(0.1173 d)))
    (P19)  v_a = (1.618e-2 − 1.618e-5 T) s² + (1.8e-4 T − 0.166) s + 0.5736 − 5.8e-4 T
    (P20)  σ = (0.005139 Λ_m − 0.00326) exp(1268 (1/303 − 1/T))
    (P21)  c = (7.16e-4 T − 0.622) s − 1.45e-3 T + 1.68
    (P22)  v = v_0 − v_a (1 − exp(−10 j)) − j t_m/σ − j (c j/2.2)²
"""

from collections.abc import Sequence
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

# Polynomials list their coefficients from the constant up. First, Springer et al. (1991):
_LOG_SATURATION = (-2.1794, 0.02953, -9.1837e-5, 1.4454e-7)  # of atmospheres, in °C
_WATER_CONTENT = (0.043, 17.81, -39.85, 36.0)  # in the activity
_DRAG = (0.0, 0.05, 0.0029)  # molecules for each proton, in the content
_CONDUCTIVITY = (-0.00326, 0.005139)  # S/cm, in the content
_DIFFUSIVITY = 1.25e-6  # cm²/s; held constant here
_FIT_TEMPERATURE, _DIFFUSION_ACTIVATION, _CONDUCTION_ACTIVATION = 303.0, 2416.0, 1268.0  # K
_DRY_DENSITY, _EQUIVALENT_WEIGHT = 2.0, 1100.0  # g/cm³, g/mol

# Pukrushpan et al. (2004). A pair is a constant and a slope per kelvin.
_NO_LOAD_VOLTAGE = 0.95  # the reversible 1.229 V less 0.279 V; their thermal terms cancel
_NERNST_SLOPE = 4.308e-5  # V/K
_OXYGEN_IN_FIT = 0.1173  # mole fraction of the dry gas
_ACTIVATION = ((0.5736, -5.8e-4), (-0.166, 1.8e-4), (1.618e-2, -1.618e-5))  # V, in s
_CONCENTRATION = ((1.68, -1.45e-3), (-0.622, 7.16e-4))  # in s
_LIMITING_CURRENT_DENSITY = 2.2  # A/cm²


@dataclass(frozen=True)
class Gases:
    """Holds the pressures of oxygen, hydrogen and cathode in Pa, and both water activities."""

    oxygen: Expression
    hydrogen: Expression
    cathode: Expression
    cathode_activity: Expression
    anode_activity: Expression


def _polynomial(coefficients: Sequence[float], variable: Expression) -> Expression:
    return sum(factor * variable**power for power, factor in enumerate(coefficients))


def _arrhenius(activation: float, temperature: float) -> Expression:
    return ca.exp(activation * (1 / _FIT_TEMPERATURE - 1 / temperature))


def saturation_pressure(temperature: float) -> float:
    """Returns water's saturation pressure in Pa, by the fit that the membrane's formulas assume.

    The fit is that of Springer et al. (1991).
    """
    return float(AMBIENT_PRESSURE * 10 ** _polynomial(_LOG_SATURATION, temperature - ZERO_CELSIUS))


def _water_content(activity: Expression) -> Expression:
    return _polynomial(_WATER_CONTENT, activity)  # (P15)


def _mean_content(gases: Gases) -> Expression:
    return _water_content((gases.cathode_activity + gases.anode_activity) / 2)


def membrane_flow(p: PemParameters, gases: Gases, current: Expression) -> Expression:
    """Returns the stack's water flow from anode to cathode in kg/s: drag less diffusion (P17)."""
    area = p.cell_area * 1e4
    drag = _polynomial(_DRAG, _mean_content(gases)) * current / area / FARADAY
    diffusivity = _DIFFUSIVITY * _arrhenius(_DIFFUSION_ACTIVATION, p.stack_temperature)  # (P16)
    content_difference = _water_content(gases.cathode_activity) - _water_content(
        gases.anode_activity
    )
    gradient = content_difference / (100 * p.membrane_thickness)
    back_diffusion = diffusivity * _DRY_DENSITY / _EQUIVALENT_WEIGHT * gradient
    return MOLAR_MASS["water"] * area * p.cells * (drag - back_diffusion)


def cell_voltage(p: PemParameters, gases: Gases, current_density: Expression) -> Expression:
    """Returns one cell's voltage (P22), with the corrections from a polarisation curve."""
    temperature = p.stack_temperature
    j = current_density / 1e4  # A/cm²
    vapour_pressure = saturation_pressure(temperature)
    # A starved cell is outside the model; the floors only keep it finite.
    oxygen, hydrogen = ca.fmax(gases.oxygen, 1), ca.fmax(gases.hydrogen, 1)
    dry_pressure = ca.fmax(gases.cathode - vapour_pressure, 1) / AMBIENT_PRESSURE

    def nernst(fuel: Expression, oxidant: Expression) -> Expression:
        return _NERNST_SLOPE * temperature * (ca.log(fuel) + ca.log(oxidant) / 2)

    def fitted(pairs: Sequence[tuple[float, float]]) -> Expression:
        in_bar = (oxygen / _OXYGEN_IN_FIT + vapour_pressure) / 1e5
        return _polynomial([constant + slope * temperature for constant, slope in pairs], in_bar)

    open_circuit = (  # (P18)
        _NO_LOAD_VOLTAGE
        + nernst(hydrogen / AMBIENT_PRESSURE, oxygen / AMBIENT_PRESSURE)
        - nernst(dry_pressure, _OXYGEN_IN_FIT * dry_pressure)
    )
    activation = fitted(_ACTIVATION) * (1 - ca.exp(-p.activation_rate * j))  # (P19)
    conductivity = ca.fmax(_polynomial(_CONDUCTIVITY, _mean_content(gases)), 1e-4)  # (P20)
    conductivity *= _arrhenius(_CONDUCTION_ACTIVATION, temperature)
    concentration = ca.fmax(fitted(_CONCENTRATION) * j / _LIMITING_CURRENT_DENSITY, 1e-12)  # (P21)
    activation_loss = p.activation_factor * activation
    ohmic_loss = p.resistance_factor * j * 100 * p.membrane_thickness / conductivity
    concentration_loss = p.concentration_factor * j * concentration**p.concentration_exponent
    return open_circuit + p.voltage_offset - activation_loss - ohmic_loss - concentration_loss
