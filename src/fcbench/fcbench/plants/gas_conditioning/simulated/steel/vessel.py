"""Simulates a steel bench's chamber: gas, wall, water film and an optional stack.

The gas at T exchanges heat with a wall at T_W, which loses heat to the room and is trace heated.
Vapour condenses on the wall as d, by the Lewis analogy, and above saturation as fog f.

    (B1)  G = G_0 (w_in/(20 kg/h))^0.8
    (B2)  d = G (m_S − m_sat(T_W))/(m c_p),  f = max(m_S − m_sat(T), 0)/0.5 s
    (B3)  m c_v dT/dt = heat of air and steam − work of what leaves the gas − G (T − T_W)
    (B4)  C dT_W/dt = G (T − T_W) + L (d + f) − U (T_W − T_0) + K max(100 °C − T_W, 0)

The controller's model with a wall shares three of these equations. B1 is its G10, and B3 and B4 are
its G7 and G8, with condensation added.
"""

import casadi as ca

from fcbench.core.model import Equations
from fcbench.core.signals import KG_PER_HOUR, ZERO_CELSIUS
from fcbench.core.symbolic import Expression, Named
from fcbench.physics.orifice import Gas, mass_flux
from fcbench.physics.water import IAPWS
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM
from fcbench.plants.gas_conditioning.simulated.steel.benches import Bench

TRACE_LIMIT = ZERO_CELSIUS + 100  # at which self-regulating trace heating gives nothing
MOST_FILM = 20e-3  # kg, beyond which it drains
STACK_TEMPERATURE = ZERO_CELSIUS + 70
STACK_VOLUME = 2e-3  # m³
STACK_RESISTANCE = 200e2 / (30 * KG_PER_HOUR)  # 200 mbar at 30 kg/h

_LATENT_HEAT = 2.36e6  # J/kg
_FOG_TIME = 0.5  # s
_WETTING_FILM = 2e-3  # kg that cover the whole wall
_FLOW_EXPONENT = 0.8  # of the heat transfer, after Dittus and Boelter
_OXYGEN_TAKEN = 0.232 / 1.8  # of the air, at a stoichiometry of 1.8
_WATER_PER_OXYGEN = 1.126  # by mass
_STACK_LAG = 1.0  # s
_DRAINING_TIME = 0.02  # s, for the stack's vapour above saturation


def pressure_in(volume: float, air: Expression, vapour: Expression, at: Expression) -> Expression:
    """Returns the pressure of these masses of air and vapour in a volume, at the temperature."""
    return (air * AIR.gas_constant + vapour * STEAM.gas_constant) * at / volume


def conductance(b: Bench, flow: Expression) -> Expression:
    """Returns the thermal conductance from the gas to the wall at this inflow, in W/K."""
    relative_flow = ca.fmax(flow / b.size, 2 * KG_PER_HOUR) / (20 * KG_PER_HOUR)
    return b.wall_conductance * relative_flow**_FLOW_EXPONENT  # (B1)


def vessel(b: Bench, x: Named, inflow: Named, step: float = 0.0) -> Equations:
    """Returns the balances of mass and energy, for an Euler integration with this ``step``.

    Without a film among the states nothing condenses, which suits the search for equilibria.
    """
    air_mass, vapour_mass = x["air_mass"], x["vapour_mass"]
    gas_temperature, wall_temperature = x["temperature"], x["wall_temperature"]
    air_in, steam_in = inflow["gas_flow"], inflow["steam_flow"]
    mass = air_mass + vapour_mass
    pressure = pressure_in(b.volume, air_mass, vapour_mass, gas_temperature)
    wall_conductance = conductance(b, air_in + steam_in)

    if b.has_stack:
        stack_pressure = pressure_in(
            b.size * STACK_VOLUME, x["stack_air"], x["stack_vapour"], STACK_TEMPERATURE
        )
        outflow = b.size * ca.fmax(pressure - stack_pressure, 0) / STACK_RESISTANCE
    else:
        outflow = _vent(
            b, b.volume, (air_mass, vapour_mass), gas_temperature, inflow["valve_area"], step
        )
    air_out = outflow * air_mass / mass
    vapour_out = outflow * vapour_mass / mass

    def saturated_mass(temperature: Expression) -> Expression:
        return IAPWS.pressure(temperature) * b.volume / (STEAM.gas_constant * gas_temperature)

    fog = dew = 0
    if "film" in x:
        fog = ca.fmax(vapour_mass - saturated_mass(gas_temperature), 0) / _FOG_TIME
        # (B2): mass follows heat to the wall.
        mass_transfer = wall_conductance / _mixture(air_mass, vapour_mass).heat_capacity
        dew = mass_transfer * (vapour_mass - saturated_mass(wall_temperature)) / mass
        # Water evaporates only from the part of the wall that the film covers.
        dew *= ca.if_else(dew < 0, ca.fmin(x["film"] / (b.size * _WETTING_FILM), 1), 1)

    heat_to_wall = wall_conductance * (gas_temperature - wall_temperature)
    air_enthalpy = AIR.heat_capacity * inflow["gas_temperature"]
    air_heat = air_in * (air_enthalpy - AIR.isochoric_heat_capacity * gas_temperature)
    steam_enthalpy = STEAM.heat_capacity * inflow["steam_temperature"]
    steam_heat = steam_in * (steam_enthalpy - STEAM.isochoric_heat_capacity * gas_temperature)
    vapour_lost = vapour_out + dew + fog
    flow_work = (air_out * AIR.gas_constant + vapour_lost * STEAM.gas_constant) * gas_temperature
    power = air_heat + steam_heat - flow_work - heat_to_wall  # (B3)
    latent_heat = _LATENT_HEAT * (dew + fog)
    external_heat = b.trace_heating * ca.fmax(TRACE_LIMIT - wall_temperature, 0)  # (B4)
    external_heat -= b.heat_loss * (wall_temperature - b.ambient_temperature)
    rates = {
        "air_mass": air_in - air_out,
        "vapour_mass": steam_in - vapour_out - dew - fog,
        "temperature": power / (mass * _mixture(air_mass, vapour_mass).isochoric_heat_capacity),
        "wall_temperature": (heat_to_wall + latent_heat + external_heat) / b.wall_capacity,
        "film": dew + fog,
        "condensate": ca.fmax(dew, 0) + fog,
    }
    if b.has_stack:
        rates |= _stack(b, x, (air_out, vapour_out), inflow["valve_area"], step)

    vapour_pressure = vapour_mass * STEAM.gas_constant * gas_temperature / b.volume
    dew_point = IAPWS.dew_point(vapour_pressure)
    outputs = {
        "pressure": pressure,
        "humidity": vapour_pressure / IAPWS.pressure(gas_temperature),
        "mass_flow": outflow,
        "dew_point": dew_point,
        "dew_point_margin": ca.fmin(gas_temperature, wall_temperature) - dew_point,
    }
    return Equations(rates, outputs)


def _mixture(air: Expression, vapour: Expression) -> Gas:
    mass = air + vapour
    return Gas(
        (air * AIR.gas_constant + vapour * STEAM.gas_constant) / mass,
        (air * AIR.heat_capacity + vapour * STEAM.heat_capacity) / mass,
    )


def _vent(
    b: Bench,
    volume: float,
    masses: tuple[Expression, Expression],
    temperature: Expression,
    area: Expression,
    step: float,
) -> Expression:
    """Returns the flow through the outlet valve: in one step, at most half the excess mass."""
    pressure = pressure_in(volume, *masses, temperature)
    flow = area * mass_flux(_mixture(*masses), temperature, pressure, b.ambient_pressure)
    excess = sum(masses) * ca.fmax(1 - b.ambient_pressure / pressure, 0)
    return ca.fmin(flow, excess / (2 * step)) if step else flow


def _stack(
    b: Bench, x: Named, entering: tuple[Expression, Expression], area: Expression, step: float
) -> Named:
    """Returns the rates of the stack's cathode, which takes oxygen and gives water."""
    air, vapour = x["stack_air"], x["stack_vapour"]
    air_in, vapour_in = entering
    volume = b.size * STACK_VOLUME
    washout_rate = _vent(b, volume, (air, vapour), STACK_TEMPERATURE, area, step) / (air + vapour)
    oxygen_used = _OXYGEN_TAKEN * x["stack_air_flow"]
    water_produced = _WATER_PER_OXYGEN * oxygen_used
    saturated_mass = (
        IAPWS.pressure(STACK_TEMPERATURE) * volume / STEAM.gas_constant / STACK_TEMPERATURE
    )
    drained = ca.fmax(vapour - saturated_mass, 0) / (step or _DRAINING_TIME)
    return {
        "stack_air": air_in - oxygen_used - washout_rate * air,
        "stack_vapour": vapour_in + water_produced - washout_rate * vapour - drained,
        "stack_air_flow": (air_in - x["stack_air_flow"]) / _STACK_LAG,
    }
