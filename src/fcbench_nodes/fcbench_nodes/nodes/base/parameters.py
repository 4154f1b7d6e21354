"""Offers settings as ROS parameters, which one definition declares, describes and validates."""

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

_COMPARISON_SIGNS = {"gt": ">", "ge": ">=", "lt": "<", "le": "<="}


def declare_fixed(node: Node, name: str, default: Any, description: str) -> Any:
    """Declares a parameter that can be set at start-up only, and returns its value."""
    descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
    value = node.declare_parameter(name, default, descriptor).value
    if isinstance(default, bool) and not isinstance(value, bool):
        raise InputError(f"{node.get_name()}: the parameter '{name}' must be true or false")
    return type(default)(value)


class Tuning:
    """Offers each setting as the parameter ``section.name``, and passes valid changes on.

    Args:
        node: The node that declares the parameters.
        sections: The settings with which the node starts, by section.
        apply: Gives a section's new settings to the block.
        warn: Is told of each change that loosens a protection or alters what a sensor reads.
        note: Is told of every change, including one that a ROS parameter makes at start-up.
    """

    def __init__(
        self,
        node: Node,
        sections: Mapping[str, Settings],
        apply: Callable[[str, Settings], None],
        warn: Callable[[str], None] = lambda cause: None,
        note: Callable[[str], None] = lambda text: None,
    ) -> None:
        self._initial, self._sections = sections, dict(sections)
        self._apply, self._warn, self._note = apply, warn, note
        self._other_names: dict[str, str] = {}  # today's name for each old one, and the reverse
        parameters = [
            self._declare(node, section, name, value)
            for section, settings in sections.items()
            for name, value in settings
        ]
        if not (result := self._apply_parameters(parameters)).successful:
            raise InputError(f"{node.get_name()}: {result.reason}")
        node.add_pre_set_parameters_callback(self._under_both_names)
        node.add_on_set_parameters_callback(self._apply_parameters)

    def _declare(self, node: Node, section: str, name: str, value: Any) -> Parameter:
        """Declares a setting's parameter, and one for each name that it had before."""
        full_name, default = f"{section}.{name}", AUTO if value is None else value
        fields = type(self._sections[section]).model_fields
        old_keys = (key for key in RENAMED_KEYS if current_key(key, fields) == name != key)
        if (old_key := next(old_keys, None)) is None:
            return node.declare_parameter(full_name, default, _descriptor(fields[name], value))
        old_name = f"{section}.{old_key}"
        self._other_names |= {old_name: full_name, full_name: old_name}
        alias = ParameterDescriptor(description=f"The old name of {full_name}", dynamic_typing=True)
        default = node.declare_parameter(old_name, default, alias).value
        parameter = node.declare_parameter(full_name, default, _descriptor(fields[name], value))
        node.set_parameters([Parameter(old_name, value=parameter.value)])
        return parameter

    def _under_both_names(self, parameters: list[Parameter]) -> list[Parameter]:
        """Sets a parameter under both its names, so that either can be read."""
        renamed = (each for each in parameters if each.name in self._other_names)
        return [
            *parameters,
            *(Parameter(self._other_names[p.name], value=p.value) for p in renamed),
        ]

    def _apply_parameters(self, parameters: list[Any]) -> SetParametersResult:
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
                    _check_range(field, getattr(self._initial[section], name), value)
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
            for change, risk in _describe_changes(section, self._sections[section], settings):
                self._note(change)
                if risk:
                    self._warn(f"{risk}: {change}")
            self._sections[section] = settings
        return SetParametersResult(successful=True)


def _check_range(field: FieldInfo, initial: Any, value: Any) -> None:
    if isinstance(value, float):
        lowest, highest = live_range(field, initial)
        if not lowest <= value <= highest:
            side, bound = ("most", highest) if value > highest else ("least", lowest)
            raise InputError(
                f"on a bench that is up, it must be at {side} {_format_value(field, bound)}"
            )


def _describe_changes(section: str, old: Settings, new: Settings) -> Iterator[tuple[str, str]]:
    """Yields each change in words, with the reason for a warning or else an empty text."""
    for (name, before), (_, after) in zip(old, new, strict=True):
        if before == after:
            continue
        field = type(new).model_fields[name]
        old_text, new_text = _format_value(field, before), _format_value(field, after)
        change = f"{section}.{name} went from {old_text} to {new_text}"
        tighter = declared(field, "tighter")
        if section.endswith("_sensor"):
            yield change, "a sensor's calibration was changed"
        elif section == "supervisor" and None in (tighter, before, after):
            yield change, "a protection was changed"
        elif tighter and tighter * (after - before) < 0:
            yield change, "a protection was loosened"
        else:
            yield change, ""


def _format_value(field: FieldInfo, value: float | None) -> str:
    return AUTO if value is None else f"{value:g} {unit_of(field) or 1}".removesuffix(" 1")


def _descriptor(field: FieldInfo, initial: Any) -> ParameterDescriptor:
    unit = unit_of(field)
    limits = [
        f"{sign} {getattr(rule, key):g}"
        for rule in field.metadata
        for key, sign in _COMPARISON_SIGNS.items()
        if hasattr(rule, key)
    ]
    if _is_number(field) and not any(limit.startswith("<") for limit in limits):
        limits.append(f"<= {live_range(field, initial)[1]:g}")
    return ParameterDescriptor(
        description=f"{field.description}" + (f" [{unit}]" if unit not in (None, "1") else ""),
        additional_constraints=", ".join(limits),
        # YAML makes 50 an integer and 5e-3 a string, and both are good floats.
        dynamic_typing=True,
    )


def _is_number(field: FieldInfo) -> bool:
    return field.annotation in (float, float | None)


def _coerce(field: FieldInfo, value: Any) -> Any:
    """Returns a parameter's value as its setting needs it. A number may be a text with a unit."""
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
