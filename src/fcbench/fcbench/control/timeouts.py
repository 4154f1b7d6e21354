"""Raises an alarm when a procedure's wait has timed out."""

from collections.abc import Mapping

from fcbench.control.run_alarms import PROCEDURE_TIMEOUT
from fcbench.core.phases import Level
from fcbench.core.signals import Unit
from fcbench.core.symbolic import Array
from fcbench.planning.procedure import ACTIVITY, AWAITED, FLAGS, STAGE, Activity, Flag, Procedure


class Timeouts:
    """Watches the procedure's signals for the supervisor.

    Args:
        procedure: The procedure that is running.
        units: The unit of each quantity, for the alarm's message.
    """

    inputs = (FLAGS, STAGE, ACTIVITY, AWAITED)

    def __init__(self, procedure: Procedure, units: Mapping[str, Unit]) -> None:
        self._procedure = procedure
        self._units = units
        self._reported_stage = 0.0  # none, since stages count from 1

    def update(self, values: Array) -> tuple[str, Level] | None:
        """Returns an alarm's cause and level, once for each stage that times out."""
        flags, number, activity, awaited = values.tolist()
        has_timed_out = flags > 0 and int(flags) & Flag.TIMED_OUT  # the flags may be NaN
        if not has_timed_out:
            self._reported_stage = 0.0
            return None
        stage = self._procedure.stage(number)
        if stage is None or activity != Activity.WAITING or number == self._reported_stage:
            return None
        self._reported_stage = number
        condition = stage.awaited(awaited, self._units)
        cause = PROCEDURE_TIMEOUT.message.format(
            stage=f"{number:.0f}", timeout=f"{stage.timeout:g}", condition=condition
        )
        return cause, Level.STOP if stage.stops else Level.WARNING
