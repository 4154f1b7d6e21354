"""Simulates a steel bench's actuators, and advances the whole bench by one 10 ms cycle."""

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
# In stictions: how far an actuator gets ahead before its stem slips, and how far after the slip.
_BREAKAWAY, _AFTER_SLIP = 0.7, 0.3
_LONGEST_LINE = CYCLES_PER_SECOND  # cycles of delay
_SEATED = 0.005  # stroke below which a valve without drive shuts
_VESSEL = ("air_mass", "vapour_mass", "temperature", "wall_temperature", "film", "condensate")
_STACK = ("stack_air", "stack_vapour", "stack_air_flow")


def site_of(b: Bench) -> instruments.Site:
    """Returns what a simulated local controller needs to know of the bench."""
    return instruments.Site(b.size, b.ambient_temperature, b.heater_power)


def step(
    b: Bench, local_controllers: Values, initial: Values, cycle: Cycle, drives: Named
) -> Named:
    """Returns every variable of the bench after one more cycle.

    Args:
        b: The bench.
        local_controllers: The stated lag of each local controller in s, by its input.
        initial: Every variable at the start of the run.
        cycle: Keeps the states from one cycle to the next.
        drives: The drives of this cycle.
    """
    set_points = {instruments.set_point_of(name): initial[name] for name in local_controllers}
    machine = _Machine(b, local_controllers, {**initial, **set_points}, cycle)
    u = dict.fromkeys(replaced_drives(local_controllers), 0.0)
    u |= {name: machine.arrived(name, drive) for name, drive in drives.items()}
    states = _VESSEL + _STACK if b.has_stack else _VESSEL
    memories = {name: cycle.memory(initial[name]) for name in states}
    x = {name: memory.value for name, memory in memories.items()}
    pressure = vessel.pressure_in(b.volume, x["air_mass"], x["vapour_mass"], x["temperature"])

    air = machine.air(u, pressure)
    # Each line is flushed by the air, which takes this long per m³.
    delay_per_volume = pressure / (
        AIR.gas_constant * x["temperature"] * ca.fmax(air["gas_flow"], 1e-12)
    )
    inflow = (
        air
        | machine.heater(u, air["gas_flow"], delay_per_volume)
        | machine.steam(u, pressure, delay_per_volume)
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
    """Returns the Euler steps per cycle: two, unless the gas follows the wall too quickly."""
    least_gas_mass = 0.8 * b.ambient_pressure * b.volume / (AIR.gas_constant * (ZERO_CELSIUS + 100))
    highest_exchange = (
        vessel.conductance(b, 50 * KG_PER_HOUR * b.size) / AIR.isochoric_heat_capacity
    )
    return max(2, math.ceil(PERIOD * highest_exchange / least_gas_mass / 2.5))


def _opening(stem: Expression, rangeability: float) -> Expression:
    """Returns the share of its full area that an equal-percentage valve has at this stroke."""
    return (rangeability**stem - 1) / (rangeability - 1)


def _heater_map(b: Bench) -> tuple[list[float], list[float]]:
    """Returns the heater's strokes, and the share of the air that is heated at each."""
    first, last = b.flat_part
    return [0.0, first, last, 1.0], [0.0, first + 0.05, first + 0.08, 1.0]


def _effectiveness(b: Bench, hot_flow: Expression) -> Expression:
    capacity_flow = ca.fmax(hot_flow, 1e-12) * AIR.heat_capacity
    return 1 - ca.exp(-b.size * _ELEMENT_CONDUCTANCE / capacity_flow)


class _Machine:
    """Advances each actuator by one cycle."""

    def __init__(
        self, bench: Bench, local_controllers: Values, initial: Values, cycle: Cycle
    ) -> None:
        self._bench = bench
        self._local_controllers = local_controllers
        self._initial = initial
        self._cycle = cycle

    def arrived(self, name: str, drive: Expression) -> Expression:
        """Returns a drive as it reaches its actuator, after the bench's delay."""
        delayed = self._history(name, drive, self._bench.drive_delay)[-1]
        return delayed if name.endswith(("pressure", "set_point")) else clip(delayed, 0, 1)

    def device(self, name: str, u: Named, air: Expression = 0) -> Expression:
        """Returns what the local controller of an input delivers."""
        set_point, lag = instruments.set_point_of(name), self._local_controllers[name]
        lagged_set_point = self._lag(set_point, u[set_point], instruments.SET_POINT_LAG * lag)
        settled = instruments.settles_at(site_of(self._bench), name, lagged_set_point, air)
        return self._lag(name, settled, instruments.SLOWER * lag)

    def air(self, u: Named, pressure: Expression) -> Named:
        """Returns the pressure ahead of the metering orifice, and the air flow."""
        b = self._bench
        # A PLC counts gauge pressure from the standard atmosphere, and zero must shut the air.
        gauge = ca.fmax(u["regulator_pressure"] - max(b.ambient_pressure, STANDARD_ATMOSPHERE), 0)
        regulated = ca.fmin(b.ambient_pressure + b.regulator_gain * gauge, SUPPLY_PRESSURE)
        upstream = self._lag("upstream_pressure", regulated, b.regulator_lag)
        flow = b.orifice_area * mass_flux(AIR, b.ambient_temperature, upstream, pressure)
        if "gas_flow" in self._local_controllers:
            flow = self.device("gas_flow", u)
            upstream = SUPPLY_PRESSURE * (1 - 0.1 * flow / (b.size * PUBLISHED_GAS_FLOW))
        return {"upstream_pressure": upstream, "gas_flow": flow}

    def heater(self, u: Named, gas_flow: Expression, delay_per_volume: Expression) -> Named:
        """Returns the temperatures of the element, the hot branch, the mix and the inlet."""
        b, cold = self._bench, self._bench.ambient_temperature
        stroke, split = (self._cycle.memory(self._initial["heater_stroke"]) for _ in range(2))
        largest_move = _HEATER_SPEED * PERIOD
        stroke.next = clip(
            u["heater_stroke"], stroke.value - largest_move, stroke.value + largest_move
        )
        half_backlash = b.heater_play / 2
        split.next = clip(split.value, stroke.next - half_backlash, stroke.next + half_backlash)
        hot_share = ca.pw_lin(split.next, *map(ca.DM, _heater_map(b)))

        element = self._cycle.memory(self._initial["element_temperature"])
        rise = (element.value - cold) * _effectiveness(b, hot_share * gas_flow)
        power = (
            b.heater_power * u["heater_element"] - hot_share * gas_flow * AIR.heat_capacity * rise
        )
        power -= b.size * ELEMENT_LOSS * (element.value - cold)
        element.next = element.value + PERIOD * power / (b.size * _ELEMENT_CAPACITY)
        mixed = self._lag("mixed_temperature", cold + hot_share * rise, b.gas_temperature_lag)
        if "gas_temperature" in self._local_controllers:
            mixed = self.device("gas_temperature", u, gas_flow)
            rise = 1.1 * (mixed - cold)
        return {
            "element_temperature": element.next,
            "hot_temperature": cold + rise,
            "mixed_temperature": mixed,
            "gas_temperature": self._line(
                "mixed_temperature", mixed, b.heater_line * delay_per_volume
            ),
        }

    def steam(self, u: Named, pressure: Expression, delay_per_volume: Expression) -> Named:
        """Returns the steam's temperatures, and its flow into the chamber."""
        b = self._bench
        settled = _BOILING + u["superheater"] * (_SUPERHEAT_AT_FULL_DUTY - _BOILING)
        superheat = self._lag("superheat_temperature", settled, _SUPERHEATER_LAG)
        boiler_phase = ca.fmod(self._cycle.read("time") / b.boiler_period, 1)
        boiler_pressure = BOILER_PRESSURE * (
            1 + b.boiler_swing * (4 * ca.fabs(boiler_phase - 0.5) - 1)
        )
        opening = _opening(self.stem("steam_stroke", u["steam_stroke"]), b.steam_rangeability)
        flow = b.steam_valve_area * opening * mass_flux(STEAM, superheat, boiler_pressure, pressure)
        flow = ca.fmin(flow, b.size * BOILER_CAPACITY)
        if "steam_flow" in self._local_controllers:
            flow, superheat = self.device("steam_flow", u), SUPERHEAT_AT_REST
        return {
            "superheat_temperature": superheat,
            "steam_temperature": superheat - b.steam_cooling,
            "steam_flow": self._line("steam_flow", flow, b.steam_line * delay_per_volume),
        }

    def stem(self, name: str, drive: Expression) -> Expression:
        """Returns the position of a valve's stem, which sticks and slips behind its actuator."""
        b = self._bench
        actuator, stem = (self._cycle.memory(self._initial[name]) for _ in range(2))
        free_move = (drive - actuator.value) * -math.expm1(-PERIOD / b.valve_lag)
        largest_move = b.valve_speed * PERIOD
        actuator.next = actuator.value + clip(free_move, -largest_move, largest_move)
        gap = actuator.next - stem.value
        slipped = actuator.next - _AFTER_SLIP * b.stiction * ca.sign(gap)
        moved = ca.if_else(ca.fabs(gap) > _BREAKAWAY * b.stiction, slipped, stem.value)
        stem.next = ca.if_else(ca.logic_and(drive == 0, actuator.next < _SEATED), 0, moved)
        return stem.next

    def _lag(self, name: str, target: Expression, lag: float) -> Expression:
        state = self._cycle.memory(self._initial[name])
        state.next = target + (state.value - target) * math.exp(-PERIOD / lag)
        return state.next

    def _history(self, name: str, value: Expression, cycles: int) -> Expression:
        """Returns the present value, followed by that of each of the last cycles."""
        past = self._cycle.memory(np.full(cycles, self._initial[name]))
        history = ca.vertcat(value, past.value)
        past.next = history[:cycles]
        return history

    def _line(self, name: str, value: Expression, seconds: Expression) -> Expression:
        """Returns the value as it was so many seconds ago, to the nearest cycle."""
        candidates = ca.vertsplit(self._history(name, value, _LONGEST_LINE))
        index = ca.floor(ca.fmin(seconds * CYCLES_PER_SECOND, _LONGEST_LINE) + 0.5)
        while len(candidates) > 1:  # a binary search, by the bits of the index
            odd, index = ca.fmod(index, 2), ca.floor(index / 2)
            pairs = zip(candidates[::2], [*candidates[1::2], candidates[-1]], strict=False)
            candidates = [first + odd * (second - first) for first, second in pairs]
        return candidates[0]


def hardware_at(b: Bench, point: Values, *, running: bool) -> dict[str, float]:
    """Returns the actuators' states and drives at an equilibrium, or at rest if not running."""
    cold, ambient, pressure = b.ambient_temperature, b.ambient_pressure, point["pressure"]
    upstream = upstream_pressure(AIR, cold, point["gas_flow"] / b.orifice_area, pressure)
    rise = HOT_AT_REST - cold if running else 0.0
    hot_share = (point["gas_temperature"] - cold) / (HOT_AT_REST - cold)
    superheat = SUPERHEAT_AT_REST if running else _BOILING
    boiler_pressure = BOILER_PRESSURE * (1 + b.boiler_swing)
    steam_area = point["steam_flow"] / mass_flux(STEAM, superheat, boiler_pressure, pressure)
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
        "element_temperature": cold + rise / _effectiveness(b, hot_share * point["gas_flow"]),
        "hot_temperature": cold + rise,
        "mixed_temperature": point["gas_temperature"],
        "heater_stroke": np.interp(hot_share, shares, strokes),
        "heater_element": hot_share * point["gas_flow"] * AIR.heat_capacity * rise / b.heater_power,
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
