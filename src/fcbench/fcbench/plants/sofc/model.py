"""Models the solid oxide stack in an isothermal and a thermal form, after Rao (2016).

The states are the partial pressures P_i, and the sums run over the two gases of one side. Fuel u_f
and air u_a are in mol/s, and the stack uses N = n I/(2 F) of hydrogen. k is n, or 1 in `rao2016`.

    (S1)  S_H2 = u_f − N,  S_H2O = N,  S_O2 = 0.21 u_a − N/2,  S_N2 = 0.79 u_a
    (S2)  dP_i/dt = R T/V · (S_i − A P_i √(2 (ΣP − P_0)/(R T Σ(P M))))
    (S3)  E = (Δs (T − T_ref) − ΔG + R T ln(P_H2/P_H2O · √(P_O2/P_0)))/(2 F)
    (S4)  r = r_0 exp(−2870 (1/1196.15 − 1/T))
    (S5)  η_act = R T/F · asinh(j/(2 j_0)),  η_con = −R T/(4 F) · ln(1 − j/j_L)
    (S6)  U = n E − r I − k (η_act + η_con)

The thermal model adds:

    (S7)  ΔH = ΔG + T_ref Δs + (c_H2O − c_H2 − c_O2/2) (T − T_ref)
    (S8)  C dT/dt = (u_f c_H2 + u_a (0.21 c_O2 + 0.79 c_N2)) (T_in − T) − N ΔH − U I
"""

import casadi as ca

from fcbench.core.model import Equations, Model
from fcbench.core.signals import STANDARD_ATMOSPHERE
from fcbench.core.symbolic import Expression, Named
from fcbench.physics.orifice import root_of_drop
from fcbench.plants.sofc.parameters import SofcParameters

ANODE, CATHODE = ("hydrogen_pressure", "water_pressure"), ("oxygen_pressure", "nitrogen_pressure")
PRESSURES = (*ANODE, *CATHODE)
INPUTS = {"fuel_flow": 2.0, "air_flow": 5.0, "current": 500.0}
LIMITS = {"fuel_flow": (0.0, 10.0), "air_flow": (0.0, 20.0)}
BIASES = {"fuel_bias": 0.1, "voltage_bias": 10.0}  # a natural logarithm, and volts
OXYGEN_SHARE = 0.21

_R, _F = 8.314, 96485.0  # the gas constant and Faraday's
# J/(mol K) near 1200 K, of hydrogen, water, oxygen and nitrogen.
_HEAT_CAPACITY = dict(zip(PRESSURES, (31.0, 43.8, 35.7, 33.7), strict=True))
_GIBBS, _ENTROPY, _REFERENCE_TEMPERATURE = -194200.0, -54.9, 973.15  # of the reaction
_RESISTANCE_ACTIVATION, _RESISTANCE_TEMPERATURE = 2870.0, 1196.15  # K, from Rao
_HYDROGEN_MOLAR_MASS, _WATER_MOLAR_MASS = 2.016e-3, 18.016e-3  # kg/mol
_TRACE = 1e-3  # Pa; a species that has run out is outside the model, which only stays finite


def hydrogen_used(p: SofcParameters, current: Expression) -> Expression:
    """Returns the hydrogen that the stack uses at this current, in mol/s."""
    return p.cells * current / (2 * _F)


def sofc_model(
    name: str, p: SofcParameters, *, biased: bool = False, utilisation_limit: float = 1.0
) -> Model:
    """Returns the stack's equations.

    Args:
        name: Either ``isothermal`` or ``thermal``.
        p: The parameters.
        biased: Adds a constant state for each of the observer's biases.
        utilisation_limit: The highest fuel utilisation that an equilibrium may have.
    """
    molar_mass = {
        "hydrogen_pressure": _HYDROGEN_MOLAR_MASS,
        "water_pressure": _WATER_MOLAR_MASS,
        "oxygen_pressure": p.oxygen_molar_mass,
        "nitrogen_pressure": p.nitrogen_molar_mass,
    }

    def equations(x: Named, u: Named) -> Equations:
        temperature = x.get("temperature", p.furnace_temperature)
        used = hydrogen_used(p, u["current"])
        fuel = u["fuel_flow"] * p.fuel_gain * ca.exp(x.get("fuel_bias", 0))
        air = u["air_flow"]
        sources = {  # (S1), in mol/s
            "hydrogen_pressure": fuel - used,
            "water_pressure": used,
            "oxygen_pressure": OXYGEN_SHARE * air - used / 2,
            "nitrogen_pressure": (1 - OXYGEN_SHARE) * air,
        }
        rates = {}
        for side in (ANODE, CATHODE):
            gauge_pressure = sum(x[species] for species in side) - STANDARD_ATMOSPHERE
            weighted_pressure = sum(x[species] * molar_mass[species] for species in side)
            gas_factor = ca.sqrt(2 / (_R * temperature * ca.fmax(weighted_pressure, 1)))
            outflow_per_pascal = p.outlet_area * root_of_drop(gauge_pressure) * gas_factor
            for species in side:
                net_inflow = sources[species] - outflow_per_pascal * x[species]
                rates[species] = _R * temperature / p.gas_volume * net_inflow  # (S2)

        outputs = _voltages(p, x, temperature, u["current"])
        outputs["voltage"] += x.get("voltage_bias", 0)
        # At rest this is the share of the fuel that is used, and at 1 the anode is starved.
        outputs["fuel_utilisation"] = x["water_pressure"] / (
            x["hydrogen_pressure"] + x["water_pressure"]
        )
        if name == "thermal":
            rates["temperature"] = _temperature_rate(
                p, temperature, fuel, air, used, outputs["voltage"] * u["current"]
            )
        else:
            outputs["temperature"] = ca.SX(temperature)
        return Equations(rates, outputs, LIMITS | {"fuel_utilisation": (0.0, utilisation_limit)})

    states = dict.fromkeys(PRESSURES, 5e4) | ({"temperature": 100.0} if name == "thermal" else {})
    bounds = dict.fromkeys(PRESSURES, (1.0, 1e6)) | ({"fuel_bias": (-1.0, 1.0)} if biased else {})
    # A dry anode just above ambient pressure is the stiffest state.
    return Model(
        states | (BIASES if biased else {}), INPUTS, equations, bounds=bounds, max_step=0.001
    )


def _voltages(p: SofcParameters, x: Named, temperature: Expression, current: Expression) -> Named:
    hydrogen, water, oxygen = (ca.fmax(x[name], _TRACE) for name in PRESSURES[:3])
    thermal_voltage = _R * temperature / _F
    current_density = current / p.cell_area
    standard_voltage = (_ENTROPY * (temperature - _REFERENCE_TEMPERATURE) - _GIBBS) / (2 * _F)
    activity_ratio = hydrogen / water * ca.sqrt(oxygen / STANDARD_ATMOSPHERE)
    nernst_voltage = standard_voltage + thermal_voltage / 2 * ca.log(activity_ratio)  # (S3)

    inverse_temperature_gap = 1 / _RESISTANCE_TEMPERATURE - 1 / temperature
    resistance = p.resistance * ca.exp(-_RESISTANCE_ACTIVATION * inverse_temperature_gap)  # (S4)
    lossy_cells = p.cells if p.losses_in_every_cell else 1
    activation = ca.asinh(current_density / (2 * p.exchange_current_density))
    depletion = ca.log(1 - current_density / p.limiting_current_density)
    losses = {  # (S5)
        "ohmic_loss": resistance * current,
        "activation_loss": lossy_cells * thermal_voltage * activation,
        "concentration_loss": -lossy_cells * thermal_voltage / 4 * depletion,
    }
    return {"voltage": p.cells * nernst_voltage - sum(losses.values()), **losses}  # (S6)


def _temperature_rate(
    p: SofcParameters,
    temperature: Expression,
    fuel: Expression,
    air: Expression,
    used: Expression,
    power: Expression,
) -> Expression:
    """Returns the rate of the stack's temperature, in K/s."""
    c_hydrogen, c_water, c_oxygen, c_nitrogen = _HEAT_CAPACITY.values()
    c_reaction = c_water - c_hydrogen - c_oxygen / 2
    c_air = OXYGEN_SHARE * c_oxygen + (1 - OXYGEN_SHARE) * c_nitrogen
    reference_enthalpy = _GIBBS + _REFERENCE_TEMPERATURE * _ENTROPY
    enthalpy = reference_enthalpy + c_reaction * (temperature - _REFERENCE_TEMPERATURE)  # (S7)
    capacity_flow = fuel * c_hydrogen + air * c_air
    heat_from_gases = capacity_flow * (p.inlet_temperature - temperature)
    return (heat_from_gases - used * enthalpy - power) / p.thermal_mass  # (S8)
