"""Simulates what the devices of a hardware file do in each scan, with a plant behind them."""

import math
from collections.abc import Mapping
from typing import Protocol

import numpy as np

from fcbench.control.auxiliary import AuxiliaryInput
from fcbench.core.block import CYCLES_PER_SECOND
from fcbench.core.errors import InputError
from fcbench.core.roles import DRIVE
from fcbench.core.signals import base_name
from fcbench.physics.simulator import Simulator
from fcbench.plants.scenario import Scenario
from fcbench_nodes.hardware.channels import Channel, Device
from fcbench_nodes.hardware.config import Hardware


class Image(Protocol):
    """Is a device's process image: the memory that its server shares with the scan."""

    writes: int  # requests that have changed it

    def show(self, sensors: Mapping[str, float], *, is_tripped: bool) -> None:
        """Stores the sensors' values, given in SI, and whether the watchdog has tripped."""

    def orders(self) -> dict[str, float]:
        """Returns each output's command in SI, and ``enable`` and ``heartbeat`` if it has them."""


class _Watchdog:
    """Lets a device's outputs follow their commands only while enabled and the heartbeat changes.

    Once tripped, it holds until a heartbeat comes with ``enable`` at zero, so that a controller
    which stalled cannot carry on as if nothing had happened. Without a heartbeat any write counts
    as one, and without ``enable`` it holds until the commands are the safe values.
    """

    def __init__(self, device: Device, image: Image) -> None:
        self.device, self.image = device, image
        self.is_tripped = False
        self.is_safe = True
        self.beat = 0.0  # the heartbeat's last value
        self._beat_time = -math.inf  # when it last changed, in s on the monotonic clock

    def drives(self, now: float) -> dict[str, float]:
        """Returns the values in SI that reach the plant, at this time on the monotonic clock."""
        commands, safe = self.image.orders(), self.device.safe_values
        wanted = {
            n: commands[n] if math.isfinite(commands[n]) else value for n, value in safe.items()
        }
        is_idle = all(math.isclose(wanted[n], safe[n], rel_tol=1e-3, abs_tol=1e-7) for n in safe)
        enabled = bool(commands.get("enable", not is_idle))
        if (beat := commands.get("heartbeat", self.image.writes)) != self.beat:
            self.beat, self._beat_time = beat, now
            self.is_tripped = self.is_tripped and enabled
        elif enabled and now - self._beat_time > (self.device.watchdog_time or math.inf):
            self.is_tripped = True
        self.is_safe = self.is_tripped or not enabled
        return safe if self.is_safe else self.device.within_limits(wanted)


class Cabinet:
    """Steps the simulated plant, and connects it to the process image of every device."""

    def __init__(self, hardware: Hardware, scenario: Scenario, images: Mapping[str, Image]) -> None:
        self.guards = [_Watchdog(device, images[device.name]) for device in hardware.devices]
        simulation = scenario.plant.simulation(scenario)
        self._plant = Simulator(simulation, scenario.seed, scenario.faults)
        outputs = self._plant.outputs
        self._truth = [outputs.index(name) for name in simulation.truth]
        self._sensed = {base_name(name): outputs.index(name) for name in simulation.sensors}
        self._input_profiles = {
            each.name: _read_profile(each, hardware.sensors[each.name])
            for each in hardware.bench_config.inputs
        }
        self._outputs = list(hardware.actuators)
        # With several devices, each also has a column that says whether it is safe.
        self._listed_guards = self.guards if len(self.guards) > 1 else []
        self.flags = ("safe", "heartbeat", *(f"{g.device.name}_safe" for g in self._listed_guards))
        drives = (DRIVE.of(name) for name in self._outputs)
        self.names = ("time", *self.flags, *simulation.truth, *drives)
        self.cycle = 0

    def scan(self, now: float) -> list[float]:
        """Advances one cycle at this monotonic time, and returns the values of ``names``."""
        time = self.cycle / CYCLES_PER_SECOND
        values = {"time": time}
        for guard in self.guards:
            values |= guard.drives(now)
        results = self._plant.step(np.array([values[base_name(n)] for n in self._plant.inputs]))
        sensors = {name: results.item(index) for name, index in self._sensed.items()}
        for name, profile in self._input_profiles.items():
            sensors[name] = next(value for since, value in reversed(profile) if since <= time)
        for guard in self.guards:
            guard.image.show(sensors, is_tripped=guard.is_tripped)
        self.cycle += 1
        return [
            time,
            all(guard.is_safe for guard in self.guards),
            self.guards[0].beat,
            *(guard.is_safe for guard in self._listed_guards),
            *results[self._truth].tolist(),
            *(values[name] for name in self._outputs),
        ]


def _read_profile(auxiliary: AuxiliaryInput, channel: Channel) -> list[tuple[float, float]]:
    """Returns pairs of a time and a value from the key ``simulated``, which may be one value."""
    entry = channel.entry.mapping().get("simulated")
    if entry is not None and not isinstance(entry.value, list):
        return [(0.0, entry.quantity(channel.unit.si))]
    profile = [(-math.inf, _value_without_alarm(auxiliary, channel))]
    for item in entry.items() if entry else ():
        if len(pair := item.items()) != 2:
            item.fail("a time and a value are needed, such as [30 s, 0]")
        profile.append((pair[0].positive("s", or_zero=True), pair[1].quantity(channel.unit.si)))
    return sorted(profile)


def _value_without_alarm(auxiliary: AuxiliaryInput, channel: Channel) -> float:
    """Returns a value within an input's limits that raises none of its alarms."""
    thresholds = sorted({alarm.value for alarm in auxiliary.alarms})
    ends = [*filter(math.isfinite, channel.limits), *thresholds]
    between = [(one + other) / 2 for one in ends for other in ends if one < other]
    for value in (channel.unit.offset, 1.0, *between, *(1.4 * each for each in thresholds)):
        is_valid = channel.limits[0] <= value <= channel.limits[1]
        if is_valid and not any(alarm.is_raised_by(value) for alarm in auxiliary.alarms):
            return value
    raise InputError(f"{channel.entry.place}: say under 'simulated' what this input should read")
