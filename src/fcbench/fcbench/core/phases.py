"""Defines the phases of a run, the supervisor's commands, and the records of alarms raised."""

from dataclasses import dataclass
from enum import IntEnum


class Phase(IntEnum):
    """Says where a run stands. The signals ``phase`` and ``state`` carry these numbers."""

    IDLE = 0  # The actuators are at their safe values, and the bench waits for a start.
    WARM_UP = 1  # The plant is brought to the set point at which the scenario begins or continues.
    RUNNING = 2  # The references follow the scenario, or are held in a pause.
    SHUTDOWN = 3  # The plant goes through its normal shutdown sequence.
    FINISHED = 4  # The run is over.
    FAULT = 5  # A fault is latched. Only the supervisor's `state` takes this value.
    STOPPING = 6  # The orderly stop after a fault is under way. Only `phase` takes this value.


PAUSED = "paused"  # what the operator is shown during a pause, in which the phase stays RUNNING
# The phases from which a shutdown or an orderly stop can begin.
ACTIVE = frozenset({Phase.WARM_UP, Phase.RUNNING, Phase.SHUTDOWN})


class SupervisorCommand(IntEnum):
    """Tells the sequencer what to do. The signal ``order`` carries these numbers."""

    OFF = 0  # Go idle at once, which puts the actuators at their safe values.
    RUN = 1  # Warm up, and run the scenario from its beginning.
    SHUT_DOWN = 2  # Go through the plant's normal shutdown sequence.
    END = 3  # Finish the run at once.
    STOP = 4  # Make the orderly stop that follows a fault.
    CONTINUE = 5  # End a pause, or warm up and go on from where the scenario was left.
    PAUSE = 6  # Stop the scenario's clock, and keep the plant under control.


class Level(IntEnum):
    """Says how the bench reacts to an alarm."""

    WARNING = 0  # The alarm is reported, and the run goes on.
    STOP = 1  # A fault latches, and the bench makes an orderly stop. A plant without one trips.
    TRIP = 2  # A fault latches, and the actuators go to their safe values at once.


@dataclass(frozen=True)
class Fault:
    """Records an alarm that stopped the bench."""

    time: float  # s since the run began
    cause: str
    code: str = ""  # the alarm's code; a run of an earlier release has none


@dataclass(frozen=True)
class Notice:
    """Records a warning, which lets the run go on, or a change made to the running bench."""

    time: float  # s since the run began
    cause: str
    is_change: bool = False
    code: str = ""  # the alarm's code; a change has none
