"""The element and the superheater: their air, their limits, their sensors and their power."""

from collections.abc import Iterator
from typing import cast

import casadi as ca

from fcbench.control.interlocks import Interlock, is_in, smoothed, steadied
from fcbench.control.plausibility import as_read
from fcbench.core.block import Cycle
from fcbench.core.graph import LINK_DELAY
from fcbench.core.phases import Level, Phase
from fcbench.core.roles import MEASURED, REFERENCE
from fcbench.core.signals import KG_PER_HOUR
from fcbench.core.symbolic import known_or
from fcbench.physics.orifice import mass_flux
from fcbench.plants.gas_conditioning.choices import has_own_loop, parameters_of
from fcbench.plants.gas_conditioning.control.loops import (
    LEAST_HOT_TEMPERATURE,
    HeaterSettings,
    loop_settings,
)
from fcbench.plants.gas_conditioning.parameters import AIR, GasParameters
from fcbench.plants.gas_conditioning.supervision.evidence import Evidence
from fcbench.plants.gas_conditioning.supervision.limits import GasSupervisorSettings
from fcbench.plants.scenario import Scenario

_LEAST_DETECTABLE_FLOW = 2 * KG_PER_HOUR  # at size 1; below it the orifice's pressure drop is noise
_EASY_LOAD = 0.6  # of the element's power
_COOLING = 0.08  # K/s
_UNPOWERED = "the heater cools although it has power to spare: its supply or its element is lost"


def heater_checks(
    scenario: Scenario, cycle: Cycle, seen: Evidence, settings: GasSupervisorSettings
) -> Iterator[Interlock]:
    p, without = parameters_of(scenario), scenario.fittings.without
    yield _starvation(scenario, cycle, seen)
    for name, part, limit in (
        ("hot", "heater", settings.heater_limit),
        ("superheat", "steam", settings.superheater_limit),
    ):
        if f"{name}_temperature" not in without:
            is_hot = cycle.read(MEASURED.of(f"{name}_temperature")) > limit
            yield Interlock(f"over-temperature of the {part}", is_hot)
    if not has_own_loop(scenario, "gas_temperature"):
        heater = cast(HeaterSettings, loop_settings(scenario, "heater"))
        yield from _element_checks(p, cycle, seen, heater.hot_temperature, settings)
    elif "mixed_temperature" not in without:
        is_hot = cycle.read(MEASURED.of("mixed_temperature")) > settings.heater_limit
        yield Interlock("over-temperature of the heater", is_hot)


def _starvation(scenario: Scenario, cycle: Cycle, seen: Evidence) -> Interlock:
    p, air, least = parameters_of(scenario), seen.air, _LEAST_DETECTABLE_FLOW
    # After a steep cut, the regulator's loop undershoots for a moment.
    delay = ca.if_else(steadied(cycle, air, 0.5) > 1.5 * air, 0.8, 0.15)
    if not has_own_loop(scenario, "gas_flow"):
        upstream, downstream = (
            smoothed(cycle, f"{n}stream_pressure", 0.03) for n in ("up", "down")
        )
        passing = p.orifice_area * mass_flux(AIR, p.ambient_temperature, upstream, downstream)
    elif "gas_flow" not in scenario.fittings.without:
        passing, delay = smoothed(cycle, "gas_flow", 0.03), 0.3 + 2 * p.gas_flow_lag
    else:
        # Only the meter is left. It is slow and noisy, and sees nothing of the air that fills.
        meter = p.sensor("mass_flow")
        wanted = ca.fmin(air, cycle.read(REFERENCE.of("mass_flow")))
        air = steadied(cycle, as_read(cycle, wanted, meter), 0.5)
        passing, delay = smoothed(cycle, "mass_flow", 0.5), 1.0 + meter.lag + meter.dead_time
        least = max(least, 2 * meter.noise / p.size)
    late = known_or(cycle.read(LINK_DELAY), 0)
    starved = ca.logic_and(air > least * p.size, passing < 0.3 * air)
    return Interlock("heater without flow: the air supply is lost", starved, delay + late)


def _element_checks(
    p: GasParameters,
    cycle: Cycle,
    seen: Evidence,
    set_point: float,
    settings: GasSupervisorSettings,
) -> Iterator[Interlock]:
    hot, mixed = (smoothed(cycle, f"{name}_temperature", 1.0) for name in ("hot", "mixed"))
    is_running = is_in(cycle, Phase.RUNNING)
    # The mix lags, so it is held against the hottest that the branch has lately been.
    beyond = mixed - ca.fmax(hot, steadied(cycle, hot, 5 * p.gas_temperature_lag))
    cause = "the mix is hotter than the hot branch: one of their sensors is wrong"
    yield Interlock(cause, is_running * (beyond > 15 * settings.leeway), 2.0)

    load = seen.air * AIR.heat_capacity * (mixed - p.ambient_temperature)
    is_cooling = (steadied(cycle, hot, 2.0) - hot) / 2.0 > _COOLING
    fades = is_running * is_cooling * (load < _EASY_LOAD * p.heater_power)
    # The set point may have been lowered since the start, though never this far.
    yield Interlock(_UNPOWERED, fades * (hot < LEAST_HOT_TEMPERATURE - 3), 8.0, Level.STOP)
    yield Interlock(_UNPOWERED, fades * (hot < set_point - 5), 8.0, Level.WARNING)
