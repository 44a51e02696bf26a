"""Coupling rows as sparse matrices, one for each quantity, over the cells (resource · periods + period)."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from fastucp.arrays import Floats
from fastucp.kernels.rows import BALANCE_ROW, OUTPUT, QUANTITIES, Rows
from fastucp.solvers.problem.data import ProblemData


class RowMatrix:
    def __init__(self, data: ProblemData, rows: Rows) -> None:
        self.rows = rows
        self.groups = rows.slack_groups()
        self.is_equation = rows.table["kind"] == BALANCE_ROW
        self._periods = data.periods
        row, terms = rows.entries()
        cell = terms["resource"].astype(np.int64) * data.periods + rows.table["period"][row]
        self.of: list[Any] = []
        for quantity in range(QUANTITIES):
            own = terms["quantity"] == quantity
            starts = np.searchsorted(row[own], np.arange(len(rows.table) + 1))
            cells = data.periods * (data.resources if quantity == OUTPUT else data.first_store)
            self.of.append(
                csr_array((terms["coefficient"][own], cell[own], starts), (len(rows.table), cells))
            )

    def lacking(self, quantities: dict[int, Any]) -> Floats:
        """Each row's need less its activity. The tables are (resources, periods)."""
        lacking: Floats = self.rows.table["need"].copy()
        for quantity, table in quantities.items():
            lacking -= self.of[quantity] @ table.ravel()
        return lacking

    def prices(self, quantity: int, multipliers: Floats) -> Floats:
        """Aᵀλ, as (resources, periods)."""
        prices: Floats = (multipliers @ self.of[quantity]).reshape(-1, self._periods)
        return prices
