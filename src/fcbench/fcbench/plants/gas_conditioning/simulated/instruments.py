"""Simulates the local controllers, for the rig and the steel benches.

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

SLOWER = 1.25  # a device's true lag, relative to the stated one
SET_POINT_LAG = 0.15  # a second lag on its set point, relative to the stated one
_GAINS = {"gas_flow": 0.985, "steam_flow": 1.04}  # delivered flow over set point
_FULL_SCALE = {"gas_flow": 50 * KG_PER_HOUR, "steam_flow": 30 * KG_PER_HOUR}  # at size 1
_TURN_DOWN = {"gas_flow": 0.005, "steam_flow": 0.001}  # of full scale, below which it shuts
_TEMPERATURE_OFFSET = 0.8  # K by which the temperature controller settles above its set point
_SUPPLIES = {"gas_flow": "air", "steam_flow": "steam", "gas_temperature": "power"}


@dataclass(frozen=True)
class Site:
    """Holds what a simulated local controller needs to know of its bench."""

    size: float
    cold: float  # K, of the supply air
    heater_power: float


def settles_at(site: Site, name: str, set_point: Expression, air: Expression) -> Expression:
    """Returns what the local controller of an input delivers at rest, at this air flow."""
    if name == "gas_temperature":
        reachable = site.cold + site.heater_power / (ca.fmax(air, 1e-9) * AIR.heat_capacity)
        return clip(set_point + _TEMPERATURE_OFFSET, site.cold, reachable)
    full_scale = site.size * _FULL_SCALE[name]
    is_open = set_point > _TURN_DOWN[name] * full_scale
    return _GAINS[name] * ca.fmin(set_point, full_scale) * is_open


def fitted(simulation: Simulation, site: Site, bench_config: BenchConfig) -> Simulation:
    """Returns the simulation with the local controllers' set points for the replaced drives."""
    devices = bench_config.local_controllers
    replaced = replaced_drives(devices)
    drives = {name: signal for name, signal in simulation.drives.items() if name not in replaced}
    sensors, supplies = dict(simulation.sensors), dict(simulation.supplies)
    if "gas_flow" in devices:
        noise = 0.002 * site.size * _FULL_SCALE["gas_flow"]
        sensors[MEASURED.of("gas_flow")] = Sensor(noise=noise, lag=0.02)
    for name in bench_config.absent_sensors:
        sensors[MEASURED.of(name)] = Sensor(offset=math.nan)
    for name in devices:
        drives[set_point_of(name)] = APPLIED.of(name)
        without_supply = site.cold if name == "gas_temperature" else 0.0
        supplies[_SUPPLIES[name]] = {
            **supplies[_SUPPLIES[name]],
            set_point_of(name): without_supply,
        }
    device_states = {
        key(n): simulation.initial[n] for n in devices for key in (set_point_of, taken_by)
    }
    initial = {**simulation.initial, **device_states}
    return replace(simulation, drives=drives, sensors=sensors, supplies=supplies, initial=initial)


def set_point_of(name: str) -> str:
    """Returns the name of the model's input that is this local controller's set point."""
    return f"{name}_set_point"


def taken_by(name: str) -> str:
    """Returns the name of the state that is the set point after the device's first lag."""
    return f"{name}_taken"
