"""Reads the ``speed`` argument."""

import math

from fcbench.core.errors import InputError


def parse_speed(text: str) -> float:
    """Returns the simulated seconds for each real second. For ``max`` that is infinity."""
    try:
        speed = math.inf if text.strip().lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= 0.01:
        raise InputError(f"speed must be 'max' or a number from 0.01 up, not '{text}'")
    return speed
