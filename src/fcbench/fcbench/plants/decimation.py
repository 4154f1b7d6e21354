"""What a scenario can ask for a run of many hours."""

from fcbench.core.block import CYCLES_PER_SECOND, PERIOD
from fcbench.core.settings import Settings, setting


class Decimation(Settings):
    every: float = setting(1.0, "s", "From one row to the next", ge=PERIOD, le=10)
    before: float = setting(30.0, "s", "At full rate before each alarm", ge=0, le=120)
    after: float = setting(30.0, "s", "And after it", ge=0, le=3600)

    @property
    def cycles(self) -> int:
        return round(self.every * CYCLES_PER_SECOND)
