"""The plants. Each is a folder here, or any package with a ``fcbench.plants`` entry point."""

from functools import cache
from importlib.metadata import entry_points

from fcbench.core.errors import InputError, unknown
from fcbench.plants.plant import Plant

__all__ = ["Plant", "get_plant", "plant_names"]

_GROUP = "fcbench.plants"


def plant_names() -> list[str]:
    return sorted(entry_points(group=_GROUP).names)


@cache
def get_plant(name: str) -> Plant:
    for entry in entry_points(group=_GROUP, name=name):
        plant: Plant = entry.load()()
        return plant
    raise InputError(unknown("plant", name, plant_names()))
