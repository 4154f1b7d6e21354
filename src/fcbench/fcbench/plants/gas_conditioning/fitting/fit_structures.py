"""Defines the model structures for the chamber's temperature, among which a fit chooses."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import casadi as ca

from fcbench.core.block import PERIOD
from fcbench.core.model import Equations, Model
from fcbench.core.native import compiled
from fcbench.core.symbolic import Named
from fcbench.estimation.fitting import Unknown
from fcbench.physics.integration import advance_stiff
from fcbench.physics.orifice import mass_flux
from fcbench.plants.gas_conditioning.models import chamber, wall
from fcbench.plants.gas_conditioning.parameters import AIR, STEAM, GasParameters
from fcbench.plants.gas_conditioning.signals import NOMINAL

STATES = (*chamber.STATES, "wall_temperature", "flange_temperature", "humidity_probe")
RECORDED = (
    *("upstream_pressure", "mixed_temperature", "superheat_temperature"),
    *("steam_area", "valve_area"),
)
_SHARED = ("orifice_area", "volume", "steam_temperature", "stack_resistance", "humidity_sensor_lag")
_NO_FLANGES = {"flange_capacity": 0.0, "flange_conductance": 0.0}
_INSTANT_WALL = 15.0  # times the default conductance, at which the gas hardly leads the wall


@dataclass(frozen=True)
class Structure:
    """Describes one model of the chamber's temperature, and the parameters to fit for it."""

    balances: Callable[[GasParameters, Named, Named], Equations]
    unknowns: tuple[Unknown, ...]  # its own, each named as a parameter
    fixed: Mapping[str, float | None]  # parameters that it does without

    @property
    def constants(self) -> tuple[str, ...]:
        """Returns the parameters that the compiled cycle takes as inputs."""
        return (*_SHARED, *(unknown.name for unknown in self.unknowns))

    def cycle(self, p: GasParameters, *, stack: bool) -> ca.Function:
        """Returns the compiled function that gives the next state and the outputs of one cycle."""

        def equations(x: Named, u: Named) -> Equations:
            free = {n: u[n] for n in self.constants if stack or n != "stack_resistance"}
            trial = p.model_copy(update={**self.fixed, **free})
            pressure = chamber.pressure_of(trial, x)
            air_flux = mass_flux(AIR, p.ambient_temperature, u["upstream_pressure"], pressure)
            steam_flux = mass_flux(STEAM, u["superheat_temperature"], p.boiler_pressure, pressure)
            inflow = {
                "gas_flow": u["orifice_area"] * air_flux,
                "gas_temperature": u["mixed_temperature"],
                "steam_flow": u["steam_area"] * steam_flux,
                "valve_area": u["valve_area"],
            }
            balances = self.balances(trial, x, inflow)
            probe_error = balances.outputs["humidity"] - x["humidity_probe"]
            rising_lag = u["humidity_sensor_lag"]
            lag = ca.if_else(
                probe_error > 0, rising_lag, u.get("humidity_sensor_falling_lag", rising_lag)
            )
            return Equations(
                balances.rates | {"humidity_probe": probe_error / lag}, balances.outputs
            )

        inputs = dict.fromkeys((*RECORDED, *self.constants), 1.0)
        model = Model(dict.fromkeys(STATES, 1.0), inputs, equations)
        outputs = model.select(["temperature", "pressure", "humidity_probe", "mass_flow"])
        results = [advance_stiff(model, PERIOD), outputs]
        return compiled(ca.Function("chamber", [model.x, model.u], results, {"cse": True}))


def with_wall(parameters: GasParameters, *, flanges: bool = False) -> Structure:
    """Returns the structure with a wall, and with flanges behind it if they are asked for."""
    p = wall.with_wall_stated(parameters)
    falling_lag = p.humidity_sensor_falling_lag or p.humidity_sensor_lag
    power_step = 10 * p.size
    second_mass = (
        Unknown("flange_capacity", p.flange_capacity or wall.capacity_of(p) / 2, unit="J/K"),
        Unknown(
            "flange_conductance", p.flange_conductance or 0.1 * wall.conductance_of(p), unit="W/K"
        ),
    )
    return Structure(
        wall.balances,
        (
            Unknown("wall_capacity", wall.capacity_of(p), unit="J/K"),
            Unknown("wall_conductance", wall.conductance_of(p), unit="W/K"),
            Unknown("heat_loss", p.heat_loss or p.size, tolerance=0.25, unit="W/K"),
            Unknown("trace_heating", p.trace_heating, 10, tolerance=1.0, step=power_step, unit="W"),
            Unknown("humidity_sensor_falling_lag", falling_lag, unit="s"),
            Unknown("wall_flow_exponent", p.wall_flow_exponent, 0.2, tolerance=0.1, step=1.0),
            *(second_mass if flanges else ()),
        ),
        {"steam_heat_factor": 1.0, **({} if flanges else _NO_FLANGES)},
    )


def published(p: GasParameters) -> Structure:
    """Returns the published structure, with its two factors γ."""
    gammas = (Unknown(name, getattr(p, name)) for name in ("gamma_gas", "gamma_steam"))
    return Structure(
        chamber.chamber, tuple(gammas), {**_NO_FLANGES, "humidity_sensor_falling_lag": None}
    )


def wall_like_published(p: GasParameters) -> dict[str, float]:
    """Returns the wall that acts as the published model with these γ, at the nominal point."""
    density = NOMINAL["pressure"] / (AIR.gas_constant * NOMINAL["temperature"])
    return {
        "wall_capacity": density * p.volume * AIR.isochoric_heat_capacity / p.gamma_gas,
        "wall_conductance": _INSTANT_WALL * wall.conductance_of(p.replace(wall_conductance=None)),
        "heat_loss": 0.0,
        "trace_heating": 0.0,
        "steam_heat_factor": p.gamma_steam / p.gamma_gas,
    }
