"""Own loops, further inputs and further outputs, as hardware files and scenarios state them."""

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
_LONGEST_STALL = 2.0  # s
_OF_A_WATCHDOG = ("enable", "heartbeat", "tripped", "safe")
_LAGS = (0.01, 60.0)  # s


def read_bench_config(plant: Plant, entry: Entry) -> BenchConfig:
    """The ``bench`` key of a scenario."""
    keys = entry.mapping(["local_controllers", "absent_sensors", "inputs", "outputs", "stall_time"])

    def listed(key: str, known: Iterable[str] | None = None) -> dict[str, Entry]:
        return keys[key].mapping(known) if key in keys else {}

    local_controllers = {
        n: read_lag(lag) for n, lag in listed("local_controllers", plant.local_controllers).items()
    }
    optional = optional_sensors(plant, local_controllers)
    absent = keys["absent_sensors"].items() if "absent_sensors" in keys else []
    absent_sensors = {item.choice("optional sensor", optional) for item in absent}
    check_names(plant, listed("inputs"), listed("outputs"))
    for item in listed("outputs").values():
        item.mapping(OUTPUT_KEYS)
    inputs = []
    for name, item in listed("inputs").items():
        stated = item.mapping(["unit", *LEVELS])
        unit = read_unit(stated["unit"], stated["unit"].text()) if "unit" in stated else NUMBER
        inputs.append(read_input(name, unit, item))
    return BenchConfig(
        local_controllers,
        tuple(name for name in optional if name in absent_sensors),
        tuple(inputs),
        tuple(read_output(plant, name, item) for name, item in listed("outputs").items()),
        read_stall_time(keys),
    )


def write_bench_config(bench_config: BenchConfig) -> dict[str, Any]:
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
    loops = [loop for name, loop in plant.local_controllers.items() if name in local_controllers]
    return [name for loop in loops for name in (*loop.spares, *loop.offers)]


def read_lag(entry: Entry) -> float:
    if not _LAGS[0] <= (lag := entry.quantity("s")) <= _LAGS[1]:
        entry.fail(f"a lag from {_LAGS[0]} to {_LAGS[1]:g} s is needed")
    return lag


def read_stall_time(keys: dict[str, Entry]) -> float:
    if "stall_time" not in keys:
        return USUAL_STALL_TIME
    if not USUAL_STALL_TIME <= (time := keys["stall_time"].quantity("s")) <= _LONGEST_STALL:
        keys["stall_time"].fail(f"a time from {USUAL_STALL_TIME} to {_LONGEST_STALL:g} s is needed")
    return time


def check_names(plant: Plant, inputs: dict[str, Entry], outputs: dict[str, Entry]) -> None:
    for name, entry in (*inputs.items(), *outputs.items()):
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,59}", name):
            entry.fail("a name begins with a letter, and has letters, digits and underscores")
        if (
            name in plant.units
            or name in (*COMMON_UNITS, *_OF_A_WATCHDOG)
            or (name in inputs and name in outputs)
        ):
            entry.fail(f"the name '{name}' is taken")


def read_unit(entry: Entry, text: str) -> Unit:
    """A unit with no usual SI form stays as it is: a normal litre need not be one of air."""
    if not re.fullmatch(r"[^\s,;\"'\[\]=+@][^\n\r,;\"'\[\]]{0,19}", text or "1"):
        entry.fail(f"'{text[:30]}' cannot be a unit")
    for si in _SI_UNITS:
        with suppress(InputError):
            if (convert := conversion(text, si)).kind != "normal":
                offset = convert.offset + STANDARD_ATMOSPHERE * (convert.kind == "gauge")
                return Unit(si, "" if text == "1" else text, convert.scale, offset)
    return Unit(text, text)


def read_input(name: str, unit: Unit, entry: Entry) -> AuxiliaryInput:
    return AuxiliaryInput(name, unit, tuple(_read_alarms(unit, entry.mapping())))


def read_output(plant: Plant, name: str, entry: Entry) -> AuxiliaryOutput:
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
    for word in (word for word in LEVELS if word in keys):
        for item in keys[word].value if isinstance(keys[word].value, list) else [keys[word]]:
            stated = item.mapping([*SIDES, "for", "when"])
            if not stated.keys() & SIDES:
                item.fail("an alarm says 'above', 'below' or 'at' which value")
            delay = stated["for"].positive("s", or_zero=True) if "for" in stated else 0.0
            when = stated["when"].choice("time", ["always", "running"]) if "when" in stated else ""
            for side in (side for side in SIDES if side in stated):
                value = _read_threshold(unit, side, stated[side])
                yield InputAlarm(LEVELS[word], side, value, delay, when == "running")


def _read_threshold(unit: Unit, side: str, entry: Entry) -> float:
    if side == "at":
        if unit != NUMBER:
            entry.fail("'at' is for switches and codes; say 'above' or 'below'")
        return entry.integer(0, 2**32)
    # In a channel of percent, a bare 1 would be 100 %.
    if unit.shown and re.fullmatch(r"[-+\d.,eE]+", entry.text()):
        entry.fail(f"'{entry.text()}' needs a unit, such as {unit.shown}")
    return entry.quantity(unit.si)


def _write_input(each: AuxiliaryInput) -> dict[str, Any]:
    written: dict[str, Any] = {"unit": each.unit.shown or "1"}
    words = {level: word for word, level in LEVELS.items()}
    for alarm in each.alarms:
        shown = f"{each.unit.show(alarm.value):.12g} {each.unit.shown}".rstrip()
        written.setdefault(words[alarm.level], []).append(
            {
                alarm.side: shown,
                "for": format_quantity(alarm.delay, "s"),
                "when": "running" if alarm.only_running else "always",
            }
        )
    return written


def _write_output(each: AuxiliaryOutput) -> dict[str, Any]:
    written = {"follows": each.follows, "safe": format_quantity(each.safe, each.unit.si)}
    if each.follows != PERMIT:
        written |= {"gain": each.gain, "offset": format_quantity(each.offset, each.unit.si)}
    return written
