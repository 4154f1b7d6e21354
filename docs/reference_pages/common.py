"""Holds what the reference pages share: the plants, and the writing of tables and settings."""

import re
from pathlib import Path
from typing import Literal, get_args, get_origin

from fcbench.control.table import ValveTable
from fcbench.core.settings import is_difference, unit_of
from fcbench.core.signals import BAR, CELSIUS, MASS_FLOW, SQUARE_CENTIMETRE, Unit
from fcbench.plants import get_plant
from fcbench.plants.scenario import Scenario

ROOT = Path(__file__).parents[2]
PLANTS = ("gas_conditioning", "coolant_loop", "pem_air_supply", "sofc")
SETTING_HEADINGS = ("Default", "Allowed", "Meaning")

_NOTICE = "<!-- Written by `make docs` from docs/reference_pages/. Do not edit. -->"
_BOUND_SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
# By SI unit: the unit that an engineer reads, and the values for which it is the clearer one.
_FAMILIAR_UNITS = {
    "K": (CELSIUS, 200, 500),
    "Pa": (BAR, 1e4, 1e8),
    "Pa/s": (Unit("Pa/s", "bar/s", 1e5), 1e3, 1e8),
    "kg/s": (MASS_FLOW, 0, 1),
    "m^2": (SQUARE_CENTIMETRE, 0, 0.1),
    "m^3": (Unit("m^3", "L", 1e-3), 0, 0.1),
}


def hardware_scenarios():
    """Returns, for each built-in plant, a scenario with its defaults as they are on hardware."""
    plants = map(get_plant, PLANTS)
    return [Scenario.of(plant, plant.hardware_model).for_hardware() for plant in plants]


def page(*parts):
    """Returns a page of these paragraphs and tables. The first part is its title."""
    title, *body = (part.strip() for part in parts if part)
    return "\n\n".join([title, _NOTICE, *body]) + "\n"


def table(headings, rows):
    """Returns a Markdown table, or nothing if there is no row."""
    if not rows:
        return ""
    lines = (headings, ["---"] * len(headings), *rows)
    escaped = ([cell.replace("|", r"\|") for cell in cells] for cells in lines)
    return "\n".join("| " + " | ".join(cells) + " |" for cells in escaped)


def code_list(names):
    """Returns the names in code font, with commas between them."""
    return ", ".join(f"`{name}`" for name in names)


def prose(text):
    """Returns a comment or a paragraph of a docstring as one line of Markdown."""
    pieces = re.split(r"(`[^`]*`)", " ".join(text.replace("``", "`").split()))
    return "".join(
        piece if piece.startswith("`") else piece.replace("<", "&lt;").replace("*", r"\*")
        for piece in pieces
    )


def unit_text(unit):
    """Returns an SI unit as print has it."""
    return unit.replace("*", "·").replace("^2", "²").replace("^3", "³")


def message_link(type_name):
    """Returns a ROS type's name, as a link to its fields if it is one of fcbench's."""
    package, *_, name = type_name.split("/")
    if package == "fcbench_msgs":
        return f"[`{name}`](messages.md#{name.lower()})"
    return f"`{package}/{name}`"


def value_text(field, value):
    """Returns a setting's value in SI, and also in a familiar unit where that helps."""
    unit = unit_of(field) or "1"
    if value is None:
        return "`auto`"
    if isinstance(value, bool | str):
        return f"`{str(value).lower()}`"
    if isinstance(value, ValveTable):
        return f"Table of {len(value.stroke)} points, up to {value_text(field, value.value[-1])}"
    text = f"{value:.6g}" if unit == "1" else f"{value:.6g} {unit_text(unit)}"
    if unit in _FAMILIAR_UNITS and not is_difference(field):
        familiar, lowest, highest = _FAMILIAR_UNITS[unit]
        if lowest < value < highest:
            text += f" ({familiar.format(value)})"
    return text


def setting_cells(field, value):
    """Returns the cells under ``SETTING_HEADINGS`` for one setting."""
    return [value_text(field, value), _allowed(field), prose(field.description or "")]


def setting_table(settings, first_heading, leave_out=()):
    """Returns a table with a row for each field of a ``Settings`` object."""
    fields = type(settings).model_fields
    rows = [
        [f"`{name}`", *setting_cells(fields[name], value)]
        for name, value in settings
        if name not in leave_out
    ]
    return table([first_heading, *SETTING_HEADINGS], rows)


def _allowed(field):
    if get_origin(field.annotation) is Literal:
        return code_list(get_args(field.annotation))
    if field.annotation is bool:
        return "`true`, `false`"
    unit = unit_of(field) or "1"
    suffix = "" if unit == "1" else f" {unit_text(unit)}"
    if field.annotation is ValveTable:
        return f"Values in{suffix}" if suffix else "Values without a unit"
    bounds = [
        f"{sign} {getattr(rule, key):g}"
        for key, sign in _BOUND_SIGNS.items()
        for rule in field.metadata
        if hasattr(rule, key)
    ]
    return (", ".join(bounds) or "Any") + (suffix if bounds else "")
