"""Describes a load cycle: the current that a stack draws over time."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class LoadCycle:
    """Holds a stack's current over time, and what is needed to turn it into air demand.

    Attributes:
        times: The times at which the current changes, in s. The first is zero.
        currents: The current from each of those times until the next, in A.
        duration: The length of the cycle, in s.
        cells: The number of cells in the stack.
        full_current: The current at full load, in A.
        stoichiometry: The air that is supplied, divided by the air that the current needs.
        minimum_load: The share of the full current for which air is supplied at any lower load.
        pressure: The absolute pressure at no load and at full load, in Pa. None leaves it alone.
        over: The time that each change takes, in s. None leaves that to the planner.
        emulate: The name of the plant whose air dynamics the bench should copy, if any.
        emulate_controller: The name of that plant's controller, if not its default.
        source: Where the user wrote the cycle, for error messages.
    """

    times: tuple[float, ...]
    currents: tuple[float, ...]
    duration: float
    cells: int
    full_current: float
    stoichiometry: float
    minimum_load: float
    pressure: tuple[float, float] | None
    over: float | None
    emulate: str = ""
    emulate_controller: str = ""
    source: str = field(default="", compare=False)
