"""How the faults begin that may pass by themselves: those of a link, or of the computer."""

LOST = "lost the link to"
STOOD_STILL = "the computer or the process stood still"
STALE = "stale data"
WATCHDOG = "the watchdog tripped on"


def may_pass(cause: str) -> bool:
    return cause.startswith((LOST, STOOD_STILL, STALE, WATCHDOG))
