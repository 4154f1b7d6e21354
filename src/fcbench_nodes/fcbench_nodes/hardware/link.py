"""Runs one device's reads and writes in a thread, so that the control cycle never waits."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from threading import Event, Thread
from typing import TypeVar

from fcbench.core.block import PERIOD
from fcbench_nodes.hardware.channels import Device
from fcbench_nodes.hardware.driver import Driver, LinkError, Reading

Result = TypeVar("Result")
_RETRY_DELAY = 0.005  # s after a failed call, so that one that fails at once does not spin
_LOST_RETRY_INTERVAL = 0.2  # s between exchanges with a device that counts as lost
_FIRST_ATTEMPTS = 3  # for each call that is made before the thread runs


@dataclass(frozen=True)
class DriveCommand:
    """Holds the values that are to be written to a device's outputs."""

    drives: Mapping[str, float]  # in SI, by channel name
    enabled: bool  # false while the device is to be safe
    given: float  # when the control cycle issued it, in s on the monotonic clock


class Link:
    """Writes the newest command to one device and reads its sensors, over and over.

    Once the thread runs, only it changes the attributes below, and each in a single assignment. The
    control cycle can therefore read them without a lock. Points in time are in s on the monotonic
    clock.

    Args:
        device: The device.
        stall_time: The time in s for which the control cycle may issue no command. Two cycles
            later, the link writes the safe values by itself.

    Attributes:
        title: The device's name and address, for messages.
        reading: The newest reading. Its values are NaN until the device has answered.
        sampled: When that reading was taken.
        written: The last command that the device has accepted.
        trouble: The last failure, in words.
        retries: The number of calls that have failed.
        failed: When the last call failed.
        exchange_time: The duration of the last write and read together, in s.
        is_starved: Whether the link has written the safe values because its commands stopped. It
            keeps writing them until it is given a command that is not enabled.
    """

    def __init__(self, device: Device, stall_time: float) -> None:
        self.device = device
        self.driver: Driver = device.driver_class(device)
        self.title = f"{device.name} at {self.driver.link_traits.address}".removesuffix(" at ")
        self.reading = Reading(dict.fromkeys(device.sensors, math.nan))
        self.sampled = -math.inf
        self.written: DriveCommand | None = None
        self.trouble = ""
        self.retries = 0
        self.failed = -math.inf
        self.exchange_time = 0.0
        self.is_starved = False
        # Infinity means that no answer is expected yet, and so it never counts as silence.
        self._answered_at = {"read": math.inf, "write": math.inf}
        self._command: DriveCommand | None = None
        self._stall_time = stall_time
        self._new_command = Event()  # ends the wait for the cycle's next command
        self._urgent_command = Event()  # also ends the wait for the device's period
        self._is_closing = False
        self._thread = Thread(target=self._run, name=device.name, daemon=True)

    def first_contact(self, action: Callable[[], Result]) -> Result:
        """Calls the driver before the thread runs, with a few attempts, and returns the result.

        Raises:
            LinkError: If the last attempt fails too.
        """
        for _ in range(_FIRST_ATTEMPTS - 1):
            try:
                return action()
            except LinkError:
                self.retries += 1
                time.sleep(_RETRY_DELAY)
        try:
            return action()
        except LinkError as error:
            raise LinkError(self._describe_failure(error)) from None

    @property
    def is_open(self) -> bool:
        """Returns whether the thread has been started."""
        return self._thread.ident is not None

    def start(self, *, wait: bool) -> None:
        """Starts the thread. With ``wait``, it first takes a reading or raises ``LinkError``."""
        if wait:
            self.first_contact(self._read)
        self._answered_at["read"] = time.monotonic()
        self._thread.start()

    def offer(self, command: DriveCommand, *, is_urgent: bool = False) -> None:
        """Hands the thread a command, in the place of any that it has not written yet.

        A command that ``is_urgent`` is written without waiting for the device's period to pass.
        """
        if not self.is_open:
            return
        if self._command is None:
            self._answered_at["write"] = command.given
        self._command = command
        self._new_command.set()
        if is_urgent:
            self._urgent_command.set()

    def silence(self, now: float) -> float:
        """Returns the time in s since the last successful read or write, whichever is older."""
        return now - min(self._answered_at.values())

    def is_lost(self, now: float) -> bool:
        """Returns whether the device has been silent for longer than its ``retry_for``."""
        return self.silence(now) > self.device.retry_for

    def stop(self) -> None:
        """Tells the thread to write the last command, close the driver and end."""
        self._is_closing = True
        self._urgent_command.set()
        self._new_command.set()

    def join(self, timeout: float) -> None:
        """Waits up to ``timeout`` s for the thread to end, or closes the driver if it never ran."""
        if self.is_open:
            self._thread.join(timeout)
        else:
            self.driver.close()

    def _run(self) -> None:
        while not self._is_closing:
            began = time.monotonic()
            self._urgent_command.clear()
            self._new_command.clear()
            if self._command is not None:
                self._attempt_twice("write", self._write)
            self._attempt_twice("read", self._read)
            now = time.monotonic()
            self.exchange_time = now - began
            # Half a cycle is kept back, because the wait for a new command follows.
            idle_time = self.device.period - PERIOD / 2 - self.exchange_time
            self._urgent_command.wait(
                max(idle_time, _LOST_RETRY_INTERVAL) if self.is_lost(now) else idle_time
            )
            self._new_command.wait(PERIOD)
        if self._command is not None:
            self._attempt_twice("write", self._write)
        self.driver.close()

    def _attempt_twice(self, kind: str, action: Callable[[], None]) -> None:
        """Repeats a failed call at once, since it is the one that is nearer to its deadline."""
        if not self._attempt(kind, action):
            self._attempt(kind, action)

    def _attempt(self, kind: str, action: Callable[[], None]) -> bool:
        """Makes one read or write, and returns whether it succeeded."""
        try:
            action()
        except Exception as error:  # whatever a driver raises, the thread must go on
            self.trouble, self.retries = self._describe_failure(error), self.retries + 1
            self.failed = time.monotonic()
            time.sleep(_RETRY_DELAY)
            return False
        self._answered_at[kind] = time.monotonic()
        return True

    def _read(self) -> None:
        began = time.monotonic()
        self.reading = self.device.screen(self.driver.read())
        self.sampled = (began + time.monotonic()) / 2

    def _write(self) -> None:
        if (command := self._command) is None:
            return
        # The heartbeat tells the device that the control cycle is alive. If the cycle has stopped
        # and this thread has not, it must therefore write the safe values.
        is_stale = time.monotonic() - command.given > self._stall_time + 2 * PERIOD
        self.is_starved = command.enabled and (self.is_starved or is_stale)
        if self.is_starved:
            command = DriveCommand(self.device.safe_values, False, command.given)
        self.driver.write(command.drives, enabled=command.enabled)
        self.written = command

    def _describe_failure(self, error: Exception) -> str:
        if not isinstance(error, LinkError):
            return f"{self.title}: its driver failed with {error!r}"
        return f"{self.title}: {str(error).removeprefix(f'{self.driver.link_traits.address}: ')}"
