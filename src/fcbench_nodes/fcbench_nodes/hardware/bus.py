"""Presents all of a bench's devices as one, with the newest readings and the newest drives."""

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

_PERMIT_LEAD = 0.05  # s by which the permits are withdrawn before the other outputs go safe
_PERMIT_TIMEOUT = (
    0.12  # s that the other outputs wait at most, if a permit's device is slow or lost
)
_AGE_FILTER_GAIN = PERIOD / 2.0  # the gain of the ages' low-pass filter, for a time constant of 2 s
_MAX_AGE = 0.15  # s; anything older is an outage, and not a delay that the control should allow for
_CLOSE_TIMEOUT = 0.5  # s that the links have for their last write


class Bus:
    """Collects the readings of every device's link, and shares the drives out among the links.

    A permit is an auxiliary output that allows a load to run. When the bus goes safe, it withdraws
    the permits first, so that the load is off before its supply is.
    """

    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self.links = [Link(device, hardware.bench_config.stall_time) for device in hardware.devices]
        outputs = hardware.bench_config.outputs
        self._permits = {each.name: each.safe for each in outputs if each.follows == PERMIT}
        self._last_command = DriveCommand(hardware.safe_values, False, -math.inf)
        # While the other outputs wait for the permits, these say since when and until when.
        self._permits_withdrawn_at: float | None = None
        self._safe_at = math.inf
        self._reading_count = 0
        self._reading_ages = dict.fromkeys(self.links, 0.0)
        self._drive_ages = dict.fromkeys(self.links, 0.0)

    def open(self, *, is_first: bool) -> None:
        """Starts every link.

        Args:
            is_first: Whether the control cycle has yet to begin. Only then does it wait for the
                devices, and check that no other controller drives them.

        Raises:
            LinkError: If a device that it waits for does not answer, or is driven by another.
        """
        for link in self.links if is_first else ():
            if link.first_contact(link.driver.is_driven_by_another):
                raise LinkError(f"another controller is already driving {link.title}")
        for link in self.links:
            link.start(wait=is_first)

    def readings(self, now: float) -> dict[str, float]:
        """Returns the newest value of every sensor, the readings' ages and the loop's delay.

        It must be called once in each cycle, because it also steps the filter of the ages. The
        values are in SI, and those of a lost device are NaN. ``now`` is in s on the monotonic
        clock.
        """
        values: dict[str, float] = {}
        delays = [(0.0, 0.0)]  # of each device in a control loop: of its readings and its drives
        self._reading_count += 1
        # The filter begins as a plain mean, so that it does not have to rise from zero.
        gain = max(1 / self._reading_count, _AGE_FILTER_GAIN)
        for link in self.links:
            sensors = link.reading.sensors
            values |= dict.fromkeys(sensors, math.nan) if link.is_lost(now) else sensors
            commanded_at = link.written.given if link.written else now
            for ages, since in (
                (self._reading_ages, link.sampled),
                (self._drive_ages, commanded_at),
            ):
                ages[link] += gain * (min(now - since, _MAX_AGE) - ages[link])
            if link.device.is_in_the_loop:
                values |= {Role.AGE.of(name): self._reading_ages[link] for name in sensors}
                reading_delay = self._reading_ages[link] if sensors else 0.0
                drive_delay = self._drive_ages[link] if link.device.actuators else 0.0
                delays.append((reading_delay, drive_delay))
        # The loop's delay is that of the slowest reading plus that of the slowest drive.
        return values | {LINK_DELAY: sum(map(max, zip(*delays, strict=True)))}

    def drive(self, drives: Mapping[str, float]) -> None:
        """Sends the drives, given in SI by channel name, after clipping them to their limits."""
        self._permits_withdrawn_at = None
        self._send_to_links(self._hardware.within_limits(drives), enabled=True)

    def make_safe(self) -> None:
        """Withdraws the permits, and shortly afterwards sends every output's safe value.

        It never waits, so it must be called again until ``is_safe``.
        """
        now, last = time.monotonic(), self._last_command
        if self._permits_withdrawn_at is None and any(
            last.drives[n] != off for n, off in self._permits.items()
        ):
            self._permits_withdrawn_at, self._safe_at = now, now + _PERMIT_TIMEOUT
        if self._permits_withdrawn_at is not None and self._are_permits_withdrawn():
            self._safe_at = min(self._safe_at, now + _PERMIT_LEAD)
        if self._permits_withdrawn_at is not None and now < self._safe_at:
            self._send_to_links({**last.drives, **self._permits}, enabled=True)
        else:
            self._permits_withdrawn_at = None
            self._send_to_links(self._hardware.safe_values, enabled=False)

    @property
    def is_safe(self) -> bool:
        """Returns whether the safe values were sent last. A device may not have taken them yet."""
        return not self._last_command.enabled

    def close(self) -> None:
        """Makes the outputs safe, and then stops the links."""
        while not self.is_safe:
            self.make_safe()
            time.sleep(0 if self.is_safe else PERIOD)
        deadline = time.monotonic() + _CLOSE_TIMEOUT
        for link in self.links:
            link.stop()
        for link in self.links:
            link.join(max(0.0, deadline - time.monotonic()))

    def _are_permits_withdrawn(self) -> bool:
        return all(
            link.written is not None and link.written.drives[name] == off
            for link in self.links
            for name, off in self._permits.items()
            if name in link.device.actuators
        )

    def _send_to_links(self, drives: Mapping[str, float], *, enabled: bool) -> None:
        previous, self._last_command = (
            self._last_command,
            DriveCommand(drives, enabled, time.monotonic()),
        )
        has_permit_changed = any(previous.drives[name] != drives[name] for name in self._permits)
        for link in self.links:
            device_drives = {name: drives[name] for name in link.device.actuators}
            command = DriveCommand(device_drives, enabled, self._last_command.given)
            link.offer(command, is_urgent=has_permit_changed or enabled != previous.enabled)
