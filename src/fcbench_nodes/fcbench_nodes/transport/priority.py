"""Sets a process's scheduling priority. Linux keeps it by thread, and new threads inherit it."""

import os
import resource
from contextlib import suppress

import psutil

_RT_PRIORITY = 20  # below the kernel's interrupt threads, at 50, which bring the fieldbus's answers
_NICENESS_STEP = 10  # added to the calling process's


def set_real_time_priority() -> str:
    """Gives this process real-time scheduling. Returns why it cannot, or else an empty text.

    Niceness would not do: Linux weighs it only within a session or a control group, and a browser
    has its own.
    """
    if os.sched_getscheduler(0) != os.SCHED_OTHER or os.nice(0) > 0:
        return ""  # the user has chosen, with chrt or nice
    if len(os.sched_getaffinity(0)) < 2:
        return "it has one core, which the planner needs too"
    allowed = resource.getrlimit(resource.RLIMIT_RTPRIO)[0]
    priority = os.sched_param(allowed if 0 < allowed < _RT_PRIORITY else _RT_PRIORITY)
    try:
        # All of them, since any may hold a lock that the cycle waits for.
        for thread in psutil.Process().threads():
            with suppress(ProcessLookupError):
                os.sched_setscheduler(thread.id, os.SCHED_RR, priority)
    except OSError:
        return "this user may not have it (ulimit -r)"
    return ""


def lower_priority(pid: int | None = None) -> None:
    """Lowers the priority of a process that plans, draws or writes, below the control's."""
    niceness = os.nice(0) + _NICENESS_STEP
    for thread in psutil.Process(pid).threads():
        with suppress(ProcessLookupError):
            if os.sched_getscheduler(thread.id) in (os.SCHED_RR, os.SCHED_FIFO):
                os.sched_setscheduler(thread.id, os.SCHED_OTHER, os.sched_param(0))
            os.setpriority(os.PRIO_PROCESS, thread.id, niceness)
