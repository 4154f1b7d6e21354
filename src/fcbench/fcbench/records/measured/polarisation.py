"""Reads a measured polarisation curve from a table, or from the YAML of AlphaPEM."""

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
# Beyond these, the values are those of a whole stack, or in another unit.
_MAX_CELL_VOLTAGE = 1.5  # V
_MAX_CURRENT_DENSITY = 2e5  # A/m²
_MAX_RISE = 0.25  # share of the voltage span that noise may add up to, along one falling curve


def read_polarisation(
    path: Path,
    mappings: Iterable[str] = (),
    filters: Iterable[str] = (),
    read_options: ReadOptions | None = None,
) -> tuple[Array, Array]:
    """Returns the current densities in A/m² and the cell voltages in V.

    Args:
        path: A table, or a YAML file with the lists ``i_exp`` and ``U_exp``.
        mappings: Texts of the form ``signal=column``, for columns that are not found by name.
        filters: Texts of the form ``column=value``, which choose the rows of one curve.
        read_options: How to read a table. By default that is found from the file.

    Raises:
        InputError: The file cannot be read, or does not hold one curve of one cell.
    """
    if path.suffix not in (".yaml", ".yml"):
        density, voltage = _from_table(
            open_source(path, read_options or ReadOptions()), mappings, filters
        )
    elif [*mappings, *filters]:
        raise InputError(f"{path}: --map and --where apply to tables, and this is YAML")
    else:
        density, voltage = _from_yaml(path)
    is_cell_voltage = (voltage > 0) & (voltage < _MAX_CELL_VOLTAGE)
    is_current_density = (density >= 0) & (density < _MAX_CURRENT_DENSITY)
    if not (is_cell_voltage.all() and is_current_density.all()):
        raise InputError(f"{path}: not the voltage of one cell at up to 20 A/cm²; check the units")
    ordered = voltage[density.argsort(kind="stable")]
    if np.diff(ordered).clip(0).sum() > _MAX_RISE * np.ptp(voltage):
        raise InputError(
            f"{path}: the voltage does not fall with the current. "
            f"If these are several curves, choose one with --where column=value"
        )
    return density, voltage


def _from_yaml(path: Path) -> tuple[Array, Array]:
    """Reads the first pair of lists called ``i_exp``, in A/cm², and ``U_exp``, in V."""

    def search(entry: Entry) -> dict[str, Entry] | None:
        if not isinstance(entry.value, dict):
            return None
        if {"i_exp", "u_exp"} <= entry.value.keys():
            return entry.value
        return next(filter(None, map(search, entry.value.values())), None)

    if (curve := search(read_document(path))) is None:
        raise InputError(f"{path}: no lists called i_exp and U_exp")
    density, voltage = (
        np.array([item.quantity("1") for item in curve[key].items()]) for key in ("i_exp", "u_exp")
    )
    if not 0 < len(density) == len(voltage):
        curve["u_exp"].fail(f"{len(voltage)} voltages for {len(density)} currents")
    return 1e4 * density, voltage


def _from_table(
    source: Source, mappings: Iterable[str], filters: Iterable[str]
) -> tuple[Array, Array]:
    columns = choose_columns(source, QUANTITIES, mappings)
    if missing := [name for name in QUANTITIES if name not in columns]:
        raise source.error(
            None,
            f"no column of a polarisation curve is called {missing[0]}; name one with --map. "
            "For a bench log, --map its signals, or convert it with fcbench import",
        )
    wanted = [Wanted(columns[n], each.si, has_error_codes=True) for n, each in QUANTITIES.items()]
    points = read_points(source, wanted, filters)
    return points[:, 0], points[:, 1]
