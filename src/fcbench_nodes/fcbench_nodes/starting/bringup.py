"""From what the user asks for to the nodes that must run. ``fcbench up`` and launch share it."""

import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from fcbench.core.errors import InputError, unknown
from fcbench.documents.document import check_version, read_document, write_document
from fcbench.documents.scenarios import read_scenario, write_scenario
from fcbench.loop.feasibility import check_scenario
from fcbench.loop.wiring import build_graph, for_hardware, replaceable_nodes
from fcbench.plants.decimation import Decimation
from fcbench.plants.scenario import Scenario
from fcbench.records.run.disk import disk_warning
from fcbench.records.run.folder import RunFolder
from fcbench_nodes.hardware.config import read_hardware, shipped_hardware
from fcbench_nodes.nodes.hardware_interface.speed import parse_speed
from fcbench_nodes.starting.compiling import build_blocks
from fcbench_nodes.starting.composition import NodeDescription
from fcbench_nodes.starting.params_file import Stated, with_parameters
from fcbench_nodes.starting.roles import ROLES
from fcbench_nodes.transport.network import loopback_environment, read_placement

SHIPPED = "shipped"
_STARTED = "started.yaml"
_REMEMBERED = ("namespace", "speed", "stay", "hardware", "hardware_folder")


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
    long: bool = False
    part: Scenario | None = None  # of a run that goes on in ``out``, in the place of ``scenario``
    hardware_folder: Path | None = None  # that the hardware file's own paths start from
    without: tuple[str, ...] = ()  # nodes that the user's own stand in for
    ros_parameters: tuple[Stated, ...] = ()


@dataclass(frozen=True)
class BenchDescription:
    scenario: Scenario
    namespace: str
    nodes: tuple[NodeDescription, ...]  # of this host: the outer node first, the recorder last
    folder: RunFolder | None
    hardware_interface: str
    environment: dict[str, str]
    scratch: Path  # a folder that lasts as long as the run
    stays: bool = False
    spans_hosts: bool = False

    @property
    def has_hardware_interface(self) -> bool:
        return any(node.name == self.hardware_interface for node in self.nodes)


def check_namespace(namespace: str) -> str:
    if not re.fullmatch(r"(/?[A-Za-z]\w*(/[A-Za-z]\w*)*)?/?", namespace, re.ASCII):
        raise InputError(f"'{namespace}' is no ROS namespace; use letters, digits and underscores")
    return "/" + namespace.strip("/")


def resumed(
    folder: RunFolder,
    part: Scenario,
    hardware: Path | None,
    speed: str | None,
    network: Path | None,
    host: str | None,
) -> Request:
    """For the next part of a run, started as the last one was unless something else is given."""
    stated = {}
    if (folder.path / _STARTED).is_file():
        stated = read_document(folder.path / _STARTED).mapping(["version", *_REMEMBERED])
        check_version(stated, 1)
    kept = {key: entry.text() for key, entry in stated.items() if entry.value is not None}
    copy = folder.path / kept.get("hardware", "hardware.yaml")
    return Request(
        speed=speed or kept.get("speed", "1"),
        out=folder.path,
        namespace=kept.get("namespace", ""),
        stay="stay" in stated and stated["stay"].flag(),
        hardware=(hardware or copy) if part.on_hardware else None,
        network=network,
        host=host,
        part=part,
        hardware_folder=None if hardware else Path(kept.get("hardware_folder", folder.path)),
    )


@contextmanager
def prepare(request: Request) -> Iterator[BenchDescription]:
    """Check everything, then write the resolved scenario that all nodes read, and compile."""
    namespace = check_namespace(request.namespace)
    scenario, hardware = _checked(request)
    roles = {node.name: node.role for node in build_graph(scenario).nodes}
    roles |= {"recorder": "recorder"} if request.record else {}
    placement = None
    if request.network and request.host:
        placement = read_placement(request.network, request.host, roles, ROLES)
        placement.wait_for_the_link()
    here = [name for name in roles if placement is None or name in placement.nodes]
    if request.part and "recorder" not in here:
        raise InputError("a run is resumed on its recorder's host")

    with TemporaryDirectory(prefix="fcbench-") as scratch:
        folder, resolved = None, Path(scratch, "scenario.yaml")
        if request.part and request.out:
            resolved = (folder := RunFolder(request.out)).next_part(scenario).resolve()
        elif "recorder" in here:
            resolved = (folder := RunFolder.create(request.out, scenario)).scenario.resolve()
        else:
            write_scenario(scenario, resolved)
        files = {}
        if hardware:
            copy = resolved.with_name(resolved.name.replace("scenario", "hardware"))
            origin = request.hardware_folder or hardware.resolve().parent
            files = {
                "hardware": str(shutil.copyfile(hardware, copy)),
                "hardware_folder": str(origin),
            }
        if folder:
            _remember(folder, request, files)
            if warning := disk_warning(scenario, folder.path, has_bag=True, stays=request.stay):
                print(f"warning: {warning}", file=sys.stderr, flush=True)
        if request.part and placement:
            print(f"On the other hosts, run fcbench up with a copy of {resolved}.", flush=True)

        common: dict[str, str | bool] = {"scenario": str(resolved), "recorded": request.record}
        by_role: dict[str, dict[str, str | bool]] = {
            "simulator": {"speed": request.speed},
            "driver": {**files, "use_sim_time": request.use_sim_time},
            "supervisor": {"stay": request.stay},
            "sequencer": {"stay": request.stay},
            "recorder": {"folder": str(resolved.parent)},
        }
        is_real_time = parse_speed(request.speed) <= 1  # as it is on hardware
        nodes = tuple(
            NodeDescription(
                name,
                roles[name],
                common | by_role.get(roles[name], {}),
                keeps_real_time=is_real_time and name != "recorder",
            )
            for name in here
        )
        if placement and nodes:
            nodes[0].parameters["peers"] = placement.awaited
        environment = placement.environment(Path(scratch)) if placement else loopback_environment()
        # The nodes do no large linear algebra, and idle BLAS threads would spin on their cores.
        environment["OPENBLAS_NUM_THREADS"] = "1"
        build_blocks(nodes)
        yield BenchDescription(
            scenario,
            namespace,
            nodes,
            folder,
            next(iter(roles)),
            environment,
            Path(scratch),
            stays=request.stay,
            spans_hosts=placement is not None,
        )


def _remember(folder: RunFolder, request: Request, files: dict[str, str]) -> None:
    started = {"version": 1, "namespace": request.namespace, "speed": request.speed}
    started["stay"] = request.stay
    if files:
        started |= files | {"hardware": Path(files["hardware"]).name}
    (folder.path / _STARTED).unlink(missing_ok=True)
    write_document(folder.path / _STARTED, started, "How the run was started, for fcbench resume.")


def _checked(request: Request) -> tuple[Scenario, Path | None]:
    """The scenario as it will run, and the hardware file."""
    if request.out and not request.record:
        raise InputError("an output folder is given, but recording is off")
    if bool(request.network) != bool(request.host):
        raise InputError("a network file and this host's name in it go together")
    stated = None
    if request.hardware not in (None, SHIPPED):
        stated = read_hardware(Path(str(request.hardware)), request.hardware_folder)
    scenario = request.part or read_scenario(
        request.scenario,
        model=request.model,
        controller=request.controller,
        parameters=request.parameters,
        inputs=stated.bench_config.inputs if stated else (),
    )
    if request.long and not scenario.recording:
        scenario = replace(scenario, recording=Decimation())
    speed = parse_speed(request.speed)
    if request.hardware is None:
        check_scenario(scenario := _as_asked(replace(scenario, on_hardware=False), request))
        return scenario, None

    path = (
        shipped_hardware(scenario.plant) if request.hardware == SHIPPED else Path(request.hardware)
    )
    hardware = stated or read_hardware(path, request.hardware_folder)
    if (plant := hardware.plant.name) != scenario.plant.name:
        raise InputError(f"{path} is for {plant}, and the scenario for {scenario.plant.name}")
    if speed != 1:
        raise InputError("hardware runs in real time, so it takes no speed")
    if scenario.faults:
        raise InputError("faults are for rehearsals; give that scenario to fcbench plc instead")
    scenario = for_hardware(scenario, hardware.bench_config_for(scenario))
    scenario = _as_asked(scenario, replace(request, without=request.without + hardware.without))
    if request.part and _signals(scenario) != _signals(request.part):
        raise InputError(f"{path} has other channels than the run had, so it needs a new record")
    check_scenario(scenario, simulated=False)
    hardware.check_reach(scenario)
    for remark in hardware.remarks():
        print(f"warning: {remark}", file=sys.stderr, flush=True)
    return scenario, path


def _as_asked(scenario: Scenario, request: Request) -> Scenario:
    known = replaceable_nodes(scenario)
    without = tuple(dict.fromkeys([*scenario.without, *request.without]))
    for name in (name for name in without if name not in known):
        raise InputError(unknown("replaceable node", name, known))
    namespace = check_namespace(request.namespace)
    scenario = with_parameters(scenario, request.ros_parameters, namespace)
    return replace(scenario, without=without, controller=request.controller or scenario.controller)


def _signals(scenario: Scenario) -> tuple[tuple[str, ...], dict[str, str]]:
    return build_graph(scenario).signals, {name: unit.si for name, unit in scenario.units.items()}
