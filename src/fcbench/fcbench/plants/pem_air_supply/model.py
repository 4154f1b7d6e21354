"""The ten-state model of stack, manifolds and blower, after Özbek et al. and Pukrushpan et al.

Each gas has the pressure m R T/(M V), and vapour m_v is the water m_w up to saturation. N = n I/F,
Ω is the intake's humidity ratio, and r = W_ca/(m_O2 + m_N2 + m_vc).

    (P1)  W_sm = k_sm (p_sm − p_ca),  W_ca = k_ca (p_ca − p_rm),  W_dry = W_sm/(1 + Ω)
    (P2)  dm_O2/dt = x_O2 W_dry − r m_O2 − M_O2 N/4
    (P3)  dm_N2/dt = (1 − x_O2) W_dry − r m_N2
    (P4)  dm_H2/dt = W_H2 − M_H2 N/2
    (P5)  dm_wc/dt = W_humidifier + M_v N/2 + W_m − r m_vc − (m_wc − m_vc)/τ
    (P6)  dm_wa/dt = −W_m − (m_wa − m_va)/τ
    (P7)  dm_sm/dt = W_cp − W_sm,  dp_sm/dt = κ R_a (W_cp T_cp − W_sm T_sm)/V_sm
    (P8)  dp_rm/dt = R_a T (W_ca − k_rm (p_rm − p_0))/V_rm
    (P9)  λ = x_O2 W_dry/(M_O2 N/4),  η_net = (v_st I − v_cm i_cm)/(HHV M_H2 N/2)
"""

import casadi as ca

from fcbench.core.model import Equations, Model
from fcbench.core.symbolic import Expression, Named
from fcbench.plants.pem_air_supply import blower
from fcbench.plants.pem_air_supply.cell import (
    Gases,
    cell_voltage,
    membrane_flow,
    saturation_pressure,
)
from fcbench.plants.pem_air_supply.parameters import (
    AMBIENT_PRESSURE,
    FARADAY,
    GAS_CONSTANT,
    HIGHER_HEATING_VALUE,
    MOLAR_MASS,
    OXYGEN_SHARE,
    PemParameters,
)

STATES = {
    "oxygen_mass": 5e-5,
    "hydrogen_mass": 3e-5,
    "nitrogen_mass": 3e-4,
    "cathode_water_mass": 1e-4,
    "anode_water_mass": 5e-5,
    "blower_speed": 100.0,
    "manifold_pressure": 1e5,
    "manifold_mass": 2e-3,
    "return_pressure": 1e5,
    "motor_current": 1.0,
}
INPUTS = {"blower_voltage": 8.0, "current": 30.0}
LIMITS = {"blower_voltage": (2.4, 16.8)}
ANODE_GAIN = 2e-8  # kg/(s Pa)
_AIR_GAS_CONSTANT = 286.9  # J/(kg K)
_AMBIENT_HUMIDITY = 0.5  # assumed
_LEAST_CURRENT = 0.1  # A; oxygen excess and efficiency are undefined at none
_LONGEST_STEP = 0.0025  # s


def intake_humidity(p: PemParameters) -> float:
    """Kilograms of vapour per kilogram of dry ambient air."""
    vapour = _AMBIENT_HUMIDITY * saturation_pressure(p.ambient_temperature)
    return MOLAR_MASS["water"] / MOLAR_MASS["air"] * vapour / (AMBIENT_PRESSURE - vapour)


def air_demand(p: PemParameters, excess: Expression, current: Expression) -> Expression:
    """The blower's flow that gives an oxygen excess, at rest."""
    return (
        (1 + intake_humidity(p))
        * excess
        * MOLAR_MASS["oxygen"]
        * p.cells
        * current
        / (4 * FARADAY * OXYGEN_SHARE)
    )


def gases(p: PemParameters, x: Named) -> Gases:
    def pressure(mass: Expression, species: str, volume: float) -> Expression:
        return mass * GAS_CONSTANT * p.stack_temperature / (MOLAR_MASS[species] * volume)

    saturated = saturation_pressure(p.stack_temperature)
    oxygen = pressure(x["oxygen_mass"], "oxygen", p.cathode_volume)
    vapour = ca.fmin(pressure(x["cathode_water_mass"], "water", p.cathode_volume), saturated)
    return Gases(
        oxygen=oxygen,
        hydrogen=pressure(x["hydrogen_mass"], "hydrogen", p.anode_volume),
        cathode=oxygen + pressure(x["nitrogen_mass"], "nitrogen", p.cathode_volume) + vapour,
        cathode_activity=vapour / saturated,
        anode_activity=ca.fmin(
            pressure(x["anode_water_mass"], "water", p.anode_volume) / saturated, 1
        ),
    )


def open_model(p: PemParameters) -> Model:
    """With the hydrogen flow as an input."""
    inputs = INPUTS | {"hydrogen_flow": 1e-5}
    bounds = {name: (0.0, 1.0) for name in STATES if name.endswith("mass")}
    return Model(
        STATES, inputs, lambda x, u: _equations(p, x, u), bounds=bounds, max_step=_LONGEST_STEP
    )


def regulated_model(p: PemParameters) -> Model:
    """With the anode loop's proportional action closed, and its integral at rest."""
    return Model(STATES, INPUTS, lambda x, u: _equations(p, x, u), max_step=_LONGEST_STEP)


def _equations(p: PemParameters, x: Named, u: Named) -> Equations:
    gas, current, manifold = gases(p, x), u["current"], x["manifold_pressure"]
    saturated, humidified = (
        saturation_pressure(t) for t in (p.stack_temperature, p.humidifier_dew_point)
    )
    saturated_density = saturated * MOLAR_MASS["water"] / (GAS_CONSTANT * p.stack_temperature)
    cathode_vapour = gas.cathode_activity * saturated_density * p.cathode_volume
    anode_vapour = gas.anode_activity * saturated_density * p.anode_volume
    difference = gas.cathode - gas.hydrogen - gas.anode_activity * saturated

    delivered, work = blower.delivery(p, x["blower_speed"], manifold)
    supplied = p.supply_conductance * (manifold - gas.cathode)  # (P1)
    leaving = p.cathode_conductance * (gas.cathode - x["return_pressure"])
    dry_air = supplied / (1 + intake_humidity(p))
    washout = leaving / (x["oxygen_mass"] + x["nitrogen_mass"] + cathode_vapour)
    electrons = p.cells * current / FARADAY  # mol/s
    burnt = MOLAR_MASS["hydrogen"] * electrons / 2
    hydrogen = u.get("hydrogen_flow", burnt + ANODE_GAIN * difference)
    crossing = membrane_flow(p, gas, current)
    wetting = (
        dry_air * MOLAR_MASS["water"] / MOLAR_MASS["air"] * humidified / (manifold - humidified)
    )
    produced = MOLAR_MASS["water"] * electrons / 2
    drained = (x["cathode_water_mass"] - cathode_vapour) / p.drain_time

    delivered_temperature = p.ambient_temperature + work / blower.HEAT_CAPACITY
    manifold_temperature = manifold * p.supply_volume / (x["manifold_mass"] * _AIR_GAS_CONSTANT)
    enthalpy = delivered * delivered_temperature - supplied * manifold_temperature
    vented = p.return_conductance * (x["return_pressure"] - AMBIENT_PRESSURE)
    rates = blower.motor_rates(p, x, u["blower_voltage"], delivered * work) | {
        "oxygen_mass": OXYGEN_SHARE * dry_air
        - washout * x["oxygen_mass"]
        - MOLAR_MASS["oxygen"] * electrons / 4,  # (P2)
        "nitrogen_mass": (1 - OXYGEN_SHARE) * dry_air - washout * x["nitrogen_mass"],  # (P3)
        "hydrogen_mass": hydrogen - burnt,  # (P4)
        # (P5), (P6)
        "cathode_water_mass": wetting + produced + crossing - washout * cathode_vapour - drained,
        "anode_water_mass": -crossing - (x["anode_water_mass"] - anode_vapour) / p.drain_time,
        "manifold_mass": delivered - supplied,  # (P7)
        "manifold_pressure": blower.KAPPA * _AIR_GAS_CONSTANT / p.supply_volume * enthalpy,
        "return_pressure": _AIR_GAS_CONSTANT
        * p.stack_temperature
        / p.return_volume
        * (leaving - vented),  # (P8)
    }

    voltage = p.cells * cell_voltage(p, gas, current / p.cell_area)
    drawn = ca.fmax(current, _LEAST_CURRENT)
    fuel_power = HIGHER_HEATING_VALUE * MOLAR_MASS["hydrogen"] * p.cells * drawn / (2 * FARADAY)
    outputs = {
        "oxygen_excess": supplied / air_demand(p, 1, drawn),  # (P9)
        "stack_voltage": voltage,
        "air_flow": delivered,
        "cathode_flow": supplied,
        "pressure_difference": difference,
        "hydrogen_flow": hydrogen,
        "stack_power": voltage * current,
        "net_efficiency": (voltage * current - u["blower_voltage"] * x["motor_current"])
        / fuel_power,
    }
    return Equations(rates, outputs, LIMITS)
