"""Going on unattended after a fault that was the link's or the computer's, not the plant's."""

import math

from fcbench.control.run_alarms import AUTOMATIC_RESTART
from fcbench.core.settings import Settings, setting


class RestartSettings(Settings):
    times: int = setting(3, "1", "In the whole run", ge=1, le=1000)
    after: float = setting(10.0, "s", "Safe and free of alarms, before it goes on", ge=1, le=3600)
    within: float = setting(600.0, "s", "Of the fault, or the run ends", ge=2, le=86400)


class Restarts:
    """Half of the quiet time passes latched and half idle, where a cause that lasts shows again."""

    def __init__(self, settings: RestartSettings) -> None:
        self._settings, self.made = settings, 0
        self._deadline = self._quiet_since = -math.inf

    def is_pending(self, now: float) -> bool:
        return now < self._deadline

    def ask(self, now: float) -> None:
        if not self.is_pending(now) and self.made < self._settings.times:
            self._deadline = now + self._settings.within
        self.disturb(now)

    def cancel(self) -> None:
        self._deadline = -math.inf

    def disturb(self, now: float) -> None:
        self._quiet_since = now

    def is_quiet(self, now: float) -> bool:
        return now - self._quiet_since >= self._settings.after / 2

    def count(self) -> str:
        self.made += 1
        self.cancel()
        return AUTOMATIC_RESTART.message.format(number=self.made, allowed=self._settings.times)
