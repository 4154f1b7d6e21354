"""Makes docs/alarms.md from the records of the alarms, and from each plant's interlocks."""

import math
from importlib import import_module

from reference_pages.common import table

from fcbench.control.interlock_block import Interlocks
from fcbench.core.alarms import Alarm, Threshold, without_subject
from fcbench.core.phases import Level
from fcbench.core.settings import unit_of
from fcbench.core.signals import KG_PER_HOUR, ZERO_CELSIUS, label
from fcbench.plants import get_plant
from fcbench.plants.scenario import Scenario

_GAS = "fcbench.plants.gas_conditioning.supervision"
# Each group has the plant whose settings it shows, and the modules that hold its records.
GROUPS = {
    "Sensors": ("gas_conditioning", ["fcbench.control.validity"]),
    "Control and observer": (
        "gas_conditioning",
        ["fcbench.control.plausibility", "fcbench.control.interlock_block"],
    ),
    "Gas conditioning": (
        "gas_conditioning",
        [f"{_GAS}.{name}" for name in ("limits", "heaters", "pressures", "humidity", "flows")],
    ),
    "Coolant loop": ("coolant_loop", ["fcbench.plants.coolant_loop.protection"]),
    "PEM air supply": ("pem_air_supply", ["fcbench.plants.pem_air_supply.protection"]),
    "Solid oxide stack": ("sofc", ["fcbench.plants.sofc.protection"]),
    "Your own inputs and plants": (
        "gas_conditioning",
        ["fcbench.control.auxiliary", "fcbench.control.interlocks"],
    ),
    "The course of a run": (
        "gas_conditioning",
        ["fcbench.control.run_alarms", "fcbench.physics.simulator"],
    ),
    "Hardware, computer and ROS": ("gas_conditioning", ["fcbench_nodes.nodes.alarms"]),
}
REACTIONS = {Level.WARNING: "Warning", Level.STOP: "Orderly stop", Level.TRIP: "Trip"}
INTRODUCTION = """# Alarms

This page lists every alarm with its code, its cause, its thresholds, the bench's reaction and what
to do about it. It is generated from the records that the checks themselves use.
[Safety](safety.md) explains the reactions, and what no alarm can notice.

The bench shows an alarm's code in square brackets after its message. A check that exists once for
each sensor or output adds that name after a colon, as in `SENSOR_FROZEN:humidity`. Codes stay the
same in later releases, while messages may be reworded.

| Reaction | What the bench does |
| --- | --- |
| Warning | It goes on, and records the warning. |
| Orderly stop | It latches a fault, and brings the plant down gently. |
| Trip | It latches a fault, and sets every output to its safe value at once. |

A *residual* is the difference or the ratio between what is measured and what is expected. Its
*baseline* is the value that it had when the bench first rested at the same *demand* in this run,
which is the flow of steam or air, or the outlet's area, that the references call for. For example,
a humidity probe reads 0.95 times what the commanded steam should give when the bench first rests
at 1 kg/h of steam. If it later reads 0.70 times that, the residual has changed by a factor of
1.36. That exceeds the bound of `GAS_HUMIDITY_LOW`. At a demand that the bench has not rested at
yet, the bound is wider.

**A reset erases the baselines.** So repair the cause of an alarm that rests on one before you start
again, or the bench will learn the fault as sound.
A threshold in `code font` is a setting in the `supervisor` section of a scenario's `tuning`, shown
with its default. The other thresholds are fixed. The delay is how long the condition must hold.
The values that differ from sensor to sensor are [at the end](#limits-of-each-plants-sensors).
"""
PLANT_LIMITS = """## Limits of each plant's sensors

These tables give the values that the common alarms use for each plant, with its default parameters
and on hardware. The range belongs to `SENSOR_OUT_OF_RANGE`, the largest step to `SENSOR_JUMPED`,
and the distance from the estimate to `OBSERVER_INNOVATION`. A dash means that the sensor has no
such check. A bias is the observer's correction of its model: that of a voltage is in volts, and the
others are logarithms of a ratio, so that 0.7 stands for a factor of about 2.
"""


def records_by_group():
    """Returns each group's records. One that two modules hold is listed under the first."""
    listed, groups = set(), {}
    for title, (_, modules) in GROUPS.items():
        members = (value for name in modules for value in vars(import_module(name)).values())
        found = dict.fromkeys(value for value in members if isinstance(value, Alarm))
        groups[title] = [alarm for alarm in found if alarm not in listed]
        listed |= found.keys()
    return groups


def on_hardware(plant_name):
    plant = get_plant(plant_name)
    return Scenario.of(plant, plant.hardware_model).for_hardware()


def _joined(parts):
    return "\n\n".join(part.strip() for part in parts if part)


def _shown(value, unit):
    """Returns a number in the unit that a test engineer would use."""
    if unit == "ln":
        return f"a factor of {math.exp(value):.2f}"
    if unit == "Pa":
        return f"{value / 1e5:.3g} bar" if value >= 1e5 else f"{value / 100:.3g} mbar"
    conversions = {
        "%": (100 * value, "%"),
        "%RH": (100 * value, "% RH"),
        "degC": (value - ZERO_CELSIUS, "°C"),
        "kg/s": (value / KG_PER_HOUR, "kg/h"),
        "1": (value, ""),
    }
    number, symbol = conversions.get(unit, (value, unit))
    return f"{number:.4g} {symbol}".strip()


def _threshold_row(threshold, settings):
    if isinstance(threshold, Threshold):
        return [threshold.name, _shown(threshold, threshold.unit), threshold.reason]
    field = type(settings).model_fields[threshold]
    unit = unit_of(field)
    is_temperature = unit == "K" and not field.json_schema_extra["difference"]
    value = _shown(getattr(settings, threshold), "degC" if is_temperature else unit)
    return [f"`{threshold}`", value, f"{field.description}."]


def _message(alarm):
    parts = alarm.message.replace("}", "{").split("{")
    return "".join("…" if number % 2 else part for number, part in enumerate(parts))


def _entry(alarm, settings):
    reaction = f"{REACTIONS[alarm.level]}. {alarm.level_note}".strip()
    if alarm.is_transient and alarm.signals:
        reaction += (
            " It starts no automatic restart, but one that is pending waits for it to clear."
        )
    elif alarm.is_transient:
        reaction += " It is transient, so a scenario's [`restart`](long-runs.md) applies to it."
    signals = ", ".join(f"`{signal.format(subject='<name>')}`" for signal in alarm.signals)
    facts = {
        "Message": _message(alarm) != "…" and f"“{_message(alarm)}”",
        "Cause": alarm.residual,
        "Signals": signals,
        "Method": alarm.method,
        "Reaction": reaction,
        "Remedy": alarm.remedy,
    }
    lines = "".join(f"- **{heading}:** {text}\n" for heading, text in facts.items() if text)
    rows = [_threshold_row(each, settings) for each in alarm.thresholds]
    if alarm.delay is not None:
        name, *rest = _threshold_row(alarm.delay, settings)
        rows.append([f"Delay, {name}" if isinstance(alarm.delay, str) else "Delay", *rest])
    return _joined([f"### {alarm.code}", lines, table(["Threshold", "Value", "Reason"], rows)])


def _overview(groups):
    rows = [
        [f"[`{alarm.code}`](#{alarm.code.lower()})", title, REACTIONS[alarm.level]]
        for title, alarms in groups.items()
        for alarm in alarms
    ]
    return table(["Code", "Group", "Usual reaction"], rows)


def _plant_limits(plant_name):
    scenario = on_hardware(plant_name)
    protection, units = scenario.plant.protection(scenario), scenario.units
    checks = Interlocks(protection, protection.settings).checks
    limits = {check.code: check.limit for check in checks if check.limit is not None}

    def limit(code, sensor):
        value = limits.get(f"{code}:{sensor}")
        return "–" if value is None else units[sensor].difference.format(value, 3)

    sensors = [
        [
            label(name).capitalize(),
            " to ".join(units[name].format(end, 4) for end in plausible),
            limit("SENSOR_JUMPED", name),
            limit("OBSERVER_INNOVATION", name),
            REACTIONS[Level.STOP if name in protection.non_critical else Level.TRIP],
        ]
        for name, plausible in protection.sensors.items()
    ]
    headings = ["Sensor", "Plausible range", "Largest step", "Largest distance from the estimate"]
    parts = [
        f"### Sensors of the plant `{plant_name}`\n",
        table([*headings, "Reaction to a sensor fault"], sensors),
    ]
    biases = {
        check.code: [f"`{check.code}`", f"{check.limit:g}", f"“{check.cause}”"]
        for check in checks
        if without_subject(check.code) == "OBSERVER_BIAS"
    }
    if biases:
        parts.append(table(["Code", "Largest estimated bias", "Message"], biases.values()))
    return _joined(parts)


def alarm_page():
    groups = records_by_group()
    parts = [INTRODUCTION, "## All codes\n", _overview(groups)]
    for title, alarms in groups.items():
        scenario = on_hardware(GROUPS[title][0])
        settings = scenario.plant.protection(scenario).settings
        parts += [f"## {title}\n", *(_entry(alarm, settings) for alarm in alarms)]
    plants = dict.fromkeys(plant for plant, _ in GROUPS.values())
    return _joined([*parts, PLANT_LIMITS, *map(_plant_limits, plants)]) + "\n"
