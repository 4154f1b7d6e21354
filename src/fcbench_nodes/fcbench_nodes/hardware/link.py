"""One device's traffic, in a thread of its own, so that the control cycle never waits for it."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from threading import Event, Thread
from typing import TypeVar

from fcbench.core.block import PERIOD
from fcbench_nodes.hardware.channels import Device
from fcbench_nodes.hardware.driver import LinkError, Reading

Result = TypeVar("Result")
_AFTER_A_FAILURE, _WHILE_LOST = 0.005, 0.2  # s between attempts
_FIRST_ATTEMPTS = 3


@dataclass(frozen=True)
class DriveCommand:
    drives: Mapping[str, float]
    enabled: bool
    given: float  # monotonic time


class Link:
    """Writes the newest order and reads, in turn. Only its thread changes its attributes, and each
    in one assignment."""

    def __init__(self, device: Device, stall_time: float) -> None:
        self.device, self.driver = device, device.driver_class(device)
        self.title = f"{device.name} at {self.driver.link_traits.address}".removesuffix(" at ")
        self.reading, self.sampled = Reading(dict.fromkeys(device.sensors, math.nan)), -math.inf
        self.written: DriveCommand | None = None  # the last that the device has taken
        self.trouble, self.retries = "", 0  # the last failure, and how many there were
        self.failed = -math.inf  # when that was
        self.exchange_time = 0.0  # s, of the last write and read
        self.is_starved = False  # it has gone safe for want of orders, and stays so until told to
        self._answered = {"read": math.inf, "write": math.inf}
        self._order: DriveCommand | None = None
        self._stall_time = stall_time
        self._fresh, self._urgent, self._is_closing = Event(), Event(), False
        self._thread = Thread(target=self._run, name=device.name, daemon=True)

    def first_contact(self, action: Callable[[], Result]) -> Result:
        """Before the thread runs, with a few attempts."""
        for _ in range(_FIRST_ATTEMPTS - 1):
            try:
                return action()
            except LinkError:
                self.retries += 1
                time.sleep(_AFTER_A_FAILURE)
        try:
            return action()
        except LinkError as error:
            raise LinkError(self._described(error)) from None

    @property
    def is_open(self) -> bool:
        return self._thread.ident is not None

    def start(self, *, wait: bool) -> None:
        """With ``wait``, it has a reading when this returns."""
        if wait:
            self.first_contact(self._read)
        self._answered["read"] = time.monotonic()
        self._thread.start()

    def offer(self, order: DriveCommand, *, is_urgent: bool = False) -> None:
        if not self.is_open:
            return
        if self._order is None:
            self._answered["write"] = order.given
        self._order = order
        self._fresh.set()
        if is_urgent:
            self._urgent.set()

    def silence(self, now: float) -> float:
        """Seconds since it last took both a read and a write."""
        return now - min(self._answered.values())

    def is_lost(self, now: float) -> bool:
        return self.silence(now) > self.device.retry_for

    def stop(self) -> None:
        """The thread writes the last order, and closes the driver."""
        self._is_closing = True
        self._urgent.set()
        self._fresh.set()

    def join(self, timeout: float) -> None:
        self._thread.join(timeout) if self.is_open else self.driver.close()

    def _run(self) -> None:
        while not self._is_closing:
            began = time.monotonic()
            self._urgent.clear()
            self._fresh.clear()
            # What has just failed is the older of the two, so it gets the next attempt too.
            if self._order is not None:
                _ = self._attempt("write", self._write) or self._attempt("write", self._write)
            _ = self._attempt("read", self._read) or self._attempt("read", self._read)
            now = time.monotonic()
            self.exchange_time = now - began
            rest = self.device.period - PERIOD / 2 - self.exchange_time
            self._urgent.wait(max(rest, _WHILE_LOST) if self.is_lost(now) else rest)
            self._fresh.wait(PERIOD)
        if self._order is not None:
            _ = self._attempt("write", self._write) or self._attempt("write", self._write)
        self.driver.close()

    def _attempt(self, kind: str, action: Callable[[], None]) -> bool:
        try:
            action()
        except Exception as error:  # another's driver may raise anything, and must not end the link
            self.trouble, self.retries = self._described(error), self.retries + 1
            self.failed = time.monotonic()
            time.sleep(_AFTER_A_FAILURE)
            return False
        self._answered[kind] = time.monotonic()
        return True

    def _read(self) -> None:
        began = time.monotonic()
        self.reading = self.device.screen(self.driver.read())
        self.sampled = (began + time.monotonic()) / 2

    def _write(self) -> None:
        if (order := self._order) is None:
            return
        # The heartbeat vouches for the control cycle, and must not outlive it.
        is_stale = time.monotonic() - order.given > self._stall_time + 2 * PERIOD
        self.is_starved = order.enabled and (self.is_starved or is_stale)
        if self.is_starved:
            order = DriveCommand(self.device.safe_values, False, order.given)
        self.driver.write(order.drives, enabled=order.enabled)
        self.written = order

    def _described(self, error: Exception) -> str:
        if not isinstance(error, LinkError):
            return f"{self.title}: its driver failed with {error!r}"
        return f"{self.title}: {str(error).removeprefix(f'{self.driver.link_traits.address}: ')}"
