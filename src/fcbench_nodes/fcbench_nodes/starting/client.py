"""Sends requests to a running bench, on machines that have no ``ros2`` command."""

import sys
import time
from typing import Any

import rclpy
from fcbench_msgs.msg import Fault
from fcbench_msgs.srv import SetPoint
from rclpy.node import Node
from std_srvs.srv import Trigger

from fcbench.core.errors import InputError
from fcbench_nodes.nodes.alarms import PROCESS_LOST
from fcbench_nodes.starting.bringup import check_namespace
from fcbench_nodes.transport.faults import fault_message
from fcbench_nodes.transport.runtime import exit_process, keep, start_ros

_DISCOVERY_TIMEOUT = 10.0  # s
_REPLY_TIMEOUT = 120.0  # s
_LISTENER_TIMEOUT = 3.0  # s for any node to be found, of a bench that may have none left
_MATCHING_TIME = 0.5  # s for the others to be found too, and then for the message to reach them


def set_point(namespace: str, values: list[str], over: float) -> str:
    """Moves the bench to a new set point, and returns its answer in words.

    Args:
        namespace: The bench's ROS namespace.
        values: Assignments with units, such as ``pressure=2 bar``.
        over: The duration of the move in s, or zero to let the planner choose.

    Raises:
        InputError: If the bench refuses, or does not answer.
    """
    response = _call(namespace, SetPoint, "set_point", SetPoint.Request(values=values, over=over))
    if not response.accepted:
        raise InputError(response.message)
    return str(response.message)


def order(namespace: str, name: str) -> str:
    """Sends an operator's command to the bench, and returns its answer in words.

    Args:
        namespace: The bench's ROS namespace.
        name: One of start, pause, continue, skip, stop and reset.

    Raises:
        InputError: If the bench refuses, or does not answer.
    """
    response = _call(namespace, Trigger, name, Trigger.Request())
    if not response.success:
        raise InputError(response.message)
    return str(response.message)


def report_fault(namespace: str, cause: str) -> None:
    """Tells the supervisor and the recorder that a process is lost, if they are there."""
    node = _create_node(namespace)
    faults = node.create_publisher(Fault, "fault", 1)
    deadline = time.monotonic() + _LISTENER_TIMEOUT
    while not faults.get_subscription_count() and time.monotonic() < deadline:
        time.sleep(0.05)
    time.sleep(_MATCHING_TIME)
    faults.publish(fault_message(node.get_name(), cause, PROCESS_LOST.code))
    time.sleep(_MATCHING_TIME)


def _create_node(namespace: str) -> Any:
    namespace = check_namespace(namespace)
    start_ros()
    return keep(Node("fcbench_client", namespace=namespace, start_parameter_services=False))


def _call(namespace: str, service: Any, name: str, request: Any) -> Any:
    node = _create_node(namespace)
    client = node.create_client(service, name)
    if not client.wait_for_service(_DISCOVERY_TIMEOUT):
        where = node.get_namespace()
        raise InputError(f"no bench answers in the namespace {where} of this ROS domain")
    future = client.call_async(request)
    rclpy.spin_until_future_complete(node, future, timeout_sec=_REPLY_TIMEOUT)
    if not future.done():
        raise InputError(f"the bench did not answer within {_REPLY_TIMEOUT:.0f} s")
    return future.result()


if __name__ == "__main__":  # as the launch files run it: NAMESPACE CAUSE
    report_fault(*sys.argv[1:])
    exit_process(0)
