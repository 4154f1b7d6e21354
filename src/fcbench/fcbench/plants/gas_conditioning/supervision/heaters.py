"""The element and the superheater: their air, their limits, their sensors and their power."""

from collections.abc import Iterator
from typing import Any

import casadi as ca

from fcbench.control.interlocks import Interlock, is_in, smoothed, steadied
from fcbench.core.block import Cycle
from fcbench.core.phases import Level, Phase
from fcbench.core.signals import KG_PER_HOUR
from fcbench.physics.orifice import mass_flux
from fcbench.plants.gas_conditioning.loops import LEAST_HOT_TEMPERATURE
from fcbench.plants.gas_conditioning.parameters import AIR, GasParameters
from fcbench.plants.gas_conditioning.supervision.evidence import Evidence

_LEAST_DETECTABLE_FLOW = 2 * KG_PER_HOUR  # at size 1; below it the orifice's pressure drop is noise
_EASY_LOAD = 0.6  # of the element's power
_COOLING = 0.08  # K/s
_UNPOWERED = "the heater cools although it has power to spare: its supply or its element is lost"


def heater_checks(
    p: GasParameters, cycle: Cycle, seen: Evidence, set_point: float, settings: Any
) -> Iterator[Interlock]:
    upstream, downstream = (smoothed(cycle, f"{n}stream_pressure", 0.03) for n in ("up", "down"))
    passing = p.orifice_area * mass_flux(AIR, p.ambient_temperature, upstream, downstream)
    starved = ca.logic_and(seen.air > _LEAST_DETECTABLE_FLOW * p.size, passing < 0.3 * seen.air)
    # After a steep cut, the regulator's loop undershoots for a moment.
    delay = ca.if_else(steadied(cycle, seen.air, 0.5) > 1.5 * seen.air, 0.8, 0.15)
    yield Interlock("heater without flow: the air supply is lost", starved, delay)
    hot, superheat = (cycle.read(f"{name}_temperature.measured") for name in ("hot", "superheat"))
    yield Interlock("over-temperature of the heater", hot > settings.heater_limit)
    yield Interlock("over-temperature of the steam", superheat > settings.superheater_limit)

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
