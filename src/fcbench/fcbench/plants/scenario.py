"""Exports ``Scenario`` and ``LoadCycle``. ``Scenario`` is defined beside ``Plant``."""

from fcbench.plants.load_cycle import LoadCycle
from fcbench.plants.plant import Scenario

__all__ = ["LoadCycle", "Scenario"]
