"""Models stack, manifolds and blower in ten states, after Özbek et al. and Pukrushpan et al.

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
    """Returns the intake's humidity ratio, in kilograms of vapour per kilogram of dry air."""
    vapour_pressure = _AMBIENT_HUMIDITY * saturation_pressure(p.ambient_temperature)
    dry_pressure = AMBIENT_PRESSURE - vapour_pressure
    return MOLAR_MASS["water"] / MOLAR_MASS["air"] * vapour_pressure / dry_pressure


def air_demand(p: PemParameters, excess: Expression, current: Expression) -> Expression:
    """Returns the blower's mass flow that gives this oxygen excess at this current, at rest."""
    humid_excess = (1 + intake_humidity(p)) * excess
    return humid_excess * MOLAR_MASS["oxygen"] * p.cells * current / (4 * FARADAY * OXYGEN_SHARE)


def gases(p: PemParameters, x: Named) -> Gases:
    """Returns the partial pressures and water activities of a state."""

    def pressure(mass: Expression, species: str, volume: float) -> Expression:
        return mass * GAS_CONSTANT * p.stack_temperature / (MOLAR_MASS[species] * volume)

    saturated_pressure = saturation_pressure(p.stack_temperature)
    oxygen = pressure(x["oxygen_mass"], "oxygen", p.cathode_volume)
    vapour = ca.fmin(
        pressure(x["cathode_water_mass"], "water", p.cathode_volume), saturated_pressure
    )
    return Gases(
        oxygen=oxygen,
        hydrogen=pressure(x["hydrogen_mass"], "hydrogen", p.anode_volume),
        cathode=oxygen + pressure(x["nitrogen_mass"], "nitrogen", p.cathode_volume) + vapour,
        cathode_activity=vapour / saturated_pressure,
        anode_activity=ca.fmin(
            pressure(x["anode_water_mass"], "water", p.anode_volume) / saturated_pressure, 1
        ),
    )


def open_model(p: PemParameters) -> Model:
    """Returns the model with the hydrogen flow as an input."""
    inputs = INPUTS | {"hydrogen_flow": 1e-5}
    bounds = {name: (0.0, 1.0) for name in STATES if name.endswith("mass")}
    return Model(
        STATES, inputs, lambda x, u: _equations(p, x, u), bounds=bounds, max_step=_LONGEST_STEP
    )


def regulated_model(p: PemParameters) -> Model:
    """Returns the model with the anode loop's proportional action closed, its integral at rest."""
    return Model(STATES, INPUTS, lambda x, u: _equations(p, x, u), max_step=_LONGEST_STEP)


def _equations(p: PemParameters, x: Named, u: Named) -> Equations:
    gas = gases(p, x)
    current = u["current"]
    manifold_pressure = x["manifold_pressure"]
    stack_saturation = saturation_pressure(p.stack_temperature)
    humidifier_saturation = saturation_pressure(p.humidifier_dew_point)
    saturated_density = (
        stack_saturation * MOLAR_MASS["water"] / (GAS_CONSTANT * p.stack_temperature)
    )
    cathode_vapour = gas.cathode_activity * saturated_density * p.cathode_volume
    anode_vapour = gas.anode_activity * saturated_density * p.anode_volume
    pressure_difference = gas.cathode - gas.hydrogen - gas.anode_activity * stack_saturation

    # The air's path, in kg/s.
    blower_flow, blower_work = blower.delivery(p, x["blower_speed"], manifold_pressure)
    cathode_inflow = p.supply_conductance * (manifold_pressure - gas.cathode)  # (P1)
    cathode_outflow = p.cathode_conductance * (gas.cathode - x["return_pressure"])
    vented_flow = p.return_conductance * (x["return_pressure"] - AMBIENT_PRESSURE)
    dry_air = cathode_inflow / (1 + intake_humidity(p))
    washout_rate = cathode_outflow / (x["oxygen_mass"] + x["nitrogen_mass"] + cathode_vapour)
    oxygen_out = washout_rate * x["oxygen_mass"]
    nitrogen_out = washout_rate * x["nitrogen_mass"]
    vapour_out = washout_rate * cathode_vapour

    # The reaction, in kg/s.
    electron_flow = p.cells * current / FARADAY  # mol/s
    oxygen_used = MOLAR_MASS["oxygen"] * electron_flow / 4
    hydrogen_used = MOLAR_MASS["hydrogen"] * electron_flow / 2
    water_produced = MOLAR_MASS["water"] * electron_flow / 2
    hydrogen_flow = u.get("hydrogen_flow", hydrogen_used + ANODE_GAIN * pressure_difference)

    # The other flows of water, in kg/s.
    membrane_water = membrane_flow(p, gas, current)
    dry_pressure = manifold_pressure - humidifier_saturation
    humidifier_water = (
        dry_air * MOLAR_MASS["water"] / MOLAR_MASS["air"] * humidifier_saturation / dry_pressure
    )
    cathode_water_in = humidifier_water + water_produced + membrane_water
    cathode_drain = (x["cathode_water_mass"] - cathode_vapour) / p.drain_time
    anode_drain = (x["anode_water_mass"] - anode_vapour) / p.drain_time

    # The manifolds.
    blower_temperature = p.ambient_temperature + blower_work / blower.HEAT_CAPACITY
    manifold_temperature = (
        manifold_pressure * p.supply_volume / (x["manifold_mass"] * _AIR_GAS_CONSTANT)
    )
    enthalpy_balance = blower_flow * blower_temperature - cathode_inflow * manifold_temperature
    return_stiffness = _AIR_GAS_CONSTANT * p.stack_temperature / p.return_volume  # Pa/kg

    rates = blower.motor_rates(p, x, u["blower_voltage"], blower_flow * blower_work) | {
        "oxygen_mass": OXYGEN_SHARE * dry_air - oxygen_out - oxygen_used,  # (P2)
        "nitrogen_mass": (1 - OXYGEN_SHARE) * dry_air - nitrogen_out,  # (P3)
        "hydrogen_mass": hydrogen_flow - hydrogen_used,  # (P4)
        "cathode_water_mass": cathode_water_in - vapour_out - cathode_drain,  # (P5)
        "anode_water_mass": -membrane_water - anode_drain,  # (P6)
        "manifold_mass": blower_flow - cathode_inflow,  # (P7)
        "manifold_pressure": blower.KAPPA * _AIR_GAS_CONSTANT / p.supply_volume * enthalpy_balance,
        "return_pressure": return_stiffness * (cathode_outflow - vented_flow),  # (P8)
    }

    voltage = p.cells * cell_voltage(p, gas, current / p.cell_area)
    drawn = ca.fmax(current, _LEAST_CURRENT)
    fuel_power = HIGHER_HEATING_VALUE * MOLAR_MASS["hydrogen"] * p.cells * drawn / (2 * FARADAY)
    blower_power = u["blower_voltage"] * x["motor_current"]
    outputs = {
        "oxygen_excess": cathode_inflow / air_demand(p, 1, drawn),  # (P9)
        "stack_voltage": voltage,
        "air_flow": blower_flow,
        "cathode_flow": cathode_inflow,
        "pressure_difference": pressure_difference,
        "hydrogen_flow": hydrogen_flow,
        "stack_power": voltage * current,
        "net_efficiency": (voltage * current - blower_power) / fuel_power,
    }
    return Equations(rates, outputs, LIMITS)
