"""Simulated devices with a loop of their own, for the rig and the steel benches.

Each is slower than its data sheet says, and off in its calibration. The values are assumed.
"""

import math
from dataclasses import dataclass, replace

import casadi as ca

from fcbench.core.roles import APPLIED, MEASURED
from fcbench.core.signals import KG_PER_HOUR
from fcbench.core.symbolic import Expression, clip
from fcbench.physics.sensor import Sensor
from fcbench.physics.simulator import Simulation
from fcbench.plants.bench_config import BenchConfig
from fcbench.plants.gas_conditioning.local_controllers import replaced_drives
from fcbench.plants.gas_conditioning.parameters import AIR

SLOWER = 1.25  # than the stated lag
SET_POINT_LAG = 0.15  # of the stated lag, as a second one ahead of it
_GAINS = {"gas_flow": 0.985, "steam_flow": 1.04}
_FULL_SCALE = {"gas_flow": 50 * KG_PER_HOUR, "steam_flow": 30 * KG_PER_HOUR}  # at size 1
_TURN_DOWN = {"gas_flow": 0.005, "steam_flow": 0.001}  # of full scale, below which it shuts
_HOTTER = 0.8  # K
_SUPPLIES = {"gas_flow": "air", "steam_flow": "steam", "gas_temperature": "power"}


@dataclass(frozen=True)
class Site:
    size: float
    cold: float  # K, of the supply air
    heater_power: float


def settles_at(site: Site, name: str, set_point: Expression, air: Expression) -> Expression:
    if name == "gas_temperature":
        most = site.cold + site.heater_power / (ca.fmax(air, 1e-9) * AIR.heat_capacity)
        return clip(set_point + _HOTTER, site.cold, most)
    full = site.size * _FULL_SCALE[name]
    return _GAINS[name] * ca.fmin(set_point, full) * (set_point > _TURN_DOWN[name] * full)


def fitted(simulation: Simulation, site: Site, bench_config: BenchConfig) -> Simulation:
    """With the devices' set points in the place of the drives that they replace."""
    own, gone = bench_config.local_controllers, replaced_drives(bench_config.local_controllers)
    drives = {name: signal for name, signal in simulation.drives.items() if name not in gone}
    sensors, supplies = dict(simulation.sensors), dict(simulation.supplies)
    if "gas_flow" in own:
        noise = 0.002 * site.size * _FULL_SCALE["gas_flow"]
        sensors[MEASURED.of("gas_flow")] = Sensor(noise=noise, lag=0.02)
    for name in bench_config.absent_sensors:
        sensors[MEASURED.of(name)] = Sensor(offset=math.nan)
    for name in own:
        drives[set_point_of(name)] = APPLIED.of(name)
        left = site.cold if name == "gas_temperature" else 0.0
        supplies[_SUPPLIES[name]] = {**supplies[_SUPPLIES[name]], set_point_of(name): left}
    first = {key(n): simulation.initial[n] for n in own for key in (set_point_of, taken_by)}
    initial = {**simulation.initial, **first}
    return replace(simulation, drives=drives, sensors=sensors, supplies=supplies, initial=initial)


def set_point_of(name: str) -> str:
    return f"{name}_set_point"


def taken_by(name: str) -> str:
    """The set point after the device's first lag."""
    return f"{name}_taken"
