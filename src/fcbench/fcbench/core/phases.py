"""Where a run stands, and what the supervisor wants of it."""

from dataclasses import dataclass
from enum import IntEnum


class Phase(IntEnum):
    IDLE = 0
    WARM_UP = 1
    RUNNING = 2
    SHUTDOWN = 3
    FINISHED = 4
    FAULT = 5  # only the supervisor's state: the sequencer is then idle


ACTIVE = frozenset({Phase.WARM_UP, Phase.RUNNING, Phase.SHUTDOWN})


class Order(IntEnum):
    OFF = 0
    RUN = 1
    SHUT_DOWN = 2
    END = 3


@dataclass(frozen=True)
class Fault:
    time: float  # s since the run began
    cause: str
