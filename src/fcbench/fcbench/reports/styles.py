"""Defines how each role of a signal is drawn."""

from collections.abc import Mapping
from dataclasses import dataclass

from fcbench.core.roles import Role
from fcbench.reports.page import BLUE, GREEN, GREY, ORANGE, RED


@dataclass(frozen=True)
class Line:
    """Describes how one line of a chart looks."""

    label: str  # in the legend; an empty one is left out
    colour: str
    width: float = 1.0
    is_dashed: bool = False
    sets_scale: bool = True  # whether the vertical axis stretches to include it


Styles = Mapping[Role, Line]

SIGNALS: Styles = {
    Role.MEASURED: Line("measured", GREY),
    Role.RECORDED: Line("estimate as recorded", GREEN),
    Role.ESTIMATE: Line("estimate", ORANGE),
    Role.TRUE: Line("true (simulated)", BLUE, 1.5),
    Role.REFERENCE: Line("reference", "black", is_dashed=True),
}
MARGINS: Styles = {**SIGNALS, Role.MEASURED: Line("by the sensors", BLUE)}
ERRORS: Styles = {Role.ERROR: Line("", BLUE)}
COMMANDS: Styles = {
    Role.APPLIED: Line("command", ORANGE),
    Role.TRUE: SIGNALS[Role.TRUE],
    Role.LOWER: Line("limits", RED),
    Role.UPPER: Line("", RED),
}
REPLAYED: Styles = {
    Role.RECORDED: Line("command as recorded", GREEN),
    Role.COMMAND: Line("command in this replay", ORANGE),
}
