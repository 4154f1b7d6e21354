"""Models and controls the air supply of a 1.2 kW PEM stack, after Özbek, Wang, Marx and Söffker."""

from fcbench.plants.pem_air_supply.plant import PemAirSupply

__all__ = ["PemAirSupply"]
