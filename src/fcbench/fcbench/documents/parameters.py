"""Parameter sets: by name, from a parameter file, or written out in a scenario."""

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

VERSION = 2


def find_parameters(plant: Plant, name: str, folder: Path = Path()) -> Settings:
    """A built-in set, or a parameter file relative to ``folder``."""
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
    return _changed(plant, keys.get("based_on"), keys["parameters"])


def read_parameters(plant: Plant, entry: Entry) -> Settings:
    """The ``parameters`` key of a scenario."""
    if isinstance(entry.value, dict):
        return _changed(plant, entry.value.get("based_on"), entry)
    name = entry.text()
    with entry.error_context():
        return find_parameters(plant, name, entry.file.parent)


def write_parameters(
    path: Path, plant: Plant, parameters: Settings, evidence: dict[str, Any]
) -> None:
    content = {
        "version": VERSION,
        "plant": plant.name,
        "parameters": write_settings(parameters),
        "fit": evidence,
    }
    write_document(
        path, content, "Made by fcbench fit. The section 'fit' is in SI, and only informs."
    )


def _changed(plant: Plant, based_on: Entry | None, values: Entry) -> Settings:
    sets = plant.parameter_sets
    base = sets[based_on.choice("parameter set", sets) if based_on else next(iter(sets))]
    entries = values.mapping([*type(base).model_fields, "based_on"])
    return read_settings(base, {key: value for key, value in entries.items() if key != "based_on"})
