"""Simulates a gas-conditioning bench that shares no code with the controller that it judges.

It differs from the controller's model in structure and in values: docs/simulated-benches.md lists
how. All values are in SI units.
"""

import math
import random
from dataclasses import dataclass

DT, KG_H, ICE = 0.01, 1 / 3600, 273.15
P_ROOM, T_ROOM = 100_800.0, 294.15
R_AIR, R_VAPOUR, CP_AIR, CP_VAPOUR, C_WATER = 287.05, 461.5, 1008.0, 1890.0, 4190.0
LATENT = 2.501e6  # at 0 °C, where liquid water and air have no enthalpy
DAMP = 8e-4  # vapour's share of the supply air, as a refrigerant dryer leaves it
LINER, FLANGES = 420.0, 750.0  # J/K
STEAM_AREA, OUTLET_AREA = 21.6e-6, 158e-6
PREHEATED = ICE + 52  # the wall's temperature in a preheated start, as on the steel bench


def clip(value, low, high):
    return low if value < low else high if value > high else value


def saturation(t):
    """Water's vapour pressure by DIPPR equation 101."""
    return math.exp(73.649 - 7258.2 / t - 7.3037 * math.log(t) + 4.1653e-6 * t * t)


def enthalpy(air, vapour, t):
    return (air * CP_AIR + vapour * CP_VAPOUR) * (t - ICE) + vapour * LATENT


def flux(high, low, rt, choke):
    """Mass flow per area by IEC 60534; a choke ratio of 0.53 passes what an ideal nozzle does."""
    x = clip(1 - low / high, 0.0, choke)
    return (1 - x / (3 * choke)) * high * math.sqrt(2 * x / rt)


def equal_percentage(stroke):
    return (50**stroke - 1) / 49


@dataclass
class Valve:
    """A pneumatic valve whose packing grips harder the longer the stem has rested."""

    full_area: float
    ripple: float  # of the plug's contour about the data sheet's
    pilot: float = 0.0
    push: float = 0.0
    stem: float = 0.0
    grip: float = 0.0

    def area(self, drive):
        self.pilot += (clip(drive, 0.0, 1.0) - self.pilot) * DT / 0.1
        self.push += clip((self.pilot - self.push) / 0.22, -0.6, 0.4) * DT  # the spring closes it
        force = self.push - self.stem
        excess = abs(force) - (0.0012 + 0.0018 * self.grip) * (1.2 - 0.5 * self.stem)
        if excess > 0:
            slip = 0.4 * excess
            self.stem += math.copysign(slip, force)
            self.grip *= math.exp(-slip / 2e-4)
        self.grip += (1 - self.grip) * DT / 2.0
        if drive <= 0 and self.push < 0.004:  # a vented actuator seats the plug
            self.stem = 0.0
        contour = 1 + self.ripple * math.sin(7 * self.stem + 4)
        return self.full_area * equal_percentage(self.stem) * contour


class Sensor:
    """Two lags in series, then a noisy converter that holds its reading for `period` cycles."""

    def __init__(self, rng, value, slow, fast, period, noise, offset, step):
        self.gauss, self.period, self.wait = rng.gauss, period, 0
        self.slow, self.fast = -math.expm1(-DT / slow), -math.expm1(-DT / fast)
        self.noise, self.offset, self.step = noise, offset, step
        self.outer = self.inner = self.reading = value

    def read(self, value):
        self.outer += (value - self.outer) * self.slow
        self.inner += (self.outer - self.inner) * self.fast
        self.wait -= 1
        if self.wait <= 0:
            self.wait = self.period
            raw = self.inner + self.offset + self.gauss(0.0, self.noise)
            self.reading = round(raw / self.step) * self.step
        return self.reading


@dataclass
class ForeignBench:
    """Call it with the drives to advance 10 ms and get the sensors."""

    seed: int = 0
    size: float = 1.0
    wall_temperature: float | None = None
    film: float = 0.0  # kg, whatever the size
    # The rest are true values at size 1. Of these, the data sheet knows only the volume.
    volume: float = 3.15e-3
    steam_valve_factor: float = 1.07
    outlet_valve_factor: float = 0.93
    heater_power: float = 780.0
    heat_loss: float = 0.7  # W/K from the flanges
    trace_heating: float = 0.0  # W into the flanges, which a thermostat fades out from 50 to 60 °C

    def __post_init__(self):
        s, rng = self.size, random.Random(self.seed)
        t = T_ROOM if self.wall_temperature is None else self.wall_temperature
        self.t = self.t_liner = self.t_flanges = t
        self.t_element = self.t_hot = self.t_mixed = self.t_inlet = T_ROOM
        self.p = self.p_regulator = self.p_dome = self.p_downstream = P_ROOM
        self.p_boiler, self.t_superheat, self.burner = 6e5, 432.0, rng.random() < 0.5
        mass = P_ROOM * self.volume * s / ((R_AIR + DAMP * (R_VAPOUR - R_AIR)) * t)
        self.air, self.vapour = mass * (1 - DAMP), mass * DAMP
        self.humidity = self.vapour * R_VAPOUR * t / (self.volume * s * saturation(t))
        self.hold_up = max(0.025 * s, self.film)
        self.steam_valve = Valve(STEAM_AREA * s * self.steam_valve_factor, 0.05)
        self.outlet_valve = Valve(OUTLET_AREA * s * self.outlet_valve_factor, -0.05)
        self.motor = self.flap = self.steam = self.outflow = self.condensate = self.drained = 0.0
        self.inflow = (0.0, 0.0, 0.0)  # air, vapour and enthalpy that reach the chamber
        self.rng, self.log, self.bus, self.flow_filter = rng, [], [], [0.0] * 30
        flow = KG_H * s
        self.sensors = {
            "temperature": Sensor(rng, t, 1.3, 0.4, 12, 0.1, -0.12, 0.04),
            "pressure": Sensor(rng, P_ROOM, 0.015, 0.008, 1, 1900.0, -350.0, 100.0),
            "humidity": Sensor(rng, self.humidity, 4.4, 1.0, 12, 0.018, -0.008, 0.001),
            "mass_flow": Sensor(rng, 0.0, 0.7, 0.4, 8, 1.7 * flow, -0.15 * flow, 0.04 * flow),
            "upstream_pressure": Sensor(rng, P_ROOM, 0.01, 0.005, 1, 550.0, -1100.0, 300.0),
            "downstream_pressure": Sensor(rng, P_ROOM, 0.01, 0.005, 1, 450.0, 250.0, 100.0),
            "hot_temperature": Sensor(rng, T_ROOM, 0.6, 0.15, 5, 0.12, -0.8, 0.1),
            "mixed_temperature": Sensor(rng, T_ROOM, 0.6, 0.15, 5, 0.12, 0.4, 0.1),
            "superheat_temperature": Sensor(rng, 432.0, 0.9, 0.3, 5, 0.12, -0.7, 0.1),
        }
        self.offsets = [sensor.offset for sensor in self.sensors.values()]

    def __call__(self, drives):
        self.bus.append(dict(drives))
        drives = self.bus.pop(0) if len(self.bus) > 2 else dict.fromkeys(drives, 0.0)
        gas, steam, t_steam = self._gas(drives), *self._steam(drives)
        air, damp = gas * (1 - DAMP), gas * DAMP
        heat = enthalpy(air, damp, self.t_inlet) + enthalpy(0.0, steam, t_steam)
        self.inflow = (air, damp + steam, heat)
        self._chamber(self.outlet_valve.area(drives["valve_stroke"]))

        t, p, humidity, flow, offsets = self.t, self.p, self.humidity, self.outflow, self.offsets
        self.log.append((t + offsets[0], p + offsets[1], humidity + offsets[2], flow + offsets[3]))
        self.flow_filter.append(flow)
        values = (t, p, humidity, self.flow_filter.pop(0), self.p_regulator, self.p_downstream)
        values += (self.t_hot, self.t_mixed, self.t_superheat)
        readings = {k: s.read(v) for (k, s), v in zip(self.sensors.items(), values, strict=True)}
        readings["humidity"] = clip(readings["humidity"], 0.0, 1.0)
        return readings

    def _gas(self, drives):
        """Regulator, orifice, heater and line; returns the flow."""
        gauge = clip(drives["regulator_pressure"], P_ROOM, 12e5) - P_ROOM
        self.p_dome += (P_ROOM + gauge * (1.02 - gauge / 3e7) - self.p_dome) * 0.3  # it droops
        self.p_regulator += (self.p_dome - self.p_regulator) * 0.45
        w = 4.42e-6 * flux(self.p_regulator, self.p_downstream, R_AIR * T_ROOM, 0.55)  # at size 1
        self.p_downstream = self.p + 1.1e10 * w * w * self.t_inlet / self.p

        self.motor += (
            clip((clip(drives["heater_stroke"], 0, 1) - self.motor) / 0.15, -0.4, 0.4) * DT
        )
        self.flap = clip(self.flap, self.motor - 0.012, self.motor + 0.012)
        x = clip((self.flap - 0.012) / 0.976, 0.0, 1.0)
        share = x + 0.09 * math.sin(2 * math.pi * x) - 0.15 * x * (1 - x)
        rate = w * share * CP_AIR
        rise = self.t_element - T_ROOM
        gain = rise * -math.expm1(-7.0 / (rate + 1e-9) ** 0.4)
        power = self.heater_power * drives["heater_element"]
        self.t_element += (power - rate * gain - 0.35 * rise) * DT / 350.0
        self.t_hot = T_ROOM + gain
        # The tee's metal follows faster at high flow, and a slow stream loses more in the line.
        self.t_mixed += (T_ROOM + share * gain - self.t_mixed) * (0.25 + 28 * w) * DT
        arriving = T_ROOM + (self.t_mixed - T_ROOM) * math.exp(-0.14 / (w * CP_AIR + 1e-9))
        self.t_inlet += (arriving - self.t_inlet) * DT / (0.1 + 4e-9 * self.p / (w + 5e-4))
        return w * self.size

    def _steam(self, drives):
        """Boiler, superheater, valve and traced line; returns the flow and its temperature."""
        w = self.steam / self.size
        # A pressure switch cycles the burner, so the swing's shape and period follow the load.
        if self.p_boiler > 6.14e5 or self.p_boiler < 5.84e5:
            self.burner = self.p_boiler < 6e5
        raised = (42.5 * KG_H if self.burner else 0.0) - w - 4 * KG_H
        self.p_boiler += (2.2e5 * raised + self.rng.gauss(0.0, 2000.0)) * DT
        t_boiling = 432.0 + 6.6e-5 * (self.p_boiler - 6e5)
        cooling = (5.0 + w * CP_VAPOUR) * (self.t_superheat - t_boiling)
        self.t_superheat += (240.0 * drives["superheater"] - cooling) * DT / 130.0
        area = self.steam_valve.area(drives["steam_stroke"])
        passed = area * flux(self.p_boiler, self.p, R_VAPOUR * self.t_superheat, 0.49)
        self.steam += (min(passed, 42.5 * KG_H * self.size) - self.steam) * DT / 0.15
        throttled = self.t_superheat - 3.5e-5 * (self.p_boiler - self.p)
        return self.steam, 398.0 + (throttled - 398.0) * w / (w + 0.7 * KG_H)

    def _chamber(self, area):
        s, t, p, volume = self.size, self.t, self.p, self.volume * self.size
        air_in, vapour_in, heat_in = self.inflow
        mass, r = self.air + self.vapour, self.air * R_AIR + self.vapour * R_VAPOUR
        cp = self.air * CP_AIR + self.vapour * CP_VAPOUR
        energy = enthalpy(self.air, self.vapour, t) - r * t
        forced = 100.0 * ((air_in + vapour_in) / (20 * KG_H * s)) ** 0.62
        free = 5.0 + 2.0 * abs(t - self.t_liner) ** 0.25
        conductance = s * math.hypot(forced, free)

        # Water, in kg this step. Dew heats the liner; mist heats the gas, then settles.
        per_pascal = volume / (R_VAPOUR * t)
        dew = self.vapour - min(saturation(self.t_liner), p) * per_pascal
        dew *= -math.expm1(-0.8 * conductance * DT / cp)
        if dew < 0:  # a shrinking puddle wets less of the wall
            dew = max(dew * min(self.film / (0.004 * s), 1.0) ** (2 / 3), -self.film)
        mist = max(self.vapour - max(dew, 0.0) - saturation(t) * per_pascal, 0.0) * DT / 0.8
        carried = enthalpy(0.0, dew, t) + mist * C_WATER * (t - ICE)

        # The outflow is implicit in the pressure: an open valve vents in less than one step.
        rt, drop = r * t / mass, max(abs(p - P_ROOM), 0.01)
        opening = area * flux(P_ROOM + drop, P_ROOM, rt, 0.56) / drop
        stiffness = rt * cp / ((cp - r) * volume)
        excess = p - P_ROOM + stiffness * ((air_in + vapour_in) * DT - dew - mist)
        self.outflow = opening * excess / (1 + opening * stiffness * DT)
        wet, t_out = (self.vapour / mass, t) if self.outflow > 0 else (DAMP, T_ROOM)
        air_out, vapour_out = self.outflow * (1 - wet), self.outflow * wet
        self.air += (air_in - air_out) * DT
        self.vapour += (vapour_in - vapour_out) * DT - dew - mist
        energy += (heat_in - enthalpy(air_out, vapour_out, t_out)) * DT - carried

        # So is the temperature, since the gas holds next to no heat.
        r = self.air * R_AIR + self.vapour * R_VAPOUR
        cv = self.air * CP_AIR + self.vapour * CP_VAPOUR - r
        surplus = energy - enthalpy(self.air, self.vapour, self.t_liner) + r * self.t_liner
        above = surplus / (cv + conductance * DT)
        self.t = t = self.t_liner + above
        self.p = r * t / volume
        self.humidity = self.vapour * R_VAPOUR * t / (volume * saturation(t))
        self._wall(conductance * above * DT + carried, dew + mist)
        self.condensate += max(dew, 0.0) + mist

    def _wall(self, heat, water):
        s = self.size
        bridge = 14.0 * s * (self.t_liner - self.t_flanges) * DT
        self.film += water
        heat -= bridge + water * C_WATER * (self.t_liner - ICE)
        self.t_liner += heat / (LINER * s + self.film * C_WATER)
        self.drained += max(self.film - self.hold_up, 0.0)
        self.film = min(self.film, self.hold_up)
        trace = self.trace_heating * clip((ICE + 60 - self.t_flanges) / 10, 0.0, 1.0)
        outside = trace - self.heat_loss * (self.t_flanges - T_ROOM)
        self.t_flanges += (bridge / s + outside * DT) / FLANGES

    def data_sheet(self):
        """What the suppliers would tell a commissioning engineer, errors included."""
        s, strokes = self.size, [i / 20 for i in range(21)]

        def table(area):
            values = [f"{area * s * equal_percentage(x):.6g} m^2" for x in strokes]
            return {"stroke": list(strokes), "value": values}

        return {
            "volume": f"{round(self.volume * 1e3) * s:g} L",
            "ambient_pressure": f"{P_ROOM:g} Pa",
            "ambient_temperature": f"{T_ROOM:g} K",
            "steam_table": table(STEAM_AREA),
            "valve_table": table(OUTLET_AREA),
            "gas_flow_limit": f"{40 * s:g} kg/h",
            "steam_flow_limit": f"{30 * s:g} kg/h",
            "heater_power": f"{800 * s:g} W",
            "orifice_area": f"{4.55e-6 * s:g} m^2",
            "valve_area_limit": f"{2e-4 * s:g} m^2",
            "mass_flow_sensor_noise": f"{1.7 * s:g} kg/h",
        }
