"""Rounding cuts from any row that has a price: a zone's reserve, a line's limit, an island's balance.

Adding a multiple of the balance to a row first takes out a resource that is far from both of its bounds.
"""

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.kernels.lagrangian.mixed_rounding import (
    INEQUALITY,
    ITEMS,
    Point,
    Scratch,
    Terms,
    find_mixed_cuts,
)
from fastucp.kernels.lagrangian.rounding import Cuts, Knapsacks
from fastucp.kernels.rows import (
    BALANCE_ROW,
    CUT_ROW,
    LINE_ROW,
    ON,
    OUTPUT,
    QUANTITIES,
    RESERVE,
    RESERVE_ROW,
    Rows,
    blank_rows,
)
from fastucp.model.checker import MW_TOLERANCE
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.problem.data import ProblemData

_RESOURCES_TAKEN_OUT = 3
_CELLS_A_CALL = 2_000_000  # for Ctrl-C


class MixedCuts:
    """The inequalities that the dual's convex combination may break once they are rounded."""

    def __init__(self, dual: LagrangianDual, combination: Floats) -> None:
        self._data = data = dual.data
        self.point = _point(data, combination, dual.offer_output())
        kind = dual.rows.table["kind"]
        is_priced = np.isin(kind, (RESERVE_ROW, LINE_ROW)) & (dual.prices > 0)
        self._rows = dual.rows.where((kind == BALANCE_ROW) | is_priced)
        self.terms, alone = _alone(data, self._rows, self.point)
        count = np.count_nonzero(kind == BALANCE_ROW)
        balances, others = alone[:count], alone[count:]
        mirrored = balances.copy()
        mirrored["multiples"] *= -1.0
        mirrored["need"] *= -1.0
        together = self._dearest_islands_together(balances, dual.prices[:count])
        parts = [balances, mirrored, others, together, *self._with_balance(others, balances)]
        self.inequalities: Records = np.concatenate(parts)

    def _dearest_islands_together(self, balances: Records, prices: Floats) -> Records:
        """The balance of the two dearest islands, the three dearest, and so on. Their own links drop out."""
        periods = self._data.periods
        rank = np.argsort(-prices.reshape(-1, periods), axis=0, kind="stable")
        by_price = balances[rank * periods + np.arange(periods)]
        sums = [
            np.cumsum(table[by_price["rows"][:, :, 0]], axis=0)[1:].reshape(-1, table.shape[1])
            for table in self.terms
        ]
        together: Records = by_price[1:].ravel()
        together["need"] = np.cumsum(by_price["need"], axis=0)[1:].ravel()
        together["rows"][:, 0] = len(self.terms.output) + np.arange(len(together))
        self.terms = Terms(*map(np.concatenate, zip(self.terms, sums, strict=True)))
        return together

    def _with_balance(self, others: Records, balances: Records) -> list[Records]:
        data = self._data
        room = _room(self.point) * (data.connections.factor[:, 1] == 0)
        roomy = np.flatnonzero((room > 0).any(axis=0))
        net = self.terms.output.copy()
        net[:, : data.first_store] -= self.terms.reserve
        net = net[:, roomy][others["rows"][:, 0]]
        room = room[:, roomy][others["period"]]
        parts = []
        for _ in range(_RESOURCES_TAKEN_OUT if len(roomy) else 0):
            place = np.arange(len(net)), room.argmax(axis=1)
            resource = roomy[place[1]]
            balance = balances[
                data.island[data.connections.bus[resource, 0]] * data.periods + others["period"]
            ]
            multiple = -net[place] * data.connections.factor[resource, 0] * (room[place] > 0)
            room *= np.abs(net - net[place][:, None]) > 1e-3
            shifted = others.copy()
            shifted["rows"][:, 1] = balance["rows"][:, 0]
            shifted["multiples"][:, 1] = multiple
            shifted["need"] += multiple * balance["need"]
            parts.append(shifted[multiple != 0])
        return parts

    def efficacies(self) -> Floats:
        stint = max(_CELLS_A_CALL // self._data.resources, 1)
        firsts = range(0, len(self.inequalities), stint)
        return np.concatenate([self._round(self.inequalities[k : k + stint], 1)[2] for k in firsts])

    def cuts(self, chosen: Ints) -> tuple[Records, Floats]:
        """The ROW of each, and its coefficients as (quantities, resources).

        A cut from a soft row is missed by no more than that row, and shares its slack.
        """
        coefficients, needs, _ = self._round(self.inequalities[chosen], len(chosen))
        source = self._rows.table[self.inequalities["source"][chosen]]
        table = blank_rows(len(needs))
        for field in ("period", "scenario", "penalty", "owner"):
            table[field] = source[field]
        table["source_kind"] = source["kind"]
        table["kind"] = CUT_ROW
        table["need"] = needs
        return table, coefficients

    def _round(self, inequalities: Records, kept: int) -> tuple[Floats, Floats, Floats]:
        data = self._data
        found = (
            np.zeros((kept, QUANTITIES, data.resources)),
            np.empty(len(inequalities)),
            np.empty(len(inequalities)),
        )
        find_mixed_cuts(
            data.fleet, self.terms, self.point, inequalities, _scratch(ITEMS * data.first_store), *found
        )
        return found


def _scratch(items: int) -> Scratch:
    knapsack = Knapsacks(np.empty((1, items)), np.empty((1, items)), np.empty(1), np.empty(1))
    cut = Cuts(np.empty((1, items)), np.empty(1), np.empty(1))
    return Scratch(knapsack, cut, np.empty(items), np.empty(items), np.empty(items, np.int64))


def _point(data: ProblemData, combination: Floats, offer_output: Floats) -> Point:
    quantities = np.zeros((data.periods, QUANTITIES, data.resources))
    quantities[:, :, : data.first_offer] = combination.T
    quantities[:, OUTPUT, data.first_offer :] = offer_output.T
    on = combination[: data.first_store, ON]
    stores = data.stores.periods
    low = np.concatenate([data.fleet.p_min * on, -stores["charge_max"], data.offers.low])
    high = np.concatenate([data.fleet.p_max * on, stores["discharge_max"], data.offers.high])
    return Point(quantities, low.T.copy(), high.T.copy(), data.extras.reserve_max, MW_TOLERANCE)


def _room(point: Point) -> Floats:
    """How far each resource's output is from its nearer bound, as (periods, resources)."""
    output = point.quantities[:, OUTPUT]
    return np.minimum(output - point.low, point.high - output)


def _alone(data: ProblemData, rows: Rows, point: Point) -> tuple[Terms, Records]:
    """Each row as an inequality. Rows of different periods that have the same terms share them."""
    table = rows.table
    spans = table["first_term"] << 32 | table["end_term"]
    _, first, shared = np.unique(spans, return_index=True, return_inverse=True)
    row, entries = rows.where(first).entries()
    dense = np.zeros((2, len(first), data.resources))
    dense[entries["quantity"], row, entries["resource"]] = entries["coefficient"]
    activity = sum(dense[quantity] @ point.quantities[:, quantity].T for quantity in (OUTPUT, RESERVE))
    inequalities = np.zeros(len(table), INEQUALITY)
    inequalities["rows"][:, 0] = shared
    inequalities["multiples"][:, 0] = 1.0
    inequalities["need"] = table["need"]
    lacking = table["need"] - np.asarray(activity)[shared, table["period"]]
    inequalities["missed"] = np.maximum(lacking, 0.0) * np.isfinite(table["penalty"])
    inequalities["period"] = table["period"]
    inequalities["source"] = np.arange(len(table))
    return Terms(dense[OUTPUT], dense[RESERVE, :, : data.first_store].copy()), inequalities
