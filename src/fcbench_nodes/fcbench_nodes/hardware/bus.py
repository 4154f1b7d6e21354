"""All of a bench's devices as one: the newest readings in, the newest drives out."""

import math
import time
from collections.abc import Mapping

from fcbench.control.auxiliary import PERMIT
from fcbench.core.block import PERIOD
from fcbench.core.graph import LINK_DELAY
from fcbench.core.roles import Role
from fcbench_nodes.hardware.config import Hardware
from fcbench_nodes.hardware.driver import LinkError
from fcbench_nodes.hardware.link import DriveCommand, Link

_LEAD = 0.05  # s by which a load's permit goes before the rest
_LONGEST_WAIT = 0.12  # s for that, where the permit's own device is slow or lost
_SMOOTHING = PERIOD / 2.0  # of ages, over two seconds
_OLDEST = 0.15  # s: a reading that is older is an outage, and no delay to allow for
_CLOSING = 0.5  # s


class Bus:
    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self.links = [Link(device, hardware.bench_config.stall_time) for device in hardware.devices]
        outputs = hardware.bench_config.outputs
        self._permits = {each.name: each.safe for each in outputs if each.follows == PERMIT}
        self._last = DriveCommand(hardware.safe_values, False, -math.inf)
        self._dropped: float | None = None  # when the permits went, while the rest waits for them
        self._safe_at = math.inf
        self._looks = 0
        self._reading_ages = dict.fromkeys(self.links, 0.0)
        self._drive_ages = dict.fromkeys(self.links, 0.0)

    def open(self, *, is_first: bool) -> None:
        """Only the first time, before the cycle runs, does it wait for the devices."""
        for link in self.links if is_first else ():
            if link.first_contact(link.driver.is_driven_by_another):
                raise LinkError(f"another controller is already driving {link.title}")
        for link in self.links:
            link.start(wait=is_first)

    def readings(self, now: float) -> dict[str, float]:
        """Called once a cycle. The sensors of a device that is lost are NaN."""
        values, delays = dict[str, float](), [(0.0, 0.0)]
        self._looks += 1
        share = max(1 / self._looks, _SMOOTHING)  # right from the first second on
        for link in self.links:
            sensors = link.reading.sensors
            values |= dict.fromkeys(sensors, math.nan) if link.is_lost(now) else sensors
            given = link.written.given if link.written else now
            for ages, since in ((self._reading_ages, link.sampled), (self._drive_ages, given)):
                ages[link] += share * (min(now - since, _OLDEST) - ages[link])
            if link.device.is_in_the_loop:
                values |= {Role.AGE.of(name): self._reading_ages[link] for name in sensors}
                writes = bool(link.device.actuators)
                delays.append(
                    (bool(sensors) * self._reading_ages[link], writes * self._drive_ages[link])
                )
        return values | {LINK_DELAY: sum(map(max, zip(*delays, strict=True)))}

    def drive(self, drives: Mapping[str, float]) -> None:
        self._dropped = None
        self._give(self._hardware.within_limits(drives), enabled=True)

    def make_safe(self) -> None:
        """The permits go first. Call this again until ``is_safe``."""
        now, last = time.monotonic(), self._last
        if self._dropped is None and any(last.drives[n] != off for n, off in self._permits.items()):
            self._dropped, self._safe_at = now, now + _LONGEST_WAIT
        if self._dropped is not None and self._have_permits_gone():
            self._safe_at = min(self._safe_at, now + _LEAD)
        if self._dropped is not None and now < self._safe_at:
            self._give({**last.drives, **self._permits}, enabled=True)
        else:
            self._dropped = None
            self._give(self._hardware.safe_values, enabled=False)

    @property
    def is_safe(self) -> bool:
        """As far as its orders go."""
        return not self._last.enabled

    def close(self) -> None:
        while not self.is_safe:
            self.make_safe()
            time.sleep(0 if self.is_safe else PERIOD)
        deadline = time.monotonic() + _CLOSING
        for link in self.links:
            link.stop()
        for link in self.links:
            link.join(max(0.0, deadline - time.monotonic()))

    def _have_permits_gone(self) -> bool:
        return all(
            link.written is not None and link.written.drives[name] == off
            for link in self.links
            for name, off in self._permits.items()
            if name in link.device.actuators
        )

    def _give(self, drives: Mapping[str, float], *, enabled: bool) -> None:
        before, self._last = self._last, DriveCommand(drives, enabled, time.monotonic())
        has_changed = any(before.drives[name] != drives[name] for name in self._permits)
        for link in self.links:
            own = {name: drives[name] for name in link.device.actuators}
            order = DriveCommand(own, enabled, self._last.given)
            link.offer(order, is_urgent=has_changed or enabled != before.enabled)
