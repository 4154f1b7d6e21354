"""Gives the supervisor settings for each single sensor, which take the place of the common ones."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from pydantic import create_model

from fcbench.core.settings import Settings, setting
from fcbench.core.signals import Unit, label


def with_sensor_settings(settings: Settings, units: Mapping[str, Unit]) -> Settings:
    """Returns the supervisor's settings, extended by those of each sensor that ``units`` names."""
    kind = _extended(type(settings), tuple((name, unit.si) for name, unit in units.items()))
    return kind(**dict(settings))


@cache
def _extended(base: type[Settings], units: tuple[tuple[str, str], ...]) -> type[Settings]:
    fields: dict[str, Any] = {}
    for name, unit in units:
        own = {
            "invalid_time": setting(None, "s", "`invalid_time`", ge=0, most=5, tighter=-1),
            "invalid_share": setting(None, "1", "`invalid_share`", ge=0, le=1, tighter=-1),
            "frozen_time": setting(None, "s", "`frozen_time`", gt=0, most=3600, tighter=-1),
            "step": setting(None, unit, "Resolution", difference=True, gt=0, tighter=-1),
        }
        for key, field in own.items():
            field.description += f" of the {label(name)} sensor"
            fields[f"{name}_{key}"] = (float | None, field)
    return create_model(base.__name__, __base__=base, **fields)
