"""Finds, reads and writes scenario files."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from fcbench import __version__
from fcbench.control.auxiliary import AuxiliaryInput
from fcbench.control.restart import RestartSettings
from fcbench.core.errors import InputError, unknown
from fcbench.core.settings import Settings
from fcbench.documents.bench_config import read_bench_config, write_bench_config
from fcbench.documents.document import (
    Entry,
    check_version,
    normal_name,
    read_document,
    write_document,
)
from fcbench.documents.faults import read_faults, write_fault
from fcbench.documents.load_cycles import read_load_cycle, write_load_cycle
from fcbench.documents.parameters import find_parameters, read_parameters
from fcbench.documents.procedures import read_procedure
from fcbench.documents.set_points import (
    read_set_point,
    read_steps,
    read_time,
    write_step,
    write_values,
)
from fcbench.documents.settings import AnySettings, read_settings, write_settings
from fcbench.loop.wiring import build_graph, default_tuning, replaceable_nodes
from fcbench.plants import get_plant, plant_names
from fcbench.plants.decimation import Decimation
from fcbench.plants.scenario import Scenario
from fcbench.sheets.units import format_quantity

VERSION = 4  # of the scenario file, and with it of the run folder
_FLAGS = ("cold_start", "shutdown", "interlocks", "on_hardware")
_KEYS = (
    *("version", "fcbench", "name", "plant", "model", "parameters", "controller", "observer"),
    *("seed", "duration", "cold_start", "start", "steps", "load_cycle", "noise", "mismatch"),
    *("tolerance", "tuning", "faults", "shutdown", "interlocks", "on_hardware"),
    *("bench", "recording", "restart", "begin_at", "first_cycle", "without", "procedure", "stable"),
)


def built_in_scenarios() -> dict[str, Path]:
    """Returns the scenarios by name that the plants ship in a folder beside their code."""
    paths: dict[str, Path] = {}
    for name in plant_names():
        package = type(get_plant(name)).__module__.rpartition(".")[0]
        if package:
            folder = Path(str(files(package).joinpath("scenarios")))
            paths |= {path.stem: path for path in sorted(folder.glob("*.yaml"))}
    return paths


def find_scenario(name: str | Path) -> Path:
    """Returns the path of a scenario, given a file, a run folder or a built-in name."""
    path = Path(name).expanduser()
    if (path / "scenario.yaml").is_file():
        return path / "scenario.yaml"
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return path
    built_in = built_in_scenarios()
    if str(name) not in built_in:
        raise InputError(f"no such file, and {unknown('built-in scenario', str(name), built_in)}")
    return built_in[str(name)]


def read_scenario(
    name: str | Path,
    *,
    model: str | None = None,
    controller: str | None = None,
    parameters: str | None = None,
    seed: int | None = None,
    inputs: Sequence[AuxiliaryInput] = (),
) -> Scenario:
    """Reads a scenario. The keyword arguments override what the file says.

    Args:
        name: A YAML file, a run folder, or a built-in name such as ``"demo"``.
        model: The simulated plant. A steel bench brings its data sheet as the parameters.
        controller: The name of one of the plant's controllers.
        parameters: A built-in set or a parameter file, for the controller's nominal model.
        seed: The random seed of the sensors' noise. It also chooses the member of a model family.
        inputs: A hardware file's auxiliary inputs, which a procedure may then wait for.

    Returns:
        A frozen scenario in SI. Vary it with ``dataclasses.replace``.

    Raises:
        InputError: The scenario is invalid. The message names the file, the line and the cause.

    Example:
        >>> fcbench.read_scenario("benchmark", model="steel").start["pressure"]
        150000.0
    """
    document = read_document(find_scenario(name))
    keys = document.mapping()
    version = check_version(keys, VERSION)
    if "plant" not in keys:
        document.mapping(_KEYS, required=["plant"])
    plant = get_plant(keys["plant"].choice("plant", plant_names()))
    options = type(plant.options).model_fields
    document.mapping([*_KEYS, *options], required=["start"])

    scenario = Scenario.of(plant, _choose("model", plant.models, model, keys))
    if parameters:
        scenario = replace(scenario, parameters=find_parameters(plant, parameters))
    elif "parameters" in keys:
        scenario = replace(scenario, parameters=read_parameters(plant, keys["parameters"]))
    flags: dict[str, Any] = {key: keys[key].flag() for key in _FLAGS if key in keys}
    # Only a stored run names the fcbench that wrote it, and it must repeat as it was.
    historic_options = plant.options_of_version(version) if "fcbench" in keys else {}
    default_options = plant.options.replace(**historic_options)
    if seed is None:
        seed = keys["seed"].integer(0, 2**63) if "seed" in keys else 0
    scenario = replace(
        scenario,
        name=keys["name"].text() if "name" in keys else document.file.stem,
        source=keys["start"].place,
        options=read_settings(default_options, {key: keys[key] for key in options if key in keys}),
        controller=_choose("controller", list(plant.controllers(scenario)), controller, keys),
        seed=seed,
        duration=read_time(keys["duration"]) if "duration" in keys else None,
        **flags,
        start=read_set_point(plant, keys["start"]),
        steps=read_steps(plant, keys["steps"]) if "steps" in keys else (),
        load_cycle=read_load_cycle(keys["load_cycle"]) if "load_cycle" in keys else None,
        noise=_read_differences(scenario, keys.get("noise"), plant.sensed, or_zero=True),
        tolerance=_read_differences(scenario, keys.get("tolerance"), plant.outputs, or_zero=False),
        bench_config=read_bench_config(plant, keys["bench"])
        if "bench" in keys
        else scenario.bench_config,
        recording=_read_optional_settings(Decimation(), keys.get("recording"), "long", "full"),
        restart=_read_optional_settings(RestartSettings(), keys.get("restart"), "yes", "no"),
        begin_at=read_time(keys["begin_at"], or_zero=True) if "begin_at" in keys else 0.0,
        first_cycle=keys["first_cycle"].integer(0, 10**12) if "first_cycle" in keys else 0,
    )
    observer = _choose("observer", list(plant.observers(scenario)), None, keys)
    scenario = replace(scenario, observer=observer)
    if not parameters and not _keeps_its_parameters(scenario, keys):
        scenario = replace(scenario, parameters=plant.data_sheet(scenario) or scenario.parameters)
    if "mismatch" in keys:
        entries = keys["mismatch"].mapping(plant.mismatches(scenario.model))
        scenario = replace(scenario, mismatch={n: e.positive("1") for n, e in entries.items()})
    if "tuning" in keys:
        scenario = replace(scenario, tuning=_read_tuning(scenario, keys["tuning"]))
    if "without" in keys:
        replaceable = replaceable_nodes(scenario)
        external_nodes = (item.choice("node", replaceable) for item in keys["without"].items())
        scenario = replace(scenario, without=tuple(dict.fromkeys(external_nodes)))
    if "procedure" in keys:
        known_inputs = tuple({e.name: e for e in (*inputs, *scenario.bench_config.inputs)}.values())
        with_inputs = replace(
            scenario, bench_config=replace(scenario.bench_config, inputs=known_inputs)
        )
        scenario = replace(
            scenario,
            procedure=read_procedure(with_inputs, keys),
            shutdown=flags.get("shutdown", True),
        )
    elif "stable" in keys:
        keys["stable"].fail("it has no effect without a 'procedure'")
    _check_complete(scenario, keys)
    if "faults" in keys:
        scenario = replace(scenario, faults=read_faults(scenario, keys["faults"]))
    return scenario


def write_scenario(scenario: Scenario, path: Path) -> None:
    """Writes a scenario with every default filled in, and no reference to another file."""
    plant = scenario.plant
    tuning = {
        section: settings
        for node in build_graph(scenario).nodes
        for section, settings in node.tuning.items()
    }
    content: dict[str, Any] = {
        "version": VERSION,
        "fcbench": __version__,
        "name": scenario.name,
        "plant": plant.name,
        "model": scenario.model,
        "controller": scenario.controller,
        "observer": scenario.observer,
        "seed": scenario.seed,
        "duration": scenario.duration and format_quantity(scenario.duration, "s"),
        **{key: getattr(scenario, key) for key in _FLAGS},
        **write_settings(scenario.options),
        "bench": write_bench_config(scenario.bench_config) or None,
        "without": list(scenario.without) or None,
        "recording": scenario.recording and write_settings(scenario.recording),
        "restart": scenario.restart and write_settings(scenario.restart),
        "begin_at": format_quantity(scenario.begin_at, "s") if scenario.begin_at else None,
        "first_cycle": scenario.first_cycle or None,
        "start": write_values(plant, scenario.start),
        "steps": [write_step(plant, step) for step in scenario.steps]
        if not scenario.procedure
        else None,
        "procedure": scenario.procedure and scenario.procedure.written,
        "load_cycle": scenario.load_cycle and write_load_cycle(scenario.load_cycle),
        "faults": [write_fault(plant, fault) for fault in scenario.faults],
        "noise": write_values(plant, scenario.noise),
        "mismatch": dict(scenario.mismatch),
        "tolerance": write_values(plant, scenario.tolerances),
        "parameters": write_settings(scenario.parameters),
        "tuning": {section: write_settings(settings) for section, settings in tuning.items()},
    }
    stated = {key: value for key, value in content.items() if value is not None}
    write_document(path, stated, "Fully resolved, in SI. Running this file repeats the run.")


def _choose(kind: str, choices: Any, override: str | None, keys: dict[str, Entry]) -> str:
    """Returns the override if there is one, or else the file's choice, or else the first."""
    if override and override not in choices:
        raise InputError(unknown(kind, override, choices))
    return override or (keys[kind].choice(kind, choices) if kind in keys else str(choices[0]))


def _read_optional_settings(
    defaults: AnySettings, entry: Entry | None, on: str, off: str
) -> AnySettings | None:
    """Reads either settings, or the word ``on`` for the defaults, or ``off`` for none."""
    if entry is None:
        return None
    if isinstance(entry.value, dict):
        return read_settings(defaults, entry.mapping(type(defaults).model_fields))
    is_on = entry.flag() if on == "yes" else entry.choice("choice", [on, off]) == on
    return defaults if is_on else None


def _keeps_its_parameters(scenario: Scenario, keys: dict[str, Entry]) -> bool:
    """Returns whether the file's parameters apply to the chosen model.

    A built-in set that the file names for its own model says nothing about another model.
    """
    if "parameters" not in keys:
        return False
    plant, entry = scenario.plant, keys["parameters"]
    is_built_in = isinstance(entry.value, str) and normal_name(entry.value) in plant.parameter_sets
    return not is_built_in or scenario.model == _choose("model", plant.models, None, keys)


def _read_differences(
    scenario: Scenario, entry: Entry | None, names: tuple[str, ...], *, or_zero: bool
) -> dict[str, float]:
    plant = scenario.plant
    return {
        name: item.positive(plant.units[name].si, or_zero=or_zero, difference=True)
        for name, item in (entry.mapping(names) if entry else {}).items()
    }


def _read_tuning(scenario: Scenario, entry: Entry) -> dict[str, Settings]:
    defaults = default_tuning(scenario)
    return {
        name: read_settings(defaults[name], section.mapping(type(defaults[name]).model_fields))
        for name, section in entry.mapping(defaults).items()
    }


def _check_complete(scenario: Scenario, keys: dict[str, Entry]) -> None:
    """Refuses what the plant cannot make sense of, and names the key that states it."""
    plant = scenario.plant
    if scenario.bench_config.local_controllers and not plant.has_hardware_signals(scenario.model):
        keys["bench"].fail(f"the model '{scenario.model}' has no loops for a device to replace")
    if scenario.load_cycle:
        with keys["load_cycle"].error_context():
            demanded = plant.load_steps(scenario.load_cycle)[0].values
        group = plant.alternatives
        for name in scenario.start:
            if group.get(name, name) in {group.get(other, other) for other in demanded}:
                keys["start"].fail(f"the load cycle sets '{name}', so leave it out here")
    for change, stated in scenario.set_points():
        try:
            plant.targets(scenario, stated)
        except KeyError as missing:
            raise InputError(f"{change.source}: {missing} is missing") from None
