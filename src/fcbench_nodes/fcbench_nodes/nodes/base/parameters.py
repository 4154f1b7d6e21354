"""ROS parameters from settings: declared, described and validated by one definition."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from fcbench._aliases import RENAMED_KEYS, current_key
from fcbench.core.errors import InputError
from fcbench.core.settings import Settings, declared, explain, is_difference, live_range, unit_of
from fcbench.documents.settings import AUTO
from fcbench.sheets.units import parse_number, parse_quantity

_LIMITS = {"gt": ">", "ge": ">=", "lt": "<", "le": "<="}


def declare_fixed(node: Node, name: str, default: Any, description: str) -> Any:
    """A parameter that is set at start-up alone."""
    descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
    value = node.declare_parameter(name, default, descriptor).value
    if isinstance(default, bool) and not isinstance(value, bool):
        raise InputError(f"{node.get_name()}: the parameter '{name}' must be true or false")
    return type(default)(value)


class Tuning:
    """Offers each setting as ``section.name``, and passes valid changes on to the block.

    It will ``warn`` of each change that loosens a protection or alters what a sensor reads, and
    ``note`` every change, also one that a ROS parameter makes at the start.
    """

    def __init__(
        self,
        node: Node,
        sections: Mapping[str, Settings],
        apply: Callable[[str, Settings], None],
        warn: Callable[[str], None] = lambda cause: None,
        note: Callable[[str], None] = lambda text: None,
    ) -> None:
        self._first, self._sections = sections, dict(sections)
        self._apply, self._warn, self._note = apply, warn, note
        self._twins: dict[str, str] = {}  # today's name for each old one, and the reverse
        parameters = [
            self._declare(node, section, name, value)
            for section, settings in sections.items()
            for name, value in settings
        ]
        if not (result := self._change(parameters)).successful:
            raise InputError(f"{node.get_name()}: {result.reason}")
        node.add_pre_set_parameters_callback(self._with_twins)
        node.add_on_set_parameters_callback(self._change)

    def _declare(self, node: Node, section: str, name: str, value: Any) -> Parameter:
        """Declares a setting's parameter, and one for each name that it had before."""
        full_name, default = f"{section}.{name}", AUTO if value is None else value
        fields = type(self._sections[section]).model_fields
        old_keys = (key for key in RENAMED_KEYS if current_key(key, fields) == name != key)
        if (old_key := next(old_keys, None)) is None:
            return node.declare_parameter(full_name, default, _descriptor(fields[name], value))
        old_name = f"{section}.{old_key}"
        self._twins |= {old_name: full_name, full_name: old_name}
        alias = ParameterDescriptor(description=f"The old name of {full_name}", dynamic_typing=True)
        default = node.declare_parameter(old_name, default, alias).value
        parameter = node.declare_parameter(full_name, default, _descriptor(fields[name], value))
        node.set_parameters([Parameter(old_name, value=parameter.value)])
        return parameter

    def _with_twins(self, parameters: list[Parameter]) -> list[Parameter]:
        """Sets a parameter under both its names, so that either can be read."""
        renamed = (each for each in parameters if each.name in self._twins)
        return [*parameters, *(Parameter(self._twins[p.name], value=p.value) for p in renamed)]

    def _change(self, parameters: list[Any]) -> SetParametersResult:
        changed: dict[str, Settings] = {}
        for parameter in parameters:
            section, _, name = parameter.name.partition(".")
            if section not in self._sections:
                continue
            settings = changed.get(section, self._sections[section])
            try:
                fields = type(settings).model_fields
                field = fields[name := current_key(name, fields)]
                value = _coerce(field, parameter.value)
                if value != getattr(settings, name):
                    changed[section] = settings.replace(**{name: value})
                    _check_range(field, getattr(self._first[section], name), value)
            except (InputError, ValidationError) as error:
                cause = (
                    error if isinstance(error, InputError) else explain(type(settings), error)[1]
                )
                return SetParametersResult(successful=False, reason=f"{parameter.name}: {cause}")
        for section, settings in changed.items():
            try:
                self._apply(section, settings)
            except InputError as error:
                return SetParametersResult(successful=False, reason=str(error))
            for change, risk in _changes(section, self._sections[section], settings):
                self._note(change)
                if risk:
                    self._warn(f"{risk}: {change}")
            self._sections[section] = settings
        return SetParametersResult(successful=True)


def _check_range(field: FieldInfo, first: Any, value: Any) -> None:
    if isinstance(value, float):
        least, most = live_range(field, first)
        if not least <= value <= most:
            side, bound = ("most", most) if value > most else ("least", least)
            raise InputError(f"on a bench that is up, it must be at {side} {_shown(field, bound)}")


def _changes(section: str, old: Settings, new: Settings) -> Iterator[tuple[str, str]]:
    """Each in words, and why it deserves a warning, if it does."""
    for (name, before), (_, after) in zip(old, new, strict=True):
        if before == after:
            continue
        field = type(new).model_fields[name]
        change = f"{section}.{name} went from {_shown(field, before)} to {_shown(field, after)}"
        tighter = declared(field, "tighter")
        if section.endswith("_sensor"):
            yield change, "a sensor's calibration was changed"
        elif section == "supervisor" and None in (tighter, before, after):
            yield change, "a protection was changed"
        elif tighter and tighter * (after - before) < 0:
            yield change, "a protection was loosened"
        else:
            yield change, ""


def _shown(field: FieldInfo, value: float | None) -> str:
    return AUTO if value is None else f"{value:g} {unit_of(field) or 1}".removesuffix(" 1")


def _descriptor(field: FieldInfo, first: Any) -> ParameterDescriptor:
    unit = unit_of(field)
    limits = [
        f"{sign} {getattr(rule, key):g}"
        for rule in field.metadata
        for key, sign in _LIMITS.items()
        if hasattr(rule, key)
    ]
    if _is_number(field) and not any(limit.startswith("<") for limit in limits):
        limits.append(f"<= {live_range(field, first)[1]:g}")
    return ParameterDescriptor(
        description=f"{field.description}" + (f" [{unit}]" if unit not in (None, "1") else ""),
        additional_constraints=", ".join(limits),
        # YAML makes 50 an integer and 5e-3 a string, and both are good floats.
        dynamic_typing=True,
    )


def _is_number(field: FieldInfo) -> bool:
    return field.annotation in (float, float | None)


def _coerce(field: FieldInfo, value: Any) -> Any:
    if not _is_number(field):
        return value
    if value == AUTO and field.annotation is not float:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise InputError(f"a number is needed, not {value!r}")
    if not isinstance(value, str):
        return float(value)
    try:
        return parse_number(value)
    except InputError:
        return parse_quantity(value, unit_of(field) or "1", difference=is_difference(field))[0]
