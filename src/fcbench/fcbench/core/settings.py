"""Parameters and tunings, each declared once with its unit, description and limits."""

import math
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.fields import FieldInfo

from fcbench._aliases import RENAMED_KEYS, current_key

_BOUNDS = ("gt", "ge", "lt", "le")
LIVE_FACTOR = 100.0  # by which a setting with no bound of its own may grow on a bench that is up


class Settings(BaseModel):
    """An immutable, validated set of values in SI."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _accept_old_keys(cls, values: Any) -> Any:
        if isinstance(values, dict) and not RENAMED_KEYS.keys().isdisjoint(values):
            return {current_key(key, cls.model_fields): value for key, value in values.items()}
        return values

    def replace(self, **changes: Any) -> Any:
        """A validated copy with some values changed."""
        return self.model_validate({**dict(self), **changes})

    def scaled(self, factors: Mapping[str, float]) -> Any:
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
    """Declare a number. ``difference`` marks a span, for which 1 °C means 1 K.

    ``least`` and ``most`` bound what it may be changed to on a bench that is up. Of a protection,
    ``tighter`` is the sign of a change that protects more, or zero if neither does.
    """
    extra: dict[str, Any] = {"unit": unit, "difference": difference}
    extra |= {"least": least, "most": most, "tighter": tighter}
    return Field(default, description=description, json_schema_extra=extra, **limits)


def unit_of(field: FieldInfo) -> str | None:
    unit: str | None = declared(field, "unit")
    return unit


def declared(field: FieldInfo, key: str) -> Any:
    """What ``setting`` was told under this keyword, or None."""
    extra = field.json_schema_extra
    return extra.get(key) if isinstance(extra, dict) else None


def is_difference(field: FieldInfo) -> bool:
    return bool(declared(field, "difference"))


def bounds_of(field: FieldInfo) -> tuple[float, float]:
    """The least and the greatest value that pass its validation."""
    stated = {key: getattr(r, key) for r in field.metadata for key in _BOUNDS if hasattr(r, key)}
    lower = (
        math.nextafter(stated["gt"], math.inf) if "gt" in stated else stated.get("ge", -math.inf)
    )
    upper = (
        math.nextafter(stated["lt"], -math.inf) if "lt" in stated else stated.get("le", math.inf)
    )
    return lower, upper


def live_range(field: FieldInfo, first: float | None) -> tuple[float, float]:
    """What a setting that began as ``first`` may be changed to, besides its own validation."""
    start = first or 0.0
    most, least = declared(field, "most"), declared(field, "least")
    if most is None:
        stated = [
            getattr(r, key) for r in field.metadata for key in ("le", "lt") if hasattr(r, key)
        ]
        most = min(stated, default=LIVE_FACTOR * (max(abs(start), abs(field.default or 0)) or 1))
    return min(-most if least is None else least, start), max(most, start)


def explain(kind: type[Settings], error: ValidationError) -> tuple[str, str]:
    """The field that failed validation, and why."""
    problem = error.errors()[0]
    name = str(problem["loc"][0]) if problem["loc"] else ""
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    unit = unit_of(kind.model_fields[name]) if name in kind.model_fields else None
    return name, cause if unit in (None, "1") else f"{cause} {unit}"
