"""Holds the parameters of the stack, its manifolds and its blower.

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
    """Holds the parameters of the stack, the blower and its motor, and the manifolds."""

    cells: float = setting(45.0, "1", "Number of cells in the stack [O]", gt=0)
    cell_area: float = setting(50e-4, "m^2", "Active area of one cell [O]", gt=0)
    membrane_thickness: float = setting(30e-6, "m", "Thickness of the membrane [O]", gt=0)
    stack_temperature: float = setting(
        343.15, "K", "Temperature of the stack, which the model holds constant [O]", ge=300, le=365
    )
    ambient_temperature: float = setting(
        298.15,
        "K",
        "Temperature of the intake air, whose relative humidity is 50 % [A]",
        ge=275,
        le=320,
    )
    humidifier_dew_point: float = setting(
        318.15,
        "K",
        "Dew point that sets how much vapour the humidifier adds to the cathode's air [A]",
        ge=275,
        le=360,
    )
    drain_time: float = setting(
        1.0,
        "s",
        "Time constant with which liquid water drains from the anode and the cathode [A]",
        ge=0.05,
    )

    blower_diameter: float = setting(0.0508, "m", "Diameter of the blower's rotor [O]", gt=0)
    blower_flow_number: float = setting(
        0.2, "1", "Flow number Φ_0 of the blower's map at zero head [A]", gt=0
    )
    blower_head_slope: float = setting(
        0.0,
        "1",
        "Coefficient a in the blower's map Φ = Φ_0 (1 − a Ψ)/(1 + b Ψ): the inverse of the head "
        "number Ψ at which the flow stops [A]",
        ge=0,
    )
    blower_head_bend: float = setting(
        2.5e-4,
        "1",
        "Coefficient b in the blower's map Φ = Φ_0 (1 − a Ψ)/(1 + b Ψ), which is negative for a "
        "centrifugal blower [A]",
    )
    blower_best_efficiency: float = setting(
        0.5, "1", "Highest isentropic efficiency η_0 of the blower [A]", gt=0, le=1
    )
    blower_best_flow_number: float = setting(
        0.2, "1", "Flow number Φ_η at which the blower has its highest efficiency [A]", gt=0
    )
    blower_efficiency_fall: float = setting(
        10.0, "1", "Coefficient c in the blower's efficiency η = η_0 − c (Φ − Φ_η)² [A]", ge=0
    )
    torque_constant: float = setting(
        0.089,
        "N*m/A",
        "Torque of the blower's motor per current. The source gives a value that differs from "
        "speed_constant [O]",
        gt=0,
    )
    speed_constant: float = setting(
        0.0752, "V*s", "Back EMF of the blower's motor per rad/s [O]", gt=0
    )
    friction: float = setting(
        2.3e-4, "N*m*s", "Friction torque of the blower and its motor per rad/s [O]", ge=0
    )
    motor_resistance: float = setting(
        0.46, "ohm", "Armature resistance of the blower's motor [D]", gt=0
    )
    motor_inductance: float = setting(
        1e-3, "H", "Armature inductance of the blower's motor [A]", gt=0
    )
    blower_inertia: float = setting(
        2e-3, "kg*m^2", "Moment of inertia of the blower and its motor [A]", gt=0
    )

    cathode_volume: float = setting(5e-4, "m^3", "Gas volume of the cathode [A]", gt=0)
    anode_volume: float = setting(5e-4, "m^3", "Gas volume of the anode [A]", gt=0)
    supply_volume: float = setting(2e-3, "m^3", "Volume of the supply manifold [A]", gt=0)
    return_volume: float = setting(5e-4, "m^3", "Volume of the return manifold [A]", gt=0)
    supply_conductance: float = setting(
        6e-7,
        "kg/(s*Pa)",
        "Mass flow per pressure difference from the supply manifold to the cathode [A]",
        gt=0,
    )
    cathode_conductance: float = setting(
        6e-7,
        "kg/(s*Pa)",
        "Mass flow per pressure difference from the cathode to the return manifold [A]",
        gt=0,
    )
    return_conductance: float = setting(
        5e-7,
        "kg/(s*Pa)",
        "Mass flow per pressure difference from the return manifold to ambient [A]",
        gt=0,
    )

    # Corrections to the voltage model of [P], which fcbench fit finds from a polarisation curve.
    voltage_offset: float = setting(0.0, "V", "Offset that is added to the voltage of each cell")
    activation_factor: float = setting(
        1.0, "1", "Factor on the activation loss of the cell voltage", ge=0
    )
    activation_rate: float = setting(
        10.0,
        "1",
        "Rate at which the activation loss saturates with the current density, per A/cm² [P]",
        gt=0,
    )
    resistance_factor: float = setting(1.0, "1", "Factor on the membrane's resistance", ge=0)
    concentration_factor: float = setting(
        1.0, "1", "Factor on the concentration loss of the cell voltage", ge=0
    )
    concentration_exponent: float = setting(
        2.0, "1", "Exponent of the concentration loss of the cell voltage [P]", gt=0
    )
