"""Controls fuel-cell test benches. The public names are those of ``fcbench.api``."""

from importlib import import_module
from typing import Any

from fcbench._aliases import install_aliases

__version__ = "0.1.0"
install_aliases(__file__)

_PUBLIC = (
    "InputError",
    "Scenario",
    "Table",
    "linearize",
    "metrics",
    "read_run",
    "read_scenario",
    "simulate",
    "system",
    "trim",
)


def __getattr__(name: str) -> Any:
    """Imports the API on first use, so that the command line starts quickly."""
    if name not in _PUBLIC:
        raise AttributeError(f"module 'fcbench' has no attribute '{name}'")
    return getattr(import_module("fcbench.api"), name)


def __dir__() -> list[str]:
    return [*_PUBLIC, "__version__"]
