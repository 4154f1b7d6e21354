"""Builds a bench's blocks before their nodes exist.

Building takes about a second, and up to a minute if equations must be compiled. None of that may
count against the time that the nodes give each other to come up.
"""

import hashlib
from functools import cache

from fcbench.control.switch import ControllerSwitch
from fcbench.core.block import Block
from fcbench.core.graph import Graph
from fcbench.documents.scenarios import find_scenario, read_scenario
from fcbench.loop.schedule import plan_schedule
from fcbench.loop.wiring import build_graph
from fcbench.plants.scenario import Scenario
from fcbench_nodes.transport.memory import release_freed_memory

_BUILT: dict[tuple[str, str], Block] = {}  # by scenario file and node, until the node takes it


@cache
def load_scenario(scenario_file: str) -> tuple[Scenario, Graph, str]:
    """Returns the scenario, its graph, and a digest by which nodes tell that they read the same."""
    scenario = read_scenario(scenario_file)
    digest = hashlib.sha256(find_scenario(scenario_file).read_bytes()).hexdigest()[:16]
    return scenario, build_graph(scenario), digest


def has_equations(scenario_file: str, name: str) -> bool:
    """Returns whether a node has a block to build. The driver and the recorder have none."""
    _, graph, _ = load_scenario(scenario_file)
    return any(node.name == name and node.role != "driver" for node in graph.nodes)


def build_ahead(scenario_file: str, name: str) -> None:
    """Builds a node's block now, and keeps it for that node."""
    _BUILT[scenario_file, name] = take_block(scenario_file, name)


def take_block(scenario_file: str, name: str) -> Block:
    """Returns the block that was built ahead for a node, or else a new one."""
    if (block := _BUILT.pop((scenario_file, name), None)) is not None:
        return block
    scenario, graph, _ = load_scenario(scenario_file)
    if graph.node(name).role == "sequencer":
        graph = build_graph(scenario, plan_schedule(scenario))
    block = graph.instantiate(graph.node(name))
    if isinstance(block, ControllerSwitch):
        block.build_all()
    return block


def discard_blocks() -> None:
    """Frees the blocks that were built ahead, in a process that will not run their nodes."""
    _BUILT.clear()
    release_freed_memory()
