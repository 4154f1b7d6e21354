"""Builds the design model of seven states: the chamber behind four lagging virtual inputs."""

from collections.abc import Callable

import casadi as ca

from fcbench.core.model import Equations, Model
from fcbench.core.signals import ZERO_CELSIUS
from fcbench.core.symbolic import Named
from fcbench.physics.orifice import mass_flux
from fcbench.plants.gas_conditioning.models import chamber
from fcbench.plants.gas_conditioning.models.bounds import Limits
from fcbench.plants.gas_conditioning.parameters import STEAM, BenchParameters, GasParameters
from fcbench.plants.gas_conditioning.signals import (
    BIASES,
    EXTENSIVE_INPUTS,
    INPUTS,
    MASSES,
    NOMINAL,
)

_SUPERHEAT = ZERO_CELSIUS + 160  # the steam's assumed temperature at its valve


def input_scales(parameters: BenchParameters) -> dict[str, float]:
    """Returns the typical magnitude of each input, at this bench's size."""
    return {n: NOMINAL[n] * (parameters.size if n in EXTENSIVE_INPUTS else 1) for n in INPUTS}


def state_scales(parameters: BenchParameters) -> dict[str, float]:
    """Returns the typical magnitude of each state, at this bench's size."""
    masses = {name: parameters.size * chamber.STATES[name] for name in MASSES}
    return chamber.STATES | masses | input_scales(parameters)


def state_bounds(parameters: BenchParameters) -> dict[str, tuple[float, float]]:
    """Returns the range of each state within which the equations make sense."""
    size = parameters.size
    return {
        "air_mass": (1e-6 * size, 10.0 * size),
        "vapour_mass": (0.0, 10.0 * size),
        "temperature": (250.0, 500.0),
        "gas_flow": (-1e-3 * size, 0.1 * size),
        "gas_temperature": (100.0, 800.0),
        "steam_flow": (-1e-2 * size, 0.1 * size),
        "valve_area": (-1e-5 * size, max(4e-4 * size, getattr(parameters, "valve_area_limit", 0))),
    }


def design_model(parameters: BenchParameters, limits: Limits | None = None) -> Model:
    """Returns the published model, with the limits of its actuators if they are given."""

    def equations(x: Named, u: Named) -> Equations:
        balances = chamber.chamber(parameters, x, inflow=x)
        rates = balances.rates | lag_rates(parameters, x, u)
        return Equations(rates, balances.outputs, limits(x) if limits else {})

    return flat_model(parameters, equations)


def flat_model(p: BenchParameters, equations: Callable[[Named, Named], Equations]) -> Model:
    """Returns a model of these equations in the design model's seven states."""
    step = chamber.longest_step(p)
    return Model(state_scales(p), input_scales(p), equations, bounds=state_bounds(p), max_step=step)


def biased_model(parameters: GasParameters, *, physical: bool) -> Model:
    """Returns the design model with a constant state for each way in which a bench differs."""

    def equations(x: Named, u: Named) -> Equations:
        corrected, actual = corrected_chamber(parameters, x)
        gamma = {"gamma_gas": parameters.gamma_gas * ca.exp(x["gamma_gas_bias"])}
        inflow = corrected_inflow(parameters, x, physical=physical)
        balances = chamber.chamber(corrected.model_copy(update=gamma), actual, inflow)
        rates = balances.rates | lag_rates(parameters, x, u)
        rates |= {name: rates[name] / ca.exp(x["volume_bias"]) for name in MASSES}
        return Equations(rates, balances.outputs)

    return Model(
        state_scales(parameters) | bias_scales(parameters),
        input_scales(parameters),
        equations,
        bounds=state_bounds(parameters) | bias_bounds(parameters),
        max_step=chamber.longest_step(parameters),
    )


def corrected_inflow(parameters: GasParameters, x: Named, *, physical: bool) -> Named:
    """Returns what the actuators deliver, according to the estimated biases.

    Flows and areas err by a factor, which keeps them positive and makes one estimate good at
    every load. A physical steam valve may also sag between the points of its table.
    """
    inflow = {name: x[name] * ca.exp(x[f"{name}_bias"]) for name in EXTENSIVE_INPUTS}
    inflow["gas_temperature"] = x["gas_temperature"] + x["gas_temperature_bias"]
    if physical:
        flux = mass_flux(STEAM, _SUPERHEAT, parameters.boiler_pressure, parameters.ambient_pressure)
        sag = flux * parameters.steam_table.sag(x["steam_flow"] / flux)
        inflow["steam_flow"] -= x["steam_table_bias"] * sag * ca.exp(x["steam_flow_bias"])
    return inflow


def corrected_chamber(parameters: GasParameters, x: Named) -> tuple[GasParameters, Named]:
    """Returns the chamber's parameters and state, corrected by the estimated biases.

    The masses in ``x`` are those of the modelled volume, so that a new estimate of the volume
    changes how fast pressure and humidity move, and not where they are.
    """
    volume_factor = ca.exp(x["volume_bias"])
    corrected = {
        "volume": parameters.volume * volume_factor,
        "steam_temperature": parameters.steam_temperature + x["steam_temperature_bias"],
        "stack_resistance": parameters.stack_resistance + x["stack_resistance_bias"],
    }
    actual = {**x, **{name: x[name] * volume_factor for name in MASSES}}
    return parameters.model_copy(update=corrected), actual


def bias_scales(parameters: GasParameters) -> dict[str, float]:
    """Returns the typical magnitude of each bias."""
    scales = {name: 10.0 if "temperature" in name else 0.1 for name in BIASES}
    return scales | {"stack_resistance_bias": 1e6 / parameters.size}


def bias_bounds(parameters: GasParameters) -> dict[str, tuple[float, float]]:
    """Returns the range within which each estimated bias is kept."""
    size, resistance = parameters.size, parameters.stack_resistance
    return {name: (-25 * scale, 25 * scale) for name, scale in bias_scales(parameters).items()} | {
        "steam_table_bias": (0.0, 0.95),  # at 1, a shut valve would have no effect
        "volume_bias": (-1.0, 2.5),
        "stack_resistance_bias": (-resistance - 2e5 / size, 2e7 / size),
    }


def lag_rates(parameters: BenchParameters, x: Named, u: Named) -> Named:
    """Returns the rate at which each actuator's state follows its input (G6)."""
    return {name: (u[name] - x[name]) / getattr(parameters, f"{name}_lag") for name in u}
