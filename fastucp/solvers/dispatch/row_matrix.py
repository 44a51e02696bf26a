"""Coupling rows as a linear map, from tables of quantities to rows and back."""

from functools import cached_property
from typing import Any

import numpy as np

from fastucp.arrays import Flags, Floats, Ints
from fastucp.kernels.dispatch.row_sums import add_prices, mark_quantities, subtract_activity
from fastucp.kernels.rows import BALANCE_ROW, CHARGE, LEVEL, OUTPUT, Rows
from fastucp.solvers.problem.data import ProblemData


class RowMatrix:
    """A quantity's table is (resources, periods), and ends with the last resource that can have it."""

    def __init__(self, data: ProblemData, rows: Rows) -> None:
        self.rows = rows
        self._data = data
        self._marks = np.empty(len(rows.table), np.int64)
        mark_quantities(*rows, self._marks)
        self._any_marks = int(np.bitwise_or.reduce(self._marks))

    @cached_property
    def groups(self) -> Ints:
        """For each row, the first that shares its slack."""
        return self.rows.slack_groups()

    @cached_property
    def is_equation(self) -> Flags:
        equations: Flags = self.rows.table["kind"] == BALANCE_ROW
        return equations

    def has(self, quantity: int) -> bool:
        """False only if no row has a term in this quantity."""
        return bool(self._any_marks >> min(quantity, 62) & 1)

    def lacking(self, quantities: dict[int, Any]) -> Floats:
        """Each row's need less its activity."""
        lacking: Floats = self.rows.table["need"].copy()
        for quantity, table in quantities.items():
            if self.has(quantity):
                values = np.ascontiguousarray(table, np.float64)
                subtract_activity(*self.rows, self._marks, quantity, values, lacking)
        return lacking

    def prices(self, quantity: int, multipliers: Floats) -> Floats:
        """Aᵀλ, as a table."""
        data = self._data
        of_stores = quantity in (CHARGE, LEVEL)
        resources = (
            data.resources if quantity == OUTPUT else data.first_offer if of_stores else data.first_store
        )
        prices = np.zeros((resources, data.periods))
        add_prices(*self.rows, self._marks, quantity, np.ascontiguousarray(multipliers, np.float64), prices)
        return prices
