"""Looking at the hardware without moving it."""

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

_ROUNDS, _LONGEST = 50, 3.0  # of reading and writing, and seconds for them
_SPARE = 0.015  # s that a retry and the scheduler take besides


@dataclass
class Findings:
    channels: list[list[str]] = field(default_factory=list)  # name, kind, value and remark
    devices: list[list[str]] = field(default_factory=list)  # name, times and verdict
    warnings: list[str] = field(default_factory=list)
    are_channels_sound: bool = True
    are_devices_quick: bool = True


def examine(path: Path) -> Findings:
    hardware = read_hardware(path)
    links = [Link(device, hardware.bench_config.stall_time) for device in hardware.devices]
    # All at once, as in a run: devices on one serial line slow each other down.
    with ThreadPoolExecutor(len(links)) as pool:
        trials = [pool.submit(_examine, hardware, link) for link in links]
    if failures := [
        str(trial.exception()) for trial in trials if isinstance(trial.exception(), LinkError)
    ]:
        raise InputError(f"{path}: {'; '.join(failures)}")
    found = [trial.result() for trial in trials]
    return Findings(
        [row for each in found for row in each.channels],
        [row for each in found for row in each.devices],
        [*hardware.remarks(), *(warning for each in found for warning in each.warnings)],
        all(each.are_channels_sound for each in found),
        all(each.are_devices_quick for each in found),
    )


def read_channels(path: Path) -> tuple[list[list[str]], bool]:
    """A row of name, kind, value and remark for each channel, and whether all are sound."""
    findings = examine(path)
    return findings.channels, findings.are_channels_sound


def make_keys(path: Path) -> Iterator[str]:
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
    for name, own in files.items():
        is_new = make_certificate(own["certificate"], own["private_key"], "client")
        yield f"{'Made' if is_new else 'Kept'} {own['certificate']}. Have {name} trust it."
        if not own["server_certificate"].exists():
            yield f"Export the certificate of {name} to {own['server_certificate']}."


def _examine(hardware: Hardware, link: Link) -> Findings:
    device, driver = link.device, link.driver
    try:
        reading, outputs = device.screen(link.first_contact(driver.read)), {}
        with suppress(LinkError):  # some outputs can only be written
            outputs = link.first_contact(driver.read_outputs)
        link.retries = 0
        times = _time_rounds(link)
        remarks = link.first_contact(driver.remarks)
    finally:
        driver.close()

    findings = Findings(warnings=[f"{device.name}: {remark}" for remark in remarks])
    for name, channel in device.sensors.items():
        value = reading.sensors[name]
        remark = reading.problems.get(name) or _alarms(hardware, name, value)
        kind = "input" if channel.is_auxiliary else "sensor"
        findings.channels.append([name, kind, _shown(channel, value), remark])
    for name, channel in device.actuators.items():
        value, remark = outputs.get(name, math.nan), f"safe at {_shown(channel, channel.safe)}"
        findings.channels.append([name, "output", _shown(channel, value), remark])
    if device.watchdog_time:
        state = "tripped" if reading.watchdog_tripped else "clear"
        findings.channels.append(["watchdog", device.name, state, _ms(device.watchdog_time)])
    findings.are_channels_sound = not reading.problems
    _judge(hardware, link, times, findings)
    return findings


def _time_rounds(link: Link) -> np.ndarray:
    """Seconds for each read, and for each write that would go with it."""

    def timed(action: Callable[[], object]) -> float:
        began = time.monotonic()
        action()
        return time.monotonic() - began

    times, deadline = list[list[float]](), time.monotonic() + _LONGEST
    while len(times) < _ROUNDS and (len(times) < 3 or time.monotonic() < deadline):
        actions = (link.driver.read, link.driver.rehearse_write)
        times.append([link.first_contact(partial(timed, action)) for action in actions])
    return np.array(times)


def _judge(hardware: Hardware, link: Link, times: np.ndarray, findings: Findings) -> None:
    device, timeout = link.device, link.driver.link_traits.timeout
    usual = max(float(np.median(times.sum(axis=1))), device.period)
    slow = max(float(np.quantile(times.sum(axis=1), 0.9)), device.period)
    unnoticed, most = hardware.plant.exchange_times if device.is_in_the_loop else (math.inf,) * 2
    most = min(most, device.retry_for - _SPARE)
    calls, longest = link.driver.link_traits.longest_call, float(np.median(times, axis=0).max())
    outage = slow + timeout + longest * (calls - 1) / max(calls, 1) + _SPARE
    reply = float(times.max()) / max(calls, 1)

    verdict = "suffices"
    if usual > most or link.retries > len(times) / 5:
        findings.are_devices_quick, verdict = False, "cannot run"
        cause = (
            f"it takes {_ms(usual)} to read and write, and the control needs {_ms(most)} or less"
        )
        if usual <= most:
            cause = f"{link.retries} of its calls failed"
        findings.warnings.append(f"{device.name} cannot run this bench: {cause}")
    elif usual > unnoticed:
        verdict = "runs, with larger errors"
    if findings.are_devices_quick and outage > device.retry_for:
        room = device.retry_for - (outage - timeout)
        cure = f"a timeout of {_ms(room)}, or " if room > 1.3 * reply else ""
        findings.warnings.append(
            f"{device.name}: one lost reply would end the run. It takes {_ms(outage)} to get over, "
            f"and {_ms(device.retry_for)} are allowed. That needs {cure}a slower watchdog"
        )
    if link.retries and findings.are_devices_quick:
        findings.warnings.append(f"{device.name}: {link.retries} of its calls had to be repeated")
    reads, writes = (f"{_ms(np.median(each))} / {_ms(each.max())}" for each in times.T)
    findings.devices.append([link.title, reads, writes, _ms(usual), verdict])


def _alarms(hardware: Hardware, name: str, value: float) -> str:
    inputs = (each for each in hardware.bench_config.inputs if each.name == name)
    raised = [
        a for each in inputs for a in each.alarms if a.is_raised_by(value) and not a.only_running
    ]
    level = max((alarm.level for alarm in raised), default=None)
    return "" if level is None else "would warn" if level == Level.WARNING else "would stop a run"


def _shown(channel: Channel, value: float) -> str:
    return "–" if math.isnan(value) else channel.unit.format(value, 5)


def _ms(seconds: float) -> str:
    return f"{1000 * seconds:.{0 if seconds > 0.01 else 1}f} ms"
