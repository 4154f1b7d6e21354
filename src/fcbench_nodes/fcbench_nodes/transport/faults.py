"""Puts an alarm's code into a ``Fault`` message, and takes it out again.

That type was released without a field for it. A fault has no coordinate frame, so the code travels
in the header's ``frame_id``. On a topic of its own it could arrive later than its fault.
"""

from fcbench_msgs.msg import Fault

from fcbench.control.run_alarms import REPORTED
from fcbench.core.alarms import code_in


def fault_message(node: str, cause: str, code: str) -> Fault:
    """Returns a message that still needs its stamp."""
    message = Fault(node=node, cause=cause)
    message.header.frame_id = code
    return message


def code_of(message: Fault) -> str:
    """Returns the code of a fault or a warning. A node from outside fcbench may send none."""
    return code_in(message.header.frame_id) or REPORTED.code
