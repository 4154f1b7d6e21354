"""Turns a procedure's wait that has timed out into an alarm."""

from collections.abc import Mapping

from fcbench.control.run_alarms import PROCEDURE_TIMEOUT
from fcbench.core.phases import Level
from fcbench.core.signals import Unit
from fcbench.core.symbolic import Array
from fcbench.planning.procedure import ACTIVITY, AWAITED, FLAGS, STAGE, Activity, Flag, Procedure


class Timeouts:
    """Watches the procedure's signals for the supervisor."""

    inputs = (FLAGS, STAGE, ACTIVITY, AWAITED)

    def __init__(self, procedure: Procedure, units: Mapping[str, Unit]) -> None:
        self._procedure, self._units, self._told = procedure, units, 0.0

    def update(self, values: Array) -> tuple[str, Level] | None:
        """Returns an alarm's cause and level, once for each stage that times out."""
        flags, number, activity, awaited = values.tolist()
        if not flags > 0 or not int(flags) & Flag.TIMED_OUT:
            self._told = 0.0
            return None
        stage = self._procedure.stage(number)
        if stage is None or activity != Activity.WAITING or number == self._told:
            return None
        self._told, condition = number, stage.awaited(awaited, self._units)
        cause = PROCEDURE_TIMEOUT.message.format(
            stage=f"{number:.0f}", timeout=f"{stage.timeout:g}", condition=condition
        )
        return cause, Level.STOP if stage.stops else Level.WARNING
