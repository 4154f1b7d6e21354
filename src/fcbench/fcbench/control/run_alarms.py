"""Declares the alarms of a run's course, which the supervisor raises itself."""

from fcbench.core.alarms import Alarm, Threshold
from fcbench.core.phases import Level

WARM_UP_TIMEOUT = Alarm(
    code="WARM_UP_TIMEOUT",
    message="the plant did not reach the start of the scenario in time{reasons}",
    level=Level.STOP,
    method="Timeout",
    residual="The warm-up has not brought the outputs to the scenario's `start`. The message names "
    "each one that is off.",
    delay="warm_up_time",
    remedy="If the outputs were still moving, raise `warm_up_time`. Otherwise check the named "
    "actuator.",
)
STALL_SHARE = Threshold(
    "Time without progress",
    0.1,
    "%",
    "A warm-up that gains nothing in this share of `warm_up_time` will not arrive in the rest.",
)
LEAST_STALL_TIME = Threshold(
    "Least such time", 60.0, "s", "It is twice the window over which an error's peak is taken."
)
WARM_UP_STALLED = Alarm(
    code="WARM_UP_STALLED",
    message="the warm-up gets no nearer to the start of the scenario{reasons}",
    level=Level.STOP,
    method="Progress monitoring",
    residual="The warm-up's references rest, an output is outside its tolerance, and no error "
    "shrinks. The message names each output that is off.",
    thresholds=(STALL_SHARE, LEAST_STALL_TIME, "warm_up_time"),
    remedy="Check the named actuator and its supply. If an output swings, tune its loop or widen "
    "its `tolerance`.",
)
PROCEDURE_TIMEOUT = Alarm(
    code="PROCEDURE_TIMEOUT",
    message="stage {stage} of the procedure waited {timeout} s in vain for {condition}",
    level=Level.STOP,
    level_note="The stage may ask for a warning in its place, and then goes on.",
    method="Timeout",
    residual="A stage of a procedure has waited for its condition until its `timeout`.",
    remedy="Look in the report for why the signal did not settle. Then raise the timeout, or "
    "widen the condition.",
)
AUTOMATIC_RESTART = Alarm(
    code="AUTOMATIC_RESTART",
    message="the bench goes on by itself, restart {number} of {allowed}",
    level=Level.WARNING,
    residual="A transient fault has passed, and the scenario's `restart` lets the bench go on.",
    remedy="Remove the cause of the fault that came before it.",
)
RESTART_FAILED = Alarm(
    code="RESTART_FAILED",
    message="the bench could not restart in the time allowed",
    level=Level.TRIP,
    method="Timeout",
    residual="After a transient fault, the bench was not free of alarms for long enough before the "
    "time that `restart` allows was over.",
    remedy="Remove the cause of the first fault. Then reset the bench, and continue.",
)
REPORTED = Alarm(
    code="REPORTED",
    message="{text}",
    level=Level.TRIP,
    level_note="On the topic `warning` it is a warning.",
    residual="A node from outside fcbench has published on the topic `fault`, with no code.",
    remedy="See the message, and that node's manual.",
)
