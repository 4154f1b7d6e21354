"""The steel bench's actuators, and one 10 ms cycle of the whole."""

import math
from collections.abc import Mapping

import casadi as ca
import numpy as np

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD, Cycle
from fcbench.core.signals import KG_PER_HOUR, STANDARD_ATMOSPHERE, ZERO_CELSIUS
from fcbench.core.symbolic import Expression, Named, clip
from fcbench.physics.orifice import mass_flux, upstream_pressure
from fcbench.physics.water import IAPWS
from fcbench.plants.gas_conditioning.local_controllers import replaced_drives
from fcbench.plants.gas_conditioning.parameters import AIR, PUBLISHED_GAS_FLOW, STEAM
from fcbench.plants.gas_conditioning.simulated import instruments
from fcbench.plants.gas_conditioning.simulated.steel import vessel
from fcbench.plants.gas_conditioning.simulated.steel.benches import Bench

Values = Mapping[str, float]

SUPPLY_PRESSURE, BOILER_PRESSURE = 12e5, 6e5
BOILER_CAPACITY = 42.5 * KG_PER_HOUR
ELEMENT_LOSS = 0.3  # W/K
HOT_AT_REST, SUPERHEAT_AT_REST = ZERO_CELSIUS + 180, ZERO_CELSIUS + 160

_ELEMENT_CAPACITY, _ELEMENT_CONDUCTANCE = 400.0, 20.0  # J/K, W/K
_HEATER_SPEED = 0.5  # strokes per second
_BOILING = float(IAPWS.temperature(BOILER_PRESSURE))
_SUPERHEAT_AT_FULL_DUTY, _SUPERHEATER_LAG = ZERO_CELSIUS + 200, 20.0
_LONGEST_LINE = CYCLES_PER_SECOND  # cycles of delay
_SEATED = 0.005  # stroke below which a valve without drive shuts
_VESSEL = ("air_mass", "vapour_mass", "temperature", "wall_temperature", "film", "condensate")
_STACK = ("stack_air", "stack_vapour", "stack_air_flow")


def site_of(b: Bench) -> instruments.Site:
    return instruments.Site(b.size, b.ambient_temperature, b.heater_power)


def step(
    b: Bench, local_controllers: Values, initial: Values, cycle: Cycle, drives: Named
) -> Named:
    """Every variable of the bench, one cycle on. ``local_controllers`` holds their lags."""
    set_points = {instruments.set_point_of(name): initial[name] for name in local_controllers}
    machine = _Machine(b, local_controllers, {**initial, **set_points}, cycle)
    u = dict.fromkeys(replaced_drives(local_controllers), 0.0)
    u |= {name: machine.arrived(name, drive) for name, drive in drives.items()}
    memories = {name: cycle.memory(initial[name]) for name in _VESSEL + _STACK * b.has_stack}
    x = {name: memory.value for name, memory in memories.items()}
    pressure = vessel.pressure_in(b.volume, x["air_mass"], x["vapour_mass"], x["temperature"])

    air = machine.air(u, pressure)
    # Each line is flushed by the air, which takes this long per m³.
    flushing = pressure / (AIR.gas_constant * x["temperature"] * ca.fmax(air["gas_flow"], 1e-12))
    inflow = (
        air | machine.heater(u, air["gas_flow"], flushing) | machine.steam(u, pressure, flushing)
    )
    outlet = machine.stem("valve_stroke", u["valve_stroke"])
    inflow["valve_area"] = b.back_pressure_valve_area * _opening(
        outlet, b.back_pressure_rangeability
    )

    steps = _euler_steps(b)
    for _ in range(steps):
        rates = vessel.vessel(b, x, inflow, PERIOD / steps).rates
        x = {name: ca.fmax(value + PERIOD / steps * rates[name], 0) for name, value in x.items()}
        x["film"] = ca.fmin(x["film"], b.size * vessel.MOST_FILM)
    for name, memory in memories.items():
        memory.next = x[name]
    outputs = vessel.vessel(b, x, inflow, PERIOD / steps).outputs
    return x | inflow | outputs | {"downstream_pressure": outputs["pressure"]}


def _euler_steps(b: Bench) -> int:
    """Two, unless a mismatch has made the gas follow the wall too quickly for that."""
    lightest = 0.8 * b.ambient_pressure * b.volume / (AIR.gas_constant * (ZERO_CELSIUS + 100))
    fastest = vessel.conductance(b, 50 * KG_PER_HOUR * b.size) / AIR.isochoric_heat_capacity
    return max(2, math.ceil(PERIOD * fastest / lightest / 2.5))


def _opening(stem: Expression, rangeability: float) -> Expression:
    """An equal-percentage valve's share of its full area."""
    return (rangeability**stem - 1) / (rangeability - 1)


def _heater_map(b: Bench) -> tuple[list[float], list[float]]:
    first, last = b.flat_part
    return [0.0, first, last, 1.0], [0.0, first + 0.05, first + 0.08, 1.0]


def _effectiveness(b: Bench, hot_flow: Expression) -> Expression:
    carried = ca.fmax(hot_flow, 1e-12) * AIR.heat_capacity
    return 1 - ca.exp(-b.size * _ELEMENT_CONDUCTANCE / carried)


class _Machine:
    def __init__(
        self, bench: Bench, local_controllers: Values, initial: Values, cycle: Cycle
    ) -> None:
        self._bench, self._own, self._initial, self._cycle = (
            bench,
            local_controllers,
            initial,
            cycle,
        )

    def arrived(self, name: str, drive: Expression) -> Expression:
        late = self._history(name, drive, self._bench.drive_delay)[-1]
        return late if name.endswith(("pressure", "set_point")) else clip(late, 0, 1)

    def device(self, name: str, u: Named, air: Expression = 0) -> Expression:
        set_point, lag = instruments.set_point_of(name), self._own[name]
        taken = self._lag(set_point, u[set_point], instruments.SET_POINT_LAG * lag)
        final = instruments.settles_at(site_of(self._bench), name, taken, air)
        return self._lag(name, final, instruments.SLOWER * lag)

    def air(self, u: Named, pressure: Expression) -> Named:
        b = self._bench
        # A PLC counts gauge pressure from the standard atmosphere, and zero must shut the air.
        gauge = ca.fmax(u["regulator_pressure"] - max(b.ambient_pressure, STANDARD_ATMOSPHERE), 0)
        regulated = ca.fmin(b.ambient_pressure + b.regulator_gain * gauge, SUPPLY_PRESSURE)
        upstream = self._lag("upstream_pressure", regulated, b.regulator_lag)
        flow = b.orifice_area * mass_flux(AIR, b.ambient_temperature, upstream, pressure)
        if "gas_flow" in self._own:
            flow = self.device("gas_flow", u)
            upstream = SUPPLY_PRESSURE * (1 - 0.1 * flow / (b.size * PUBLISHED_GAS_FLOW))
        return {"upstream_pressure": upstream, "gas_flow": flow}

    def heater(self, u: Named, gas_flow: Expression, flushing: Expression) -> Named:
        b, cold = self._bench, self._bench.ambient_temperature
        stroke, split = (self._cycle.memory(self._initial["heater_stroke"]) for _ in range(2))
        reach = _HEATER_SPEED * PERIOD
        stroke.next = clip(u["heater_stroke"], stroke.value - reach, stroke.value + reach)
        backlash = b.heater_play / 2
        split.next = clip(split.value, stroke.next - backlash, stroke.next + backlash)
        share = ca.pw_lin(split.next, *map(ca.DM, _heater_map(b)))

        element = self._cycle.memory(self._initial["element_temperature"])
        rise = (element.value - cold) * _effectiveness(b, share * gas_flow)
        power = b.heater_power * u["heater_element"] - share * gas_flow * AIR.heat_capacity * rise
        power -= b.size * ELEMENT_LOSS * (element.value - cold)
        element.next = element.value + PERIOD * power / (b.size * _ELEMENT_CAPACITY)
        mixed = self._lag("mixed_temperature", cold + share * rise, b.gas_temperature_lag)
        if "gas_temperature" in self._own:
            mixed = self.device("gas_temperature", u, gas_flow)
            rise = 1.1 * (mixed - cold)
        return {
            "element_temperature": element.next,
            "hot_temperature": cold + rise,
            "mixed_temperature": mixed,
            "gas_temperature": self._line("mixed_temperature", mixed, b.heater_line * flushing),
        }

    def steam(self, u: Named, pressure: Expression, flushing: Expression) -> Named:
        b = self._bench
        wanted = _BOILING + u["superheater"] * (_SUPERHEAT_AT_FULL_DUTY - _BOILING)
        superheat = self._lag("superheat_temperature", wanted, _SUPERHEATER_LAG)
        turn = ca.fmod(self._cycle.read("time") / b.boiler_period, 1)
        boiler = BOILER_PRESSURE * (1 + b.boiler_swing * (4 * ca.fabs(turn - 0.5) - 1))
        opening = _opening(self.stem("steam_stroke", u["steam_stroke"]), b.steam_rangeability)
        flow = b.steam_valve_area * opening * mass_flux(STEAM, superheat, boiler, pressure)
        flow = ca.fmin(flow, b.size * BOILER_CAPACITY)
        if "steam_flow" in self._own:
            flow, superheat = self.device("steam_flow", u), SUPERHEAT_AT_REST
        return {
            "superheat_temperature": superheat,
            "steam_temperature": superheat - b.steam_cooling,
            "steam_flow": self._line("steam_flow", flow, b.steam_line * flushing),
        }

    def stem(self, name: str, drive: Expression) -> Expression:
        """It rests until its actuator is 0.7 stictions ahead, then jumps to 0.3 behind."""
        b = self._bench
        actuator, stem = (self._cycle.memory(self._initial[name]) for _ in range(2))
        pull, reach = (drive - actuator.value) * -math.expm1(-PERIOD / b.valve_lag), b.valve_speed
        actuator.next = actuator.value + clip(pull, -reach * PERIOD, reach * PERIOD)
        gap = actuator.next - stem.value
        slipped = actuator.next - 0.3 * b.stiction * ca.sign(gap)
        moved = ca.if_else(ca.fabs(gap) > 0.7 * b.stiction, slipped, stem.value)
        stem.next = ca.if_else(ca.logic_and(drive == 0, actuator.next < _SEATED), 0, moved)
        return stem.next

    def _lag(self, name: str, target: Expression, lag: float) -> Expression:
        state = self._cycle.memory(self._initial[name])
        state.next = target + (state.value - target) * math.exp(-PERIOD / lag)
        return state.next

    def _history(self, name: str, value: Expression, cycles: int) -> Expression:
        """The value now, and in each of the last cycles."""
        past = self._cycle.memory(np.full(cycles, self._initial[name]))
        history = ca.vertcat(value, past.value)
        past.next = history[:cycles]
        return history

    def _line(self, name: str, value: Expression, seconds: Expression) -> Expression:
        """The value as it was so long ago, to the nearest cycle."""
        candidates = ca.vertsplit(self._history(name, value, _LONGEST_LINE))
        index = ca.floor(ca.fmin(seconds * CYCLES_PER_SECOND, _LONGEST_LINE) + 0.5)
        while len(candidates) > 1:  # a binary search, by the bits of the index
            odd, index = ca.fmod(index, 2), ca.floor(index / 2)
            pairs = zip(candidates[::2], [*candidates[1::2], candidates[-1]], strict=False)
            candidates = [first + odd * (second - first) for first, second in pairs]
        return candidates[0]


def hardware_at(b: Bench, point: Values, *, running: bool) -> dict[str, float]:
    """The actuators' states and drives that deliver a point's virtual inputs, or that rest."""
    cold, ambient, pressure = b.ambient_temperature, b.ambient_pressure, point["pressure"]
    upstream = upstream_pressure(AIR, cold, point["gas_flow"] / b.orifice_area, pressure)
    rise = running * (HOT_AT_REST - cold)
    share = (point["gas_temperature"] - cold) / (HOT_AT_REST - cold)
    superheat = SUPERHEAT_AT_REST if running else _BOILING
    boiler = BOILER_PRESSURE * (1 + b.boiler_swing)
    steam_area = point["steam_flow"] / mass_flux(STEAM, superheat, boiler, pressure)
    strokes, shares = _heater_map(b)

    def stem(opening: float, rangeability: float) -> float:
        return min(
            math.log1p(max(float(opening), 0) * (rangeability - 1)) / math.log(rangeability), 1
        )

    gauge = (upstream - ambient) / b.regulator_gain
    values = {
        "upstream_pressure": upstream,
        "downstream_pressure": pressure,
        "regulator_pressure": max(ambient, STANDARD_ATMOSPHERE) + gauge,
        "element_temperature": cold + rise / _effectiveness(b, share * point["gas_flow"]),
        "hot_temperature": cold + rise,
        "mixed_temperature": point["gas_temperature"],
        "heater_stroke": np.interp(share, shares, strokes),
        "heater_element": share * point["gas_flow"] * AIR.heat_capacity * rise / b.heater_power,
        "superheat_temperature": superheat,
        "superheater": (superheat - _BOILING) / (_SUPERHEAT_AT_FULL_DUTY - _BOILING),
        "steam_stroke": stem(steam_area / b.steam_valve_area, b.steam_rangeability),
        "valve_stroke": stem(
            point["valve_area"] / b.back_pressure_valve_area, b.back_pressure_rangeability
        ),
        "film": 0.0,
        "condensate": 0.0,
    }
    return {name: float(value) for name, value in values.items()}
