"""Requests to a running bench, for machines without ros2cli."""

from typing import Any

import rclpy
from fcbench_msgs.srv import SetPoint
from rclpy.node import Node
from std_srvs.srv import Trigger

from fcbench.core.errors import InputError
from fcbench_nodes.starting.bringup import check_namespace
from fcbench_nodes.transport.runtime import keep, start_ros

_DISCOVERY_TIMEOUT = 10.0  # s
_REPLY_TIMEOUT = 120.0  # s


def set_point(namespace: str, values: list[str], over: float) -> str:
    response = _call(namespace, SetPoint, "set_point", SetPoint.Request(values=values, over=over))
    if not response.accepted:
        raise InputError(response.message)
    return str(response.message)


def order(namespace: str, name: str) -> str:
    response = _call(namespace, Trigger, name, Trigger.Request())
    if not response.success:
        raise InputError(response.message)
    return str(response.message)


def _call(namespace: str, service: Any, name: str, request: Any) -> Any:
    namespace = check_namespace(namespace)
    start_ros()
    node = keep(Node("fcbench_client", namespace=namespace, start_parameter_services=False))
    client = node.create_client(service, name)
    if not client.wait_for_service(_DISCOVERY_TIMEOUT):
        raise InputError(f"no bench answers in the namespace {namespace} of this ROS domain")
    future = client.call_async(request)
    rclpy.spin_until_future_complete(node, future, timeout_sec=_REPLY_TIMEOUT)
    if not future.done():
        raise InputError(f"the bench did not answer within {_REPLY_TIMEOUT:.0f} s")
    return future.result()
