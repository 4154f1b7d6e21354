"""From what the user asks for to the nodes that must run. ``fcbench up`` and launch share it."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from fcbench.core.errors import InputError
from fcbench.files.scenarios import read_scenario, write_scenario
from fcbench.plants.scenario import Scenario
from fcbench.runs.feasibility import check_scenario
from fcbench.runs.folder import RunFolder
from fcbench.runs.wiring import build_graph, for_hardware
from fcbench_nodes.hardware.config import read_hardware, shipped_hardware
from fcbench_nodes.network import loopback_environment, read_placement
from fcbench_nodes.roles import ROLES
from fcbench_nodes.speed import parse_speed

SHIPPED = "shipped"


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
    hardware: Path | str | None = None  # a file, or SHIPPED
    use_sim_time: bool = False
    network: Path | None = None
    host: str | None = None


@dataclass(frozen=True)
class NodeDescription:
    name: str
    role: str
    parameters: dict[str, str | bool]


@dataclass(frozen=True)
class Bench:
    scenario: Scenario
    namespace: str
    nodes: tuple[
        NodeDescription, ...
    ]  # those of this host: the outer node first, the recorder last
    folder: RunFolder | None
    outer: str
    environment: dict[str, str]

    @property
    def has_outer(self) -> bool:
        return any(node.name == self.outer for node in self.nodes)


def check_namespace(namespace: str) -> str:
    if not re.fullmatch(r"(/?[A-Za-z]\w*(/[A-Za-z]\w*)*)?/?", namespace, re.ASCII):
        raise InputError(f"'{namespace}' is no ROS namespace; use letters, digits and underscores")
    return "/" + namespace.strip("/")


@contextmanager
def prepare(request: Request) -> Iterator[Bench]:
    """Check everything, then write the resolved scenario that all nodes read."""
    namespace = check_namespace(request.namespace)
    scenario, hardware = _checked(request)
    roles = {node.name: node.role for node in build_graph(scenario).nodes}
    roles |= {"recorder": "recorder"} if request.record else {}
    placement = None
    if request.network and request.host:
        placement = read_placement(request.network, request.host, roles, ROLES)
    here = [name for name in roles if placement is None or name in placement.nodes]

    with TemporaryDirectory(prefix="fcbench-") as scratch:
        folder = RunFolder.create(request.out, scenario) if "recorder" in here else None
        resolved = folder.scenario.resolve() if folder else Path(scratch, "scenario.yaml")
        if folder is None:
            write_scenario(scenario, resolved)
        if hardware:
            hardware = Path(shutil.copyfile(hardware, resolved.with_name("hardware.yaml")))

        common: dict[str, str | bool] = {"scenario": str(resolved), "recorded": request.record}
        by_role: dict[str, dict[str, str | bool]] = {
            "simulator": {"speed": request.speed},
            "driver": {"hardware": str(hardware), "use_sim_time": request.use_sim_time},
            "supervisor": {"stay": request.stay},
            "sequencer": {"stay": request.stay},
            "recorder": {"folder": str(resolved.parent)},
        }
        nodes = tuple(
            NodeDescription(n, roles[n], common | by_role.get(roles[n], {})) for n in here
        )
        environment = placement.environment(Path(scratch)) if placement else loopback_environment()
        # The nodes do no large linear algebra, and idle BLAS threads would spin on their cores.
        environment["OPENBLAS_NUM_THREADS"] = "1"
        yield Bench(scenario, namespace, nodes, folder, next(iter(roles)), environment)


def _checked(request: Request) -> tuple[Scenario, Path | None]:
    """The scenario as it will run, and the hardware file."""
    if request.out and not request.record:
        raise InputError("an output folder is given, but recording is off")
    if bool(request.network) != bool(request.host):
        raise InputError("a network file and this host's name in it go together")
    scenario = read_scenario(
        request.scenario,
        model=request.model,
        controller=request.controller,
        parameters=request.parameters,
    )
    speed = parse_speed(request.speed)
    if request.hardware is None:
        check_scenario(scenario)
        return replace(scenario, on_hardware=False), None

    path = (
        shipped_hardware(scenario.plant) if request.hardware == SHIPPED else Path(request.hardware)
    )
    plant = read_hardware(path).plant.name
    if plant != scenario.plant.name:
        raise InputError(f"{path} is for {plant}, and the scenario for {scenario.plant.name}")
    if speed != 1:
        raise InputError("hardware runs in real time, so it takes no speed")
    if scenario.faults:
        raise InputError("faults are for rehearsals; give that scenario to fcbench plc instead")
    scenario = for_hardware(scenario)
    check_scenario(scenario, simulated=False)
    return scenario, path
