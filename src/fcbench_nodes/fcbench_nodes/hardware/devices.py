"""Reads a device's part of a hardware file: its driver, its period and its watchdog."""

from dataclasses import replace
from importlib.metadata import entry_points

from fcbench.core.block import PERIOD
from fcbench.documents.document import Entry
from fcbench_nodes.hardware.channels import Channels, Device
from fcbench_nodes.hardware.driver import Driver

KEYS = ("driver", "period", "retry_for", "essential")
WATCHDOG_TIME = 0.3  # s without a new heartbeat, after which a PLC must go safe
_WATCHDOG_TIME_RANGE = (0.1, 5.0)  # s, the shortest and the longest that a file may state
_RETRY_SHARE = 0.9  # of the watchdog's time, so that fcbench notices a lost link before the device
_MAX_PERIOD = 10.0  # s


def driver_of(entry: Entry) -> type[Driver]:
    """Returns the driver class that a device's entry names, which by default is Modbus TCP's."""
    keys, drivers = entry.mapping(), entry_points(group="fcbench.drivers")
    name = keys["driver"].choice("driver", drivers.names) if "driver" in keys else "modbus_tcp"
    driver: type[Driver] = drivers[name].load()
    return driver


def watchdog_keys(channels: Channels, known: tuple[str, ...]) -> dict[str, Entry] | None:
    """Returns the entries under a device's ``watchdog`` key, or None if it has no watchdog.

    Args:
        channels: What the driver was given.
        known: The keys that the driver accepts there, besides ``time``.
    """
    keys = channels.document.mapping(required=["watchdog"] if channels.actuators else [])
    if "watchdog" not in keys:
        return None
    if isinstance(keys["watchdog"].value, str):
        keys["watchdog"].choice("watchdog", ["none"])
        return None
    stated = keys["watchdog"].mapping([*known, "time"])
    if "heartbeat" not in stated and "time" not in stated:
        keys["watchdog"].fail("name its 'heartbeat', or the 'time' of silence that it bears")
    return stated


def read_watchdog_time(keys: dict[str, Entry] | None) -> float | None:
    """Returns the watchdog's time in s from what ``watchdog_keys`` gave, or None without one."""
    if keys is None:
        return None
    if "time" not in keys:
        return WATCHDOG_TIME
    if (
        not _WATCHDOG_TIME_RANGE[0]
        <= (time := keys["time"].quantity("s"))
        <= _WATCHDOG_TIME_RANGE[1]
    ):
        keys["time"].fail("a time from {} to {:g} s is needed".format(*_WATCHDOG_TIME_RANGE))
    return time


def read_device(name: str, channels: Channels) -> Device:
    """Returns the device that has these channels, after reading and checking its timing."""
    entry = channels.document
    driver: Driver = channels.driver_class(channels)
    keys = {key: each for key, each in entry.mapping().items() if key not in driver.keys}
    watchdog_time = driver.link_traits.watchdog_time
    if not channels.sensors and not channels.actuators:
        entry.fail("no channel is on this device")
    period = keys["period"].quantity("s") if "period" in keys else driver.link_traits.usual_period
    if not PERIOD <= period <= _MAX_PERIOD:
        keys["period"].fail(f"a period from {PERIOD} to {_MAX_PERIOD:g} s is needed")
    device = Device(
        **vars(channels),
        name=name,
        period=period,
        retry_for=_RETRY_SHARE * (watchdog_time or WATCHDOG_TIME),
        watchdog_time=watchdog_time,
        is_essential="essential" not in keys or keys["essential"].flag(),
    )
    if "retry_for" in keys:
        device = replace(device, retry_for=keys["retry_for"].positive("s"))
    elif not watchdog_time and not device.actuators and not device.is_in_the_loop:
        # A device that is only watched may be slow, and may lose a few replies.
        device = replace(
            device, retry_for=max(device.retry_for, 2 * period + 3 * driver.link_traits.timeout)
        )
    _check_times(device, driver.link_traits.timeout, keys)
    if not device.is_essential and (device.actuators or device.is_in_the_loop):
        keys["essential"].fail(
            "only a device with nothing but auxiliary inputs can be done without"
        )
    return device


def _check_times(device: Device, timeout: float, keys: dict[str, Entry]) -> None:
    if device.watchdog_time and device.retry_for >= device.watchdog_time:
        keys["retry_for"].fail(f"it must be under the watchdog's {device.watchdog_time:g} s")
    if device.retry_for > _WATCHDOG_TIME_RANGE[1] and (device.actuators or device.is_in_the_loop):
        keys["retry_for"].fail(
            f"the control cannot run blind for over {_WATCHDOG_TIME_RANGE[1]:g} s"
        )
    if device.period + timeout >= device.retry_for:
        keys.get("period", device.document.mapping().get("connection", device.document)).fail(
            f"a period of {device.period:g} s and a timeout of {timeout:g} s are too long for a "
            f"control cycle: the device counts as lost after {device.retry_for:.3g} s"
        )
