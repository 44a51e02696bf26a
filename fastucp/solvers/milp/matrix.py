"""Building a sparse linear program from whole tables of variables and rows at a time.

Everything is stated in MW and money. Each variable and row has a `size`, the amount that HiGHS counts
as 1, and is scaled only as it is handed over. So no other code knows of scaling.
"""

from typing import Any, NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats, Ints

ABSENT = -1
COUNT = 1.0  # the size of whatever counts units or starts
SMALLEST_COEFFICIENT = 1e-12  # the least that HiGHS can be told to keep
Term = tuple[Any, Ints]  # coefficients, and the variables that they multiply


class Entries(NamedTuple):
    row: Ints
    column: Ints
    value: Floats

    @classmethod
    def joined(cls, *parts: "Entries") -> "Entries":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def where(self, chosen: Any) -> "Entries":
        return Entries(self.row[chosen], self.column[chosen], self.value[chosen])

    def summed(self) -> "Entries":
        """One entry for each row and column, and none where they cancel."""
        key = self.row * (self.column.max(initial=0) + 1) + self.column
        _, first, place = np.unique(key, return_index=True, return_inverse=True)
        total = np.bincount(place, self.value).astype(np.float64)
        cancelled = np.abs(total) <= 1e-13 * np.bincount(place, np.abs(self.value))
        return Entries(self.row[first], self.column[first], total).where(~cancelled)


_NO_ENTRIES = Entries(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


def shifted(table: Any, periods: int, fill: float = ABSENT) -> Any:
    """The table as it stood `periods` earlier, or later if that is negative."""
    moved = np.full_like(table, fill)
    if 0 <= periods < table.shape[1]:
        moved[:, periods:] = table[:, : table.shape[1] - periods]
    elif -table.shape[1] < periods < 0:
        moved[:, :periods] = table[:, -periods:]
    return moved


class Matrix:
    """A table of variables holds their indices. ABSENT stands for a variable that is always 0.

    `named_columns` and `named_rows` list each table with its name, for a model that is written to a file.
    """

    def __init__(self, power: float, money: float) -> None:
        self.power = power
        self.money = money
        self.column_sizes: Floats = np.zeros(0)
        self.row_sizes: Floats = np.zeros(0)
        self.integers: Ints = np.zeros(0, np.int64)
        self.named_columns: list[tuple[str, Ints]] = []
        self.named_rows: list[tuple[str, Ints]] = []
        self._new_columns: list[Floats] = []
        self._new_rows: list[Floats] = []
        self._new_entries: list[Entries] = []

    def variables(
        self, name: str, where: Flags, cost: Any = 0.0, low: Any = 0.0, high: Any = np.inf, size: Any = None
    ) -> Ints:
        """One variable wherever `where` holds, in MW unless a `size` is given."""
        indices = _numbered(where, len(self.column_sizes))
        self.named_columns.append((name, indices))
        cost, low, high, size = _selected(where, cost, low, high, self.power if size is None else size)
        self.column_sizes = np.concatenate([self.column_sizes, size])
        self._new_columns.append(np.array([cost * size / self.money, low / size, high / size]))
        return indices

    def integer_variables(self, name: str, where: Flags, cost: Any, low: Any, high: Any) -> Ints:
        indices = self.variables(name, where, cost, low, high, COUNT)
        self.integers = np.concatenate([self.integers, indices[where]])
        return indices

    def rows(self, name: str, where: Flags, low: Any, terms: list[Term], high: Any, size: Any = None) -> Ints:
        """One row wherever `where` holds. A term with one more axis in front is summed over it."""
        indices = self._add_rows(name, where, low, high, size)
        for coefficients, variables in terms if where.any() else ():
            row, column, value = np.broadcast_arrays(indices, variables, coefficients)
            present = (row != ABSENT) & (column != ABSENT) & (value != 0)
            self._new_entries.append(Entries(row[present], column[present], value[present]))
        return indices

    def add_entries(self, entries: Entries) -> None:
        """To rows that have not been handed over, and that have no other entry for these variables."""
        self._new_entries.append(entries)

    def at_most(self, name: str, where: Flags, terms: list[Term], high: Any = 0.0, size: Any = None) -> None:
        self.rows(name, where, -np.inf, terms, high, size)

    def sparse_rows(self, name: str, low: Floats, entries: Entries, high: Any, size: Any = None) -> Ints:
        """One row for each of `low`, which the entries number from 0. Returns their indices."""
        indices = self._add_rows(name, np.ones(len(low), np.bool_), low, high, size)
        self._new_entries.append(entries._replace(row=indices[entries.row]).summed())
        return indices

    def _add_rows(self, name: str, where: Flags, low: Any, high: Any, size: Any) -> Ints:
        indices = _numbered(where, len(self.row_sizes))
        self.named_rows.append((name, indices))
        low, high, size = _selected(where, low, high, self.power if size is None else size)
        self.row_sizes = np.concatenate([self.row_sizes, size])
        self._new_rows.append(np.array([low / size, high / size]))
        return indices

    def pass_to(self, highs: Any) -> list[Any]:
        """Hand over whatever is new since the last call. Returns HiGHS's statuses."""
        statuses = []
        if self._new_columns:
            cost, low, high = np.concatenate(self._new_columns, axis=1)
            nothing = np.zeros(0, np.int32)
            statuses.append(highs.addCols(len(cost), cost, low, high, 0, nothing, nothing, np.zeros(0)))
        if self._new_rows:
            low, high = np.concatenate(self._new_rows, axis=1)
            row, column, value = self._scaled_entries()
            starts = np.searchsorted(row, np.arange(-len(low), 0) + len(self.row_sizes)).astype(np.int32)
            column = column.astype(np.int32)
            statuses.append(highs.addRows(len(low), low, high, len(value), starts, column, value))
        for new in (self._new_columns, self._new_rows, self._new_entries):
            new.clear()
        return statuses

    def _scaled_entries(self) -> Entries:
        row, column, value = Entries.joined(_NO_ENTRIES, *self._new_entries)
        value = value * self.column_sizes[column] / self.row_sizes[row]
        kept = np.flatnonzero(np.abs(value) > SMALLEST_COEFFICIENT)
        return Entries(row, column, value).where(kept[np.argsort(row[kept], kind="stable")])

    def values(self, solution: Any) -> Floats:
        """HiGHS's solution in MW and money, to be indexed by tables of variables."""
        return np.append(solution * self.column_sizes, 0.0)  # the last stands for ABSENT

    def prices(self, duals: Any) -> Floats:
        prices: Floats = duals * self.money / self.row_sizes
        return prices


def _numbered(where: Flags, first: int) -> Ints:
    indices = np.full(where.shape, ABSENT)
    indices[where] = first + np.arange(where.sum())
    return indices


def _selected(where: Flags, *tables: Any) -> Floats:
    return np.array([np.broadcast_to(table, where.shape)[where] for table in tables], dtype=np.float64)
