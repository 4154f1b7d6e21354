"""Provides the saturation line of water, by IAPWS-IF97 and by Magnus' formula."""

from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca

from fcbench.core.signals import ZERO_CELSIUS
from fcbench.core.symbolic import Expression

# IAPWS Industrial Formulation 1997, region 4.
_N1, _N2, _N3, _N4, _N5, _N6, _N7, _N8, _N9, _N10 = (
    0.11670521452767e4,
    -0.72421316703206e6,
    -0.17073846940092e2,
    0.12020824702470e5,
    -0.32325550322333e7,
    0.14915108613530e2,
    -0.48232657361591e4,
    0.40511340542057e6,
    -0.23855557567849,
    0.65017534844798e3,
)
# Magnus' formula over water.
_MAGNUS_PRESSURE, _MAGNUS_EXPONENT, _MAGNUS_TEMPERATURE = 611.2, 17.62, 243.12  # Pa, 1, °C
_MIN_VAPOUR_PRESSURE = 10.0  # Pa; dry gas has no dew point, so it gets about -45 °C


@dataclass(frozen=True)
class SaturationLine:
    """Holds the saturation pressure of water as a function of temperature, and its inverse."""

    pressure: Callable[[Expression], Expression]  # Pa at a temperature in K
    temperature: Callable[[Expression], Expression]  # K at a pressure in Pa

    def dew_point(self, vapour_pressure: Expression) -> Expression:
        """Returns the dew point in K of a gas with this vapour pressure in Pa."""
        return self.temperature(ca.fmax(vapour_pressure, _MIN_VAPOUR_PRESSURE))


def _iapws_pressure(temperature: Expression) -> Expression:
    theta = temperature + _N9 / (temperature - _N10)
    a = theta**2 + _N1 * theta + _N2
    b = _N3 * theta**2 + _N4 * theta + _N5
    c = _N6 * theta**2 + _N7 * theta + _N8
    return 1e6 * (2 * c / (-b + ca.sqrt(b**2 - 4 * a * c))) ** 4


def _iapws_temperature(pressure: Expression) -> Expression:
    beta = ca.sqrt(ca.sqrt(pressure / 1e6))
    e = beta**2 + _N3 * beta + _N6
    f = _N1 * beta**2 + _N4 * beta + _N7
    g = _N2 * beta**2 + _N5 * beta + _N8
    d = 2 * g / (-f - ca.sqrt(f**2 - 4 * e * g))
    return (_N10 + d - ca.sqrt((_N10 + d) ** 2 - 4 * (_N9 + _N10 * d))) / 2


def _magnus_pressure(temperature: Expression) -> Expression:
    celsius = temperature - ZERO_CELSIUS
    return _MAGNUS_PRESSURE * ca.exp(_MAGNUS_EXPONENT * celsius / (_MAGNUS_TEMPERATURE + celsius))


def _magnus_temperature(pressure: Expression) -> Expression:
    exponent = ca.log(pressure / _MAGNUS_PRESSURE)
    return ZERO_CELSIUS + _MAGNUS_TEMPERATURE * exponent / (_MAGNUS_EXPONENT - exponent)


IAPWS = SaturationLine(_iapws_pressure, _iapws_temperature)
MAGNUS = SaturationLine(_magnus_pressure, _magnus_temperature)
SATURATION_LINES = {"iapws": IAPWS, "magnus": MAGNUS}
