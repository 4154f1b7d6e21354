"""Finds the plants: the folders here, and any package with a ``fcbench.plants`` entry point."""

import sys
from functools import cache
from importlib.metadata import EntryPoints, entry_points

from fcbench.core.errors import InputError, unknown
from fcbench.plants.plant import Plant
from fcbench.plants.scenario import Scenario

__all__ = ["Plant", "Scenario", "get_plant", "plant_names"]

_GROUP = "fcbench.plants"


@cache
def _entry_points(search_path: tuple[str, ...]) -> EntryPoints:
    """Returns the entry points, cached by path because a search reads every installed package."""
    return entry_points(group=_GROUP)


def plant_names() -> list[str]:
    """Returns the names of the installed plants, in alphabetical order."""
    return sorted(_entry_points(tuple(sys.path)).names)


@cache
def get_plant(name: str) -> Plant:
    """Returns the installed plant with this name.

    Raises:
        InputError: No plant has the name.
    """
    for entry in _entry_points(tuple(sys.path)).select(name=name):
        plant: Plant = entry.load()()
        return plant
    raise InputError(unknown("plant", name, plant_names()))
