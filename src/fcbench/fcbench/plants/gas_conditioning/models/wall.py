"""Models the chamber with a true energy balance in place of (G5): the gas heats a wall.

Q = Q_G + Q_S includes compression. The gas follows the wall within some 30 ms, and stands Q/G above
it. P is the trace heating, and T_F the temperature of the flanges, where the parameters have any.

    (G7)   m c_v dT/dt = Q − G (T − T_W)
    (G8)   C dT_W/dt = G (T − T_W) − U (T_W − T_0) + P − G_F (T_W − T_F)
    (G9)   C_F dT_F/dt = G_F (T_W − T_F)
    (G10)  G = G_0 ((w_G + w_S)/w_0)^0.8
"""

from dataclasses import dataclass

import casadi as ca

from fcbench.core.model import Equations, Model
from fcbench.core.symbolic import Expression, Named
from fcbench.physics.water import SATURATION_LINES
from fcbench.plants.gas_conditioning.models import chamber, design
from fcbench.plants.gas_conditioning.models.bounds import Limits
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, BenchParameters, GasParameters
from fcbench.plants.gas_conditioning.signals import EXTENSIVE_INPUTS, MASSES

_PUBLISHED = BenchParameters()
_DEFAULT_CAPACITY = 1100.0  # J/K: what the published γ amounts to, at the nominal point
_DEFAULT_CONDUCTANCE = 120.0  # W/K: as through 5 m of 27 mm pipe
_STILL_FLOW = 0.1  # of the reference flow, below which free convection takes over
_CARRYING_FLOW = 0.125  # share of the highest air flow, from which the steam's offset counts fully
_OVERSATURATION = 1.4  # the most steam, relative to what would saturate the air
_ROUNDING = 0.05  # K over which the kink of an absolute value is rounded, for the optimiser
_LOSS_AT_SIZE_ONE = 10.0  # W, the typical magnitude of the heat loss's bias


@dataclass(frozen=True)
class Wall:
    """Holds the wall's thermal properties at one flow and temperature."""

    capacity: Expression  # J/K
    conductance: Expression  # W/K, at the present flow
    loss: Expression  # W, to the room and the flanges


def capacity_of(p: GasParameters) -> float:
    """Returns the wall's heat capacity in J/K, as stated or else from the bench's size.

    A pipe's wall grows with the root of its volume and of its length.
    """
    growth = (p.size * p.volume / _PUBLISHED.volume) ** 0.5
    return p.wall_capacity or _DEFAULT_CAPACITY * growth * _PUBLISHED.gamma_gas / p.gamma_gas


def conductance_of(p: GasParameters) -> float:
    """Returns the conductance from gas to wall in W/K, as stated or else from the bench's size."""
    return p.wall_conductance or _DEFAULT_CONDUCTANCE * p.size


def has_flanges(p: GasParameters) -> bool:
    """Returns whether the parameters have a second thermal mass behind the wall."""
    return not (ca.SX(p.flange_capacity).is_zero() or ca.SX(p.flange_conductance).is_zero())


def with_wall_stated(p: GasParameters) -> GasParameters:
    """Returns the parameters with a number in place of each ``auto``."""
    stated = {
        "wall_capacity": capacity_of(p),
        "wall_conductance": conductance_of(p),
        "humidity_sensor_falling_lag": p.humidity_sensor_falling_lag or p.humidity_sensor_lag,
    }
    return p.model_copy(update=stated)


def wall_at(p: GasParameters, flow: Expression, temperature: Expression, x: Named) -> Wall:
    """Returns the wall at this flow and wall temperature, corrected by any biases in ``x``.

    The parameters must come from ``with_wall_stated``. The biases divide, because the temperatures
    are linear in 1/C and 1/G.
    """
    relative_flow = ca.fmax(flow / (p.gas_flow_limit / 2), _STILL_FLOW)
    reference_conductance = p.wall_conductance / (1 + x.get("wall_conductance_bias", 0))
    conductance = reference_conductance * relative_flow**p.wall_flow_exponent  # (G10)
    capacity = p.wall_capacity / (1 + x.get("wall_capacity_bias", 0))
    loss = p.heat_loss * (temperature - p.ambient_temperature) - p.trace_heating
    if "flange_temperature" in x and has_flanges(p):
        loss += p.flange_conductance * (temperature - x["flange_temperature"])
    return Wall(capacity, conductance, loss + x.get("heat_loss_bias", 0))


def steam_heat(p: GasParameters, flow: Expression, temperature: Expression) -> Expression:
    """Returns the heat that steam gives up in reaching this temperature, before any factor."""
    return flow * STEAM.heat_capacity * (p.steam_temperature - temperature)


def _heat_input(p: GasParameters, flows: chamber.Streams, x: Named, inflow: Named) -> Expression:
    extra_steam_heat = (p.steam_heat_factor - 1) * steam_heat(
        p, inflow["steam_flow"], x["temperature"]
    )
    return flows.air_heat + flows.steam_heat + extra_steam_heat


def balances(p: GasParameters, x: Named, inflow: Named) -> Equations:
    """Returns the balances of the two masses and of the temperatures of gas, wall and flanges."""
    flows = chamber.streams(p, x, inflow)
    wall = wall_at(p, inflow["gas_flow"] + inflow["steam_flow"], x["wall_temperature"], x)
    heat_to_wall = wall.conductance * (x["temperature"] - x["wall_temperature"])
    rates = {  # (G7), (G8)
        "temperature": (_heat_input(p, flows, x, inflow) - heat_to_wall) / flows.heat_capacity,
        "wall_temperature": (heat_to_wall - wall.loss) / wall.capacity,
    }
    if "flange_temperature" in x and has_flanges(p):
        flange_difference = x["wall_temperature"] - x["flange_temperature"]
        rates["flange_temperature"] = (
            p.flange_conductance * flange_difference / p.flange_capacity
        )  # (G9)
    return Equations(flows.mass_rates | rates, flows.outputs)


def lumped_model(parameters: GasParameters, limits: Limits | None = None) -> Model:
    """Returns the model with gas and wall as one thermal mass, which makes the outputs flat.

    It serves plans and feedforward. Its output ``temperature_lead`` is how far a change would in
    truth put the gas ahead of the wall.
    """
    p = with_wall_stated(parameters)

    def equations(x: Named, u: Named) -> Equations:
        flows = chamber.streams(p, x, inflow=x)
        wall = wall_at(p, x["gas_flow"] + x["steam_flow"], x["temperature"], {})
        heat = _heat_input(p, flows, x, x)
        flange_capacity = p.flange_capacity if has_flanges(p) else 0.0
        capacity = wall.capacity + flange_capacity + flows.heat_capacity
        rates = {"temperature": (heat - wall.loss) / capacity}
        lead = (heat - wall.loss) / wall.conductance
        # Either the gas or the wall may be the colder one, so the lead counts in both directions.
        lead_magnitude = ca.sqrt(lead**2 + _ROUNDING**2) - _ROUNDING
        steady_difference = ca.fmax(wall.loss, 0) / wall.conductance
        margin = flows.outputs["dew_point_margin"] - (lead_magnitude + steady_difference)
        return Equations(
            flows.mass_rates | rates | design.lag_rates(p, x, u),
            flows.outputs | {"dew_point_margin": margin, "temperature_lead": lead},
            limits(x) if limits else {},
        )

    return design.flat_model(p, equations)


def most_steam(
    p: GasParameters, air: Expression, temperature: Expression, pressure: Expression
) -> Expression:
    """Returns the highest steam flow that may join this air flow, in kg/s.

    It is not much more than saturates the air, since a valve that is opened wide to hurry a change
    may be slow to shut.
    """
    saturation_pressure = SATURATION_LINES[p.saturation].pressure(temperature)
    mole_ratio = saturation_pressure / ca.fmax(pressure - saturation_pressure, 0.01 * pressure)
    return _OVERSATURATION * air * mole_ratio * AIR.gas_constant / STEAM.gas_constant


def steam_gain(p: GasParameters, x: Named) -> Expression:
    """Returns the delivered steam over the commanded, at the steam valve's present opening."""
    return ca.exp(x["steam_flow_bias"]) * _curve_factor(p, x, "steam_flow", "steam_curve_bias")


def _curve_factor(p: GasParameters, x: Named, name: str, bias: str) -> Expression:
    """Returns the part of a valve's error that changes along its curve: 1 at the nominal point."""
    return (0.8 * ca.fabs(x[name]) / design.input_scales(p)[name] + 0.2) ** x[bias]


def delivered(p: GasParameters, x: Named) -> Named:
    """Returns what the actuators deliver, according to the estimated biases.

    A valve's error may change along its curve. That of the steam valve also has an offset, as from
    stiction near its seat.
    """
    inflow = design.corrected_inflow(p, x, physical=True)
    for name, curve in (("steam_flow", "steam_curve_bias"), ("valve_area", "valve_curve_bias")):
        inflow[name] *= _curve_factor(p, x, name, curve)
    # Without air to carry it off, the least offset would fill the chamber.
    offset_share = ca.fmin(x["gas_flow"] / (_CARRYING_FLOW * p.gas_flow_limit), 1)
    inflow["steam_flow"] += offset_share * x["steam_offset_bias"]
    return inflow


def estimated_balances(parameters: GasParameters, x: Named) -> Equations:
    """Returns the balances with the estimated biases, for the masses of the modelled volume."""
    p, actual = design.corrected_chamber(with_wall_stated(parameters), x)
    corrected = balances(p, actual, delivered(parameters, x))
    mass_rates = {name: corrected.rates[name] / ca.exp(x["volume_bias"]) for name in MASSES}
    return Equations(corrected.rates | mass_rates, corrected.outputs)


def bias_scales(p: GasParameters) -> dict[str, float]:
    """Returns the typical magnitude of each bias of the model with a wall."""
    scales = {n: scale for n, scale in design.bias_scales(p).items() if n != "gamma_gas_bias"}
    return scales | {
        "wall_capacity_bias": 0.1,
        "wall_conductance_bias": 0.1,
        "heat_loss_bias": _LOSS_AT_SIZE_ONE * p.size,
        "steam_offset_bias": 0.1 * design.input_scales(p)["steam_flow"],
        "steam_curve_bias": 0.1,
        "valve_curve_bias": 0.1,
        "valve_lag_bias": 0.1,
    }


def estimated_lag_rates(p: GasParameters, x: Named, u: Named) -> Named:
    """Returns the actuators' rates, with the estimated bias of the outlet valve's lag."""
    rates = design.lag_rates(p, x, u)
    return rates | {"valve_area": rates["valve_area"] * ca.exp(-x["valve_lag_bias"])}


def flow_model(p: GasParameters) -> Model:
    """Returns the model of pressure, humidity and flow under the three quick inputs.

    The temperature only follows the constant state ``temperature_trend``.
    """
    constants = ("wall_temperature", "gas_temperature", "temperature_trend", *bias_scales(p))
    inputs = {name: design.input_scales(p)[name] for name in EXTENSIVE_INPUTS}

    def equations(x: Named, u: Named) -> Equations:
        estimated = estimated_balances(p, x)
        rates = {name: estimated.rates[name] for name in MASSES} | estimated_lag_rates(p, x, u)
        return Equations(rates | {"temperature": x["temperature_trend"]}, estimated.outputs)

    return Model(design.state_scales(p) | dict.fromkeys(constants, 1.0), inputs, equations)
