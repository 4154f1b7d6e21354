"""Declares parameters and tuning, each value once with its unit, description and limits."""

import math
from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.fields import FieldInfo

from fcbench._aliases import RENAMED_KEYS, current_key

_BOUNDS = ("gt", "ge", "lt", "le")
# On a running bench, a setting with no bound of its own may grow by at most this factor.
LIVE_FACTOR = 100.0


class Settings(BaseModel):
    """Holds an immutable, validated set of values in SI, such as parameters or a tuning.

    A subclass declares each value with ``setting``. It is a pydantic model: the constructor takes
    the values as keywords, and raises ``pydantic.ValidationError`` for an unknown name, a value
    beyond its limits, infinity or NaN.

    Example:
        >>> class Tank(Settings):
        ...     volume: float = setting(0.02, "m^3", "Volume of the tank", gt=0)
        >>> Tank().replace(volume=0.05).volume
        0.05
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _accept_old_keys(cls, values: Any) -> Any:
        if isinstance(values, dict) and not RENAMED_KEYS.keys().isdisjoint(values):
            return {current_key(key, cls.model_fields): value for key, value in values.items()}
        return values

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Returns a copy with some values changed, and does not validate them."""
        fields = type(self).model_fields
        changes = {current_key(key, fields): value for key, value in (update or {}).items()}
        return super().model_copy(update=changes, deep=deep)

    def replace(self, **changes: Any) -> Any:
        """Returns a validated copy in which the named values are changed."""
        return self.model_validate({**dict(self), **changes})

    def scaled(self, factors: Mapping[str, float]) -> Any:
        """Returns a validated copy in which each named value is multiplied by its factor."""
        return self.replace(**{name: getattr(self, name) * f for name, f in factors.items()})


def setting(
    default: Any,
    unit: str,
    description: str,
    *,
    difference: bool = False,
    least: float | None = None,
    most: float | None = None,
    tighter: int | None = None,
    **limits: Any,
) -> Any:
    """Declares one number of a ``Settings`` class.

    Args:
        default: The default value, in SI.
        unit: The SI unit, such as ``"kg/s"``, or ``"1"`` for a plain number. A file may state the
            value in any unit that converts to it.
        description: What the value means. The manual's parameter reference shows it on its own.
        difference: Whether the value is a difference, so that 1 °C in a file means 1 K.
        least: The lowest value that it may be changed to on a running bench.
        most: The highest value that it may be changed to on a running bench. ``live_range`` says
            what holds without these two.
        tighter: For a setting of the supervisor, the sign of a change that protects more: +1 or -1,
            or 0 if neither direction does.
        **limits: The limits that always hold, as pydantic names them: ``gt``, ``ge``, ``lt``,
            ``le``.

    Returns:
        The pydantic field, to be assigned to an annotated class attribute.
    """
    extra: dict[str, Any] = {"unit": unit, "difference": difference}
    extra |= {"least": least, "most": most, "tighter": tighter}
    return Field(default, description=description, json_schema_extra=extra, **limits)


def unit_of(field: FieldInfo) -> str | None:
    """Returns a field's SI unit, or None if ``setting`` did not declare the field."""
    unit: str | None = declared(field, "unit")
    return unit


def declared(field: FieldInfo, key: str) -> Any:
    """Returns what ``setting`` was given under this keyword, or None."""
    extra = field.json_schema_extra
    return extra.get(key) if isinstance(extra, dict) else None


def is_difference(field: FieldInfo) -> bool:
    """Returns whether a field was declared as a difference."""
    return bool(declared(field, "difference"))


def bounds_of(field: FieldInfo) -> tuple[float, float]:
    """Returns the lowest and the highest value that pass a field's validation."""
    stated = {
        key: getattr(rule, key) for rule in field.metadata for key in _BOUNDS if hasattr(rule, key)
    }
    lower = stated.get("ge", -math.inf)
    if "gt" in stated:
        lower = math.nextafter(stated["gt"], math.inf)
    upper = stated.get("le", math.inf)
    if "lt" in stated:
        upper = math.nextafter(stated["lt"], -math.inf)
    return lower, upper


def live_range(field: FieldInfo, first: float | None) -> tuple[float, float]:
    """Returns the range within which a setting may be changed on a running bench.

    Without ``most``, the top is the field's own upper limit, or else ``LIVE_FACTOR`` times the
    larger of its default and its first value. Without ``least``, the bottom is minus the top. The
    field's validation applies as well.

    Args:
        field: The setting's declaration.
        first: Its value when the bench started, which the range always includes.
    """
    start = first or 0.0
    most, least = declared(field, "most"), declared(field, "least")
    if most is None:
        upper_bounds = [
            getattr(rule, key)
            for rule in field.metadata
            for key in ("le", "lt")
            if hasattr(rule, key)
        ]
        most = min(
            upper_bounds, default=LIVE_FACTOR * (max(abs(start), abs(field.default or 0)) or 1)
        )
    return min(-most if least is None else least, start), max(most, start)


def explain(kind: type[Settings], error: ValidationError) -> tuple[str, str]:
    """Returns the name of the first field that failed validation, and the cause in words."""
    problem = error.errors()[0]
    name = str(problem["loc"][0]) if problem["loc"] else ""
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    unit = unit_of(kind.model_fields[name]) if name in kind.model_fields else None
    return name, cause if unit in (None, "1") else f"{cause} {unit}"
