"""From what the user asks for to the nodes that must run. ``fcbench up`` and launch share it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from fcbench.core.errors import InputError
from fcbench.files.scenarios import read_scenario, write_scenario
from fcbench.plants.scenario import Scenario
from fcbench.runs.feasibility import check_scenario
from fcbench.runs.folder import RunFolder
from fcbench.runs.wiring import build_graph
from fcbench_nodes.speed import parse_speed


@dataclass(frozen=True)
class Request:
    scenario: str = "demo"
    speed: str = "1"
    out: Path | None = None
    model: str | None = None
    controller: str | None = None
    parameters: str | None = None
    namespace: str = ""
    record: bool = True
    stay: bool = False


@dataclass(frozen=True)
class NodeDescription:
    name: str
    role: str
    parameters: dict[str, str | bool]


@dataclass(frozen=True)
class Bench:
    scenario: Scenario
    namespace: str
    nodes: tuple[NodeDescription, ...]  # the outer node comes first, the recorder last
    folder: RunFolder | None


def check_namespace(namespace: str) -> str:
    if not re.fullmatch(r"(/?[A-Za-z]\w*(/[A-Za-z]\w*)*)?/?", namespace, re.ASCII):
        raise InputError(f"'{namespace}' is no ROS namespace; use letters, digits and underscores")
    return "/" + namespace.strip("/")


@contextmanager
def prepare(request: Request) -> Iterator[Bench]:
    """Check everything, then write the resolved scenario that all nodes read."""
    parse_speed(request.speed)
    namespace = check_namespace(request.namespace)
    if request.out and not request.record:
        raise InputError("an output folder is given, but recording is off")
    scenario = read_scenario(
        request.scenario,
        model=request.model,
        controller=request.controller,
        parameters=request.parameters,
    )
    check_scenario(scenario)
    with TemporaryDirectory(prefix="fcbench-") as scratch:
        folder = RunFolder.create(request.out, scenario) if request.record else None
        resolved = folder.scenario.resolve() if folder else Path(scratch, "scenario.yaml")
        if folder is None:
            write_scenario(scenario, resolved)

        common: dict[str, str | bool] = {"scenario": str(resolved), "recorded": request.record}
        by_role: dict[str, dict[str, str | bool]] = {
            "simulator": {"speed": request.speed},
            "sequencer": {"stay": request.stay},
        }
        nodes = [
            NodeDescription(node.name, node.role, common | by_role.get(node.role, {}))
            for node in build_graph(scenario).nodes
        ]
        if folder:
            parameters = common | {"folder": str(resolved.parent)}
            nodes.append(NodeDescription("recorder", "recorder", parameters))
        yield Bench(scenario, namespace, tuple(nodes), folder)
