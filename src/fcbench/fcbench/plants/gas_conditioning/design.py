"""The seven-state design model: the chamber behind four lagging virtual inputs."""

from collections.abc import Callable, Mapping

import casadi as ca

from fcbench.core.model import Equations, Interval, Model
from fcbench.core.signals import ZERO_CELSIUS
from fcbench.core.symbolic import Named
from fcbench.physics.orifice import mass_flux
from fcbench.plants.gas_conditioning import chamber
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, BenchParameters, GasParameters
from fcbench.plants.gas_conditioning.signals import BIASES, INPUTS, NOMINAL

Limits = Callable[[Named], Mapping[str, Interval]]

_SUPERHEAT = ZERO_CELSIUS + 160
_INPUT_SCALES = {name: NOMINAL[name] for name in INPUTS}
_BOUNDS = chamber.BOUNDS | {
    "gas_flow": (-1e-3, 0.1),
    "gas_temperature": (100.0, 800.0),
    "steam_flow": (-1e-2, 0.1),
    "valve_area": (-1e-5, 4e-4),
}


def design_model(parameters: BenchParameters, limits: Limits | None = None) -> Model:
    def equations(x: Named, u: Named) -> Equations:
        balances = chamber.chamber(parameters, x, inflow=x)
        rates = balances.rates | _lag_rates(parameters, x, u)
        return Equations(rates, balances.outputs, limits(x) if limits else {})

    states = chamber.STATES | _INPUT_SCALES
    step = chamber.longest_step(parameters)
    return Model(states, _INPUT_SCALES, equations, bounds=_BOUNDS, max_step=step)


def biased_model(parameters: GasParameters, *, physical: bool) -> Model:
    """The design model with constant states for the ways in which a real bench departs from it.

    Flows, areas, the volume and γ err by a factor, which keeps them positive and makes one
    estimate good at every load. The rest err by an offset. A physical steam valve may also
    sag between the points of its table, which at small strokes is most of its error.
    """

    def equations(x: Named, u: Named) -> Equations:
        inflow = {name: x[name] * ca.exp(x[f"{name}_bias"]) for name in INPUTS}
        inflow["gas_temperature"] = x["gas_temperature"] + x["gas_temperature_bias"]
        if physical:
            flux = mass_flux(
                STEAM, _SUPERHEAT, parameters.boiler_pressure, parameters.ambient_pressure
            )
            sag = flux * parameters.steam_table.sag(x["steam_flow"] / flux)
            inflow["steam_flow"] -= x["steam_table_bias"] * sag * ca.exp(x["steam_flow_bias"])
        corrected = {
            "volume": parameters.volume * ca.exp(x["volume_bias"]),
            "steam_temperature": parameters.steam_temperature + x["steam_temperature_bias"],
            "gamma_gas": parameters.gamma_gas * ca.exp(x["gamma_gas_bias"]),
            "stack_resistance": parameters.stack_resistance + x["stack_resistance_bias"],
        }
        # The masses are those of the modelled volume, so that a new estimate of the volume
        # changes how fast pressure and humidity move, and not where they are.
        growth = ca.exp(x["volume_bias"])
        actual = {**x, "air_mass": x["air_mass"] * growth, "vapour_mass": x["vapour_mass"] * growth}
        balances = chamber.chamber(parameters.model_copy(update=corrected), actual, inflow)
        rates = balances.rates | _lag_rates(parameters, x, u)
        rates |= {name: rates[name] / growth for name in ("air_mass", "vapour_mass")}
        return Equations(rates, balances.outputs)

    biases = {name: 10.0 if "temperature" in name else 0.1 for name in BIASES}
    biases["stack_resistance_bias"] = 1e6
    bounds = _BOUNDS | {name: (-25 * scale, 25 * scale) for name, scale in biases.items()}
    bounds["steam_table_bias"] = (0.0, 0.95)  # at 1, a shut valve would have no effect
    bounds["volume_bias"] = (-1.0, 2.5)
    bounds["stack_resistance_bias"] = (-parameters.stack_resistance - 2e5, 2e7)
    states = chamber.STATES | _INPUT_SCALES | biases
    step = chamber.longest_step(parameters)
    return Model(states, _INPUT_SCALES, equations, bounds=bounds, max_step=step)


def _lag_rates(parameters: BenchParameters, x: Named, u: Named) -> Named:
    return {name: (u[name] - x[name]) / getattr(parameters, f"{name}_lag") for name in INPUTS}


def input_ranges(parameters: BenchParameters, widest_area: float) -> dict[str, Interval]:
    return {
        "gas_flow": (0.0, parameters.gas_flow_limit),
        "steam_flow": (0.0, parameters.steam_flow_limit),
        "valve_area": (0.0, widest_area),
        "gas_temperature": (parameters.ambient_temperature, parameters.gas_temperature_limit),
    }


def heater_range(
    parameters: BenchParameters, gas_flow: float, hot_temperature: float, least_hot_flow: float
) -> Interval:
    """The mixed temperatures that the physical heater can sustain at a gas flow."""
    cold, flow = parameters.ambient_temperature, ca.fmax(gas_flow, least_hot_flow)
    lower = cold + (hot_temperature - cold) * least_hot_flow / flow
    upper = cold + parameters.heater_power / (flow * AIR.heat_capacity)
    return lower, ca.fmin(upper, parameters.gas_temperature_limit)
