"""Signals over time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fcbench.core.symbolic import Array


@dataclass(frozen=True)
class Table:
    """A row for each sample and a column for each name, in SI. Long runs come as many tables.

    ``table["pressure"]`` is a view of one column, and ``"pressure" in table`` asks for it.

    Attributes:
        names: Of the columns.
        rows: Of the shape (samples, names).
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
        """These columns alone, in this order."""
        return Table(tuple(names), self.rows[:, [self.names.index(name) for name in names]])

    def extend(self, columns: Mapping[str, Array]) -> "Table":
        """A copy with further columns, each of the table's length."""
        return Table((*self.names, *columns), np.column_stack([self.rows, *columns.values()]))

    def pieces(self, rows: int) -> Iterator["Table"]:
        """The table in order, at most so many rows at a time."""
        return (
            Table(self.names, self.rows[first : first + rows])
            for first in range(0, len(self), rows)
        )

    @classmethod
    def join(cls, parts: Iterable["Table"]) -> "Table":
        """One table of several that have the same columns."""
        tables = list(parts)
        return cls(tables[0].names, np.concatenate([table.rows for table in tables]))
