"""Declares the records of alarms, from which their checks and the manual's page are both made."""

import re
from dataclasses import dataclass
from typing import Self

from fcbench.core.phases import Level

_SUBJECT_SEPARATOR = ":"
_CODE = re.compile(r"[A-Z][A-Z0-9_]+(:\w+)?")


class Threshold(float):
    """A number of a protection that carries its name and the reason for its size.

    Args:
        name: What the manual calls it.
        value: The number in SI. A share is a fraction of one.
        unit: Its SI unit, or how the manual shows it: ``"%"`` for a share, ``"%RH"`` for a
            humidity, ``"degC"`` for a temperature, and ``"ln"`` for the logarithm of a ratio.
        reason: A sentence that says why it has this size.
    """

    name: str
    unit: str
    reason: str

    def __new__(cls, name: str, value: float, unit: str, reason: str) -> Self:
        threshold = super().__new__(cls, value)
        threshold.name, threshold.unit, threshold.reason = name, unit, reason
        return threshold

    def __getnewargs__(self) -> tuple[str, float, str, str]:  # type: ignore[override]
        return self.name, float(self), self.unit, self.reason


@dataclass(frozen=True, kw_only=True)
class Alarm:
    """Describes one check: what it compares, when it acts, and what the operator should do.

    Attributes:
        code: Identifies the check in every release. Programs decide by it, never by the message.
        message: What the operator reads. It may have ``{fields}``, filled in when it is raised.
        level: How the bench reacts.
        signals: What the check reads, as ``run.csv`` names it. ``{subject}`` stands for the
            sensor, output or input of a check that exists once for each.
        residual: A sentence that says what is compared with what.
        remedy: What the operator should do.
        method: The name that the method has in the literature, if it has one.
        thresholds: The check's numbers. A text names one of the supervisor's settings.
        delay: How long the condition must hold, likewise. With none, the check acts at once.
        level_note: Where the reaction is another than ``level``, and whether a warning precedes it.
        is_transient: Whether a lost link or a stalled computer alone raises it. A scenario's
            ``restart`` follows only such a fault of a node, and waits for such an interlock.
    """

    code: str
    message: str
    level: Level
    signals: tuple[str, ...] = ()
    residual: str
    remedy: str
    method: str = ""
    thresholds: tuple[Threshold | str, ...] = ()
    delay: Threshold | str | None = None
    level_note: str = ""
    is_transient: bool = False

    def code_for(self, subject: str = "") -> str:
        """Returns the code with its subject, such as ``SENSOR_FROZEN:humidity``."""
        return _SUBJECT_SEPARATOR.join(filter(None, [self.code, subject]))


def code_in(frame_id: str) -> str:
    """Returns the alarm's code that a message carries in its ``frame_id``, if it carries one."""
    return frame_id if _CODE.fullmatch(frame_id) else ""


def without_subject(code: str) -> str:
    """Returns the code of the record, given one that may name a subject."""
    return code.partition(_SUBJECT_SEPARATOR)[0]


def with_code(text: str, code: str) -> str:
    """Returns an alarm's text as the operator sees it. Runs of earlier releases have no codes."""
    return f"{text} [{code}]" if code else text
