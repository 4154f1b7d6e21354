"""Models the blower and its DC motor, after Özbek et al. The form of Φ and η is assumed.

With θ = T_0/288 K, the tip speed is U = d ω/(2 √θ).

    (P10)  Δh = c_p T_0 ((p_sm/p_0)^(1 − 1/κ) − 1),  Ψ = 2 Δh/U²
    (P11)  Φ = Φ_0 (1 − a Ψ)/(1 + b Ψ),  η = η_0 − c (Φ − Φ_η)²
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
_LEAST_EFFICIENCY = 0.02
_LEAST_DIVISOR = 1e-3  # of (P11), which only a map that is used beyond its range would reach


def tip_speed(p: PemParameters, speed: Expression) -> Expression:
    """Returns the rotor's corrected tip speed in m/s, at a speed in rad/s."""
    return p.blower_diameter * ca.fmax(speed, 1) / (2 * _root_theta(p))


def head(p: PemParameters, pressure: Expression) -> Expression:
    """Returns the isentropic work to reach this absolute pressure, in J/kg (P10)."""
    ratio = ca.fmax(pressure / AMBIENT_PRESSURE, 1)
    return HEAT_CAPACITY * p.ambient_temperature * (ratio ** (1 - 1 / KAPPA) - 1)


def flow_number(p: PemParameters, head_number: Expression) -> Expression:
    """Returns the flow number (P11). Beyond its greatest head, the blower delivers nothing."""
    numerator = ca.fmax(1 - p.blower_head_slope * head_number, 0)
    share = numerator / ca.fmax(1 + p.blower_head_bend * head_number, _LEAST_DIVISOR)
    return p.blower_flow_number * share


def efficiency(p: PemParameters, flow: Expression) -> Expression:
    """Returns the isentropic efficiency at the flow number ``flow``."""
    fall = p.blower_efficiency_fall * (flow - p.blower_best_flow_number) ** 2
    return ca.fmax(p.blower_best_efficiency - fall, _LEAST_EFFICIENCY)


def swept_flow(p: PemParameters, tip: Expression) -> Expression:
    """Returns the mass flow at this tip speed and a flow number of one (P12)."""
    return _AIR_DENSITY * math.pi / 4 * p.blower_diameter**2 * tip / _root_theta(p)


def delivery(
    p: PemParameters, speed: Expression, pressure: Expression
) -> tuple[Expression, Expression]:
    """Returns the blower's mass flow in kg/s, and the work that it takes in J/kg."""
    tip = tip_speed(p, speed)
    isentropic_work = head(p, pressure)
    phi = flow_number(p, 2 * isentropic_work / tip**2)
    return phi * swept_flow(p, tip), isentropic_work / efficiency(p, phi)


def _root_theta(p: PemParameters) -> Expression:
    return (p.ambient_temperature / _MAP_TEMPERATURE) ** 0.5


def motor_rates(p: PemParameters, x: Named, voltage: Expression, shaft_power: Expression) -> Named:
    """Returns the rates of the blower's speed and of the motor's current."""
    speed, current = x["blower_speed"], x["motor_current"]
    torque = p.torque_constant * current - p.friction * speed - shaft_power / ca.fmax(speed, 1)
    inductive_voltage = voltage - p.motor_resistance * current - p.speed_constant * speed
    return {
        "blower_speed": torque / p.blower_inertia,  # (P13)
        "motor_current": inductive_voltage / p.motor_inductance,  # (P14)
    }
