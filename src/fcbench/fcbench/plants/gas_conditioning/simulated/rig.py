"""Simulates the rig: the published chamber with physical drives and raw sensor signals.

Tracking figures are measured against its parameters. Controllers never import this file.
"""

from collections.abc import Mapping

import casadi as ca

from fcbench.core.model import Equations, Model
from fcbench.core.settings import setting
from fcbench.core.signals import KG_PER_HOUR, ZERO_CELSIUS
from fcbench.core.symbolic import Expression, Named, clip
from fcbench.physics.orifice import mass_flux, upstream_pressure
from fcbench.physics.sensor import Sensor
from fcbench.physics.water import IAPWS
from fcbench.planning.schedule import Values
from fcbench.plants.gas_conditioning.local_controllers import replaced_drives
from fcbench.plants.gas_conditioning.models import chamber
from fcbench.plants.gas_conditioning.parameters import (
    AIR,
    BACK_PRESSURE_VALVE_AREA,
    ORIFICE_AREA,
    STEAM,
    STEAM_VALVE_AREA,
    BenchParameters,
)
from fcbench.plants.gas_conditioning.simulated import instruments

STACK_RESISTANCE = 200e2 / (30 * KG_PER_HOUR)  # 200 mbar at 30 kg/h
HOT_AT_REST = ZERO_CELSIUS + 180
SUPERHEAT_AT_REST = ZERO_CELSIUS + 160
LOOP_SENSORS = {
    "upstream_pressure": Sensor(noise=500.0),
    "downstream_pressure": Sensor(noise=500.0),
    "hot_temperature": Sensor(noise=0.1),
    "mixed_temperature": Sensor(noise=0.1),
    "superheat_temperature": Sensor(noise=0.1),
}
_CONDENSATION_TIME = 0.1  # s
_SUPERHEAT_AT_FULL_DUTY = ZERO_CELSIUS + 200


class RigParameters(BenchParameters):
    """Holds the true parameters of the simulated rig."""

    orifice_area: float = setting(
        ORIFICE_AREA, "m^2", "Effective area of the air's metering orifice"
    )
    regulator_gain: float = setting(
        1.02, "1", "Gauge pressure that the regulator delivers, divided by the commanded one"
    )
    element_capacity: float = setting(400.0, "J/K", "Heat capacity of the heating element")
    element_conductance: float = setting(
        20.0, "W/K", "Thermal conductance from the heating element to the air"
    )
    boiler_capacity: float = setting(
        42.5 * KG_PER_HOUR, "kg/s", "Highest mass flow of steam that the boiler delivers"
    )
    superheater_lag: float = setting(20.0, "s", "Time constant of the superheater")
    steam_valve_area: float = setting(
        STEAM_VALVE_AREA, "m^2", "Effective area of the fully open steam valve"
    )
    back_pressure_valve_area: float = setting(
        BACK_PRESSURE_VALVE_AREA, "m^2", "Effective area of the fully open back-pressure valve"
    )
    backlash: float = setting(
        0.001,
        "1",
        "Total backlash of the steam valve and of the back-pressure valve, as a share of the "
        "stroke",
    )


_PUBLISHED = BenchParameters()
RIG = RigParameters(
    volume=1.15 * _PUBLISHED.volume,
    gamma_gas=0.8 * _PUBLISHED.gamma_gas,
    gamma_steam=1.2 * _PUBLISHED.gamma_steam,
    steam_temperature=_PUBLISHED.steam_temperature + 8,
)

_STATES = chamber.STATES | {
    "upstream_pressure": 1e5,
    "element_temperature": 100.0,
    "mixed_temperature": 100.0,
    "superheat_temperature": 100.0,
    "steam_position": 1.0,
    "valve_position": 1.0,
    "condensate": 1e-3,
}
_DEVICE_STATES = {
    "gas_flow": "gas_flow",
    "gas_temperature": "mixed_temperature",
    "steam_flow": "steam_flow",
}
DRIVES = {
    "regulator_pressure": 1e5,
    "heater_stroke": 1.0,
    "heater_element": 1.0,
    "steam_stroke": 1.0,
    "superheater": 1.0,
    "valve_stroke": 1.0,
}


def site_of(p: RigParameters) -> instruments.Site:
    """Returns what a simulated local controller needs to know of the rig."""
    return instruments.Site(p.size, p.ambient_temperature, p.heater_power)


def rig_model(p: RigParameters, local_controllers: Mapping[str, float] | None = None) -> Model:
    """Returns the rig's equations, from the drives to the true signals.

    Args:
        p: The true parameters.
        local_controllers: The stated lag in s of each device that replaces a part of the rig, by
            the input that it takes.
    """
    devices = local_controllers or {}
    replaced = replaced_drives(devices)

    def equations(x: Named, u: Named) -> Equations:
        cold, ambient = p.ambient_temperature, p.ambient_pressure
        u = dict.fromkeys(replaced, 0.0) | u
        pressure = chamber.pressure_of(p, x)
        steam_flux = mass_flux(STEAM, x["superheat_temperature"], p.boiler_pressure, pressure)
        steam_flow = p.steam_valve_area * x["steam_position"] ** 2 * steam_flux
        inflow = {
            "gas_flow": p.orifice_area * mass_flux(AIR, cold, x["upstream_pressure"], pressure),
            "gas_temperature": x["mixed_temperature"],
            "steam_flow": ca.fmin(steam_flow, p.boiler_capacity),
            "valve_area": p.back_pressure_valve_area * x["valve_position"] ** 2,
        }
        inflow |= {name: x[name] for name in devices if name != "gas_temperature"}
        balances = chamber.chamber(p, x, inflow)

        saturation_pressure = IAPWS.pressure(x["temperature"])
        saturated_mass = saturation_pressure * p.volume / x["temperature"] / STEAM.gas_constant
        excess_vapour = ca.fmax(x["vapour_mass"] - saturated_mass, 0)
        condensing = excess_vapour / _CONDENSATION_TIME

        opening = {name: clip(u[name], 0, 1) for name in DRIVES}
        hot_flow = opening["heater_stroke"] * inflow["gas_flow"]
        hot_rise = (x["element_temperature"] - cold) * _effectiveness(p, hot_flow)
        element_power = (
            p.heater_power * opening["heater_element"] - hot_flow * AIR.heat_capacity * hot_rise
        )
        mixed = cold + opening["heater_stroke"] * hot_rise
        regulated = ambient + p.regulator_gain * (u["regulator_pressure"] - ambient)
        boiling = IAPWS.temperature(p.boiler_pressure)
        superheat = boiling + opening["superheater"] * (_SUPERHEAT_AT_FULL_DUTY - boiling)
        # For each state that is a first-order lag: its target and its time constant.
        lagging = {
            "upstream_pressure": (clip(regulated, ambient, p.supply_pressure), p.regulator_lag),
            "mixed_temperature": (mixed, p.gas_temperature_lag),
            "superheat_temperature": (superheat, p.superheater_lag),
            "steam_position": (opening["steam_stroke"], p.steam_flow_lag),
            "valve_position": (opening["valve_stroke"], p.valve_area_lag),
        }
        for name, lag in devices.items():
            lagged_set_point, state = instruments.taken_by(name), _DEVICE_STATES[name]
            lagging[lagged_set_point] = (
                u[instruments.set_point_of(name)],
                instruments.SET_POINT_LAG * lag,
            )
            settled = instruments.settles_at(
                site_of(p), name, x[lagged_set_point], inflow["gas_flow"]
            )
            lagging[state] = (settled, instruments.SLOWER * lag)
        rates = balances.rates | {
            name: (target - x[name]) / lag for name, (target, lag) in lagging.items()
        }
        rates["vapour_mass"] -= condensing
        rates["condensate"] = condensing
        rates["element_temperature"] = element_power / p.element_capacity
        measured = {"downstream_pressure": pressure, "hot_temperature": cold + hot_rise}
        return Equations(rates, balances.outputs | inflow | measured)

    scales = {name: 100.0 if "temperature" in name else p.gas_flow_limit for name in devices}
    states = _STATES | {_DEVICE_STATES[name]: scale for name, scale in scales.items()}
    states |= {instruments.taken_by(name): scale for name, scale in scales.items()}
    drives = {name: scale for name, scale in DRIVES.items() if name not in replaced}
    drives |= {instruments.set_point_of(name): scale for name, scale in scales.items()}
    device_lags = (instruments.SET_POINT_LAG * lag for lag in devices.values())
    return Model(states, drives, equations, max_step=min([chamber.longest_step(p), *device_lags]))


def _effectiveness(p: RigParameters, hot_flow: Expression) -> Expression:
    """Returns the element's effectiveness as a heat exchanger, from its transfer units."""
    return 1 - ca.exp(-p.element_conductance / (ca.fmax(hot_flow, 1e-9) * AIR.heat_capacity))


def steady_hardware(p: RigParameters, point: Values, *, hot: bool = True) -> dict[str, float]:
    """Returns the states, drives and loop readings with which the rig holds an equilibrium."""
    cold, ambient, pressure = p.ambient_temperature, p.ambient_pressure, point["pressure"]
    upstream = upstream_pressure(AIR, cold, point["gas_flow"] / p.orifice_area, pressure)
    rise = HOT_AT_REST - cold if hot else 0.0
    split = (point["gas_temperature"] - cold) / (HOT_AT_REST - cold)
    hot_flow = split * point["gas_flow"]
    boiling = IAPWS.temperature(p.boiler_pressure)
    superheat = max(SUPERHEAT_AT_REST, boiling) if hot else boiling
    steam_area = point["steam_flow"] / mass_flux(STEAM, superheat, p.boiler_pressure, pressure)
    steam_stroke = (max(steam_area, 0.0) / p.steam_valve_area) ** 0.5
    valve_stroke = (point["valve_area"] / p.back_pressure_valve_area) ** 0.5
    values = {
        "upstream_pressure": upstream,
        "downstream_pressure": pressure,
        "regulator_pressure": ambient + (upstream - ambient) / p.regulator_gain,
        "element_temperature": cold + rise / _effectiveness(p, hot_flow),
        "hot_temperature": cold + rise,
        "mixed_temperature": point["gas_temperature"],
        "heater_stroke": split,
        "heater_element": hot_flow * AIR.heat_capacity * rise / p.heater_power,
        "superheat_temperature": superheat,
        "superheater": (superheat - boiling) / (_SUPERHEAT_AT_FULL_DUTY - boiling),
        "steam_position": steam_stroke,
        "steam_stroke": steam_stroke,
        "valve_position": valve_stroke,
        "valve_stroke": valve_stroke,
        "condensate": 0.0,
    }
    return {name: float(value) for name, value in values.items()}
