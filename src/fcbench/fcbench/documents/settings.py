"""Reads settings from a document's entries, and writes them back."""

from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from fcbench.control.table import ValveTable
from fcbench.core.errors import InputError
from fcbench.core.settings import Settings, explain, is_difference, unit_of
from fcbench.documents.document import Entry
from fcbench.sheets.columns import Wanted
from fcbench.sheets.sheet import Sheet
from fcbench.sheets.units import format_quantity

AUTO = "auto"  # for a number that follows from the others
AnySettings = TypeVar("AnySettings", bound=Settings)


def read_settings(default: AnySettings, entries: dict[str, Entry]) -> AnySettings:
    """Returns ``default`` with the entries' values. Their keys must be among its fields."""
    fields = type(default).model_fields
    values = {name: _read_field(fields[name], entry) for name, entry in entries.items()}
    try:
        changed: AnySettings = default.replace(**values)
    except ValidationError as error:
        name, cause = explain(type(default), error)
        entries.get(name, next(iter(entries.values()))).fail(cause)
    return changed


def write_settings(settings: Settings) -> dict[str, Any]:
    """Returns the settings as plain data for a document, with quantities in SI."""
    written: dict[str, Any] = {}
    for name, value in settings:
        unit = unit_of(type(settings).model_fields[name]) or "1"
        if isinstance(value, ValveTable):
            values = [format_quantity(item, unit) for item in value.value]
            value = {"stroke": list(value.stroke), "value": values, "hysteresis": value.hysteresis}
        elif isinstance(value, float):
            value = format_quantity(value, unit)
        written[name] = AUTO if value is None else value
    return written


def _read_field(field: FieldInfo, entry: Entry) -> Any:
    unit = unit_of(field) or "1"
    if field.annotation is bool:
        return entry.flag()
    if field.annotation is int:
        return entry.integer(0, 10**9)
    if field.annotation is ValveTable:
        return _read_table(entry, unit)
    if get_origin(field.annotation) is Literal:
        return entry.choice("choice", get_args(field.annotation))
    if type(None) in get_args(field.annotation) and entry.text().lower() == AUTO:
        return None
    return entry.quantity(unit, difference=is_difference(field))


def _read_table(entry: Entry, unit: str) -> ValveTable:
    keys = {"file": entry} if isinstance(entry.value, str) else {}
    keys = keys or entry.mapping(["file", "stroke", "value", "hysteresis"])
    if "file" in keys:
        path = keys["file"].relative_path()
        with entry.error_context():
            rows = _table_rows(Sheet(path), unit)
    else:
        entry.mapping(required=["stroke", "value"])
        rows = {
            name: [item.quantity(si) for item in keys[name].items()]
            for name, si in (("stroke", "1"), ("value", unit))
        }
    hysteresis = keys["hysteresis"].quantity("1") if "hysteresis" in keys else 0.0
    try:
        return ValveTable.model_validate({**rows, "hysteresis": hysteresis})
    except ValidationError as error:
        entry.fail(": ".join(filter(None, explain(ValveTable, error))))


def _table_rows(sheet: Sheet, unit: str) -> dict[str, list[float]]:
    stroke = sheet.find("stroke", "position", "opening", "hub")
    others = [column for column in sheet.columns if column != stroke]
    value = others[0] if len(others) == 1 else sheet.find("value", "area", "share")
    if stroke is None or value is None:
        raise InputError(
            f"{sheet.path}: columns such as 'stroke [%]' and 'value [{unit}]' are needed"
        )
    strokes, values = sheet.whole([Wanted(stroke, "1"), Wanted(value, unit)]).values.T
    sheet.log_notes()
    order = strokes.argsort()
    return {"stroke": strokes[order].tolist(), "value": values[order].tolist()}
