"""Hardware files: which channel each signal is, its limits, and what is safe."""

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
_ONLY_DEVICE = "PLC"


@dataclass(frozen=True, kw_only=True)
class Hardware(Channels):
    """A whole file. With a single device at its top, it can be given to that one's driver."""

    devices: tuple[Device, ...]
    bench_config: BenchConfig
    without: tuple[str, ...] = ()  # sensor nodes that the user's own stand in for, with no channel

    def bench_config_for(self, scenario: Scenario) -> BenchConfig:
        """The file says what the bench has. A scenario may add alarms to its further inputs."""
        inputs = {each.name: each for each in self.bench_config.inputs}
        for asked in scenario.bench_config.inputs:
            if asked.name not in inputs or inputs[asked.name].unit.si != asked.unit.si:
                self.document.fail(f"the scenario needs an input '{asked.name}' in {asked.unit.si}")
            own = inputs[asked.name]
            added = (new for new in asked.alarms if not any(map(new.is_like, own.alarms)))
            inputs[asked.name] = replace(own, alarms=(*own.alarms, *added))
        outputs = {each.name: each for each in self.bench_config.outputs}
        for wanted in scenario.bench_config.outputs:
            if outputs.get(wanted.name) != wanted and not scenario.on_hardware:
                self.document.fail(f"the scenario has another output '{wanted.name}' than this")
        return replace(self.bench_config, inputs=tuple(inputs.values()))

    def check_reach(self, scenario: Scenario) -> None:
        """A value that was cut off here would mislead the observer, or leave a follower behind."""
        asked = dict(scenario.plant.set_point_ranges(scenario))
        for each in self.bench_config.outputs:
            if each.follows != PERMIT:
                stated = dict.fromkeys(tuple(s.items()) for _, s in scenario.set_points())
                targets = [scenario.plant.targets(scenario, dict(s))[each.follows] for s in stated]
                values = [each.gain * target + each.offset for target in targets]
                asked[each.name] = (min(values), max(values))
        for name, (least, most) in asked.items():
            channel = self.actuators[name]
            (lower, upper), slack = channel.limits, 1e-9 * abs(most)
            if lower > least + slack or upper < most - slack:
                span = f"{channel.unit.format(least)} to {channel.unit.format(most)}"
                channel.entry.fail(f"the run may ask for {span}, which is beyond its limits")

    def remarks(self) -> Iterator[str]:
        for device in self.devices:
            if device.actuators and not device.watchdog_time:
                yield (
                    f"{device.name} has no watchdog: if its link or fcbench is lost, nothing makes "
                    f"{', '.join(device.actuators)} safe"
                )


def read_hardware(path: Path, folder: Path | None = None) -> Hardware:
    """``folder`` is where the file's relative paths start, if this is a copy of it."""
    document = read_document(path)
    keys = document.mapping(required=["plant"])
    check_version(keys, VERSION)
    plant = get_plant(keys["plant"].choice("plant", plant_names()))
    described = keys["devices"].mapping() if "devices" in keys else {_ONLY_DEVICE: document}
    if not described:
        keys["devices"].fail("at least one device is needed")
    drivers = {name: devices.driver_of(entry) for name, entry in described.items()}
    if "devices" in keys:
        document.mapping([*_KEYS, "devices"])
    for name, entry in described.items():
        entry.mapping([*_KEYS * (entry is document), *devices.KEYS, *drivers[name].keys])
    document.mapping(required=["sensors", "actuators"])

    def device_of(entry: Entry) -> str:
        stated = entry.mapping(required=["device"] if len(described) > 1 else [])
        return (
            stated["device"].choice("device", described)
            if "device" in stated and "devices" in keys
            else next(iter(described))
        )

    def check_keys(key: str, own: tuple[str, ...]) -> None:
        for name, entry in _listed(keys, key).items():
            lag = ["lag"] * (key == "actuators" and name in plant.local_controllers)
            known = drivers[device_of(entry)].channel_keys
            entry.mapping(
                ["device", "limits", *own, *lag, *known], ["safe"] * ("safe" in own) + lag
            )

    check_keys("sensors", ())
    check_keys("actuators", ("safe",))
    check_keys("inputs", (*config_reader.LEVELS, "unit", "simulated"))
    check_keys("outputs", config_reader.OUTPUT_KEYS)
    bench_config = _read_bench_config(plant, keys)
    own_nodes = [f"{name}_sensor" for name in plant.sensed]
    listed = keys["without"].items() if "without" in keys else []
    without = tuple(item.choice("sensor node", own_nodes) for item in listed)
    spared = (*bench_config.absent_sensors, *(name.removesuffix("_sensor") for name in without))
    sensors, actuators = _read_channels(plant, keys, bench_config, spared)

    def share(name: str) -> Channels:
        own = (
            {n: c for n, c in all.items() if device_of(c.entry) == name}
            for all in (sensors, actuators)
        )
        return Channels(
            plant, described[name], drivers[name], next(own), next(own), folder or path.parent
        )

    found = tuple(devices.read_device(name, share(name)) for name in described)
    _refuse_twins(found)
    first = found[0]
    return Hardware(
        plant,
        document,
        first.driver_class,
        sensors,
        actuators,
        first.folder,
        devices=found,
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
    """Of a further input: that of its register, or of the range that it is scaled to."""
    keys = entry.mapping()
    if "unit" in keys:
        return config_reader.read_unit(keys["unit"], keys["unit"].text())
    if "range" in keys and (ends := keys["range"].items()):
        return config_reader.read_unit(ends[-1], _unit_in(ends[-1].text()))
    return NUMBER


def _read_channels(
    plant: Plant, keys: dict[str, Entry], bench_config: BenchConfig, spared: tuple[str, ...]
) -> tuple[dict[str, Channel], dict[str, Channel]]:
    own = replace(bench_config, inputs=(), outputs=())
    graph = build_graph(replace(Scenario.of(plant).for_hardware(), bench_config=own))
    read = (s for topic in graph.nodes[0].publishes for s in topic.fields.values())
    sensed = [base_name(signal) for signal in read if not is_of_the_link(signal)]
    for name, loop in plant.local_controllers.items():
        if name in bench_config.local_controllers:
            for drive in loop.replaces & _listed(keys, "actuators").keys():
                keys["actuators"].mapping()[drive].fail(f"{loop.device} on {name} takes its place")
            if not loop.meters_air:
                _refuse_volumes(keys["actuators"].mapping()[name], plant.units[name].si)

    def channels(key: str, names: list[str], extra: str) -> dict[str, Channel]:
        entries = keys[key].mapping(names, [n for n in names if n not in spared])
        found = {
            name: _read_channel(name, plant.units[name], entries[name], name in plant.switches)
            for name in names
            if name in entries
        }
        for name, entry in _listed(keys, extra).items():
            unit = bench_config.units[name]
            found[name] = replace(
                _read_channel(name, unit, entry, unit == NUMBER), is_auxiliary=True
            )
        return found

    return channels("sensors", sensed, "inputs"), channels(
        "actuators", list(drive_signals(graph)), "outputs"
    )


def _refuse_volumes(entry: Entry, si: str) -> None:
    """Millilitres of water would be taken for air, which is 800 times lighter."""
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


def _refuse_twins(found: tuple[Device, ...]) -> None:
    """Two entries for one device could write the same place, and each would feed its watchdog."""
    owners: dict[str, str] = {}
    for device in found:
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
