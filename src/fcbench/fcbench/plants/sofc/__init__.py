"""Models and controls a solid oxide stack with unchoked outlets, after Rao (2016)."""

from fcbench.plants.sofc.plant import SolidOxideStack

__all__ = ["SolidOxideStack"]
