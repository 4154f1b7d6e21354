"""The node graph as data. Offline runs, ``fcbench up`` and the launch files all read it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from fcbench.core.block import Block
from fcbench.core.roles import Role
from fcbench.core.settings import Settings
from fcbench.core.signals import ZERO_CELSIUS


@dataclass(frozen=True)
class Topic:
    """A typed topic. ``fields`` maps each message field to the signal it carries."""

    name: str
    type: str
    fields: Mapping[str, str]
    every: int = 1  # control cycles from one message to the next

    @property
    def offset(self) -> float:
        """Add this to a field to get SI: the standard temperature message is in °C."""
        return ZERO_CELSIUS if self.type == "sensor_msgs/msg/Temperature" else 0.0


CYCLE = Topic("cycle", "fcbench_msgs/msg/Cycle", {})
STATUS = Topic("status", "fcbench_msgs/msg/Status", {"state": "state", "order": "order"})
LINK = "link"  # the topic that says how late the fieldbus is
LINK_DELAY = Role.DELAY.of(LINK)  # s from a drive's leaving to its effect being read, at most


@dataclass(frozen=True)
class Node:
    """A block with its place in the graph. ``tuning`` holds its settings by section."""

    name: str
    role: str
    subscribes: tuple[str, ...]
    publishes: tuple[Topic, ...]
    build: Callable[[], Block]
    tuning: Mapping[str, Settings] = field(default_factory=dict)

    @property
    def every(self) -> int:
        return min(topic.every for topic in self.publishes)


@dataclass(frozen=True)
class Graph:
    """Nodes in the order in which they act within a cycle.

    A topic published further down that order reaches a node one cycle late.
    """

    nodes: tuple[Node, ...]

    @cached_property
    def topics(self) -> dict[str, Topic]:
        return {topic.name: topic for node in self.nodes for topic in node.publishes}

    @cached_property
    def signals(self) -> tuple[str, ...]:
        carried = (signal for topic in self.topics.values() for signal in topic.fields.values())
        return ("time", *carried)

    def node(self, name: str) -> Node:
        return next(node for node in self.nodes if node.name == name)

    def is_feedback(self, topic: str, reader: Node) -> bool:
        later = self.nodes[self.nodes.index(reader) :]
        return any(self.topics[topic] in node.publishes for node in later)

    def instantiate(self, node: Node) -> Block:
        """Build a node's block, and make sure that it reads only what it subscribes to."""
        block = node.build()
        topics = [self.topics[name] for name in node.subscribes]
        visible = {"time", *(signal for topic in topics for signal in topic.fields.values())}
        if hidden := set(block.inputs) - visible:
            raise ValueError(f"{node.name} reads {sorted(hidden)} without subscribing")
        return block
