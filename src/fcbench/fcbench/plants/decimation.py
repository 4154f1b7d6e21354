"""Defines the decimated recording that a scenario can ask for in a run of many hours."""

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.core.settings import Settings, setting


class Decimation(Settings):
    """Holds how often a row is recorded, and for how long around an alarm every cycle is."""

    every: float = setting(1.0, "s", "Time from one recorded row to the next", ge=PERIOD, le=10)
    before: float = setting(
        30.0, "s", "Time before each alarm in which every cycle is recorded", ge=0, le=120
    )
    after: float = setting(
        30.0, "s", "Time after each alarm in which every cycle is recorded", ge=0, le=3600
    )

    @property
    def cycles(self) -> int:
        """Returns the number of control cycles from one recorded row to the next."""
        return round(self.every * CYCLES_PER_SECOND)
