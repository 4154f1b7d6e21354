"""The ``speed`` argument."""

import math

from fcbench.core.errors import InputError


def parse_speed(text: str) -> float:
    """Simulated seconds per second. ``max`` is infinity."""
    try:
        speed = math.inf if text.strip().lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= 0.01:
        raise InputError(f"speed must be 'max' or a number from 0.01 up, not '{text}'")
    return speed
