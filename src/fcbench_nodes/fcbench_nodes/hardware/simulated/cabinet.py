"""What the devices of a hardware file do each scan, with a simulated plant behind them."""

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
    """A device's memory, as its server shares it with the scan."""

    writes: int  # requests that have changed it

    def show(self, sensors: Mapping[str, float], *, is_tripped: bool) -> None: ...

    def orders(self) -> dict[str, float]:
        """Each output in SI, and ``enable`` and ``heartbeat`` if it has them."""


class _Guard:
    """The outputs follow their orders only while enabled and while the heartbeat changes.

    Once tripped, the watchdog holds until a heartbeat comes with ``enable`` at zero, so that a
    controller which stalled cannot carry on as if nothing had happened. Without a heartbeat any
    write counts as one, and without ``enable`` it holds until the orders are the safe values.
    """

    def __init__(self, device: Device, image: Image) -> None:
        self.device, self.image = device, image
        self.is_tripped, self.is_safe = False, True
        self.beat, self._beat_time = 0.0, -math.inf

    def drives(self, now: float) -> dict[str, float]:
        orders, safe = self.image.orders(), self.device.safe_values
        wanted = {n: orders[n] if math.isfinite(orders[n]) else value for n, value in safe.items()}
        is_idle = all(math.isclose(wanted[n], safe[n], rel_tol=1e-3, abs_tol=1e-7) for n in safe)
        enabled = bool(orders.get("enable", not is_idle))
        if (beat := orders.get("heartbeat", self.image.writes)) != self.beat:
            self.beat, self._beat_time = beat, now
            self.is_tripped = self.is_tripped and enabled
        elif enabled and now - self._beat_time > (self.device.watchdog_time or math.inf):
            self.is_tripped = True
        self.is_safe = self.is_tripped or not enabled
        return safe if self.is_safe else self.device.within_limits(wanted)


class Cabinet:
    def __init__(self, hardware: Hardware, scenario: Scenario, images: Mapping[str, Image]) -> None:
        self.guards = [_Guard(device, images[device.name]) for device in hardware.devices]
        simulation = scenario.plant.simulation(scenario)
        self._plant = Simulator(simulation, scenario.seed, scenario.faults)
        outputs = self._plant.outputs
        self._truth = [outputs.index(name) for name in simulation.truth]
        self._sensed = {base_name(name): outputs.index(name) for name in simulation.sensors}
        self._courses = {
            each.name: _read_course(each, hardware.sensors[each.name])
            for each in hardware.bench_config.inputs
        }
        self._outputs = list(hardware.actuators)
        self._separately = self.guards if len(self.guards) > 1 else []
        self.flags = ("safe", "heartbeat", *(f"{g.device.name}_safe" for g in self._separately))
        drives = (DRIVE.of(name) for name in self._outputs)
        self.names = ("time", *self.flags, *simulation.truth, *drives)
        self.cycle = 0

    def scan(self, now: float) -> list[float]:
        """Advance one cycle at this monotonic time. Returns the values of ``names``."""
        time = self.cycle / CYCLES_PER_SECOND
        values = {"time": time}
        for guard in self.guards:
            values |= guard.drives(now)
        results = self._plant.step(np.array([values[base_name(n)] for n in self._plant.inputs]))
        sensors = {name: results.item(index) for name, index in self._sensed.items()}
        for name, course in self._courses.items():
            sensors[name] = next(value for since, value in reversed(course) if since <= time)
        for guard in self.guards:
            guard.image.show(sensors, is_tripped=guard.is_tripped)
        self.cycle += 1
        return [
            time,
            all(guard.is_safe for guard in self.guards),
            self.guards[0].beat,
            *(guard.is_safe for guard in self._separately),
            *results[self._truth].tolist(),
            *(values[name] for name in self._outputs),
        ]


def _read_course(auxiliary: AuxiliaryInput, channel: Channel) -> list[tuple[float, float]]:
    """The key ``simulated``: one value, or pairs of a time and a value."""
    entry = channel.entry.mapping().get("simulated")
    if entry is not None and not isinstance(entry.value, list):
        return [(0.0, entry.quantity(channel.unit.si))]
    course = [(-math.inf, _quiet_value(auxiliary, channel))]
    for item in entry.items() if entry else ():
        if len(pair := item.items()) != 2:
            item.fail("a time and a value are needed, such as [30 s, 0]")
        course.append((pair[0].positive("s", or_zero=True), pair[1].quantity(channel.unit.si)))
    return sorted(course)


def _quiet_value(auxiliary: AuxiliaryInput, channel: Channel) -> float:
    thresholds = sorted({alarm.value for alarm in auxiliary.alarms})
    ends = [*filter(math.isfinite, channel.limits), *thresholds]
    between = [(one + other) / 2 for one in ends for other in ends if one < other]
    for value in (channel.unit.offset, 1.0, *between, *(1.4 * each for each in thresholds)):
        is_valid = channel.limits[0] <= value <= channel.limits[1]
        if is_valid and not any(alarm.is_raised_by(value) for alarm in auxiliary.alarms):
            return value
    raise InputError(f"{channel.entry.place}: say under 'simulated' what this input should read")
