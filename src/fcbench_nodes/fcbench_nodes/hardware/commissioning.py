"""Looking at the hardware without moving it."""

import math
from pathlib import Path

from fcbench.core.errors import InputError
from fcbench_nodes.hardware.config import Channel, read_hardware
from fcbench_nodes.hardware.driver import LinkError


def read_channels(path: Path) -> tuple[list[list[str]], bool]:
    """A row of name, kind, value and remark for each channel, and whether all are sound."""
    hardware = read_hardware(path)
    driver = hardware.driver_class(hardware)
    try:
        reading, outputs = hardware.screen(driver.read()), driver.read_outputs()
    except LinkError as error:
        raise InputError(f"{path}: {error}") from None
    finally:
        driver.close()

    def shown(channel: Channel, value: float) -> str:
        return "–" if math.isnan(value) else channel.unit.format(value, 5)

    rows = [
        [name, "sensor", shown(channel, reading.sensors[name]), reading.problems.get(name, "")]
        for name, channel in hardware.sensors.items()
    ]
    rows += [
        [
            name,
            "output",
            shown(channel, outputs.get(name, math.nan)),
            f"safe at {shown(channel, channel.safe)}",
        ]
        for name, channel in hardware.actuators.items()
    ]
    rows.append(["watchdog", "PLC", "tripped" if reading.watchdog_tripped else "clear", ""])
    return rows, not reading.problems
