"""Describes the node graph as data, for offline runs, ``fcbench up`` and the launch files."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from fcbench.core.block import Block
from fcbench.core.roles import Role
from fcbench.core.settings import Settings
from fcbench.core.signals import ZERO_CELSIUS


@dataclass(frozen=True)
class Topic:
    """Describes a ROS topic, and the signals that it carries.

    Attributes:
        name: The topic's name within the bench's namespace.
        type: Its message type, such as ``"sensor_msgs/msg/Temperature"``.
        fields: The signal that each field of the message carries.
        every: The number of control cycles from one message to the next.
    """

    name: str
    type: str
    fields: Mapping[str, str]
    every: int = 1

    @property
    def offset(self) -> float:
        """Returns what to add to a field to get SI, since ROS gives temperatures in °C."""
        return ZERO_CELSIUS if self.type == "sensor_msgs/msg/Temperature" else 0.0


CYCLE = Topic("cycle", "fcbench_msgs/msg/Cycle", {})
STATUS = Topic("status", "fcbench_msgs/msg/Status", {"state": "state", "order": "order"})
LINK = "link"  # the topic that says how late the fieldbus is
# The longest time in seconds from sending a drive signal to reading its effect.
LINK_DELAY = Role.DELAY.of(LINK)


@dataclass(frozen=True)
class Node:
    """Describes a block, and its place in the graph.

    Attributes:
        name: The name of the ROS node.
        role: The kind of node, such as ``"sensor"``, ``"controller"`` or ``"actuator"``.
        subscribes: The names of the topics that it reads.
        publishes: The topics that it writes.
        build: Returns a new instance of its block.
        tuning: Its settings, by their section in a scenario's ``tuning``.
    """

    name: str
    role: str
    subscribes: tuple[str, ...]
    publishes: tuple[Topic, ...]
    build: Callable[[], Block]
    tuning: Mapping[str, Settings] = field(default_factory=dict)

    @property
    def every(self) -> int:
        """Returns the number of cycles from one step to the next, as its fastest topic needs."""
        return min(topic.every for topic in self.publishes)


@dataclass(frozen=True)
class Graph:
    """Holds the nodes, in the order in which they act within a cycle.

    A topic that is published further down that order reaches a node one cycle late.
    """

    nodes: tuple[Node, ...]

    @cached_property
    def topics(self) -> dict[str, Topic]:
        """Returns every published topic by its name."""
        return {topic.name: topic for node in self.nodes for topic in node.publishes}

    @cached_property
    def signals(self) -> tuple[str, ...]:
        """Returns ``"time"``, and then every published signal in the order of the topics."""
        carried = (signal for topic in self.topics.values() for signal in topic.fields.values())
        return ("time", *carried)

    def node(self, name: str) -> Node:
        """Returns the node of this name."""
        return next(node for node in self.nodes if node.name == name)

    def is_feedback(self, topic: str, reader: Node) -> bool:
        """Returns whether the topic reaches this node one cycle late."""
        later = self.nodes[self.nodes.index(reader) :]
        return any(self.topics[topic] in node.publishes for node in later)

    def instantiate(self, node: Node) -> Block:
        """Builds a node's block, and checks that it reads only what the node subscribes to."""
        block = node.build()
        topics = [self.topics[name] for name in node.subscribes]
        subscribed = {"time", *(signal for topic in topics for signal in topic.fields.values())}
        if unsubscribed := set(block.inputs) - subscribed:
            raise ValueError(f"{node.name} reads {sorted(unsubscribed)} without subscribing")
        return block
