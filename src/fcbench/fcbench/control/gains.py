"""PID gains for each output, as settings."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pydantic import create_model

from fcbench.core.settings import LIVE_FACTOR, Settings, setting
from fcbench.core.signals import label
from fcbench.core.symbolic import Expression


class Gains(NamedTuple):
    kp: Expression
    ki: Expression
    kd: Expression


def gain_settings(defaults: Mapping[str, Gains], base: type[Settings] = Settings) -> Settings:
    """Settings named ``<output>_kp``, ``_ki`` and ``_kd``: plain numbers, in SI."""
    terms = {"kp": "Proportional", "ki": "Integral", "kd": "Derivative"}
    fields: dict[str, Any] = {
        f"{output}_{term}": (
            float,
            setting(
                float(value),
                "1",
                f"{terms[term]} gain on the {label(output)} error",
                ge=0,
                most=LIVE_FACTOR * float(value or max(gains)),
            ),
        )
        for output, gains in defaults.items()
        for term, value in gains._asdict().items()
    }
    return create_model("Gains", __base__=base, **fields)()


def gains_of(settings: Settings, output: str) -> Gains:
    return Gains(*(getattr(settings, f"{output}_{term}") for term in Gains._fields))
