"""Reads tables of measured operating points, which have no time column."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fcbench.core.errors import InputError, unknown
from fcbench.core.symbolic import Array
from fcbench.documents.document import normal_name
from fcbench.sheets.columns import Column, Source, Wanted
from fcbench.sheets.series import filters_of


@dataclass(frozen=True)
class Quantity:
    """Holds the SI unit of a quantity, and the names that its column may have."""

    si: str
    names: tuple[str, ...]  # by which its column is found, best first


def choose_columns(
    source: Source, quantities: Mapping[str, Quantity], mappings: Iterable[str]
) -> dict[str, Column]:
    """Returns each quantity's column, from a ``signal=column`` mapping or else by its name."""
    columns = {}
    for text in mappings:
        name, equals, column = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"--map '{text}': write it as signal=column")
        if (name := normal_name(name)) not in quantities:
            raise InputError(f"--map '{text}': {unknown('signal', name, quantities)}")
        columns[name] = source.column(column, quantities[name].si)
    chosen = {
        name: columns.get(name) or source.find(*quantity.names, si=quantity.si)
        for name, quantity in quantities.items()
    }
    return {name: column for name, column in chosen.items() if column}


def read_points(source: Source, wanted: Sequence[Wanted], filters: Iterable[str]) -> Array:
    """Returns a row in SI for each point that passes the filters and has all its values."""
    pieces = list(source.pieces(wanted, filters_of(source, list(filters))))
    for piece in pieces:
        if (is_incomplete := np.isnan(piece.values).any(axis=1)).any():
            note = "a point lacks a value, and is left out"
            source.notes.add(note, piece.lines[is_incomplete].tolist())
    points = np.concatenate([np.empty((0, len(wanted))), *(piece.values for piece in pieces)])
    if not len(points := points[np.isfinite(points).all(axis=1)]):
        raise source.error(None, "no row is left")
    source.log_notes()
    return points
