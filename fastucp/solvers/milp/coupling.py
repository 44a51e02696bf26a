"""The coupling rows, stated over the variables of the MILP."""

from collections.abc import Mapping

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.kernels.rows import (
    BALANCE_ROW,
    BUDGET_ROW,
    CONSTRAINT_ROW,
    CREW_ROW,
    CUT_ROW,
    LINE_ROW,
    PRODUCT_ROW,
    RESERVE,
    RESERVE_ROW,
    SLACK,
    STORE_ROW,
    Rows,
)
from fastucp.solvers.milp.matrix import ABSENT, Entries, Matrix

# A quantity is a sum of terms: coefficients, and variables, each (terms, resources, periods).
Quantity = tuple[Floats, Ints]

# In a least shortfall, the weight of each MW missed. Ties then read naturally: reserve goes first.
_WEIGHTS = {RESERVE_ROW: 1.0, LINE_ROW: 1.0, BALANCE_ROW: 1.01, STORE_ROW: 10.0, CREW_ROW: 1e4}
_WEIGHT_OF_SURPLUS = 1.01  # times that of missing supply
_WEIGHT_BEHIND_LINES = 10.0  # an island's slack sits at no real bus, so lines must give way first
# Where the case has these, the others weigh far more. So a rule comes as near as the system can bring it.
_FIRST_TO_GIVE_WAY = {CONSTRAINT_ROW: 1.0, BUDGET_ROW: 1.0, PRODUCT_ROW: 30.0}
_WEIGHT_BEFORE_RULES = 1e3


def system_weight(rows: Rows) -> float:
    """In a least shortfall, the weight of a MW that the system itself misses."""
    hard = rows.table["kind"][np.isinf(rows.table["penalty"])]
    return _WEIGHT_BEFORE_RULES if np.isin(hard, list(_FIRST_TO_GIVE_WAY)).any() else 1.0


class Coupling:
    """For each row added so far: its index in the matrix, and its variables for MW `short` and `over`.

    With a `weight`, which is that of `system_weight`, the costs are those of a least shortfall.
    """

    def __init__(self, matrix: Matrix, quantities: Mapping[int, Quantity], weight: float | None) -> None:
        self._matrix = matrix
        self._quantities = quantities
        self._weight = weight
        self._slacks: dict[tuple[int, ...], int] = {}
        self.indices: Ints = np.zeros(0, np.int64)
        self.short: Ints = np.zeros(0, np.int64)
        self.over: Ints = np.zeros(0, np.int64)

    def add(self, rows: Rows, has_lines: bool = False, headroom: Quantity | None = None) -> None:
        """With `headroom`, each unit's p_max less its output, reserve is stated as a knapsack."""
        table = rows.table
        short, over = self._slack_variables(rows, has_lines)
        number = np.arange(len(table))
        ones = np.ones(len(table))
        slack = Entries.joined(Entries(number, short, ones), Entries(number, over, -ones))
        slack = slack.where(slack.column != ABSENT)
        in_cuts = self._slacks_in_cuts(rows)
        is_known = in_cuts.column != ABSENT
        entries = Entries.joined(_entries(rows, self._quantities), slack, in_cuts.where(is_known))
        need = table["need"].copy()
        need[in_cuts.row[~is_known]] = -np.inf  # it is from a line limit that the model doesn't have
        if headroom is not None:
            if not all(map(np.array_equal, headroom, self._quantities[RESERVE])):
                self._add_knapsacks(rows, slack, headroom)
            entries, need = _with_balance_in_reserve(table, entries)
        high = np.where(table["kind"] == BALANCE_ROW, need, np.inf)
        indices = self._matrix.sparse_rows("coupling", need, entries, high, self._sizes(table, entries))
        self.indices = np.concatenate([self.indices, indices])
        self.short = np.concatenate([self.short, short])
        self.over = np.concatenate([self.over, over])

    def _slacks_in_cuts(self, rows: Rows) -> Entries:
        cuts = np.flatnonzero(rows.table["kind"] == CUT_ROW)
        row, terms = rows.where(cuts).entries()
        row, terms = cuts[row[terms["quantity"] == SLACK]], terms[terms["quantity"] == SLACK]
        keys = zip(terms["resource"].tolist(), rows.table["period"][row].tolist(), strict=True)
        columns = np.array([self._slacks.get((*key, 0), ABSENT) for key in keys], np.int64)
        return Entries(row, columns, terms["coefficient"])

    def _add_knapsacks(self, rows: Rows, slack: Entries, headroom: Quantity) -> None:
        """Where units hold less than their headroom these rows are implied, but HiGHS's cuts need them."""
        entries = Entries.joined(_entries(rows, {**self._quantities, RESERVE: headroom}), slack)
        entries, need = _with_balance_in_reserve(rows.table, entries)
        system = _is_system_reserve(rows.table)
        entries = entries.where(system[entries.row])
        renumbered = entries._replace(row=(np.cumsum(system) - 1)[entries.row])
        self._matrix.sparse_rows("knapsack", need[system], renumbered, np.inf)

    def _sizes(self, table: Records, entries: Entries) -> Floats:
        """Crews and cuts are not in MW. Their largest coefficient tells their size."""
        counts = np.isin(table["kind"], (CREW_ROW, CUT_ROW))
        entries = entries.where(counts[entries.row])
        largest = np.zeros(len(table))
        np.maximum.at(largest, entries.row, np.abs(entries.value) * self._matrix.column_sizes[entries.column])
        return np.where(largest > 0, largest, self._matrix.power)

    def _slack_variables(self, rows: Rows, has_lines: bool) -> tuple[Ints, Ints]:
        table = rows.table
        cost = table["penalty"].copy()
        balance = table["kind"] == BALANCE_ROW
        if self._weight is not None:
            weights = {kind: self._weight * weight for kind, weight in _WEIGHTS.items()} | _FIRST_TO_GIVE_WAY
            cost = np.array([weights.get(kind, np.inf) for kind in table["kind"].tolist()])
            cost[balance] *= _WEIGHT_BEHIND_LINES if has_lines else 1.0
            cost[np.isfinite(table["penalty"])] = 0.0
        soft = np.isfinite(cost)
        # A hard rule's `min` and `max` are kept apart, so that a message can say which is missed.
        side = table["direction"] * (np.isinf(table["penalty"]) & (table["kind"] != LINE_ROW))
        keys = list(map(tuple, np.column_stack([rows.slack_owners(), table["period"], side])[soft].tolist()))
        new = {key: price for key, price in zip(keys, cost[soft], strict=True) if key not in self._slacks}
        variables = self._matrix.variables("short", np.ones(len(new), np.bool_), list(new.values()))
        self._slacks.update(zip(new, variables.tolist(), strict=True))
        short = np.full(len(table), ABSENT)
        short[soft] = [self._slacks[key] for key in keys]
        return short, self._matrix.variables("over", soft & balance, _WEIGHT_OF_SURPLUS * cost)


def _entries(rows: Rows, quantities: Mapping[int, Quantity]) -> Entries:
    row, terms = rows.entries()
    parts = []
    for number, (coefficients, variables) in quantities.items():
        chosen = np.flatnonzero(terms["quantity"] == number)
        period = rows.table["period"][row[chosen]] + terms["offset"][chosen]
        cells = slice(None), terms["resource"][chosen], period
        values = coefficients[cells] * terms["coefficient"][chosen]
        part = Entries(np.tile(row[chosen], len(variables)), variables[cells].ravel(), values.ravel())
        parts.append(part.where((part.column != ABSENT) & (part.value != 0)))
    return Entries.joined(*parts)


def _is_system_reserve(table: Records) -> Records:
    """In each scenario, the system is the first owner of reserve."""
    is_reserve = table["kind"] == RESERVE_ROW
    first = np.full(table["scenario"].max() + 1, table["owner"].max())
    np.minimum.at(first, table["scenario"][is_reserve], table["owner"][is_reserve])
    return is_reserve & (table["owner"] == first[table["scenario"]])


def _with_balance_in_reserve(table: Records, entries: Entries) -> tuple[Entries, Floats]:
    """Add each period's balance rows to its reserve row, which changes no schedule.

    The units' outputs then cancel. What is left is a knapsack on capacity, from which HiGHS derives
    strong cuts.
    """
    system = np.flatnonzero(_is_system_reserve(table))
    by_place = np.full((table["scenario"].max() + 1, table["period"].max() + 1), ABSENT)
    by_place[table["scenario"][system], table["period"][system]] = system
    reserve_row = by_place[table["scenario"], table["period"]]
    balance = (table["kind"] == BALANCE_ROW) & (reserve_row != ABSENT)
    supply = entries.where(balance[entries.row])
    need = table["need"] + np.bincount(reserve_row[balance], table["need"][balance], len(table))
    return Entries.joined(entries, supply._replace(row=reserve_row[supply.row])), need
