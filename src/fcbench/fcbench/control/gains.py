"""Declares the PID gains of each output as settings."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pydantic import create_model

from fcbench.core.settings import LIVE_FACTOR, Settings, setting
from fcbench.core.signals import label
from fcbench.core.symbolic import Expression


class Gains(NamedTuple):
    """Holds the gains of a PID controller in parallel form: ``kp e + ki ∫e dt + kd de/dt``.

    The error ``e`` is in the output's SI unit. In ``PidLoops`` the sum is in the SI unit of the
    loop's input. In ``DecouplingController`` it is the output's highest derivative, so that the
    gains are the coefficients of the error dynamics.

    Attributes:
        kp: The proportional gain: the sum's unit per unit of error.
        ki: The integral gain, in the unit of ``kp`` per second.
        kd: The derivative gain, in the unit of ``kp`` times seconds.
    """

    kp: Expression
    ki: Expression
    kd: Expression


def gain_settings(defaults: Mapping[str, Gains], base: type[Settings] = Settings) -> Settings:
    """Returns settings with the fields ``<output>_kp``, ``<output>_ki`` and ``<output>_kd``.

    A file gives them as plain numbers in SI. None may be negative.

    Args:
        defaults: The default gains of each output.
        base: A class with other settings to include. ``PidLoops`` needs ``PidSettings``.
    """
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
    """Returns one output's gains from settings that ``gain_settings`` has made."""
    return Gains(*(getattr(settings, f"{output}_{term}") for term in Gains._fields))
