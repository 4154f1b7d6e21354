"""Decides which nodes share a process, and creates the nodes of one process."""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from enum import Enum, auto
from functools import partial
from pathlib import Path
from typing import Any

from fcbench.core.graph import CYCLE
from fcbench_nodes.starting.compiling import build_blocks
from fcbench_nodes.starting.roles import HARDWARE_INTERFACE_ROLES, PROCESS_OF_ROLE, create_node
from fcbench_nodes.transport.priority import set_real_time_priority

GROUP = "group"  # in the place of a role


class Layout(Enum):
    """Says how a host's nodes are shared out among processes."""

    ONE_PROCESS = auto()
    GROUPED = auto()  # as ``PROCESS_OF_ROLE`` says
    SPLIT = auto()  # a process for each node


@dataclass(frozen=True)
class NodeDescription:
    """Holds what is needed to create one node: its name, its role and its ROS parameters."""

    name: str
    role: str
    parameters: dict[str, str | bool]
    keeps_real_time: bool = False  # whether its cycle has a deadline on the wall clock


@dataclass(frozen=True)
class ProcessDescription:
    """Describes a process that ``fcbench_node`` runs. A single node's has that node's name."""

    name: str
    nodes: tuple[NodeDescription, ...]

    @property
    def is_group(self) -> bool:
        """Returns whether the process is named as a group, and not after a single node."""
        return self.name != self.nodes[0].name

    @property
    def title(self) -> str:
        """Returns what messages call the process."""
        return f"the {self.name} process" if self.is_group else f"the node {self.name}"

    def has_node(self, name: str) -> bool:
        """Returns whether the node with this name runs in the process."""
        return any(node.name == name for node in self.nodes)

    def arguments(self, scratch: Path) -> list[str]:
        """Returns the arguments of ``fcbench_node``. A single node needs its ROS parameters too."""
        if self.is_group:
            return [GROUP, str(write_group(scratch / f"{self.name}.json", self.nodes))]
        (node,) = self.nodes
        flags = ["--real-time"] if node.keeps_real_time else []
        return [node.role, node.name, "--scenario", str(node.parameters["scenario"]), *flags]


def lay_out(nodes: Sequence[NodeDescription], layout: Layout) -> list[ProcessDescription]:
    """Returns the processes in the order of their first nodes."""
    members: dict[str, list[NodeDescription]] = {}
    for node in nodes:
        names = {
            Layout.ONE_PROCESS: "bench",
            Layout.GROUPED: PROCESS_OF_ROLE[node.role],
            Layout.SPLIT: node.name,
        }
        members.setdefault(names[layout], []).append(node)
    return [ProcessDescription(name, tuple(group)) for name, group in members.items()]


def write_group(path: Path, nodes: Sequence[NodeDescription]) -> Path:
    """Writes the descriptions of one process's nodes to a file, and returns its path."""
    path.write_text(json.dumps([asdict(node) for node in nodes]), encoding="utf-8")
    return path


def read_group(path: Path) -> list[NodeDescription]:
    """Reads the descriptions that ``write_group`` has written."""
    return [NodeDescription(**node) for node in json.loads(path.read_text(encoding="utf-8"))]


def create_nodes(
    described: Sequence[NodeDescription], cleanup: ExitStack, **options: Any
) -> list[Any]:
    """Creates the nodes of this process, and returns them.

    ``cleanup`` closes them in their order, so that the plant is safe before the recorder takes its
    time over the report.
    """
    from rclpy.parameter import Parameter

    from fcbench_nodes.transport.runtime import keep

    nodes: list[Any] = keep([])

    def close() -> None:
        with ExitStack() as closing:
            for node in reversed(nodes):
                closing.callback(node.close)

    cleanup.callback(close)
    build_blocks(described)
    for node in described:
        overrides = [Parameter(name, value=value) for name, value in node.parameters.items()]
        nodes.append(create_node(node.role, node.name, parameter_overrides=overrides, **options))
        # Discovering all the rest would take time from a bench that is already running.
        if described[0].role in HARDWARE_INTERFACE_ROLES and nodes[0].has_duplicate_publisher(
            [CYCLE.name]
        ):
            nodes[0].refuse_to_join()
            return nodes
    if any(node.keeps_real_time for node in described):
        # Discovery is over by then. At real-time priority it could stall another bench.
        should_warn = any(
            node.role in (*HARDWARE_INTERFACE_ROLES, "controller") for node in described
        )
        nodes[0].on_ready = partial(_take_real_time_priority, nodes[0], should_warn=should_warn)
    return nodes


def _take_real_time_priority(node: Any, *, should_warn: bool) -> None:
    if (obstacle := set_real_time_priority()) and should_warn:
        logger = node.get_logger()
        text = f"other programs can delay the cycle, which has no real-time priority: {obstacle}"
        if node.scenario.on_hardware:
            logger.warning(text)
        else:
            logger.info(text)
