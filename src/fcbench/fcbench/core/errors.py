"""Defines the errors that users are meant to read, and the exit codes of the commands."""

from collections.abc import Iterable
from difflib import get_close_matches
from enum import IntEnum

_MAX_LISTED = 20  # choices in one message; more would bury its cause


class Exit(IntEnum):
    """Lists the exit codes of the commands, besides 0 for success."""

    FAILED = 1
    BAD_INPUT = 2
    FAULT = 3
    RECORDING_LOST = 4
    INTERRUPTED = 130


class InputError(Exception):
    """Reports that the user's input cannot be used. The message says what, where and why."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Returns the message for an unknown name, with the likeliest correction or the choices.

    Args:
        kind: What was to be named, such as ``"controller"``.
        name: What the user wrote.
        known: The valid names.
    """
    choices = list(known)
    lowered = {choice.lower(): choice for choice in choices}
    if matches := get_close_matches(name.lower(), lowered, n=1):
        return f"unknown {kind} '{name}'; did you mean '{lowered[matches[0]]}'?"
    if not choices:
        return f"unknown {kind} '{name}'; none applies here"
    listed = ", ".join(choices[:_MAX_LISTED]) + (", ..." if len(choices) > _MAX_LISTED else "")
    return f"unknown {kind} '{name}'; choose from {listed}"
