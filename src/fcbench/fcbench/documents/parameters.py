"""Reads and writes parameter sets: built in, in a parameter file, or listed in a scenario."""

from pathlib import Path
from typing import Any

from fcbench.core.errors import InputError, unknown
from fcbench.core.settings import Settings
from fcbench.documents.document import (
    Entry,
    check_version,
    normal_name,
    read_document,
    write_document,
)
from fcbench.documents.settings import read_settings, write_settings
from fcbench.plants import Plant

VERSION = 2  # of the parameter file


def find_parameters(plant: Plant, name: str, folder: Path = Path()) -> Settings:
    """Returns the built-in set of this name, or reads a parameter file relative to ``folder``."""
    if normal_name(name) in plant.parameter_sets:
        return plant.parameter_sets[normal_name(name)]
    path = folder / Path(name.replace("\\", "/")).expanduser()
    if not path.suffix and not path.exists():
        raise InputError(unknown("parameter set", name, plant.parameter_sets))
    document = read_document(path)
    keys = document.mapping(["version", "plant", "based_on", "parameters", "fit"], ["parameters"])
    check_version(keys, VERSION)
    if "plant" in keys and normal_name(keys["plant"].text()) != plant.name:
        keys["plant"].fail(f"these parameters are for {keys['plant'].text()}, not {plant.name}")
    return _read_overrides(plant, keys.get("based_on"), keys["parameters"])


def read_parameters(plant: Plant, entry: Entry) -> Settings:
    """Reads the ``parameters`` key of a scenario."""
    if isinstance(entry.value, dict):
        return _read_overrides(plant, entry.value.get("based_on"), entry)
    name = entry.text()
    with entry.error_context():
        return find_parameters(plant, name, entry.file.parent)


def write_parameters(
    path: Path, plant: Plant, parameters: Settings, evidence: dict[str, Any]
) -> None:
    """Writes a new parameter file, with the ``evidence`` for it under the key ``fit``."""
    content = {
        "version": VERSION,
        "plant": plant.name,
        "parameters": write_settings(parameters),
        "fit": evidence,
    }
    write_document(
        path, content, "Made by fcbench fit. The section 'fit' is in SI, and only informs."
    )


def _read_overrides(plant: Plant, based_on: Entry | None, values: Entry) -> Settings:
    """Returns the set that ``based_on`` names, or the plant's first, with the stated values."""
    sets = plant.parameter_sets
    base = sets[based_on.choice("parameter set", sets) if based_on else next(iter(sets))]
    entries = values.mapping([*type(base).model_fields, "based_on"])
    return read_settings(base, {key: value for key, value in entries.items() if key != "based_on"})
