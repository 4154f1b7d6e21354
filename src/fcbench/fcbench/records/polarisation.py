"""Measured polarisation curves: a table, or the YAML in which AlphaPEM keeps them."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fcbench.core.errors import InputError, unknown
from fcbench.core.symbolic import Array
from fcbench.documents.document import Entry, normal_name, read_document
from fcbench.sheets.channels import open_source
from fcbench.sheets.columns import Source, Wanted
from fcbench.sheets.manner import Manner
from fcbench.sheets.series import filters_of

_NAMES = {
    "current_density": ("current_density", "j", "i"),
    "cell_voltage": ("cell_voltage", "voltage", "u", "v", "e", "ewe", "vf", "u_cell", "v_cell"),
}
UNITS = {"current_density": "A/m^2", "cell_voltage": "V"}


def read_polarisation(
    path: Path,
    mappings: Iterable[str] = (),
    filters: Iterable[str] = (),
    manner: Manner | None = None,
) -> tuple[Array, Array]:
    """Current densities and cell voltages in SI. ``filters`` are ``column=value`` texts."""
    if path.suffix not in (".yaml", ".yml"):
        density, voltage = _from_table(open_source(path, manner or Manner()), mappings, filters)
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
    columns = {}
    for text in mappings:
        name, equals, column = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"--map '{text}': write it as signal=column")
        if (name := normal_name(name)) not in UNITS:
            raise InputError(f"--map '{text}': {unknown('signal', name, UNITS)}")
        columns[name] = source.column(column, UNITS[name])
    wanted = []
    for name, si in UNITS.items():
        if (found := columns.get(name) or source.find(*_NAMES[name], si=si)) is None:
            raise source.error(
                None,
                f"no column of a polarisation curve is called {name}; name one with --map. For a "
                "bench log, --map its signals, or convert it with fcbench import",
            )
        wanted.append(Wanted(found, si, has_error_codes=True))
    pieces = list(source.pieces(wanted, filters_of(source, list(filters))))
    for piece in pieces:
        if (is_half := np.isnan(piece.values).any(axis=1)).any():
            source.notes.add(
                "a point lacks a value, and is left out", piece.lines[is_half].tolist()
            )
    points = np.concatenate([np.empty((0, 2)), *(piece.values for piece in pieces)])
    if not len(points := points[np.isfinite(points).all(axis=1)]):
        raise source.error(None, "no row is left")
    source.log_notes()
    return points[:, 0], points[:, 1]
