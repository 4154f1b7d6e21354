"""Holds the values of the steel benches. Controllers are judged on them, so none is ever eased.

[K] J. Kancsár, dissertation, TU Wien, 2018. The rest is assumed.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from fcbench.core.signals import KG_PER_HOUR, ZERO_CELSIUS
from fcbench.physics.sensor import Sensor

_BORE_AREA = math.pi / 4 * 2.5e-3**2  # [K]
_STEAM_VALVE_AREA, _OUTLET_AREA = 21.6e-6, 158e-6  # on the data sheets [K]

# Each sensor's noise, offset and resolution, and the control cycles from one sample to the next.
_SENSORS = {
    "temperature": (0.1, 0.15, 0.05, 10),
    "pressure": (2000.0, 400.0, 125.0, 1),
    "humidity": (0.02, 0.01, 0.001, 10),
    "mass_flow": (1.7 * KG_PER_HOUR, 0.2 * KG_PER_HOUR, 0.05 * KG_PER_HOUR, 10),
    "upstream_pressure": (500.0, 1500.0, 400.0, 1),
    "downstream_pressure": (500.0, -300.0, 125.0, 1),
    "hot_temperature": (0.1, 1.0, 0.1, 1),
    "mixed_temperature": (0.1, -0.5, 0.1, 1),
    "superheat_temperature": (0.1, 1.0, 0.1, 1),
}
_LOOP_SENSOR_LAGS = {
    "upstream_pressure": 0.01,
    "downstream_pressure": 0.01,
    "hot_temperature": 0.5,
    "mixed_temperature": 0.5,
    "superheat_temperature": 1.0,
}
_EXTENSIVE = (
    *("size", "volume", "wall_capacity", "wall_conductance", "heat_loss", "trace_heating"),
    *("orifice_area", "heater_power", "heater_line", "steam_line"),
    *("steam_valve_area", "back_pressure_valve_area"),
)


@dataclass(frozen=True)
class Bench:
    """Holds the true values of one simulated bench in SI. The defaults are those of ``steel``."""

    size: float = 1.0  # scales the extensive values that have no field of their own
    ambient_pressure: float = 1e5
    ambient_temperature: float = ZERO_CELSIUS + 22
    has_stack: bool = False

    volume: float = 2.972e-3  # [K]
    wall_capacity: float = 1100.0  # J/K
    wall_conductance: float = 120.0  # W/K at 20 kg/h
    heat_loss: float = 0.8  # W per kelvin of wall above ambient
    trace_heating: float = 0.5  # W per kelvin of wall below 100 °C

    drive_delay: int = 2  # cycles
    regulator_lag: float = 0.04  # [K]
    regulator_gain: float = 0.98  # delivered over commanded gauge pressure
    orifice_area: float = 0.87 * _BORE_AREA

    heater_power: float = 800.0  # [K]
    heater_play: float = 0.03  # the backlash of the heater's valves, as a share of the stroke
    flat_part: tuple[float, float] = (0.35, 0.50)  # strokes between which the split hardly changes
    gas_temperature_lag: float = 2.5  # [K]
    heater_line: float = 0.3e-3  # m³ between the mixing point and the chamber

    boiler_swing: float = 0.03  # relative amplitude of the boiler's pressure
    boiler_period: float = 60.0  # s
    steam_cooling: float = 30.0  # K from the superheater to the chamber
    steam_line: float = 0.2e-3  # m³ between the steam valve and the chamber

    steam_valve_area: float = 0.95 * _STEAM_VALVE_AREA
    steam_rangeability: float = 45.0
    back_pressure_valve_area: float = 1.05 * _OUTLET_AREA
    back_pressure_rangeability: float = 55.0
    valve_lag: float = 0.3  # [K]
    valve_speed: float = 0.5  # strokes per second
    stiction: float = 0.005  # as a share of the stroke

    temperature_sensor_lag: float = 1.5
    pressure_sensor_lag: float = 0.02
    humidity_sensor_lag: float = 4.0
    humidity_drying: float = 7 / 4  # the falling lag over the rising one
    mass_flow_sensor_lag: float = 1.0
    mass_flow_sensor_dead_time: float = 0.4
    offset_shares: tuple[float, ...] = (1.0,) * len(_SENSORS)  # factor on each sensor's offset

    def scaled(self, factors: Mapping[str, float]) -> "Bench":
        """Returns the bench with these factors on its values."""
        return replace(self, **{name: getattr(self, name) * f for name, f in factors.items()})

    def resized(self, factor: float) -> "Bench":
        """Returns the same bench with every extensive value in proportion."""
        return self.scaled(dict.fromkeys(_EXTENSIVE, factor))

    @property
    def sensors(self) -> dict[str, Sensor]:
        """Returns the bench's sensors, by the signal that each measures."""
        sensors = {}
        for (name, values), share in zip(_SENSORS.items(), self.offset_shares, strict=True):
            noise, offset, step, every = values
            scale = self.size if name == "mass_flow" else 1.0
            lag = _LOOP_SENSOR_LAGS.get(name) or getattr(self, f"{name}_sensor_lag")
            sensors[name] = Sensor(
                noise=scale * noise,
                lag=lag,
                dead_time=getattr(self, f"{name}_sensor_dead_time", 0.0),
                every=every,
                falling_lag=lag * self.humidity_drying if name == "humidity" else None,
                offset=scale * share * offset,
                step=scale * step,
                slow_share=0.25,
            )
        return sensors


_LARGE = Bench(
    volume=12e-3,
    wall_capacity=2200.0,
    heat_loss=1.4,
    trace_heating=0.9,
    drive_delay=3,
    heater_line=0.6e-3,
    steam_line=0.4e-3,
    valve_lag=0.6,
    valve_speed=0.2,
)


def _family_member(seed: int) -> Bench:
    # A stream of its own, so that a member does not correlate with its noise.
    random = np.random.default_rng([seed, *b"family"])

    def draw(least: float, most: float) -> float:
        return float(random.uniform(least, most))

    volume_factor = 2 ** draw(-0.5, 2)
    length_factor = math.sqrt(volume_factor)
    heat_loss, flat_from = length_factor * draw(0.5, 1), draw(0.25, 0.45)
    return Bench(
        ambient_pressure=draw(0.98e5, 1.025e5),
        ambient_temperature=ZERO_CELSIUS + draw(18, 26),
        volume=volume_factor * Bench.volume,
        wall_capacity=length_factor * draw(800, 1200),
        wall_conductance=60 * 4 ** draw(0, 1),
        heat_loss=heat_loss,
        trace_heating=heat_loss * draw(0.4, 0.8),
        drive_delay=int(random.integers(1, 4)),
        regulator_lag=draw(0.03, 0.06),
        regulator_gain=draw(0.97, 1.03),
        orifice_area=_BORE_AREA * draw(0.82, 0.95),
        heater_play=draw(0.01, 0.04),
        flat_part=(flat_from, flat_from + draw(0.05, 0.2)),
        gas_temperature_lag=draw(2, 3.5),
        heater_line=length_factor * draw(0.15e-3, 0.4e-3),
        boiler_swing=draw(0.01, 0.04),
        boiler_period=draw(40, 120),
        steam_cooling=draw(20, 45),
        steam_line=length_factor * draw(0.1e-3, 0.3e-3),
        steam_valve_area=_STEAM_VALVE_AREA * draw(0.9, 1.1),
        steam_rangeability=draw(40, 60),
        back_pressure_valve_area=_OUTLET_AREA * draw(0.9, 1.1),
        back_pressure_rangeability=draw(40, 60),
        valve_lag=draw(0.2, 0.6),
        valve_speed=draw(0.2, 1),
        stiction=draw(0.002, 0.006),
        temperature_sensor_lag=draw(0.7, 2.5),
        pressure_sensor_lag=draw(0.01, 0.03),
        humidity_sensor_lag=draw(3, 6),
        humidity_drying=draw(1.2, 2),
        mass_flow_sensor_lag=draw(0.7, 1.4),
        mass_flow_sensor_dead_time=draw(0.2, 0.5),
        offset_shares=tuple(draw(-1, 1) for _ in _SENSORS),
    )


# By the model's name, from the scenario's seed.
BENCHES: dict[str, Callable[[int], Bench]] = {
    "steel": lambda seed: Bench(),
    "large": lambda seed: _LARGE,
    "family": _family_member,
}
