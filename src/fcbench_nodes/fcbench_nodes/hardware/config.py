"""Hardware files: which channel each signal is, its limits, and what is safe."""

import math
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import entry_points
from pathlib import Path

from fcbench.core.errors import InputError
from fcbench.core.signals import Unit, base_name
from fcbench.files.document import Entry, check_version, read_document
from fcbench.plants import Plant, get_plant, plant_names
from fcbench.plants.scenario import Scenario
from fcbench_nodes.hardware.driver import Driver, Reading

VERSION = 1


@dataclass(frozen=True)
class Channel:
    name: str
    unit: Unit
    limits: tuple[float, float]
    safe: float  # NaN for a sensor
    entry: Entry  # for the driver to read its own keys from


@dataclass(frozen=True)
class Hardware:
    plant: Plant
    document: Entry
    driver_class: type[Driver]
    sensors: Mapping[str, Channel]
    actuators: Mapping[str, Channel]

    @property
    def safe_values(self) -> dict[str, float]:
        return {name: channel.safe for name, channel in self.actuators.items()}

    def within_limits(self, drives: Mapping[str, float]) -> dict[str, float]:
        return {n: min(max(drives[n], c.limits[0]), c.limits[1]) for n, c in self.actuators.items()}

    def screen(self, reading: Reading) -> Reading:
        """Turn values that are outside their limits into NaN, and say why."""
        for name, channel in self.sensors.items():
            value, (lower, upper) = reading.sensors[name], channel.limits
            if not lower <= value <= upper:
                cause = (
                    "not a number"
                    if math.isnan(value)
                    else f"out of range at {channel.unit.format(value)}"
                )
                reading.problems.setdefault(name, cause)
                reading.sensors[name] = math.nan
        return reading


def read_hardware(path: Path) -> Hardware:
    from fcbench.runs.wiring import build_graph, drive_signals

    document = read_document(path)
    keys = document.mapping(required=["plant"])
    check_version(keys, VERSION)
    plant = get_plant(keys["plant"].choice("plant", plant_names()))
    drivers = entry_points(group="fcbench.drivers")
    name = keys["driver"].choice("driver", drivers.names) if "driver" in keys else "modbus_tcp"
    driver: type[Driver] = drivers[name].load()
    document.mapping(
        ["version", "plant", "driver", "sensors", "actuators", *driver.keys],
        ["sensors", "actuators"],
    )

    graph = build_graph(Scenario.of(plant).for_hardware())
    sensors = [base_name(s) for topic in graph.nodes[0].publishes for s in topic.fields.values()]

    def channels(key: str, names: list[str], own: list[str]) -> dict[str, Channel]:
        entries = keys[key].mapping(names, required=names)
        for entry in entries.values():
            entry.mapping(["limits", *own, *driver.channel_keys], required=own)
        return {name: _read_channel(name, plant.units[name], entries[name]) for name in names}

    actuators = channels("actuators", list(drive_signals(graph)), ["safe"])
    hardware = Hardware(plant, document, driver, channels("sensors", sensors, []), actuators)
    driver(hardware)  # its complaints belong here, before anything starts
    return hardware


def read_pair(entry: Entry, si: str) -> tuple[float, float]:
    if len(entry.items()) != 2:
        entry.fail("two values are needed")
    first, second = (item.quantity(si) for item in entry.items())
    if first == second:
        entry.fail("the two values must differ")
    return first, second


def _read_channel(name: str, unit: Unit, entry: Entry) -> Channel:
    keys = entry.mapping()
    limits = read_pair(keys["limits"], unit.si) if "limits" in keys else (-math.inf, math.inf)
    if limits[0] > limits[1]:
        keys["limits"].fail("the lower limit comes first")
    channel = Channel(name, unit, limits, math.nan, entry)
    if "safe" in keys:
        channel = replace(channel, safe=keys["safe"].quantity(unit.si))
        if not limits[0] <= channel.safe <= limits[1]:
            keys["safe"].fail("the safe value lies outside the limits")
    return channel


def shipped_file(name: str) -> Path:
    """A file of ``config/``: in the source tree, or where pip or colcon installed it."""
    prefixes = [sys.prefix, *os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)]
    folders = [Path(prefix, "share/fcbench_bringup/config") for prefix in prefixes if prefix]
    source_tree = Path(__file__).resolve().parent / "../../../../config"
    for folder in (source_tree, *folders):
        if (folder / name).is_file():
            return (folder / name).resolve()
    raise InputError(f"no {name} is shipped; name a file of your own")


def shipped_hardware(plant: Plant) -> Path:
    return shipped_file(
        "hardware.yaml" if plant.name == "gas_conditioning" else f"hardware-{plant.name}.yaml"
    )
