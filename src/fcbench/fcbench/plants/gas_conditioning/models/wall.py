"""The chamber with a true energy balance in place of (G5): the gas exchanges heat with a wall.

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
_USUAL_CAPACITY = 1100.0  # J/K: what the published γ amounts to, at the nominal point
_USUAL_CONDUCTANCE = 120.0  # W/K: as through 5 m of 27 mm pipe
_STILL_FLOW = 0.1  # of the reference flow, below which free convection takes over
_CARRYING_FLOW = 0.125  # of the most air
_OVERSATURATION = 1.4
_ROUNDING = 0.05  # K
_LOSS_AT_SIZE_ONE = 10.0  # W, as a scale


@dataclass(frozen=True)
class Wall:
    capacity: Expression  # J/K
    conductance: Expression  # W/K, at the present flow
    loss: Expression  # W, to the room and the flanges


def capacity_of(p: GasParameters) -> float:
    """Unless stated: a pipe's wall grows with the root of its volume and of its length."""
    growth = (p.size * p.volume / _PUBLISHED.volume) ** 0.5
    return p.wall_capacity or _USUAL_CAPACITY * growth * _PUBLISHED.gamma_gas / p.gamma_gas


def conductance_of(p: GasParameters) -> float:
    return p.wall_conductance or _USUAL_CONDUCTANCE * p.size


def has_flanges(p: GasParameters) -> bool:
    return not (ca.SX(p.flange_capacity).is_zero() or ca.SX(p.flange_conductance).is_zero())


def with_wall_stated(p: GasParameters) -> GasParameters:
    """The parameters with a number in place of each ``auto``."""
    stated = {
        "wall_capacity": capacity_of(p),
        "wall_conductance": conductance_of(p),
        "humidity_sensor_falling_lag": p.humidity_sensor_falling_lag or p.humidity_sensor_lag,
    }
    return p.model_copy(update=stated)


def wall_at(p: GasParameters, flow: Expression, temperature: Expression, x: Named) -> Wall:
    """The wall of parameters that state it, corrected by whatever biases ``x`` has.

    The biases divide, because the temperatures are linear in 1/C and 1/G.
    """
    share = ca.fmax(flow / (p.gas_flow_limit / 2), _STILL_FLOW)  # (G10)
    loss = p.heat_loss * (temperature - p.ambient_temperature) - p.trace_heating
    if "flange_temperature" in x and has_flanges(p):
        loss += p.flange_conductance * (temperature - x["flange_temperature"])
    return Wall(
        p.wall_capacity / (1 + x.get("wall_capacity_bias", 0)),
        p.wall_conductance / (1 + x.get("wall_conductance_bias", 0)) * share**p.wall_flow_exponent,
        loss + x.get("heat_loss_bias", 0),
    )


def steam_heat(p: GasParameters, flow: Expression, temperature: Expression) -> Expression:
    """What steam gives up as it takes the chamber's temperature, were it all that it seems."""
    return flow * STEAM.heat_capacity * (p.steam_temperature - temperature)


def _heat(p: GasParameters, flows: chamber.Streams, x: Named, inflow: Named) -> Expression:
    auxiliary = (p.steam_heat_factor - 1) * steam_heat(p, inflow["steam_flow"], x["temperature"])
    return flows.air_heat + flows.steam_heat + auxiliary


def balances(p: GasParameters, x: Named, inflow: Named) -> Equations:
    """Of the masses, the gas's temperature and the wall's."""
    flows = chamber.streams(p, x, inflow)
    wall = wall_at(p, inflow["gas_flow"] + inflow["steam_flow"], x["wall_temperature"], x)
    exchange = wall.conductance * (x["temperature"] - x["wall_temperature"])
    rates = {  # (G7), (G8)
        "temperature": (_heat(p, flows, x, inflow) - exchange) / flows.heat_capacity,
        "wall_temperature": (exchange - wall.loss) / wall.capacity,
    }
    if "flange_temperature" in x and has_flanges(p):
        behind = x["wall_temperature"] - x["flange_temperature"]
        rates["flange_temperature"] = p.flange_conductance * behind / p.flange_capacity  # (G9)
    return Equations(flows.mass_rates | rates, flows.outputs)


def lumped_model(parameters: GasParameters, limits: Limits | None = None) -> Model:
    """Gas and wall as one mass, which makes the outputs flat. It serves plans and feedforward.

    ``temperature_lead`` is how far a change would in truth put the gas ahead of that mass.
    """
    p = with_wall_stated(parameters)

    def equations(x: Named, u: Named) -> Equations:
        flows = chamber.streams(p, x, inflow=x)
        wall = wall_at(p, x["gas_flow"] + x["steam_flow"], x["temperature"], {})
        heat = _heat(p, flows, x, x)
        capacity = wall.capacity + has_flanges(p) * p.flange_capacity + flows.heat_capacity
        rates = {"temperature": (heat - wall.loss) / capacity}
        lead = (heat - wall.loss) / wall.conductance
        # Either may be the colder one. The kink at rest is rounded for the optimiser.
        apart = (
            ca.sqrt(lead**2 + _ROUNDING**2) - _ROUNDING + ca.fmax(wall.loss, 0) / wall.conductance
        )
        margin = flows.outputs["dew_point_margin"] - apart
        return Equations(
            flows.mass_rates | rates | design.lag_rates(p, x, u),
            flows.outputs | {"dew_point_margin": margin, "temperature_lead": lead},
            limits(x) if limits else {},
        )

    return design.flat_model(p, equations)


def most_steam(
    p: GasParameters, air: Expression, temperature: Expression, pressure: Expression
) -> Expression:
    """The steam that may join this air: not much more than saturates it, since a valve that is
    flung open to hurry a change may be slow to shut."""
    vapour = SATURATION_LINES[p.saturation].pressure(temperature)
    ratio = vapour / ca.fmax(pressure - vapour, 0.01 * pressure)
    return _OVERSATURATION * air * ratio * AIR.gas_constant / STEAM.gas_constant


def steam_gain(p: GasParameters, x: Named) -> Expression:
    """Delivered over commanded, where the steam valve now stands."""
    return ca.exp(x["steam_flow_bias"]) * _curve(p, x, "steam_flow", "steam_curve_bias")


def _curve(p: GasParameters, x: Named, name: str, bias: str) -> Expression:
    return (0.8 * ca.fabs(x[name]) / design.input_scales(p)[name] + 0.2) ** x[bias]


def delivered(p: GasParameters, x: Named) -> Named:
    """What the actuators deliver. A valve's error may also change along its curve, and the steam
    valve's has a part that is not in proportion, as from stiction near its seat."""
    inflow = design.corrected_inflow(p, x, physical=True)
    for name, curve in (("steam_flow", "steam_curve_bias"), ("valve_area", "valve_curve_bias")):
        inflow[name] *= _curve(p, x, name, curve)
    # Without air to carry it off, the least offset would fill the chamber.
    carried = ca.fmin(x["gas_flow"] / (_CARRYING_FLOW * p.gas_flow_limit), 1)
    inflow["steam_flow"] += carried * x["steam_offset_bias"]
    return inflow


def estimated_balances(parameters: GasParameters, x: Named) -> Equations:
    """The balances by the estimated biases, with the masses of the modelled volume."""
    p, actual = design.corrected_chamber(with_wall_stated(parameters), x)
    found = balances(p, actual, delivered(parameters, x))
    masses = {name: found.rates[name] / ca.exp(x["volume_bias"]) for name in MASSES}
    return Equations(found.rates | masses, found.outputs)


def bias_scales(p: GasParameters) -> dict[str, float]:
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
    rates = design.lag_rates(p, x, u)
    return rates | {"valve_area": rates["valve_area"] * ca.exp(-x["valve_lag_bias"])}


def flow_model(p: GasParameters) -> Model:
    """Pressure, humidity and flow under the three quick inputs. The temperature only drifts."""
    constants = ("wall_temperature", "gas_temperature", "temperature_trend", *bias_scales(p))
    inputs = {name: design.input_scales(p)[name] for name in EXTENSIVE_INPUTS}

    def equations(x: Named, u: Named) -> Equations:
        found = estimated_balances(p, x)
        rates = {name: found.rates[name] for name in MASSES} | estimated_lag_rates(p, x, u)
        return Equations(rates | {"temperature": x["temperature_trend"]}, found.outputs)

    return Model(design.state_scales(p) | dict.fromkeys(constants, 1.0), inputs, equations)
