"""Where a run stands, what the supervisor wants of it, and what went wrong."""

from dataclasses import dataclass
from enum import IntEnum


class Phase(IntEnum):
    IDLE = 0
    WARM_UP = 1
    RUNNING = 2
    SHUTDOWN = 3
    FINISHED = 4
    FAULT = 5  # only the supervisor's state: the sequencer is then stopping or idle
    STOPPING = 6  # only the sequencer's phase: the orderly stop after a fault


PAUSED = "paused"  # in words, where a running bench is; its phase stays the same
ACTIVE = frozenset({Phase.WARM_UP, Phase.RUNNING, Phase.SHUTDOWN})


class SupervisorCommand(IntEnum):
    OFF = 0
    RUN = 1
    SHUT_DOWN = 2
    END = 3
    STOP = 4  # in order, after a fault
    CONTINUE = 5  # like RUN, from where the scenario was left
    PAUSE = 6


class Level(IntEnum):
    """How the bench answers an alarm."""

    WARNING = 0
    STOP = 1  # in order
    TRIP = 2  # safe at once


@dataclass(frozen=True)
class Fault:
    """Records an alarm that stopped the bench."""

    time: float  # s since the run began
    cause: str
    code: str = ""  # the alarm's; a run of an earlier release has none


@dataclass(frozen=True)
class Notice:
    """Records a warning, which lets the run go on, or a change made to the running bench."""

    time: float  # s since the run began
    cause: str
    is_change: bool = False
    code: str = ""  # as a fault's; a change has none
