"""Models and controls the coolant loop of a 120 kW automotive PEM stack, after Nolan (2009)."""

from fcbench.plants.coolant_loop.plant import CoolantLoop

__all__ = ["CoolantLoop"]
