"""The bench's interlocks."""

from functools import partial
from typing import Any

import casadi as ca

from fcbench.control.interlocks import Interlock, Protection, SupervisorSettings, smoothed
from fcbench.core.block import Cycle
from fcbench.core.settings import setting
from fcbench.core.signals import KG_PER_HOUR, ZERO_CELSIUS
from fcbench.core.symbolic import Named
from fcbench.physics.orifice import mass_flux
from fcbench.plants.gas_conditioning import knowledge
from fcbench.plants.gas_conditioning.choices import is_physical, parameters_of
from fcbench.plants.gas_conditioning.parameters import AIR, GasParameters
from fcbench.plants.gas_conditioning.signals import OUTPUTS
from fcbench.plants.gas_conditioning.wall import most_steam
from fcbench.plants.scenario import Scenario

_LEAST_DETECTABLE_FLOW = 2 * KG_PER_HOUR  # at size 1; below it the orifice's pressure drop is noise
_DRY = 0.1  # of the most steam that the air may take


class GasSupervisorSettings(SupervisorSettings):
    pressure_limit: float = setting(3.3e5, "Pa", "Over-pressure", gt=1.1e5)
    temperature_limit: float = setting(ZERO_CELSIUS + 105, "K", "Over-temperature", gt=290)
    heater_limit: float = setting(ZERO_CELSIUS + 200, "K", "Of the hot branch", gt=290)
    superheater_limit: float = setting(ZERO_CELSIUS + 190, "K", "Of the steam", gt=290)
    humidity_limit: float = setting(1.0, "1", "Condensation", gt=0)


def _interlocks(physical: bool, scenario: Scenario, cycle: Cycle, settings: Any) -> list[Interlock]:
    pressure = smoothed(cycle, "pressure", 0.03)
    # The estimate is seconds ahead of the humidity sensor, and the sensor does not trust a model.
    humidity = ca.fmax(cycle.read("humidity.estimate"), smoothed(cycle, "humidity", 1.0))
    checks = []
    if physical:
        p = parameters_of(scenario)
        upstream, downstream = (
            smoothed(cycle, f"{n}stream_pressure", 0.03) for n in ("up", "down")
        )
        pressure = ca.fmax(pressure, downstream)
        passing = p.orifice_area * mass_flux(AIR, p.ambient_temperature, upstream, downstream)
        expected = cycle.read("gas_flow.estimate")
        starved = ca.logic_and(expected > _LEAST_DETECTABLE_FLOW * p.size, passing < 0.3 * expected)
        hot, superheat = (
            cycle.read(f"{name}_temperature.measured") for name in ("hot", "superheat")
        )
        checks = [
            Interlock("heater without flow: the air supply is lost", starved, 0.15),
            Interlock("over-temperature of the heater", hot > settings.heater_limit),
            Interlock("over-temperature of the steam", superheat > settings.superheater_limit),
        ]
    temperature = smoothed(cycle, "temperature", 0.1)
    return [
        Interlock("over-pressure", pressure > settings.pressure_limit),
        Interlock("over-temperature", temperature > settings.temperature_limit),
        *checks,
        Interlock("condensation", humidity > settings.humidity_limit, 0.2),
    ]


def _may_rest(p: GasParameters, cycle: Cycle) -> Named:
    """In dry air, a probe that cannot read below zero stays there."""
    names = ("gas_flow", "temperature", "pressure")
    saturating = most_steam(p, *(cycle.read(f"{name}.estimate") for name in names))
    is_dry = cycle.read("steam_flow.estimate") <= _DRY * saturating + 1e-9 * p.steam_flow_limit
    return {"humidity": ca.logic_and(cycle.read("humidity.measured") <= 0, is_dry)}


def _plausible_ranges(p: GasParameters, *, physical: bool) -> dict[str, tuple[float, float]]:
    chamber = (0.4e5, max(8e5, 2 * p.highest_pressure))
    outputs = {
        "temperature": (ZERO_CELSIUS - 10, ZERO_CELSIUS + 200),
        "pressure": chamber,
        "humidity": (-0.3, 2.0),
        "mass_flow": (
            min(-15 * KG_PER_HOUR * p.size, -8 * p.mass_flow_sensor_noise),
            5 * p.gas_flow_limit,
        ),
    }
    temperatures = (f"{name}_temperature" for name in ("hot", "mixed", "superheat"))
    loops = {
        "upstream_pressure": (0.4e5, max(16e5, p.supply_pressure * 4 / 3)),
        "downstream_pressure": chamber,
        **dict.fromkeys(temperatures, (ZERO_CELSIUS - 10, ZERO_CELSIUS + 400)),
    }
    return outputs | loops if physical else outputs


def protection(scenario: Scenario) -> Protection:
    physical, p = is_physical(scenario), parameters_of(scenario)
    sensors, known = _plausible_ranges(p, physical=physical), knowledge.output_sensors(scenario, p)
    noisy = frozenset(name for name in sensors if name not in known or known[name].noise > 0)
    settings = GasSupervisorSettings(
        pressure_limit=p.highest_pressure * 11 / 10, temperature_limit=p.highest_temperature + 5
    )
    return Protection(
        settings,
        sensors,
        noisy,
        OUTPUTS,
        partial(_interlocks, physical, scenario),
        may_rest=partial(_may_rest, p),
    )
