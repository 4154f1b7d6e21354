"""Models and controls the cathode gas conditioning of a test bench, after Kancsár (2018)."""

from fcbench.plants.gas_conditioning.plant import GasConditioning

__all__ = ["GasConditioning"]
