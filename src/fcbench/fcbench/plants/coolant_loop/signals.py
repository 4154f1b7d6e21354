"""Names the coolant loop's signals, and gives their units and nominal points."""

from fcbench.core.signals import (
    CELSIUS,
    CURRENT_DENSITY,
    KELVIN,
    NUMBER,
    PERCENT,
    ZERO_CELSIUS,
    Unit,
)
from fcbench.plants.coolant_loop.model import BIASES, FULL_STATES

OUTPUTS = ("outlet_temperature", "temperature_difference")
INPUTS = ("bypass", "pump")
LOADS = ("current_density", "ambient_temperature", "vehicle_speed")
TEMPERATURES = tuple(name for name in FULL_STATES if name.endswith("temperature"))

UNITS = {
    **dict.fromkeys([*TEMPERATURES, "inlet_temperature", "ambient_temperature"], CELSIUS),
    **dict.fromkeys([*INPUTS, "delayed_pump"], PERCENT),
    **dict.fromkeys(BIASES, NUMBER),
    "temperature_difference": KELVIN.difference,
    "current_density": CURRENT_DENSITY,
    "vehicle_speed": Unit("m/s", "m/s"),
    "coolant_flow": Unit("kg/s", "kg/s"),
    "waste_heat": Unit("W", "kW", 1e3),
}

DEFAULTS = {
    "outlet_temperature": ZERO_CELSIUS + 80,
    "temperature_difference": -8.0,
    "ambient_temperature": ZERO_CELSIUS + 25,
    "vehicle_speed": 19.2,
}

# The thesis's three operating points. The speeds are assumed.
NOMINAL_POINTS = tuple(
    {
        "current_density": load,
        "bypass": bypass,
        "pump": pump,
        "vehicle_speed": speed,
        "ambient_temperature": ZERO_CELSIUS + 25,
    }
    for load, bypass, pump, speed in (
        (2e3, 0.76, 0.10, 10.0),
        (6e3, 0.77, 0.33, 19.2),
        (12e3, 0.75, 0.74, 27.8),
    )
)

NOMINAL = {
    **DEFAULTS,
    **NOMINAL_POINTS[1],
    **dict.fromkeys(["radiator_temperature", "return_pipe_temperature"], ZERO_CELSIUS + 45),
    "wall_temperature": ZERO_CELSIUS + 37,
    "intercooler_temperature": ZERO_CELSIUS + 72,
    "outward_pipe_temperature": ZERO_CELSIUS + 80,
    "delayed_pump": 0.33,
    "coolant_flow": 1.2,
}
