"""Keeps the import paths of earlier releases valid."""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


class _Moved(MetaPathFinder, Loader):
    def __init__(self, homes: Mapping[str, Sequence[str]]) -> None:
        self._homes = homes

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        return (
            ModuleSpec(name, self, is_package=not self._homes[name])
            if name in self._homes
            else None
        )

    def exec_module(self, module: ModuleType) -> None:
        homes = [import_module(home) for home in self._homes[module.__name__]]
        for home in reversed(homes):
            vars(module).update({k: v for k, v in vars(home).items() if not k.startswith("__")})


def keep_paths(homes: Mapping[str, Sequence[str]]) -> None:
    """``homes`` holds, for each old module, those that have its names now; for a package, none."""
    sys.meta_path.append(_Moved(homes))


def moved(old: str, new: str, modules: str) -> dict[str, Sequence[str]]:
    return {f"{old}.{name}": [f"{new}.{name}"] for name in modules.split()}


_RUNS, _FILES = "fcbench.runs", "fcbench.files"
_STUDIES = "calibrating comparison equilibria feedforward findings replanning replay tuning"
_DOCUMENTS = "document scenarios settings set_points parameters faults load_cycles"
_GAS = "fcbench.plants.gas_conditioning"
OLD_PATHS = {
    _RUNS: (),
    _FILES: (),
    **moved(_RUNS, "fcbench.studies", _STUDIES),
    **moved(_RUNS, "fcbench.records", "recordings repair background"),
    **moved(_RUNS, "fcbench.loop", "wiring schedule offline feasibility emulation"),
    f"{_RUNS}.folder": [f"fcbench.records.{name}" for name in ("folder", "summary", "results")],
    **moved(_FILES, "fcbench.records", "bags bag_writer run_table logs polarisation"),
    **moved(_FILES, "fcbench.documents", _DOCUMENTS),
    **moved(_FILES, "fcbench.sheets", "text rows cells header sheet units"),
    **moved(_GAS, f"{_GAS}.simulated", "rig simulation"),
    **moved(_GAS, f"{_GAS}.models", "chamber design bounds knowledge"),
    **moved(_GAS, f"{_GAS}.control", "controllers baselines observers loops planners set_points"),
    **moved(_GAS, f"{_GAS}.fitting", "calibration"),
}
