"""Building a sparse linear program from whole tables of variables and rows at a time."""

from typing import Any

import numpy as np

from fastucp.arrays import Flags, Floats, Ints

ABSENT = -1
Term = tuple[Any, Ints]  # coefficients, and the variables that they multiply


def shifted(table: Any, periods: int, fill: float = ABSENT) -> Any:
    """The table as it stood `periods` earlier, or later if that is negative."""
    moved = np.full_like(table, fill)
    if 0 <= periods < table.shape[1]:
        moved[:, periods:] = table[:, : table.shape[1] - periods]
    elif -table.shape[1] < periods < 0:
        moved[:, :periods] = table[:, -periods:]
    return moved


class Matrix:
    """A table of variables holds their indices. ABSENT stands for a variable that is always 0."""

    def __init__(self) -> None:
        self.column_count = self.row_count = 0
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []

    def variables(
        self, where: Flags, cost: Any = 0.0, low: Any = 0.0, high: Any = np.inf, integer: bool = False
    ) -> Ints:
        indices, count = np.full(where.shape, ABSENT), int(where.sum())
        indices[where] = np.arange(self.column_count, self.column_count + count)
        self.column_count += count
        self._columns.append(_selected(where, cost, low, high, integer))
        return indices

    def rows(self, where: Flags, low: Any, terms: list[Term], high: Any) -> None:
        """One row wherever `where` holds. A term with one more axis in front is summed over it."""
        indices, count = np.full(where.shape, ABSENT), int(where.sum())
        indices[where] = np.arange(self.row_count, self.row_count + count)
        self.row_count += count
        self._rows.append(_selected(where, low, high))
        for coefficients, variables in terms:
            row, column, value = np.broadcast_arrays(indices, variables, coefficients)
            present = (row != ABSENT) & (column != ABSENT) & (np.abs(value) > 1e-9)
            self._entries.append((row[present], column[present], value[present]))

    def at_most(self, where: Flags, terms: list[Term], high: Any = 0.0) -> None:
        self.rows(where, -np.inf, terms, high)

    def pass_to(self, highs: Any) -> Any:
        """Returns HiGHS's status."""
        cost, low, high, integer = np.concatenate(self._columns, axis=1)
        row_low, row_high = np.concatenate(self._rows, axis=1)
        row, column, value = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        order = np.argsort(row, kind="stable")
        starts = np.searchsorted(row[order], np.arange(self.row_count)).astype(np.int32)
        row_wise, minimise, offset = 2, 1, 0.0
        return highs.passModel(
            *(self.column_count, self.row_count, len(order), row_wise, minimise, offset),
            *(cost, low, high, row_low, row_high),
            *(
                starts,
                column[order].astype(np.int32),
                value[order].astype(np.float64),
                integer.astype(np.int32),
            ),
        )


def _selected(where: Flags, *tables: Any) -> Floats:
    return np.array([np.broadcast_to(table, where.shape)[where] for table in tables], dtype=np.float64)
