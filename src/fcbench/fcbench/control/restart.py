"""Times the automatic restart after a transient fault: a lost link or a stalled computer."""

import math

from fcbench.control.run_alarms import AUTOMATIC_RESTART
from fcbench.core.settings import Settings, setting


class RestartSettings(Settings):
    """Holds a scenario's ``restart``: how often and how soon the bench may restart itself."""

    times: int = setting(
        3, "1", "Greatest number of automatic restarts in the whole run", ge=1, le=1000
    )
    after: float = setting(
        10.0,
        "s",
        "Time for which the bench must be safe and free of faults before it restarts",
        ge=1,
        le=3600,
    )
    within: float = setting(
        600.0,
        "s",
        "Time after the fault within which the bench must restart, or the run ends",
        ge=2,
        le=86400,
    )


class Restarts:
    """Keeps the timers and the count of automatic restarts. Times are seconds of the run.

    The supervisor waits for two quiet times, each half of the setting ``after``. The fault stays
    latched during the first. The bench is idle during the second, so that a cause which persists
    raises its alarm again.

    Attributes:
        made: The number of restarts so far.
    """

    def __init__(self, settings: RestartSettings) -> None:
        self._settings = settings
        self.made = 0
        self._deadline = self._quiet_since = -math.inf

    def is_pending(self, now: float) -> bool:
        """Returns whether a restart has been requested, and its deadline has not passed."""
        return now < self._deadline

    def ask(self, now: float) -> None:
        """Requests a restart if one is left and none is pending, and resets the quiet time."""
        if not self.is_pending(now) and self.made < self._settings.times:
            self._deadline = now + self._settings.within
        self.disturb(now)

    def cancel(self) -> None:
        """Withdraws any pending restart."""
        self._deadline = -math.inf

    def disturb(self, now: float) -> None:
        """Begins the quiet time again."""
        self._quiet_since = now

    def is_quiet(self, now: float) -> bool:
        """Returns whether one quiet time has passed since the last disturbance."""
        return now - self._quiet_since >= self._settings.after / 2

    def count(self) -> str:
        """Counts the pending restart as made, and returns the warning that announces it."""
        self.made += 1
        self.cancel()
        return AUTOMATIC_RESTART.message.format(number=self.made, allowed=self._settings.times)
