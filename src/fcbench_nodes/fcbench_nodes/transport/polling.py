"""Provides subscriptions that a node reads when it needs a message, without the executor.

An executor wakes its process and calls into Python once for each message. A node of the control
cycle reads up to a dozen topics and can do nothing until the last has come. So it sleeps on that
one alone, and then takes the others, which are there already.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile

# s from one turn of the executor to the next. A turn costs about as much as a small node's step.
EXECUTOR_INTERVAL = 0.035


class PolledSubscription:
    """Is an ordinary subscription of the ROS graph, whose messages wait in DDS to be taken."""

    def __init__(self, node: Node, message_type: Any, topic: str, qos: QoSProfile) -> None:
        self.subscription = node.create_subscription(
            message_type, topic, lambda data: None, qos, raw=True
        )
        self.handle = self.subscription.handle
        self._type, self._take_message = message_type, self.handle.take_message

    def take(self) -> bytes | None:
        """Returns the oldest message in its wire form, or None if there is none."""
        taken = self._take_message(self._type, True)
        return taken[0] if taken else None


class PollingNode(Node):
    """Is a node that ``runtime.spin`` polls whenever what it waits for may have come."""

    def __init__(self, name: str, **options: Any) -> None:
        self._polled: set[Any] = set()
        self.wake_time = math.inf  # on the monotonic clock: poll it then, even without a message
        self.executor_interval = EXECUTOR_INTERVAL  # s that its other callbacks may have to wait
        super().__init__(name, **options)

    @property
    def subscriptions(self) -> Iterator[Any]:
        """Returns the subscriptions for the executor to serve, which leaves out the polled ones."""
        return (each for each in super().subscriptions if each not in self._polled)

    def create_polled_subscription(
        self, message_type: Any, topic: str, qos: QoSProfile
    ) -> PolledSubscription:
        """Returns a new subscription that the executor does not serve."""
        polled = PolledSubscription(self, message_type, topic, qos)
        self._polled.add(polled.subscription)
        return polled

    def poll(self) -> bool:
        """Does whatever the messages so far allow. Returns whether it has published."""
        return False

    def awaited(self) -> Iterable[PolledSubscription]:
        """Returns the subscriptions that the last ``poll`` emptied, and wanted more from."""
        return ()

    def drain(self) -> None:
        """Takes every message that has come, also those that ``poll`` does not need yet."""


class MessageWaiter:
    """Puts the process to sleep until a message comes that one of these nodes waits for."""

    def __init__(self, nodes: Sequence[PollingNode], context: Any) -> None:
        self._nodes = nodes
        # rcl refuses to wait on an empty set, so it always holds a condition that nobody triggers.
        self._never = rclpy_implementation.GuardCondition(context.handle)
        subscriptions = sum(len(node._polled) for node in nodes)
        self._wait_set = rclpy_implementation.WaitSet(subscriptions, 1, 0, 0, 0, 0, context.handle)

    def wait(self, seconds: float) -> None:
        """Sleeps until an awaited message comes, or for this many seconds at most."""
        wait_set = self._wait_set
        wait_set.clear_entities()
        wait_set.add_guard_condition(self._never)
        for node in self._nodes:
            for polled in node.awaited():
                wait_set.add_subscription(polled.handle)
        wait_set.wait(math.ceil(seconds * 1e9))
