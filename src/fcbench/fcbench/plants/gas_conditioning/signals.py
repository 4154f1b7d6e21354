"""Names the bench's signals, and gives their units and ranges."""

from fcbench.core.signals import (
    BAR,
    CELSIUS,
    GRAM,
    KELVIN,
    KG_PER_HOUR,
    MASS_FLOW,
    NUMBER,
    PERCENT,
    SQUARE_CENTIMETRE,
    ZERO_CELSIUS,
    Unit,
)

OUTPUTS = ("temperature", "pressure", "humidity", "mass_flow")
INPUTS = ("gas_flow", "gas_temperature", "steam_flow", "valve_area")
# The inputs that grow in proportion to the bench's size.
EXTENSIVE_INPUTS = ("gas_flow", "steam_flow", "valve_area")
DRIVES = (
    *("regulator_pressure", "heater_stroke", "heater_element"),
    *("steam_stroke", "superheater", "valve_stroke"),
)
MASSES = ("air_mass", "vapour_mass")
_UNCERTAIN = (
    *INPUTS,
    "volume",
    "steam_temperature",
    "gamma_gas",
    "stack_resistance",
    "steam_table",
)
BIASES = tuple(f"{name}_bias" for name in _UNCERTAIN)
# The biases that only the observer on the model with a wall estimates.
WALL_BIASES = {
    "wall_capacity_bias": NUMBER,
    "wall_conductance_bias": NUMBER,
    "heat_loss_bias": Unit("W", "W"),
    "steam_offset_bias": MASS_FLOW,
    "steam_curve_bias": NUMBER,
    "valve_curve_bias": NUMBER,
    "valve_lag_bias": NUMBER,
}
WALL_ESTIMATES = ("wall_temperature", "flange_temperature", *WALL_BIASES)
WALL_ESTIMATE_EVERY = 10  # cycles: they change slowly, and every message costs time

UNITS = {
    "temperature": CELSIUS,
    "pressure": BAR,
    "humidity": PERCENT,
    "mass_flow": MASS_FLOW,
    "gas_flow": MASS_FLOW,
    "gas_temperature": CELSIUS,
    "steam_flow": MASS_FLOW,
    "valve_area": SQUARE_CENTIMETRE,
    "air_mass": GRAM,
    "vapour_mass": GRAM,
    "dew_point": CELSIUS,
    "dew_point_margin": KELVIN.difference,
    "condensate": GRAM,
    "cell_humidity": PERCENT,
    "cell_temperature": CELSIUS,
    "gauge_pressure": BAR,
    "dry_flow": MASS_FLOW,
    "flow_share": PERCENT,
    "wall_temperature": CELSIUS,
    "flange_temperature": CELSIUS,
    "temperature_lead": KELVIN.difference,
    "regulator_pressure": BAR,
    "heater_stroke": PERCENT,
    "heater_element": PERCENT,
    "steam_stroke": PERCENT,
    "superheater": PERCENT,
    "valve_stroke": PERCENT,
    "upstream_pressure": BAR,
    "downstream_pressure": BAR,
    "hot_temperature": CELSIUS,
    "mixed_temperature": CELSIUS,
    "superheat_temperature": CELSIUS,
    **{name: KELVIN.difference if "temperature" in name else NUMBER for name in BIASES},
    "stack_resistance_bias": Unit("Pa*s/kg", "mbar/(kg/h)", 100 / KG_PER_HOUR),
    **WALL_BIASES,
}

# Tolerances, ranges and the nominal point are those of the published bench, whose size is 1.
TOLERANCES = {
    "temperature": 0.2,
    "pressure": 1000.0,
    "humidity": 0.01,
    "mass_flow": 0.3 * KG_PER_HOUR,
}

# With no flow nothing can be conditioned, so the flow range starts just above zero.
RANGES = {
    "temperature": (ZERO_CELSIUS + 20, ZERO_CELSIUS + 100),
    "pressure": (1.1e5, 3e5),
    "humidity": (0.0, 1.0),
    "mass_flow": (0.5 * KG_PER_HOUR, 70 * KG_PER_HOUR),
    "dew_point": (ZERO_CELSIUS - 40, ZERO_CELSIUS + 100),
    "cell_humidity": (0.0, 2.0),
    "cell_temperature": (ZERO_CELSIUS, ZERO_CELSIUS + 200),
    "gauge_pressure": (0.1e5, 2e5),
    "dry_flow": (0.5 * KG_PER_HOUR, 70 * KG_PER_HOUR),
    "flow_share": (0.0125, 1.75),
}

ALTERNATIVES = {
    "dew_point": "humidity",
    "cell_humidity": "humidity",
    "gauge_pressure": "pressure",
    "dry_flow": "mass_flow",
    "flow_share": "mass_flow",
}

# The first published equilibrium, from which all others are found.
NOMINAL = {
    "temperature": ZERO_CELSIUS + 60,
    "pressure": 1.5e5,
    "humidity": 0.5,
    "mass_flow": 20 * KG_PER_HOUR,
    "air_mass": 4.35e-3,
    "vapour_mass": 1.93e-4,
    "gas_flow": 19.15 * KG_PER_HOUR,
    "gas_temperature": ZERO_CELSIUS + 47.3,
    "steam_flow": 0.85 * KG_PER_HOUR,
    "valve_area": 0.178e-4,
}


def supplies(ambient_pressure: float) -> dict[str, dict[str, float]]:
    """Returns the drives that each supply feeds, and their effective values when it is lost."""
    return {
        "air": {"regulator_pressure": ambient_pressure},
        "steam": {"steam_stroke": 0.0},
        "power": {"heater_element": 0.0, "superheater": 0.0},
    }
