"""Defines the table in which runs and recordings hold their signals over time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fcbench.core.symbolic import Array


@dataclass(frozen=True)
class Table:
    """Holds a row for each sample and a column for each signal, in SI.

    ``table["pressure"]`` returns a view of one column, or raises KeyError. ``"pressure" in table``
    tests for a column, and ``len(table)`` is the number of rows. A long run comes as many tables.

    Attributes:
        names: The name of each column, such as ``"time"`` or ``"pressure.measured"``.
        rows: The values, in an array of the shape (samples, columns). NaN marks a missing value.
    """

    names: tuple[str, ...]
    rows: Array

    def __getitem__(self, name: str) -> Array:
        if name not in self.names:
            raise KeyError(name)
        return self.rows[:, self.names.index(name)]

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __len__(self) -> int:
        return len(self.rows)

    def select(self, names: Sequence[str]) -> "Table":
        """Returns a copy that has only these columns, in this order."""
        return Table(tuple(names), self.rows[:, [self.names.index(name) for name in names]])

    def extend(self, columns: Mapping[str, Array]) -> "Table":
        """Returns a copy with these columns added. Each must have a value for every row."""
        return Table((*self.names, *columns), np.column_stack([self.rows, *columns.values()]))

    def pieces(self, rows: int) -> Iterator["Table"]:
        """Returns the table as consecutive views of at most ``rows`` rows each."""
        return (
            Table(self.names, self.rows[first : first + rows])
            for first in range(0, len(self), rows)
        )

    @classmethod
    def join(cls, parts: Iterable["Table"]) -> "Table":
        """Returns the rows of one or more tables as one table. All must have the same columns."""
        tables = list(parts)
        return cls(tables[0].names, np.concatenate([table.rows for table in tables]))
