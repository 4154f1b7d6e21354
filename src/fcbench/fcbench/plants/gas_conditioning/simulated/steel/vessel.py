"""The steel bench's chamber: gas, wall, water film and an optional stack.

The gas at T exchanges heat with a wall at T_W, which loses heat to the room and is trace heated.
Vapour condenses on the wall as d, by the Lewis analogy, and above saturation as fog f.

    (B1)  G = G_0 (w_in/(20 kg/h))^0.8
    (B2)  d = G (m_S − m_sat(T_W))/(m c_p),  f = max(m_S − m_sat(T), 0)/0.5 s
    (B3)  m c_v dT/dt = heat of air and steam − work of what leaves the gas − G (T − T_W)
    (B4)  C dT_W/dt = G (T − T_W) + L (d + f) − U (T_W − T_0) + K max(100 °C − T_W, 0)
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
STACK_VOLUME = 2e-3
STACK_RESISTANCE = 200e2 / (30 * KG_PER_HOUR)

_LATENT_HEAT = 2.36e6  # J/kg
_FOG_TIME = 0.5  # s
_WETTING_FILM = 2e-3  # kg that cover the whole wall
_FLOW_EXPONENT = 0.8  # of the heat transfer, after Dittus and Boelter
_OXYGEN_TAKEN = 0.232 / 1.8  # of the air, at a stoichiometry of 1.8
_WATER_PER_OXYGEN = 1.126
_STACK_LAG = 1.0  # s
_DRAINING_TIME = 0.02  # s, for the stack's vapour above saturation


def pressure_in(volume: float, air: Expression, vapour: Expression, at: Expression) -> Expression:
    return (air * AIR.gas_constant + vapour * STEAM.gas_constant) * at / volume


def conductance(b: Bench, flow: Expression) -> Expression:
    share = ca.fmax(flow / b.size, 2 * KG_PER_HOUR) / (20 * KG_PER_HOUR)
    return b.wall_conductance * share**_FLOW_EXPONENT  # (B1)


def vessel(b: Bench, x: Named, inflow: Named, step: float = 0.0) -> Equations:
    """Balances of mass and energy. ``step`` is that of the Euler integration which will use them.

    Without a film among the states nothing condenses, which suits the search for equilibria.
    """
    air, vapour, gas, wall = (
        x[name] for name in ("air_mass", "vapour_mass", "temperature", "wall_temperature")
    )
    air_in, steam_in = inflow["gas_flow"], inflow["steam_flow"]
    mass, pressure = air + vapour, pressure_in(b.volume, air, vapour, gas)
    transfer = conductance(b, air_in + steam_in)

    if b.has_stack:
        behind = pressure_in(
            b.size * STACK_VOLUME, x["stack_air"], x["stack_vapour"], STACK_TEMPERATURE
        )
        outflow = b.size * ca.fmax(pressure - behind, 0) / STACK_RESISTANCE
    else:
        outflow = _vent(b, b.volume, (air, vapour), gas, inflow["valve_area"], step)
    air_out, vapour_out = outflow * air / mass, outflow * vapour / mass

    def saturated(temperature: Expression) -> Expression:
        return IAPWS.pressure(temperature) * b.volume / (STEAM.gas_constant * gas)

    fog = dew = 0
    if "film" in x:
        fog = ca.fmax(vapour - saturated(gas), 0) / _FOG_TIME
        # (B2): mass follows heat to the wall.
        dew = transfer / _mixture(air, vapour).heat_capacity * (vapour - saturated(wall)) / mass
        dew *= ca.if_else(dew < 0, ca.fmin(x["film"] / (b.size * _WETTING_FILM), 1), 1)

    to_wall = transfer * (gas - wall)
    power = (  # (B3)
        air_in * (AIR.heat_capacity * inflow["gas_temperature"] - AIR.isochoric_heat_capacity * gas)
        + steam_in
        * (STEAM.heat_capacity * inflow["steam_temperature"] - STEAM.isochoric_heat_capacity * gas)
        - (air_out * AIR.gas_constant + (vapour_out + dew + fog) * STEAM.gas_constant) * gas
        - to_wall
    )
    outside = b.trace_heating * ca.fmax(TRACE_LIMIT - wall, 0)  # (B4)
    outside -= b.heat_loss * (wall - b.ambient_temperature)
    rates = {
        "air_mass": air_in - air_out,
        "vapour_mass": steam_in - vapour_out - dew - fog,
        "temperature": power / (mass * _mixture(air, vapour).isochoric_heat_capacity),
        "wall_temperature": (to_wall + _LATENT_HEAT * (dew + fog) + outside) / b.wall_capacity,
        "film": dew + fog,
        "condensate": ca.fmax(dew, 0) + fog,
    }
    if b.has_stack:
        rates |= _stack(b, x, (air_out, vapour_out), inflow["valve_area"], step)

    vapour_pressure = vapour * STEAM.gas_constant * gas / b.volume
    dew_point = IAPWS.dew_point(vapour_pressure)
    outputs = {
        "pressure": pressure,
        "humidity": vapour_pressure / IAPWS.pressure(gas),
        "mass_flow": outflow,
        "dew_point": dew_point,
        "dew_point_margin": ca.fmin(gas, wall) - dew_point,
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
    """The flow through the outlet valve: in one step, at most half of what is above ambient."""
    pressure = pressure_in(volume, *masses, temperature)
    flow = area * mass_flux(_mixture(*masses), temperature, pressure, b.ambient_pressure)
    excess = sum(masses) * ca.fmax(1 - b.ambient_pressure / pressure, 0)
    return ca.fmin(flow, excess / (2 * step)) if step else flow


def _stack(
    b: Bench, x: Named, entering: tuple[Expression, Expression], area: Expression, step: float
) -> Named:
    air, vapour, volume = x["stack_air"], x["stack_vapour"], b.size * STACK_VOLUME
    leaving = _vent(b, volume, (air, vapour), STACK_TEMPERATURE, area, step) / (air + vapour)
    oxygen = _OXYGEN_TAKEN * x["stack_air_flow"]
    saturated = IAPWS.pressure(STACK_TEMPERATURE) * volume / STEAM.gas_constant / STACK_TEMPERATURE
    drained = ca.fmax(vapour - saturated, 0) / (step or _DRAINING_TIME)
    return {
        "stack_air": entering[0] - oxygen - leaving * air,
        "stack_vapour": entering[1] + _WATER_PER_OXYGEN * oxygen - leaving * vapour - drained,
        "stack_air_flow": (entering[0] - x["stack_air_flow"]) / _STACK_LAG,
    }
