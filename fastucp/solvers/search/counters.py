"""Which rows the search counts as it goes, and how much room a commitment leaves in them."""

import numpy as np

from fastucp.arrays import Commitment, Flags, Floats, Ints, Records
from fastucp.kernels.rows import BUDGET_ROW, ON, OUTPUT, START, Rows
from fastucp.kernels.search.counters import USE
from fastucp.solvers.dispatch.answer import starts_and_stops
from fastucp.solvers.problem.data import ProblemData


class Counters:
    """Rows on starts alone, and budgets on units. An output counts as whatever suits the row best.

    So a row on the states alone is counted exactly: `is_exact`, for each of the problem's rows.
    """

    def __init__(self, data: ProblemData, unit_size: float) -> None:
        self._fleet = fleet = data.fleet
        rows, terms = data.rows, data.rows.terms
        is_state = np.isin(terms["quantity"], (ON, START))
        is_of_unit = is_state | (terms["quantity"] == OUTPUT) & (terms["resource"] < data.first_store)
        is_budget = rows.table["kind"] == BUDGET_ROW
        is_counted = ~rows.any_term(terms["quantity"] != START) | is_budget & ~rows.any_term(~is_of_unit)
        self.is_exact: Flags = is_counted & ~rows.any_term(~is_state)
        counted = rows.where(is_counted)
        self._cells, self.uses = _uses(data, counted)
        # A start is put at the size of a unit, like the MW of any other row.
        largest = np.zeros(len(counted.table))
        np.maximum.at(largest, self.uses["counter"], np.abs(self.uses["on"]) + np.abs(self.uses["start"]))
        size = np.maximum(unit_size / np.where(largest > 0, largest, unit_size), 1.0)
        for field in ("on", "start"):
            self.uses[field] *= size[self.uses["counter"]]
        self._need: Floats = counted.table["need"] * size
        self._penalty = counted.table["penalty"] / size
        self.first_block = counted.table["scenario"] * data.periods + counted.table["period"]
        self.span = counted.table["span"]
        self.starts = np.searchsorted(self._cells, np.arange(fleet.p_max.size + 1 if len(size) else 0))

    def room(self, commitment: Commitment) -> Floats:
        if not len(self._need):
            return self._need
        starts = starts_and_stops(self._fleet, commitment)[0]
        given = (
            self.uses["on"] * commitment.ravel()[self._cells]
            + self.uses["start"] * starts.ravel()[self._cells]
        )
        room: Floats = np.bincount(self.uses["counter"], given, len(self._need)) - self._need + 1e-7
        return room

    def prices(self, penalty: Floats) -> Floats:
        """`penalty` is a hard row's, by block."""
        prices: Floats = np.minimum(self._penalty, penalty[self.first_block])
        return prices


def _uses(data: ProblemData, rows: Rows) -> tuple[Ints, Records]:
    """Sorted by cell, and their cells."""
    row, terms = rows.entries()
    cells = terms["resource"].astype(np.int64) * data.periods + rows.table["period"][row] + terms["offset"]
    coefficient, quantity = terms["coefficient"], terms["quantity"]
    best_output = np.where(coefficient > 0, data.fleet.p_max.ravel()[cells], data.fleet.p_min.ravel()[cells])
    uses = np.zeros(len(cells), USE)
    uses["counter"] = row
    uses["on"] = coefficient * np.where(quantity == OUTPUT, best_output, quantity == ON)
    uses["start"] = coefficient * (quantity == START)
    order = np.argsort(cells, kind="stable")
    return cells[order], uses[order]
