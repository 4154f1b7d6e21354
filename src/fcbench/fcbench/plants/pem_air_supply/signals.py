"""Gives the units of the air supply's signals, and a point near its equilibrium at 30 A."""

import math

from fcbench.core.signals import AMPERE, BAR, CURRENT_DENSITY, GRAM, NUMBER, PERCENT, VOLT, Unit
from fcbench.plants.pem_air_supply.model import STATES

_GRAM_PER_SECOND = Unit("kg/s", "g/s", 1e-3)

UNITS = {
    **{name: GRAM for name in STATES if name.endswith("mass")},
    **dict.fromkeys(["blower_voltage", "stack_voltage"], VOLT),
    **dict.fromkeys(["current", "motor_current"], AMPERE),
    **dict.fromkeys(["air_flow", "cathode_flow", "hydrogen_flow"], _GRAM_PER_SECOND),
    **dict.fromkeys(["manifold_pressure", "return_pressure"], BAR),
    "oxygen_excess": NUMBER,
    "blower_speed": Unit("rad/s", "rpm", math.pi / 30),
    "pressure_difference": Unit("Pa", "Pa", is_difference=True),
    "stack_power": Unit("W", "W"),
    **dict.fromkeys(["net_efficiency", "blower_efficiency"], PERCENT),
    "cell_voltage": Unit("V", "mV", 1e-3),
    "current_density": CURRENT_DENSITY,
}

NOMINAL = {
    "oxygen_excess": 2.0,
    "current": 30.0,
    "blower_voltage": 8.48,
    "oxygen_mass": 5.14e-5,
    "hydrogen_mass": 2.84e-5,
    "nitrogen_mass": 3.39e-4,
    "cathode_water_mass": 8.52e-5,
    "anode_water_mass": 7.8e-5,
    "blower_speed": 105.0,
    "manifold_pressure": 106.7e3,
    "manifold_mass": 2.42e-3,
    "return_pressure": 103.5e3,
    "motor_current": 1.25,
}
