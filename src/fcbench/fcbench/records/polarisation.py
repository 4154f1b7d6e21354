"""Measured polarisation curves: a table, or the YAML in which AlphaPEM keeps them."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fcbench.core.errors import InputError, unknown
from fcbench.core.symbolic import Array
from fcbench.documents.document import Entry, read_document
from fcbench.sheets.sheet import Sheet
from fcbench.sheets.units import parse_number

_NAMES = {
    "current_density": ("current_density", "j", "i"),
    "cell_voltage": ("cell_voltage", "voltage", "u", "v"),
}
_UNITS = {"current_density": "A/m^2", "cell_voltage": "V"}


def read_polarisation(
    path: Path, mappings: Iterable[str] = (), filters: Iterable[str] = ()
) -> tuple[Array, Array]:
    """Current densities and cell voltages in SI. ``filters`` are ``column=number`` texts."""
    density, voltage = (
        _from_yaml(path)
        if path.suffix in (".yaml", ".yml")
        else _from_table(path, mappings, filters)
    )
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


def _from_table(path: Path, mappings: Iterable[str], filters: Iterable[str]) -> tuple[Array, Array]:
    sheet = Sheet(path)
    columns = {name: sheet.find(*spellings) for name, spellings in _NAMES.items()}
    for name, _, column in (text.partition("=") for text in mappings):
        if name.strip() not in columns:
            raise InputError(f"--map: {unknown('signal', name.strip(), columns)}")
        columns[name.strip()] = sheet.column(column.strip())
    chosen = [column for column in columns.values() if column]
    if len(chosen) < 2:
        raise InputError(
            f"{path}: neither a polarisation curve, with current_density and cell_voltage, nor in "
            "the form of run.csv; convert a bench log with fcbench import"
        )
    conversions = [
        sheet.conversion(column, si) for column, si in zip(chosen, _UNITS.values(), strict=True)
    ]
    wanted = [
        (sheet.column(name.strip()), parse_number(value))
        for name, _, value in (t.partition("=") for t in filters)
    ]
    readings = sheet.read([*chosen, *(column for column, _ in wanted)])
    kept = np.isfinite(readings.columns[:2]).all(axis=0)
    for (_, value), values in zip(wanted, readings.columns[2:], strict=True):
        kept &= values == value
    if not kept.any():
        raise InputError(f"{path}: no row is left")
    return conversions[0](readings.columns[0][kept]), conversions[1](readings.columns[1][kept])
