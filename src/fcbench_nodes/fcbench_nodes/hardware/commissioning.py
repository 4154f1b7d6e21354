"""Checks the hardware's channels and speed without moving the plant, for ``fcbench check``."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from fcbench.core.errors import InputError
from fcbench.core.phases import Level
from fcbench_nodes.hardware.channels import Channel
from fcbench_nodes.hardware.config import Hardware, read_hardware
from fcbench_nodes.hardware.driver import LinkError
from fcbench_nodes.hardware.link import Link

_MIN_ROUNDS, _MAX_ROUNDS = 3, 50  # timed rounds of one read and one rehearsed write
_TIMING_DURATION = 3.0  # s after which no further round begins, so that a slow device is done soon
_RETRY_OVERHEAD = 0.015  # s that a retry and the scheduler take besides the calls themselves
_ROUNDS_PER_FAILURE = 5  # a device whose calls fail more often than this cannot run the bench
_REPLY_MARGIN = 1.3  # a timeout is only suggested if it is this many times the slowest reply


@dataclass
class CommissioningReport:
    """Holds what ``fcbench check`` has found.

    Attributes:
        channels: A row for each channel: its name, its kind, its value and a remark.
        devices: A row for each device: its name, its times to read, to write and to do both, and
            the verdict.
        warnings: Everything that the user should look at, in words.
        are_channels_sound: Whether every sensor gave a usable value.
        are_devices_quick: Whether every device is fast and reliable enough to run the bench.
    """

    channels: list[list[str]] = field(default_factory=list)
    devices: list[list[str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    are_channels_sound: bool = True
    are_devices_quick: bool = True


def examine(path: Path) -> CommissioningReport:
    """Reads every channel of a hardware file and times every device, and writes to none.

    Raises:
        InputError: If the file is wrong, or a device does not answer.
    """
    hardware = read_hardware(path)
    links = [Link(device, hardware.bench_config.stall_time) for device in hardware.devices]
    # All at once, as in a run: devices on one serial line slow each other down.
    with ThreadPoolExecutor(len(links)) as pool:
        futures = [pool.submit(_examine_device, hardware, link) for link in links]
    if failures := [
        str(future.exception()) for future in futures if isinstance(future.exception(), LinkError)
    ]:
        raise InputError(f"{path}: {'; '.join(failures)}")
    reports = [future.result() for future in futures]
    return CommissioningReport(
        [row for each in reports for row in each.channels],
        [row for each in reports for row in each.devices],
        [*hardware.remarks(), *(warning for each in reports for warning in each.warnings)],
        all(each.are_channels_sound for each in reports),
        all(each.are_devices_quick for each in reports),
    )


def read_channels(path: Path) -> tuple[list[list[str]], bool]:
    """Returns each channel's name, kind, value and remark, and whether all channels are sound."""
    report = examine(path)
    return report.channels, report.are_channels_sound


def make_keys(path: Path) -> Iterator[str]:
    """Makes the client certificates for a file's OPC UA devices, and yields what to do next."""
    from fcbench_nodes.hardware.certificates import make_certificate
    from fcbench_nodes.hardware.opc_ua import OpcUaDriver

    drivers = {device.name: device.driver_class(device) for device in read_hardware(path).devices}
    files = {
        n: d.layout.files
        for n, d in drivers.items()
        if isinstance(d, OpcUaDriver) and d.layout.mode
    }
    if not files:
        raise InputError(f"{path}: no device speaks OPC UA with security")
    for name, paths in files.items():
        is_new = make_certificate(paths["certificate"], paths["private_key"], "client")
        yield f"{'Made' if is_new else 'Kept'} {paths['certificate']}. Have {name} trust it."
        if not paths["server_certificate"].exists():
            yield f"Export the certificate of {name} to {paths['server_certificate']}."


def _examine_device(hardware: Hardware, link: Link) -> CommissioningReport:
    device, driver = link.device, link.driver
    try:
        reading = device.screen(link.first_contact(driver.read))
        outputs = {}
        with suppress(LinkError):  # some outputs can only be written
            outputs = link.first_contact(driver.read_outputs)
        link.retries = 0
        times = _time_rounds(link)
        remarks = link.first_contact(driver.remarks)
    finally:
        driver.close()

    report = CommissioningReport(warnings=[f"{device.name}: {remark}" for remark in remarks])
    for name, channel in device.sensors.items():
        value = reading.sensors[name]
        remark = reading.problems.get(name) or _alarm_remark(hardware, name, value)
        kind = "input" if channel.is_auxiliary else "sensor"
        report.channels.append([name, kind, _format_value(channel, value), remark])
    for name, channel in device.actuators.items():
        value, remark = (
            outputs.get(name, math.nan),
            f"safe at {_format_value(channel, channel.safe)}",
        )
        report.channels.append([name, "output", _format_value(channel, value), remark])
    if device.watchdog_time:
        state = "tripped" if reading.watchdog_tripped else "clear"
        report.channels.append(["watchdog", device.name, state, _ms(device.watchdog_time)])
    report.are_channels_sound = not reading.problems
    _assess_speed(hardware, link, times, report)
    return report


def _time_rounds(link: Link) -> np.ndarray:
    """Returns a row for each round, with the time of a read and of a rehearsed write in s."""

    def timed(action: Callable[[], object]) -> float:
        began = time.monotonic()
        action()
        return time.monotonic() - began

    times: list[list[float]] = []
    deadline = time.monotonic() + _TIMING_DURATION
    while len(times) < _MAX_ROUNDS and (len(times) < _MIN_ROUNDS or time.monotonic() < deadline):
        actions = (link.driver.read, link.driver.rehearse_write)
        times.append([link.first_contact(partial(timed, action)) for action in actions])
    return np.array(times)


def _assess_speed(
    hardware: Hardware, link: Link, times: np.ndarray, report: CommissioningReport
) -> None:
    """Adds the device's times, the verdict on them and any warnings to the report."""
    device, timeout = link.device, link.driver.link_traits.timeout
    median_time = max(float(np.median(times.sum(axis=1))), device.period)
    slow_time = max(float(np.quantile(times.sum(axis=1), 0.9)), device.period)
    harmless_time, allowed_time = (
        hardware.plant.exchange_times if device.is_in_the_loop else (math.inf,) * 2
    )
    allowed_time = min(allowed_time, device.retry_for - _RETRY_OVERHEAD)
    requests = link.driver.link_traits.longest_call
    call_time = float(np.median(times, axis=0).max())
    # At worst it is the last reply of a call that is lost, and the whole call is then repeated.
    recovery_time = (
        slow_time + timeout + call_time * (requests - 1) / max(requests, 1) + _RETRY_OVERHEAD
    )
    reply_time = float(times.max()) / max(requests, 1)

    verdict = "suffices"
    if median_time > allowed_time or link.retries > len(times) / _ROUNDS_PER_FAILURE:
        report.are_devices_quick, verdict = False, "cannot run"
        cause = (
            f"it takes {_ms(median_time)} to read and write, "
            f"and the control needs {_ms(allowed_time)} or less"
        )
        if median_time <= allowed_time:
            cause = f"{link.retries} of its calls failed"
        report.warnings.append(f"{device.name} cannot run this bench: {cause}")
    elif median_time > harmless_time:
        verdict = "runs, with larger errors"
    if report.are_devices_quick and recovery_time > device.retry_for:
        longest_timeout = device.retry_for - (recovery_time - timeout)
        remedy = (
            f"a timeout of {_ms(longest_timeout)}, or "
            if longest_timeout > _REPLY_MARGIN * reply_time
            else ""
        )
        report.warnings.append(
            f"{device.name}: one lost reply would end the run. "
            f"It takes {_ms(recovery_time)} to get over, "
            f"and {_ms(device.retry_for)} are allowed. That needs {remedy}a slower watchdog"
        )
    if link.retries and report.are_devices_quick:
        report.warnings.append(f"{device.name}: {link.retries} of its calls had to be repeated")
    reads, writes = (f"{_ms(np.median(each))} / {_ms(each.max())}" for each in times.T)
    report.devices.append([link.title, reads, writes, _ms(median_time), verdict])


def _alarm_remark(hardware: Hardware, name: str, value: float) -> str:
    inputs = (each for each in hardware.bench_config.inputs if each.name == name)
    raised = [
        a for each in inputs for a in each.alarms if a.is_raised_by(value) and not a.only_running
    ]
    level = max((alarm.level for alarm in raised), default=None)
    if level is None:
        return ""
    return "would warn" if level == Level.WARNING else "would stop a run"


def _format_value(channel: Channel, value: float) -> str:
    return "–" if math.isnan(value) else channel.unit.format(value, 5)


def _ms(seconds: float) -> str:
    return f"{1000 * seconds:.{0 if seconds > 0.01 else 1}f} ms"
