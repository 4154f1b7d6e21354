"""Reads hardware files, which say where each signal is, what its limits are, and what is safe."""

import math
import os
import re
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from fcbench.control.auxiliary import PERMIT
from fcbench.core.errors import InputError
from fcbench.core.roles import is_of_the_link
from fcbench.core.signals import NUMBER, Unit, base_name
from fcbench.documents import bench_config as config_reader
from fcbench.documents.document import Entry, check_version, read_document
from fcbench.loop.wiring import build_graph, drive_signals
from fcbench.plants import Plant, get_plant, plant_names
from fcbench.plants.bench_config import BenchConfig
from fcbench.plants.scenario import Scenario
from fcbench.sheets.units import conversion
from fcbench_nodes.hardware import devices
from fcbench_nodes.hardware.channels import Channel, Channels, Device, read_pair

__all__ = ["Channel", "Hardware", "read_hardware", "read_pair", "shipped_file", "shipped_hardware"]

VERSION = 2
_KEYS = ("without", "version", "plant", "sensors", "actuators", "inputs", "outputs", "stall_time")
_SINGLE_DEVICE_NAME = "PLC"


@dataclass(frozen=True, kw_only=True)
class Hardware(Channels):
    """Holds a whole hardware file.

    If the file describes a single device at its top level, this can be given to that device's
    driver.
    """

    devices: tuple[Device, ...]
    bench_config: BenchConfig
    without: tuple[str, ...] = ()  # the sensor nodes that are external, and so need no channel

    def bench_config_for(self, scenario: Scenario) -> BenchConfig:
        """Returns the file's bench configuration, with the scenario's alarms on auxiliary inputs.

        Raises:
            InputError: If the scenario needs an auxiliary signal that the file lacks.
        """
        inputs = {each.name: each for each in self.bench_config.inputs}
        for asked in scenario.bench_config.inputs:
            if asked.name not in inputs or inputs[asked.name].unit.si != asked.unit.si:
                self.document.fail(f"the scenario needs an input '{asked.name}' in {asked.unit.si}")
            declared = inputs[asked.name]
            added = (new for new in asked.alarms if not any(map(new.is_like, declared.alarms)))
            inputs[asked.name] = replace(declared, alarms=(*declared.alarms, *added))
        outputs = {each.name: each for each in self.bench_config.outputs}
        for wanted in scenario.bench_config.outputs:
            if outputs.get(wanted.name) != wanted and not scenario.on_hardware:
                self.document.fail(f"the scenario has another output '{wanted.name}' than this")
        return replace(self.bench_config, inputs=tuple(inputs.values()))

    def check_reach(self, scenario: Scenario) -> None:
        """Raises ``InputError`` if the scenario may ask for a value beyond an output's limits.

        A value that was clipped there would mislead the observer, or leave an auxiliary output
        behind the reference that it follows.
        """
        needed_ranges = dict(scenario.plant.set_point_ranges(scenario))
        for each in self.bench_config.outputs:
            if each.follows != PERMIT:
                stated = dict.fromkeys(tuple(s.items()) for _, s in scenario.set_points())
                targets = [scenario.plant.targets(scenario, dict(s))[each.follows] for s in stated]
                values = [each.gain * target + each.offset for target in targets]
                needed_ranges[each.name] = (min(values), max(values))
        for name, (lowest, highest) in needed_ranges.items():
            channel = self.actuators[name]
            lower, upper = channel.limits
            slack = 1e-9 * abs(highest)  # for the rounding in a conversion of units
            if lower > lowest + slack or upper < highest - slack:
                span = f"{channel.unit.format(lowest)} to {channel.unit.format(highest)}"
                channel.entry.fail(f"the run may ask for {span}, which is beyond its limits")

    def remarks(self) -> Iterator[str]:
        """Yields a warning for each device that has outputs but no watchdog."""
        for device in self.devices:
            if device.actuators and not device.watchdog_time:
                yield (
                    f"{device.name} has no watchdog: if its link or fcbench is lost, nothing makes "
                    f"{', '.join(device.actuators)} safe"
                )


def read_hardware(path: Path, folder: Path | None = None) -> Hardware:
    """Reads and checks a hardware file, without contacting any device.

    Args:
        path: The file.
        folder: Where the file's relative paths start, if it is a copy. By default that is the
            file's own folder.

    Raises:
        InputError: If the file is wrong. The message names the place and the cause.
    """
    document = read_document(path)
    keys = document.mapping(required=["plant"])
    check_version(keys, VERSION)
    plant = get_plant(keys["plant"].choice("plant", plant_names()))
    device_entries = (
        keys["devices"].mapping() if "devices" in keys else {_SINGLE_DEVICE_NAME: document}
    )
    if not device_entries:
        keys["devices"].fail("at least one device is needed")
    drivers = {name: devices.driver_of(entry) for name, entry in device_entries.items()}
    if "devices" in keys:
        document.mapping([*_KEYS, "devices"])
    for name, entry in device_entries.items():
        file_keys = _KEYS if entry is document else ()
        entry.mapping([*file_keys, *devices.KEYS, *drivers[name].keys])
    document.mapping(required=["sensors", "actuators"])

    def device_of(entry: Entry) -> str:
        stated = entry.mapping(required=["device"] if len(device_entries) > 1 else [])
        return (
            stated["device"].choice("device", device_entries)
            if "device" in stated and "devices" in keys
            else next(iter(device_entries))
        )

    def check_keys(key: str, section_keys: tuple[str, ...]) -> None:
        for name, entry in _listed(keys, key).items():
            has_local_controller = key == "actuators" and name in plant.local_controllers
            lag = ["lag"] if has_local_controller else []
            safe = ["safe"] if "safe" in section_keys else []
            driver_keys = drivers[device_of(entry)].channel_keys
            entry.mapping(["device", "limits", *section_keys, *lag, *driver_keys], safe + lag)

    check_keys("sensors", ())
    check_keys("actuators", ("safe",))
    check_keys("inputs", (*config_reader.LEVELS, "unit", "simulated"))
    check_keys("outputs", config_reader.OUTPUT_KEYS)
    bench_config = _read_bench_config(plant, keys)
    sensor_nodes = [f"{name}_sensor" for name in plant.sensed]
    listed = keys["without"].items() if "without" in keys else []
    without = tuple(item.choice("sensor node", sensor_nodes) for item in listed)
    optional = (*bench_config.absent_sensors, *(name.removesuffix("_sensor") for name in without))
    sensors, actuators = _read_channels(plant, keys, bench_config, optional)

    def channels_on(name: str) -> Channels:
        on_device = (
            {n: c for n, c in channels.items() if device_of(c.entry) == name}
            for channels in (sensors, actuators)
        )
        return Channels(
            plant,
            device_entries[name],
            drivers[name],
            next(on_device),
            next(on_device),
            folder or path.parent,
        )

    all_devices = tuple(devices.read_device(name, channels_on(name)) for name in device_entries)
    _refuse_duplicate_devices(all_devices)
    first = all_devices[0]
    return Hardware(
        plant,
        document,
        first.driver_class,
        sensors,
        actuators,
        first.folder,
        devices=all_devices,
        bench_config=bench_config,
        without=without,
    )


def _listed(keys: Mapping[str, Entry], key: str) -> dict[str, Entry]:
    return keys[key].mapping() if key in keys else {}


def _read_bench_config(plant: Plant, keys: dict[str, Entry]) -> BenchConfig:
    sensors, actuators, inputs, outputs = (
        _listed(keys, key) for key in ("sensors", "actuators", "inputs", "outputs")
    )
    local_controllers = {
        name: config_reader.read_lag(actuators[name].mapping()["lag"])
        for name in plant.local_controllers
        if name in actuators
    }
    config_reader.check_names(plant, inputs, outputs)
    return BenchConfig(
        local_controllers,
        tuple(
            name
            for name in config_reader.optional_sensors(plant, local_controllers)
            if name not in sensors
        ),
        tuple(
            config_reader.read_input(name, _unit_of(entry), entry) for name, entry in inputs.items()
        ),
        tuple(config_reader.read_output(plant, name, entry) for name, entry in outputs.items()),
        config_reader.read_stall_time(keys),
    )


def _unit_of(entry: Entry) -> Unit:
    """Returns an auxiliary input's unit: that of its register, or of its scaled range."""
    keys = entry.mapping()
    if "unit" in keys:
        return config_reader.read_unit(keys["unit"], keys["unit"].text())
    if "range" in keys and (ends := keys["range"].items()):
        return config_reader.read_unit(ends[-1], _unit_in(ends[-1].text()))
    return NUMBER


def _read_channels(
    plant: Plant, keys: dict[str, Entry], bench_config: BenchConfig, optional: tuple[str, ...]
) -> tuple[dict[str, Channel], dict[str, Channel]]:
    control_config = replace(bench_config, inputs=(), outputs=())
    graph = build_graph(replace(Scenario.of(plant).for_hardware(), bench_config=control_config))
    published = (s for topic in graph.nodes[0].publishes for s in topic.fields.values())
    sensed = [base_name(signal) for signal in published if not is_of_the_link(signal)]
    for name, loop in plant.local_controllers.items():
        if name in bench_config.local_controllers:
            for drive in loop.replaces & _listed(keys, "actuators").keys():
                keys["actuators"].mapping()[drive].fail(f"{loop.device} on {name} takes its place")
            if not loop.meters_air:
                _refuse_volumes(keys["actuators"].mapping()[name], plant.units[name].si)

    def channels(key: str, names: list[str], auxiliary_key: str) -> dict[str, Channel]:
        entries = keys[key].mapping(names, [n for n in names if n not in optional])
        by_name = {
            name: _read_channel(name, plant.units[name], entries[name], name in plant.switches)
            for name in names
            if name in entries
        }
        for name, entry in _listed(keys, auxiliary_key).items():
            unit = bench_config.units[name]
            by_name[name] = replace(
                _read_channel(name, unit, entry, unit == NUMBER), is_auxiliary=True
            )
        return by_name

    sensors = channels("sensors", sensed, "inputs")
    actuators = channels("actuators", list(drive_signals(graph)), "outputs")
    return sensors, actuators


def _refuse_volumes(entry: Entry, si: str) -> None:
    """Refuses a water flow by volume, which would be taken for air, 800 times lighter."""
    keys = entry.mapping()
    stated = (keys[key] for key in ("unit", "range", "limits") if key in keys)
    for item in (
        each for one in stated for each in (one.value if isinstance(one.value, list) else [one])
    ):
        with item.error_context():
            is_volume = conversion(_unit_in(item.text()), si).kind == "normal"
        if is_volume:
            item.fail("this is no air, so give its flow by mass, such as g/min")


def _unit_in(quantity: str) -> str:
    return re.sub(r"^[-+\d.,_]+([eE][-+]?\d+)?\s*", "", quantity)


def _refuse_duplicate_devices(all_devices: tuple[Device, ...]) -> None:
    """Refuses two entries that write to one device, since each would feed its watchdog."""
    owners: dict[str, str] = {}
    for device in all_devices:
        address = device.driver_class(device).link_traits.address
        if address and device.actuators and owners.setdefault(address, device.name) != device.name:
            device.document.fail(f"{owners[address]} already writes to {address}")


def _read_channel(name: str, unit: Unit, entry: Entry, is_switch: bool) -> Channel:
    keys = entry.mapping()
    limits = read_pair(keys["limits"], unit) if "limits" in keys else (-math.inf, math.inf)
    if limits[0] > limits[1]:
        keys["limits"].fail("the lower limit comes first")
    channel = Channel(name, unit, limits, math.nan, entry, is_switch)
    if "safe" in keys:
        channel = replace(channel, safe=keys["safe"].value_in(unit))
        if not limits[0] <= channel.safe <= limits[1]:
            keys["safe"].fail("the safe value lies outside the limits")
    return channel


def shipped_file(name: str) -> Path:
    """Returns a file of ``config/``, from the source tree or from where it was installed."""
    prefixes = [sys.prefix, *os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)]
    folders = [Path(prefix, "share/fcbench_bringup/config") for prefix in prefixes if prefix]
    source_tree = Path(__file__).resolve().parent / "../../../../config"
    for folder in (source_tree, *folders):
        if (folder / name).is_file():
            return (folder / name).resolve()
    raise InputError(f"no {name} is shipped; name a file of your own")


def shipped_hardware(plant: Plant) -> Path:
    """Returns the hardware file that fcbench ships for a plant."""
    return shipped_file(
        "hardware.yaml" if plant.name == "gas_conditioning" else f"hardware-{plant.name}.yaml"
    )
