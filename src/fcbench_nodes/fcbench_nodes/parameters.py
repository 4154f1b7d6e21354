"""ROS parameters from settings: declared, described and validated by one definition."""

from collections.abc import Callable, Mapping
from typing import Any

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from fcbench.core.errors import InputError
from fcbench.core.settings import Settings, is_difference, unit_of
from fcbench.files.settings import explain
from fcbench.files.units import parse_number, parse_quantity

_LIMITS = {"gt": ">", "ge": ">=", "lt": "<", "le": "<="}


def declare_fixed(node: Node, name: str, default: Any, description: str) -> Any:
    """A parameter that is set at start-up alone."""
    descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
    value = node.declare_parameter(name, default, descriptor).value
    if isinstance(default, bool) and not isinstance(value, bool):
        raise InputError(f"{node.get_name()}: the parameter '{name}' must be true or false")
    return type(default)(value)


class Tuning:
    """Offers each setting as ``section.name``, and passes valid changes on to the block."""

    def __init__(
        self, node: Node, sections: Mapping[str, Settings], apply: Callable[[str, Settings], None]
    ) -> None:
        self._sections, self._apply = dict(sections), apply
        declared = [
            node.declare_parameter(
                f"{section}.{name}", value, _descriptor(type(settings).model_fields[name])
            )
            for section, settings in sections.items()
            for name, value in settings
        ]
        if not (result := self._change(declared)).successful:
            raise InputError(f"{node.get_name()}: {result.reason}")
        node.add_on_set_parameters_callback(self._change)

    def _change(self, parameters: list[Any]) -> SetParametersResult:
        changed: dict[str, Settings] = {}
        for parameter in parameters:
            section, _, name = parameter.name.partition(".")
            if section not in self._sections:
                continue
            settings = changed.get(section, self._sections[section])
            try:
                value = _coerce(type(settings).model_fields[name], parameter.value)
                if value != getattr(settings, name):
                    changed[section] = settings.replace(**{name: value})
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
            self._sections[section] = settings
        return SetParametersResult(successful=True)


def _descriptor(field: FieldInfo) -> ParameterDescriptor:
    unit = unit_of(field)
    limits = [
        f"{sign} {getattr(rule, key):g}"
        for rule in field.metadata
        for key, sign in _LIMITS.items()
        if hasattr(rule, key)
    ]
    return ParameterDescriptor(
        description=f"{field.description}" + (f" [{unit}]" if unit not in (None, "1") else ""),
        additional_constraints=", ".join(limits),
        # YAML makes 50 an integer and 5e-3 a string, and both are good floats.
        dynamic_typing=True,
    )


def _coerce(field: FieldInfo, value: Any) -> Any:
    if field.annotation is not float:
        return value
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise InputError(f"a number is needed, not {value!r}")
    if not isinstance(value, str):
        return float(value)
    try:
        return parse_number(value)
    except InputError:
        return parse_quantity(value, unit_of(field) or "1", difference=is_difference(field))[0]
