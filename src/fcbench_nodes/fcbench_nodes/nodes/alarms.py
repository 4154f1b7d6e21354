"""Declares the alarms that the nodes raise: those of the hardware's link, the computer and ROS."""

from fcbench.control import run_alarms
from fcbench.core.alarms import Alarm, Threshold, without_subject
from fcbench.core.phases import Level
from fcbench.physics.simulator import SIMULATION_DIVERGED

_STALL_TIME = (
    "`stall_time` is 0.25 s on hardware unless the hardware file says otherwise, and 5 s in a "
    "simulation."
)

LINK_LOST = Alarm(
    code="LINK_LOST",
    message="lost the link to {detail}",
    level=Level.TRIP,
    level_note="For a device that is not `essential` it is a warning.",
    method="Timeout",
    residual="A device has taken no read, or no write, for longer than its `retry_for`.",
    remedy="Check the device's power and cable. `fcbench check` tests the link and its speed.",
    is_transient=True,
)
PLC_WATCHDOG = Alarm(
    code="PLC_WATCHDOG",
    message="the watchdog tripped on {device}",
    level=Level.TRIP,
    method="Heartbeat",
    residual="While the bench drives it, a device reports that it missed the heartbeat and made "
    "its outputs safe.",
    remedy="Look for pauses of the link in `/diagnostics`, and check the PLC's watchdog time.",
    is_transient=True,
)
SLOW_EXCHANGES = Threshold(
    "Slow exchanges",
    3,
    "1",
    "The time is looked at once a second, and one slow exchange is chance.",
)
LINK_SLOW = Alarm(
    code="LINK_SLOW",
    message="{device} takes {taken:.0f} ms to read and write, "
    "and the control needs {needed:.0f} ms or less",
    level=Level.WARNING,
    residual="A device inside a control loop answers more slowly than its controller allows, "
    "several times in a row.",
    thresholds=(SLOW_EXCHANGES,),
    remedy="Put its registers side by side, raise the baud rate, or move slow channels to a device "
    "of their own.",
)
NOTABLE_PAUSE = Threshold(
    "Notable pause",
    0.1,
    "s",
    "If the driver itself was held up for this long, the computer is named and not the link.",
)
COMPUTER_STALLED = Alarm(
    code="COMPUTER_STALLED",
    message="the computer or the process stood still{detail}",
    level=Level.TRIP,
    level_note="If it only made a device that is not `essential` late, it is a warning.",
    method="Timeout",
    residual="On hardware, the driver or the supervisor did not run for `stall_time`, or for long "
    f"enough to miss a device's or the drives' deadline. {_STALL_TIME}",
    thresholds=(NOTABLE_PAUSE,),
    remedy="Grant the bench real-time priority, and keep the computer from sleeping or swapping. "
    "Avoid a virtual machine.",
    is_transient=True,
)
OVERLOAD_SHARE = Threshold(
    "Overload",
    0.2,
    "%",
    "If this share of the last second's cycles began late, the message names the computer's load.",
)
STALE_DATA = Alarm(
    code="STALE_DATA",
    message="stale data: {detail}",
    level=Level.TRIP,
    method="Timeout",
    residual="On hardware, the driver has had no drives for `stall_time`, or the supervisor no "
    f"complete cycle. {_STALL_TIME}",
    thresholds=(OVERLOAD_SHARE,),
    remedy="See which node `NODE_SILENT` names, and read its messages. Between two hosts, check "
    "the network.",
    is_transient=True,
)
SILENT_SHARE = Threshold(
    "Lag of a silent node", 0.5, "%", "A sound node is never this share of `stall_time` behind."
)
NODE_SILENT = Alarm(
    code="NODE_SILENT",
    message="the node {node} has fallen silent on {topic}",
    level=Level.WARNING,
    method="Fault isolation",
    residual="After `STALE_DATA`, this is the first node of the cycle whose topic is behind.",
    thresholds=(SILENT_SHARE,),
    remedy="Read that node's messages in the terminal.",
)
ACTUATOR_TIMEOUT = Alarm(
    code="ACTUATOR_TIMEOUT",
    message="no command for {seconds} s: driving to the safe value",
    level=Level.WARNING,
    level_note="That one actuator goes safe at once. The message goes to the terminal alone, since "
    "a fault is recorded with it.",
    method="Timeout",
    residual=f"An actuator's node has had no command for `stall_time`. {_STALL_TIME}",
    remedy="See the fault that comes with it.",
)
INVALID_DRIVE = Alarm(
    code="INVALID_DRIVE",
    message="an actuator node sent a drive that is not a number",
    level=Level.TRIP,
    residual="A drive that the driver should write is infinite or not a number.",
    remedy="If the actuator is a node of your own, correct it. Otherwise check the parameter file.",
)
CLOCK_STOPPED = Alarm(
    code="CLOCK_STOPPED",
    message="{detail}",
    level=Level.TRIP,
    method="Timeout",
    residual="The simulator has begun no cycle for `stall_time`. On hardware with `use_sim_time`, "
    f"`/clock` is missing or paused for that long. {_STALL_TIME}",
    remedy="Check the process that keeps the time. A real bench needs no `use_sim_time`.",
)
CLOCK_REWOUND = Alarm(
    code="CLOCK_REWOUND",
    message="{clock} was rewound",
    level=Level.TRIP,
    residual="A stamp on the topic `cycle` has gone back, or with `use_sim_time` one on `/clock`.",
    remedy="Look for a bag that is being played, or a second bench, in this namespace.",
)
OUT_OF_ORDER_MESSAGE = Alarm(
    code="OUT_OF_ORDER_MESSAGE",
    message="a stray message on {topic} was ignored: its stamp is out of turn",
    level=Level.WARNING,
    level_note="The message moves nothing, and stays out of the bag.",
    method="Sequence check",
    residual="A message on a topic of the cycle does not have the next stamp.",
    remedy="Find the other publisher with `ros2 topic info --verbose`, and stop it.",
)
NODE_DEACTIVATED = Alarm(
    code="NODE_DEACTIVATED",
    message="the {role} was deactivated",
    level=Level.TRIP,
    residual="The driver or the controller was taken out of its active lifecycle state.",
    remedy="Reset the bench, which activates the node again.",
)
EXTERNAL_NODE_LOST = Alarm(
    code="EXTERNAL_NODE_LOST",
    message="the node that publishes {topic} {detail}",
    level=Level.TRIP,
    method="Timeout",
    residual="A node of your own, which stands in for one of the bench's, has stopped answering or "
    "stamps its messages wrongly.",
    remedy="Correct or restart that node. Then reset the bench.",
)
PROCESS_LOST = Alarm(
    code="PROCESS_LOST",
    message="{detail}",
    level=Level.TRIP,
    residual="A process that holds nodes of the cycle has ended. With `stay`, the bench comes up "
    "again with this fault latched.",
    remedy="Read that process's last messages. With `stay`, reset the bench and continue; "
    "otherwise use `fcbench resume`.",
)
PROTECTION_CHANGED = Alarm(
    code="PROTECTION_CHANGED",
    message="{detail}",
    level=Level.WARNING,
    residual="A ROS parameter has loosened a protection, or has changed a sensor's gain or offset.",
    remedy="Confirm that the change was meant. The report lists it.",
)

_DECLARED = {
    alarm.code: alarm
    for alarm in (*globals().values(), *vars(run_alarms).values(), SIMULATION_DIVERGED)
    if isinstance(alarm, Alarm)
}


def find_alarm(code: str) -> Alarm | None:
    """Returns the record of an alarm that is not an interlock, or None."""
    return _DECLARED.get(without_subject(code))
