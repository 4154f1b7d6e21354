"""The plants. Each is a folder here, or any package with a ``fcbench.plants`` entry point."""

import sys
from functools import cache
from importlib.metadata import EntryPoints, entry_points

from fcbench.core.errors import InputError, unknown
from fcbench.plants.plant import Plant

__all__ = ["Plant", "get_plant", "plant_names"]

_GROUP = "fcbench.plants"


@cache
def _entry_points(search_path: tuple[str, ...]) -> EntryPoints:
    """Each search reads every installed package, so it is repeated only if the path changes."""
    return entry_points(group=_GROUP)


def plant_names() -> list[str]:
    return sorted(_entry_points(tuple(sys.path)).names)


@cache
def get_plant(name: str) -> Plant:
    for entry in _entry_points(tuple(sys.path)).select(name=name):
        plant: Plant = entry.load()()
        return plant
    raise InputError(unknown("plant", name, plant_names()))
