"""Several nodes in one process."""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fcbench.core.graph import CYCLE
from fcbench_nodes.starting.roles import create_node
from fcbench_nodes.transport.priority import take_precedence

GROUP = "group"  # in the place of a role


@dataclass(frozen=True)
class NodeDescription:
    name: str
    role: str
    parameters: dict[str, str | bool]


def write_group(path: Path, nodes: Sequence[NodeDescription]) -> Path:
    path.write_text(json.dumps([asdict(node) for node in nodes]), encoding="utf-8")
    return path


def read_group(path: Path) -> list[NodeDescription]:
    return [NodeDescription(**node) for node in json.loads(path.read_text(encoding="utf-8"))]


def create_nodes(
    described: Sequence[NodeDescription], cleanup: ExitStack, **options: Any
) -> list[Any]:
    """``cleanup`` closes them in order: the plant is safe before the recorder takes its time."""
    from rclpy.parameter import Parameter

    from fcbench_nodes.transport.runtime import keep

    nodes: list[Any] = keep([])

    def close() -> None:
        with ExitStack() as closing:
            for node in reversed(nodes):
                closing.callback(node.close)

    cleanup.callback(close)
    for node in described:
        overrides = [Parameter(name, value=value) for name, value in node.parameters.items()]
        nodes.append(create_node(node.role, node.name, parameter_overrides=overrides, **options))
        # Discovering all the rest would take time from a bench that is already running.
        if described[0].role in ("simulator", "driver") and nodes[0].has_rival([CYCLE.name]):
            nodes[0].refuse_to_join()
            return nodes
    # One Python process fills one core at most. A process for each node could starve the machine.
    if any(node.keeps_real_time for node in nodes) and (obstacle := take_precedence()):
        logger = nodes[0].get_logger()
        text = f"other programs can delay the cycle, which has no real-time priority: {obstacle}"
        logger.warning(text) if nodes[0].scenario.on_hardware else logger.info(text)
    return nodes
