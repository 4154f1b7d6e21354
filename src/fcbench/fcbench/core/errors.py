"""The errors that users are meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches
from enum import IntEnum


class Exit(IntEnum):
    """Exit codes, besides zero."""

    FAILED = 1
    BAD_INPUT = 2
    FAULT = 3
    RECORDING_LOST = 4
    INTERRUPTED = 130


class InputError(Exception):
    """Something the user gave cannot be used. The message says what, where and why."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Word the complaint about an unknown name, with the likeliest correction."""
    choices = list(known)
    lowered = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(name.lower(), lowered, n=1):
        return f"unknown {kind} '{name}'; did you mean '{lowered[close[0]]}'?"
    if not choices:
        return f"unknown {kind} '{name}'; none applies here"
    listed = ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else "")
    return f"unknown {kind} '{name}'; choose from {listed}"
