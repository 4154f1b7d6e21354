"""The blower and its DC motor."""

import math

import casadi as ca

from fcbench.core.symbolic import Expression, Named
from fcbench.plants.pem_air_supply.parameters import AMBIENT_PRESSURE, PemParameters

HEAT_CAPACITY, KAPPA = 1004.0, 1.4  # of air
_AIR_DENSITY = 1.23  # kg/m³


def delivery(
    p: PemParameters, speed: Expression, pressure: Expression
) -> tuple[Expression, Expression]:
    """The mass flow, and the work per kilogram that it takes. The map's shape is assumed."""
    root_theta = math.sqrt(p.ambient_temperature / 288)
    tip_speed = p.blower_diameter * ca.fmax(speed, 1) / (2 * root_theta)
    head = (
        HEAT_CAPACITY
        * p.ambient_temperature
        * (ca.fmax(pressure / AMBIENT_PRESSURE, 1) ** (1 - 1 / KAPPA) - 1)
    )
    flow_number = 800 / (4000 + 2 * head / tip_speed**2)
    efficiency = -10 * flow_number**2 + 4 * flow_number + 0.1
    swept = math.pi / 4 * p.blower_diameter**2 * tip_speed
    return (
        flow_number * _AIR_DENSITY * swept / root_theta,
        head / efficiency,
    )


def motor_rates(p: PemParameters, x: Named, voltage: Expression, shaft_power: Expression) -> Named:
    speed, current = x["blower_speed"], x["motor_current"]
    torque = p.torque_constant * current - p.friction * speed - shaft_power / ca.fmax(speed, 1)
    return {
        "blower_speed": torque / p.blower_inertia,
        "motor_current": (voltage - p.motor_resistance * current - p.speed_constant * speed)
        / p.motor_inductance,
    }
