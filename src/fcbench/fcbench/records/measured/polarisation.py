"""Measured polarisation curves: a table, or the YAML in which AlphaPEM keeps them."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fcbench.core.errors import InputError
from fcbench.core.symbolic import Array
from fcbench.documents.document import Entry, read_document
from fcbench.records.measured.points import Quantity, choose_columns, read_points
from fcbench.sheets.channels import open_source
from fcbench.sheets.columns import Source, Wanted
from fcbench.sheets.read_options import ReadOptions

QUANTITIES = {
    "current_density": Quantity("A/m^2", ("current_density", "j", "i")),
    "cell_voltage": Quantity(
        "V", ("cell_voltage", "voltage", "u", "v", "e", "ewe", "vf", "u_cell", "v_cell")
    ),
}


def read_polarisation(
    path: Path,
    mappings: Iterable[str] = (),
    filters: Iterable[str] = (),
    read_options: ReadOptions | None = None,
) -> tuple[Array, Array]:
    """Current densities and cell voltages in SI. ``filters`` are ``column=value`` texts."""
    if path.suffix not in (".yaml", ".yml"):
        density, voltage = _from_table(
            open_source(path, read_options or ReadOptions()), mappings, filters
        )
    elif [*mappings, *filters]:
        raise InputError(f"{path}: --map and --where apply to tables, and this is YAML")
    else:
        density, voltage = _from_yaml(path)
    if not ((voltage > 0) & (voltage < 1.5)).all() or not ((density >= 0) & (density < 2e5)).all():
        raise InputError(f"{path}: not the voltage of one cell at up to 20 A/cm²; check the units")
    ordered = voltage[density.argsort(kind="stable")]
    if np.diff(ordered).clip(0).sum() > 0.25 * np.ptp(voltage):
        raise InputError(
            f"{path}: the voltage does not fall with the current. "
            f"If these are several curves, choose one with --where column=value"
        )
    return density, voltage


def _from_yaml(path: Path) -> tuple[Array, Array]:
    """The first pair of lists called ``i_exp``, in A/cm², and ``U_exp``, in V."""

    def search(entry: Entry) -> dict[str, Entry] | None:
        if not isinstance(entry.value, dict):
            return None
        if {"i_exp", "u_exp"} <= entry.value.keys():
            return entry.value
        return next(filter(None, map(search, entry.value.values())), None)

    if (found := search(read_document(path))) is None:
        raise InputError(f"{path}: no lists called i_exp and U_exp")
    density, voltage = (
        np.array([item.quantity("1") for item in found[key].items()]) for key in ("i_exp", "u_exp")
    )
    if not 0 < len(density) == len(voltage):
        found["u_exp"].fail(f"{len(voltage)} voltages for {len(density)} currents")
    return 1e4 * density, voltage


def _from_table(
    source: Source, mappings: Iterable[str], filters: Iterable[str]
) -> tuple[Array, Array]:
    columns = choose_columns(source, QUANTITIES, mappings)
    for name in (name for name in QUANTITIES if name not in columns):
        raise source.error(
            None,
            f"no column of a polarisation curve is called {name}; name one with --map. For a "
            "bench log, --map its signals, or convert it with fcbench import",
        )
    wanted = [Wanted(columns[n], each.si, has_error_codes=True) for n, each in QUANTITIES.items()]
    points = read_points(source, wanted, filters)
    return points[:, 0], points[:, 1]
