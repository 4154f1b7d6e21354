"""The mixing chamber: the balances that the design model and the rig share."""

import casadi as ca

from fcbench.core.model import Equations
from fcbench.core.symbolic import Expression, Named
from fcbench.physics.orifice import Gas, flow_behind_resistance, mass_flux
from fcbench.physics.water import SATURATION_LINES
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, BenchParameters

STATES = {"air_mass": 5e-3, "vapour_mass": 3e-4, "temperature": 30.0}
BOUNDS = {"air_mass": (1e-6, 10.0), "vapour_mass": (0.0, 10.0), "temperature": (250.0, 500.0)}


def longest_step(parameters: BenchParameters) -> float:
    """The fastest mode is a wide-open valve near ambient pressure, and scales with the volume."""
    return min(0.01, 0.85 * parameters.volume, parameters.gas_flow_lag, parameters.regulator_lag)


def pressure_of(parameters: BenchParameters, state: Named) -> Expression:
    air, vapour, temperature = (state[name] for name in STATES)
    return (air * AIR.gas_constant + vapour * STEAM.gas_constant) * temperature / parameters.volume


def chamber(parameters: BenchParameters, state: Named, inflow: Named) -> Equations:
    """Mass and energy balances, given what the four actuators deliver."""
    p = parameters
    air, vapour, temperature = (state[name] for name in STATES)
    mass = air + vapour
    mixture = Gas(
        (air * AIR.gas_constant + vapour * STEAM.gas_constant) / mass,
        (air * AIR.heat_capacity + vapour * STEAM.heat_capacity) / mass,
    )
    pressure = pressure_of(p, state)
    vapour_pressure = vapour * STEAM.gas_constant * temperature / p.volume
    outflow = _outflow(p, mixture, temperature, pressure, inflow["valve_area"])
    air_out, vapour_out = outflow * air / mass, outflow * vapour / mass

    def heat(gas: Gas, entering: Expression, inlet: Expression, leaving: Expression) -> Expression:
        brought = gas.heat_capacity * inlet - gas.isochoric_heat_capacity * temperature
        return entering * brought - leaving * gas.gas_constant * temperature

    power = p.gamma_gas * heat(AIR, inflow["gas_flow"], inflow["gas_temperature"], air_out)
    power += p.gamma_steam * heat(STEAM, inflow["steam_flow"], p.steam_temperature, vapour_out)
    saturation = SATURATION_LINES[p.saturation]
    dew_point = saturation.dew_point(vapour_pressure)
    return Equations(
        rates={
            "air_mass": inflow["gas_flow"] - air_out,
            "vapour_mass": inflow["steam_flow"] - vapour_out,
            "temperature": power / (mass * mixture.isochoric_heat_capacity),
        },
        outputs={
            "pressure": pressure,
            "humidity": vapour_pressure / saturation.pressure(temperature),
            "mass_flow": outflow,
            "dew_point": dew_point,
            "dew_point_margin": temperature - dew_point,
        },
    )


def _outflow(
    p: BenchParameters, gas: Gas, temperature: Expression, pressure: Expression, area: Expression
) -> Expression:
    if ca.SX(p.stack_resistance).is_zero():
        return area * mass_flux(gas, temperature, pressure, p.ambient_pressure)
    return flow_behind_resistance(
        gas, temperature, pressure, p.ambient_pressure, area, p.stack_resistance
    )
