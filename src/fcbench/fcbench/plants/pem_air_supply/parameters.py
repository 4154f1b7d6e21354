"""Parameters of the stack, its manifolds and its blower.

[O] M. Özbek, S. Wang, M. Marx and D. Söffker, Modeling and Control of a PEM Fuel Cell System: A
practical study based on experimental defined component behavior, about 2013. [D] Derived from it.
[P] Pukrushpan et al., 2004. [A] Assumed: the source gives no volumes or flow constants.
"""

from fcbench.core.settings import Settings, setting

GAS_CONSTANT, FARADAY = 8.314, 96485.0
AMBIENT_PRESSURE = 101325.0
MOLAR_MASS = {
    "oxygen": 32e-3,
    "hydrogen": 2.016e-3,
    "nitrogen": 28e-3,
    "water": 18.02e-3,
    "air": 28.84e-3,
}
OXYGEN_SHARE = 0.233  # of dry air, by mass
HIGHER_HEATING_VALUE = 141.8e6  # J/kg


class PemParameters(Settings):
    cells: float = setting(45.0, "1", "[O]", gt=0)
    cell_area: float = setting(50e-4, "m^2", "[O]", gt=0)
    membrane_thickness: float = setting(30e-6, "m", "[O]", gt=0)
    stack_temperature: float = setting(343.15, "K", "Held constant [O]", ge=300, le=365)
    ambient_temperature: float = setting(298.15, "K", "At 50 % humidity [A]", ge=275, le=320)
    humidifier_dew_point: float = setting(318.15, "K", "[A]", ge=275, le=360)
    drain_time: float = setting(1.0, "s", "Of liquid water [A]", ge=0.05)

    blower_diameter: float = setting(0.0508, "m", "[O]", gt=0)
    blower_flow_number: float = setting(0.2, "1", "Φ_0 of the map, against no pressure [A]", gt=0)
    blower_head_slope: float = setting(0.0, "1", "a: one over the greatest head number [A]", ge=0)
    blower_head_bend: float = setting(2.5e-4, "1", "b: negative for a centrifugal blower [A]")
    blower_best_efficiency: float = setting(0.5, "1", "η_0, isentropic [A]", gt=0, le=1)
    blower_best_flow_number: float = setting(0.2, "1", "Φ_η, at which that is reached [A]", gt=0)
    blower_efficiency_fall: float = setting(10.0, "1", "c, on either side of it [A]", ge=0)
    torque_constant: float = setting(0.089, "N*m/A", "Not equal to the next, as printed [O]", gt=0)
    speed_constant: float = setting(0.0752, "V*s", "Back EMF per rad/s [O]", gt=0)
    friction: float = setting(2.3e-4, "N*m*s", "Torque per rad/s [O]", ge=0)
    motor_resistance: float = setting(0.46, "ohm", "[D]", gt=0)
    motor_inductance: float = setting(1e-3, "H", "[A]", gt=0)
    blower_inertia: float = setting(2e-3, "kg*m^2", "[A]", gt=0)

    cathode_volume: float = setting(5e-4, "m^3", "[A]", gt=0)
    anode_volume: float = setting(5e-4, "m^3", "[A]", gt=0)
    supply_volume: float = setting(2e-3, "m^3", "[A]", gt=0)
    return_volume: float = setting(5e-4, "m^3", "[A]", gt=0)
    supply_conductance: float = setting(6e-7, "kg/(s*Pa)", "Manifold to cathode [A]", gt=0)
    cathode_conductance: float = setting(6e-7, "kg/(s*Pa)", "Cathode to manifold [A]", gt=0)
    return_conductance: float = setting(5e-7, "kg/(s*Pa)", "Manifold to ambient [A]", gt=0)

    # Corrections to the voltage model of [P], which fcbench fit finds from a polarisation curve.
    voltage_offset: float = setting(0.0, "V", "Added to each cell")
    activation_factor: float = setting(1.0, "1", "On the activation loss", ge=0)
    activation_rate: float = setting(10.0, "1", "How soon that loss saturates, per A/cm² [P]", gt=0)
    resistance_factor: float = setting(1.0, "1", "On the membrane's resistance", ge=0)
    concentration_factor: float = setting(1.0, "1", "On the concentration loss", ge=0)
    concentration_exponent: float = setting(2.0, "1", "Of that loss [P]", gt=0)
