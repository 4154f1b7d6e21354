"""Models the mixing chamber of Kancsár (2018), whose balances all the controllers' models share.

It holds air m_G and vapour m_S at T. They enter as w_G at T_G and w_S at T_S, and w leaves through
the area A, in the shares o_i = w m_i/m. R, c_p and κ are those of the mixture.

    (G1)  p = m R T/V,  φ = m_S R_S T/(V p_sat(T))
    (G2)  w = A p √(2 κ/((κ − 1) R T) · (Π^(2/κ) − Π^(1 + 1/κ))),  Π = max(p_0/p, Π_critical)
    (G3)  dm_i/dt = w_i − o_i
    (G4)  Q_i = w_i (c_p,i T_i − c_v,i T) − o_i R_i T
    (G5)  m c_v dT/dt = γ_G Q_G + γ_S Q_S
    (G6)  τ dξ/dt = u − ξ, for each ξ of w_G, T_G, w_S and A
"""

from dataclasses import dataclass

import casadi as ca

from fcbench.core.model import Equations
from fcbench.core.symbolic import Expression, Named
from fcbench.physics.orifice import Gas, flow_behind_resistance, mass_flux
from fcbench.physics.water import SATURATION_LINES
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, BenchParameters

STATES = {"air_mass": 5e-3, "vapour_mass": 3e-4, "temperature": 30.0}  # typical, at size 1


@dataclass(frozen=True)
class Streams:
    """Holds the flows of mass and heat through the chamber, before any thermal balance."""

    mass_rates: Named
    outputs: Named
    air_heat: Expression  # W that the air brings, less the work of pushing it out
    steam_heat: Expression  # W that the steam brings, less the work of pushing it out
    heat_capacity: Expression  # J/K of the gas in the chamber


def longest_step(parameters: BenchParameters) -> float:
    """Returns the longest stable step of an explicit integration, in s.

    The fastest mode is that of a wide-open valve near ambient pressure, and scales with the volume.
    """
    p = parameters
    return min(0.01, 0.85 * p.volume / p.size, p.gas_flow_lag, p.regulator_lag)


def pressure_of(parameters: BenchParameters, state: Named) -> Expression:
    """Returns the chamber's absolute pressure, by the ideal gas law."""
    air_mass, vapour_mass, temperature = (state[name] for name in STATES)
    gas_constants = air_mass * AIR.gas_constant + vapour_mass * STEAM.gas_constant  # m R, in J/K
    return gas_constants * temperature / parameters.volume


def chamber(parameters: BenchParameters, state: Named, inflow: Named) -> Equations:
    """Returns the published balances, in which two small factors γ stand for the wall's inertia."""
    flows = streams(parameters, state, inflow)
    air_heat = parameters.gamma_gas * flows.air_heat
    steam_heat = parameters.gamma_steam * flows.steam_heat
    temperature_rate = (air_heat + steam_heat) / flows.heat_capacity  # (G5)
    return Equations(flows.mass_rates | {"temperature": temperature_rate}, flows.outputs)


def streams(parameters: BenchParameters, state: Named, inflow: Named) -> Streams:
    """Returns the mass balances and heat flows, given what the four actuators deliver."""
    p = parameters
    air_mass, vapour_mass, temperature = (state[name] for name in STATES)
    mass = air_mass + vapour_mass
    mixture = Gas(
        (air_mass * AIR.gas_constant + vapour_mass * STEAM.gas_constant) / mass,
        (air_mass * AIR.heat_capacity + vapour_mass * STEAM.heat_capacity) / mass,
    )
    pressure = pressure_of(p, state)  # (G1)
    vapour_pressure = vapour_mass * STEAM.gas_constant * temperature / p.volume
    outflow = _outflow(p, mixture, temperature, pressure, inflow["valve_area"])  # (G2)
    air_out = outflow * air_mass / mass
    vapour_out = outflow * vapour_mass / mass

    def heat(
        gas: Gas, flow_in: Expression, inlet_temperature: Expression, flow_out: Expression
    ) -> Expression:
        inlet_enthalpy = gas.heat_capacity * inlet_temperature
        internal_energy = gas.isochoric_heat_capacity * temperature
        flow_work = flow_out * gas.gas_constant * temperature
        return flow_in * (inlet_enthalpy - internal_energy) - flow_work  # (G4)

    saturation = SATURATION_LINES[p.saturation]
    dew_point = saturation.dew_point(vapour_pressure)
    return Streams(
        mass_rates={  # (G3)
            "air_mass": inflow["gas_flow"] - air_out,
            "vapour_mass": inflow["steam_flow"] - vapour_out,
        },
        outputs={
            "pressure": pressure,
            "humidity": vapour_pressure / saturation.pressure(temperature),
            "mass_flow": outflow,
            "dew_point": dew_point,
            "dew_point_margin": temperature - dew_point,
        },
        air_heat=heat(AIR, inflow["gas_flow"], inflow["gas_temperature"], air_out),
        steam_heat=heat(STEAM, inflow["steam_flow"], p.steam_temperature, vapour_out),
        heat_capacity=mass * mixture.isochoric_heat_capacity,
    )


def _outflow(
    p: BenchParameters, gas: Gas, temperature: Expression, pressure: Expression, area: Expression
) -> Expression:
    if ca.SX(p.stack_resistance).is_zero():
        return area * mass_flux(gas, temperature, pressure, p.ambient_pressure)
    return flow_behind_resistance(
        gas, temperature, pressure, p.ambient_pressure, area, p.stack_resistance
    )
