"""Parameters and tunings, each declared once with its unit, description and limits."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, Field
from pydantic.fields import FieldInfo


class Settings(BaseModel):
    """An immutable, validated set of values in SI."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def replace(self, **changes: Any) -> Any:
        """A validated copy with some values changed."""
        return self.model_validate({**dict(self), **changes})

    def scaled(self, factors: Mapping[str, float]) -> Any:
        return self.replace(**{name: getattr(self, name) * f for name, f in factors.items()})


def setting(
    default: Any, unit: str, description: str, *, difference: bool = False, **limits: Any
) -> Any:
    """Declare a number. ``difference`` marks a span, for which 1 °C means 1 K."""
    extra: dict[str, Any] = {"unit": unit, "difference": difference}
    return Field(default, description=description, json_schema_extra=extra, **limits)


def unit_of(field: FieldInfo) -> str | None:
    extra = field.json_schema_extra
    return str(extra["unit"]) if isinstance(extra, dict) else None


def is_difference(field: FieldInfo) -> bool:
    extra = field.json_schema_extra
    return isinstance(extra, dict) and bool(extra["difference"])
