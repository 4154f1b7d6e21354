"""Turns what the user asks for into the nodes that must run, for ``fcbench up`` and launch."""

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
from fcbench_nodes.recording.constants import RECORDER
from fcbench_nodes.starting.compiling import build_blocks
from fcbench_nodes.starting.composition import NodeDescription
from fcbench_nodes.starting.params_file import Stated, with_parameters
from fcbench_nodes.starting.roles import ROLES
from fcbench_nodes.transport.network import loopback_environment, read_placement

SHIPPED = "shipped"
_START_FILE = "started.yaml"
_START_KEYS = ("namespace", "speed", "stay", "hardware", "hardware_folder")


@dataclass(frozen=True)
class Request:
    """Holds what the user has asked for, on the command line or in launch arguments.

    Attributes:
        scenario: A scenario file, or the name of a built-in one.
        speed: Simulated seconds for each real second, or ``max``.
        out: The run folder. By default a new one is made.
        model: The model to simulate, in the place of the scenario's.
        controller: The controller to use, in the place of the scenario's.
        parameters: A built-in parameter set or a parameter file, in the place of the scenario's.
        namespace: The bench's ROS namespace.
        record: Whether a recorder keeps a run folder.
        stay: Whether the bench stays up after the scenario, a stop or a fault.
        hardware: A hardware file, ``SHIPPED`` for the plant's own, or None to simulate.
        use_sim_time: Whether the driver trips unless /clock runs.
        network: A network file, for a bench that spans several hosts.
        host: This host's name in the network file.
        long: Whether the recording is decimated.
        part: The next part of a run that goes on in ``out``. It takes the place of ``scenario``.
        hardware_folder: Where the hardware file's relative paths start, if it is a copy.
        without: The nodes that external nodes replace.
        ros_parameters: Standard ROS parameters, which are taken into the scenario's tuning.
    """

    scenario: str = "demo"
    speed: str = "1"
    out: Path | None = None
    model: str | None = None
    controller: str | None = None
    parameters: str | None = None
    namespace: str = ""
    record: bool = True
    stay: bool = False
    hardware: Path | str | None = None
    use_sim_time: bool = False
    network: Path | None = None
    host: str | None = None
    long: bool = False
    part: Scenario | None = None
    hardware_folder: Path | None = None
    without: tuple[str, ...] = ()
    ros_parameters: tuple[Stated, ...] = ()


@dataclass(frozen=True)
class BenchDescription:
    """Holds everything that is needed to start this host's nodes.

    Attributes:
        scenario: The scenario as it will run.
        namespace: The bench's absolute ROS namespace.
        nodes: This host's nodes, with the hardware interface first and the recorder last.
        folder: The run folder, or None if this host records nothing.
        hardware_interface: The name of the simulator node or the driver node.
        environment: The environment variables that every process needs.
        scratch: A temporary folder that lasts as long as the run.
        stays: Whether the bench stays up after the scenario, a stop or a fault.
        spans_hosts: Whether a network file shares the nodes out among hosts.
    """

    scenario: Scenario
    namespace: str
    nodes: tuple[NodeDescription, ...]
    folder: RunFolder | None
    hardware_interface: str
    environment: dict[str, str]
    scratch: Path
    stays: bool = False
    spans_hosts: bool = False

    @property
    def has_hardware_interface(self) -> bool:
        """Returns whether the simulator or the driver runs on this host."""
        return any(node.name == self.hardware_interface for node in self.nodes)


def check_namespace(namespace: str) -> str:
    """Returns the namespace in its absolute form, or raises ``InputError`` if it is not valid."""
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
    """Returns the request for a run's next part, like the last part's unless told otherwise."""
    stated = {}
    if (folder.path / _START_FILE).is_file():
        stated = read_document(folder.path / _START_FILE).mapping(["version", *_START_KEYS])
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
    """Checks a request, writes the scenario that all nodes will read, and compiles its equations.

    Yields:
        The description of the bench, which is valid while the context lasts.

    Raises:
        InputError: If the request, or a file that it names, is wrong.
    """
    namespace = check_namespace(request.namespace)
    scenario, hardware = _checked_scenario(request)
    roles = {node.name: node.role for node in build_graph(scenario).nodes}
    roles |= {RECORDER: RECORDER} if request.record else {}
    placement = None
    if request.network and request.host:
        placement = read_placement(request.network, request.host, roles, ROLES)
        placement.wait_for_the_link()
    local_nodes = [name for name in roles if placement is None or name in placement.nodes]
    if request.part and RECORDER not in local_nodes:
        raise InputError("a run is resumed on its recorder's host")

    with TemporaryDirectory(prefix="fcbench-") as scratch:
        folder, resolved = None, Path(scratch, "scenario.yaml")
        if request.part and request.out:
            folder = RunFolder(request.out)
            resolved = folder.next_part(scenario).resolve()
        elif RECORDER in local_nodes:
            folder = RunFolder.create(request.out, scenario)
            resolved = folder.scenario.resolve()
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
            _write_start_file(folder, request, files)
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
            RECORDER: {"folder": str(resolved.parent)},
        }
        is_real_time = parse_speed(request.speed) <= 1  # as it is on hardware
        nodes = tuple(
            NodeDescription(
                name,
                roles[name],
                common | by_role.get(roles[name], {}),
                keeps_real_time=is_real_time and name != RECORDER,
            )
            for name in local_nodes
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


def _write_start_file(folder: RunFolder, request: Request, files: dict[str, str]) -> None:
    started = {"version": 1, "namespace": request.namespace, "speed": request.speed}
    started["stay"] = request.stay
    if files:
        started |= files | {"hardware": Path(files["hardware"]).name}
    (folder.path / _START_FILE).unlink(missing_ok=True)
    write_document(
        folder.path / _START_FILE, started, "How the run was started, for fcbench resume."
    )


def _checked_scenario(request: Request) -> tuple[Scenario, Path | None]:
    """Returns the scenario as it will run, and the path of the hardware file if there is one."""
    if request.out and not request.record:
        raise InputError("an output folder is given, but recording is off")
    if bool(request.network) != bool(request.host):
        raise InputError("a network file and this host's name in it go together")
    named_hardware = None
    if request.hardware not in (None, SHIPPED):
        named_hardware = read_hardware(Path(str(request.hardware)), request.hardware_folder)
    scenario = request.part or read_scenario(
        request.scenario,
        model=request.model,
        controller=request.controller,
        parameters=request.parameters,
        inputs=named_hardware.bench_config.inputs if named_hardware else (),
    )
    if request.long and not scenario.recording:
        scenario = replace(scenario, recording=Decimation())
    speed = parse_speed(request.speed)
    if request.hardware is None:
        scenario = _with_request(replace(scenario, on_hardware=False), request)
        check_scenario(scenario)
        return scenario, None

    path = (
        shipped_hardware(scenario.plant) if request.hardware == SHIPPED else Path(request.hardware)
    )
    hardware = named_hardware or read_hardware(path, request.hardware_folder)
    if (plant := hardware.plant.name) != scenario.plant.name:
        raise InputError(f"{path} is for {plant}, and the scenario for {scenario.plant.name}")
    if speed != 1:
        raise InputError("hardware runs in real time, so it takes no speed")
    if scenario.faults:
        raise InputError("faults are for rehearsals; give that scenario to fcbench plc instead")
    scenario = for_hardware(scenario, hardware.bench_config_for(scenario))
    scenario = _with_request(scenario, replace(request, without=request.without + hardware.without))
    if request.part and _signals(scenario) != _signals(request.part):
        raise InputError(f"{path} has other channels than the run had, so it needs a new record")
    check_scenario(scenario, simulated=False)
    hardware.check_reach(scenario)
    for remark in hardware.remarks():
        print(f"warning: {remark}", file=sys.stderr, flush=True)
    return scenario, path


def _with_request(scenario: Scenario, request: Request) -> Scenario:
    known = replaceable_nodes(scenario)
    without = tuple(dict.fromkeys([*scenario.without, *request.without]))
    for name in (name for name in without if name not in known):
        raise InputError(unknown("replaceable node", name, known))
    namespace = check_namespace(request.namespace)
    scenario = with_parameters(scenario, request.ros_parameters, namespace)
    return replace(scenario, without=without, controller=request.controller or scenario.controller)


def _signals(scenario: Scenario) -> tuple[tuple[str, ...], dict[str, str]]:
    return build_graph(scenario).signals, {name: unit.si for name, unit in scenario.units.items()}
