"""Reads and writes a bench's configuration: local controllers and auxiliary signals.

Hardware files and the ``bench`` key of a scenario state these in the same way.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from fcbench.control.auxiliary import PERMIT, SIDES, AuxiliaryInput, AuxiliaryOutput, InputAlarm
from fcbench.core.errors import InputError
from fcbench.core.phases import Level
from fcbench.core.signals import COMMON_UNITS, NUMBER, STANDARD_ATMOSPHERE, Unit
from fcbench.documents.document import Entry
from fcbench.plants import Plant
from fcbench.plants.bench_config import USUAL_STALL_TIME, BenchConfig
from fcbench.sheets.units import conversion, format_quantity

LEVELS = {"warn": Level.WARNING, "stop": Level.STOP, "trip": Level.TRIP}
OUTPUT_KEYS = ("follows", "gain", "offset", "safe")
_SI_UNITS = ("1", "V", "A", "W", "K", "Pa", "kg/s", "s", "ohm", "A/m^2")
_MAX_STALL_TIME = 2.0  # s
_WATCHDOG_CHANNELS = ("enable", "heartbeat", "tripped", "safe")
_MIN_LAG, _MAX_LAG = 0.01, 60.0  # s, from one control cycle to a minute


def read_bench_config(plant: Plant, entry: Entry) -> BenchConfig:
    """Reads the ``bench`` key of a scenario."""
    keys = entry.mapping(["local_controllers", "absent_sensors", "inputs", "outputs", "stall_time"])

    def section(key: str, known: Iterable[str] | None = None) -> dict[str, Entry]:
        return keys[key].mapping(known) if key in keys else {}

    local_controllers = {
        n: read_lag(lag) for n, lag in section("local_controllers", plant.local_controllers).items()
    }
    optional = optional_sensors(plant, local_controllers)
    absent = keys["absent_sensors"].items() if "absent_sensors" in keys else []
    absent_sensors = {item.choice("optional sensor", optional) for item in absent}
    check_names(plant, section("inputs"), section("outputs"))
    for item in section("outputs").values():
        item.mapping(OUTPUT_KEYS)
    inputs = []
    for name, item in section("inputs").items():
        input_keys = item.mapping(["unit", *LEVELS])
        unit = (
            read_unit(input_keys["unit"], input_keys["unit"].text())
            if "unit" in input_keys
            else NUMBER
        )
        inputs.append(read_input(name, unit, item))
    return BenchConfig(
        local_controllers,
        tuple(name for name in optional if name in absent_sensors),
        tuple(inputs),
        tuple(read_output(plant, name, item) for name, item in section("outputs").items()),
        read_stall_time(keys),
    )


def write_bench_config(bench_config: BenchConfig) -> dict[str, Any]:
    """Returns the content of the ``bench`` key, without what is empty or at its default."""
    written: dict[str, Any] = {
        "local_controllers": {
            name: format_quantity(lag, "s") for name, lag in bench_config.local_controllers.items()
        },
        "absent_sensors": list(bench_config.absent_sensors),
        "inputs": {each.name: _write_input(each) for each in bench_config.inputs},
        "outputs": {each.name: _write_output(each) for each in bench_config.outputs},
    }
    if bench_config.stall_time != USUAL_STALL_TIME:
        written["stall_time"] = format_quantity(bench_config.stall_time, "s")
    return {key: value for key, value in written.items() if value}


def optional_sensors(plant: Plant, local_controllers: Iterable[str]) -> list[str]:
    """Returns the sensors that a bench with these local controllers may do without."""
    present = [
        controller
        for name, controller in plant.local_controllers.items()
        if name in local_controllers
    ]
    return [name for controller in present for name in (*controller.spares, *controller.offers)]


def read_lag(entry: Entry) -> float:
    """Reads the time constant, in seconds, with which a local controller follows its set point."""
    if not _MIN_LAG <= (lag := entry.quantity("s")) <= _MAX_LAG:
        entry.fail(f"a lag from {_MIN_LAG} to {_MAX_LAG:g} s is needed")
    return lag


def read_stall_time(keys: dict[str, Entry]) -> float:
    """Reads ``stall_time``, the seconds for which the control cycle may stall on hardware."""
    if "stall_time" not in keys:
        return USUAL_STALL_TIME
    if not USUAL_STALL_TIME <= (time := keys["stall_time"].quantity("s")) <= _MAX_STALL_TIME:
        keys["stall_time"].fail(
            f"a time from {USUAL_STALL_TIME} to {_MAX_STALL_TIME:g} s is needed"
        )
    return time


def check_names(plant: Plant, inputs: dict[str, Entry], outputs: dict[str, Entry]) -> None:
    """Refuses an auxiliary signal's name that is malformed or already in use."""
    for name, entry in (*inputs.items(), *outputs.items()):
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,59}", name):
            entry.fail("a name begins with a letter, and has letters, digits and underscores")
        if (
            name in plant.units
            or name in (*COMMON_UNITS, *_WATCHDOG_CHANNELS)
            or (name in inputs and name in outputs)
        ):
            entry.fail(f"the name '{name}' is taken")


def read_unit(entry: Entry, text: str) -> Unit:
    """Reads an auxiliary signal's unit, with its conversion to SI.

    A unit that has no such conversion is kept as it is. That includes normal litres, because the
    gas need not be air.
    """
    if not re.fullmatch(r"[^\s,;\"'\[\]=+@][^\n\r,;\"'\[\]]{0,19}", text or "1"):
        entry.fail(f"'{text[:30]}' cannot be a unit")
    for si in _SI_UNITS:
        with suppress(InputError):
            if (convert := conversion(text, si)).kind != "normal":
                offset = convert.offset + (STANDARD_ATMOSPHERE if convert.kind == "gauge" else 0.0)
                return Unit(si, "" if text == "1" else text, convert.scale, offset)
    return Unit(text, text)


def read_input(name: str, unit: Unit, entry: Entry) -> AuxiliaryInput:
    """Reads an auxiliary input, with its ``warn``, ``stop`` and ``trip`` alarms."""
    return AuxiliaryInput(name, unit, tuple(_read_alarms(unit, entry.mapping())))


def read_output(plant: Plant, name: str, entry: Entry) -> AuxiliaryOutput:
    """Reads an auxiliary output, which follows either a reference or the permit."""
    keys = entry.mapping(required=["follows", "safe"])
    follows = keys["follows"].choice("reference", [*plant.references, PERMIT])
    if follows == PERMIT:
        for key in keys.keys() & {"gain", "offset"}:
            keys[key].fail("a permit is on or off, and takes no gain or offset")
        return AuxiliaryOutput(name, NUMBER, PERMIT, keys["safe"].integer(0, 1))
    unit = plant.units[follows]
    return AuxiliaryOutput(
        name,
        unit,
        follows,
        keys["safe"].value_in(unit),
        keys["gain"].quantity("1") if "gain" in keys else 1.0,
        keys["offset"].quantity(unit.si, difference=True) if "offset" in keys else 0.0,
    )


def _read_alarms(unit: Unit, keys: dict[str, Entry]) -> Iterator[InputAlarm]:
    for level_key in (level_key for level_key in LEVELS if level_key in keys):
        for item in (
            keys[level_key].value if isinstance(keys[level_key].value, list) else [keys[level_key]]
        ):
            alarm_keys = item.mapping([*SIDES, "for", "when"])
            if not alarm_keys.keys() & SIDES:
                item.fail("an alarm says 'above', 'below' or 'at' which value")
            delay = alarm_keys["for"].positive("s", or_zero=True) if "for" in alarm_keys else 0.0
            when = (
                alarm_keys["when"].choice("time", ["always", "running"])
                if "when" in alarm_keys
                else ""
            )
            for side in (side for side in SIDES if side in alarm_keys):
                value = _read_threshold(unit, side, alarm_keys[side])
                yield InputAlarm(LEVELS[level_key], side, value, delay, when == "running")


def _read_threshold(unit: Unit, side: str, entry: Entry) -> float:
    if side == "at":
        if unit != NUMBER:
            entry.fail("'at' is for switches and codes; say 'above' or 'below'")
        return entry.integer(0, 2**32)
    # In a channel of percent, a bare 1 would be 100 %.
    if unit.shown and re.fullmatch(r"[-+\d.,eE]+", entry.text()):
        entry.fail(f"'{entry.text()}' needs a unit, such as {unit.shown}")
    return entry.quantity(unit.si)


def _write_input(auxiliary: AuxiliaryInput) -> dict[str, Any]:
    written: dict[str, Any] = {"unit": auxiliary.unit.shown or "1"}
    level_keys = {level: word for word, level in LEVELS.items()}
    for alarm in auxiliary.alarms:
        shown = f"{auxiliary.unit.show(alarm.value):.12g} {auxiliary.unit.shown}".rstrip()
        written.setdefault(level_keys[alarm.level], []).append(
            {
                alarm.side: shown,
                "for": format_quantity(alarm.delay, "s"),
                "when": "running" if alarm.only_running else "always",
            }
        )
    return written


def _write_output(auxiliary: AuxiliaryOutput) -> dict[str, Any]:
    written = {
        "follows": auxiliary.follows,
        "safe": format_quantity(auxiliary.safe, auxiliary.unit.si),
    }
    if auxiliary.follows != PERMIT:
        written |= {
            "gain": auxiliary.gain,
            "offset": format_quantity(auxiliary.offset, auxiliary.unit.si),
        }
    return written
