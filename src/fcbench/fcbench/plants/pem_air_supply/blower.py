"""The blower and its DC motor, after Özbek et al. The coefficients of Φ and η are assumed.

With θ = T_0/288 K, the tip speed is U = d ω/(2 √θ).

    (P10)  Δh = c_p T_0 ((p_sm/p_0)^(1 − 1/κ) − 1),  Ψ = 2 Δh/U²
    (P11)  Φ = 800/(4000 + Ψ),  η = −10 Φ² + 4 Φ + 0.1
    (P12)  W_cp = Φ ρ π d² U/(4 √θ),  T_cp = T_0 + Δh/(c_p η)
    (P13)  J dω/dt = k_t i_cm − b ω − W_cp Δh/(η ω)
    (P14)  L di_cm/dt = v_cm − R i_cm − k_v ω
"""

import math

import casadi as ca

from fcbench.core.symbolic import Expression, Named
from fcbench.plants.pem_air_supply.parameters import AMBIENT_PRESSURE, PemParameters

HEAT_CAPACITY, KAPPA = 1004.0, 1.4  # of air
_AIR_DENSITY = 1.23  # kg/m³
_MAP_TEMPERATURE = 288.0  # K, to which speeds and flows are corrected
_FLOW_NUMERATOR, _HALF_FLOW_HEAD = 800.0, 4000.0
_EFFICIENCY_CURVATURE, _EFFICIENCY_SLOPE, _EFFICIENCY_AT_REST = -10.0, 4.0, 0.1


def delivery(
    p: PemParameters, speed: Expression, pressure: Expression
) -> tuple[Expression, Expression]:
    """The mass flow, and the work per kilogram that it takes."""
    root_theta = math.sqrt(p.ambient_temperature / _MAP_TEMPERATURE)
    tip_speed = p.blower_diameter * ca.fmax(speed, 1) / (2 * root_theta)
    head = (  # (P10)
        HEAT_CAPACITY
        * p.ambient_temperature
        * (ca.fmax(pressure / AMBIENT_PRESSURE, 1) ** (1 - 1 / KAPPA) - 1)
    )
    flow_number = _FLOW_NUMERATOR / (_HALF_FLOW_HEAD + 2 * head / tip_speed**2)  # (P11)
    efficiency = (
        _EFFICIENCY_CURVATURE * flow_number**2
        + _EFFICIENCY_SLOPE * flow_number
        + _EFFICIENCY_AT_REST
    )
    swept = math.pi / 4 * p.blower_diameter**2 * tip_speed
    return (
        flow_number * _AIR_DENSITY * swept / root_theta,  # (P12)
        head / efficiency,
    )


def motor_rates(p: PemParameters, x: Named, voltage: Expression, shaft_power: Expression) -> Named:
    speed, current = x["blower_speed"], x["motor_current"]
    torque = p.torque_constant * current - p.friction * speed - shaft_power / ca.fmax(speed, 1)
    return {
        "blower_speed": torque / p.blower_inertia,  # (P13)
        "motor_current": (voltage - p.motor_resistance * current - p.speed_constant * speed)
        / p.motor_inductance,  # (P14)
    }
