"""The program that dispatches one commitment, and the way back from its solution to the resources."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Flags, Floats, Ints, Records
from fastucp.kernels.dispatch.coupling_rows import (
    BLOCK,
    Coupling,
    LineBlocks,
    add_coupling_rows,
    add_line_rows,
)
from fastucp.kernels.dispatch.draft import ABSENT, CELL, COLUMNS, PIECES, Draft
from fastucp.kernels.dispatch.other_columns import add_offers, add_stores
from fastucp.kernels.dispatch.unit_columns import UnitColumns, add_units
from fastucp.kernels.resources import Offers, Stores
from fastucp.kernels.rows import LEVEL, LINE_ROW, OUTPUT, RESERVE, RESERVE_ROW
from fastucp.model.limits import require_memory
from fastucp.solvers.dispatch.answer import TOLERANCE_MW, Resources, states
from fastucp.solvers.dispatch.barrier import Solution
from fastucp.solvers.dispatch.factor import grouped, ordered
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.dispatch.scales import RESERVE_SHARE_OF_PENALTY
from fastucp.solvers.problem.data import ProblemData

_NO_INTS = np.zeros(0, np.int64)
_NO_LINES = LineBlocks(np.zeros(0, BLOCK), np.zeros(0), _NO_INTS, _NO_INTS, np.zeros(0), _NO_INTS, _NO_INTS)


class Scope(NamedTuple):
    """What a program may choose from, and the rows that it has to keep."""

    low: Floats
    high: Floats
    offers: Offers
    stores: Stores
    rows: Flags
    ceilings: Floats | None = None  # for each row, the most that missing it costs


class DispatchProgram:
    """`program` and `factor` are for `minimize`, and `read` is for its solution."""

    def __init__(
        self,
        data: ProblemData,
        commitment: Commitment,
        scope: Scope,
        matrix: RowMatrix,
        partners: Ints,
        penalty: float,
    ) -> None:
        self._data = data
        self._scope = scope
        self._partners = partners
        table = matrix.rows.table
        is_reserve = table["kind"] == RESERVE_ROW
        is_line = table["kind"] == LINE_ROW
        wanted = scope.rows & ~(is_reserve & (table["need"] <= 0))
        chosen = np.flatnonzero(wanted & ~is_line)
        draft = _empty_draft(data, scope, table[chosen], int(is_line.sum()))

        self.cells = cells = np.full((data.resources, data.periods, 3), ABSENT, np.int32).view(CELL)[:, :, 0]
        self.award_columns = np.full(data.awards.most.shape, ABSENT)
        counts = np.zeros(data.periods, bool)
        counts[table["period"][wanted & is_reserve]] = True
        reserve = np.zeros(commitment.shape)
        units = UnitColumns(commitment, scope.low, scope.high, counts, cells, reserve, self.award_columns)
        add_units(draft, data.fleet, data.extras, data.awards, units)
        add_offers(draft, scope.offers, cells[data.first_offer :])
        self._store_rows = np.empty(data.stores.periods.shape, np.int64)
        self._base = np.concatenate([scope.low, np.zeros(self._store_rows.shape), scope.offers.low])
        fixed = {OUTPUT: self._base, RESERVE: reserve} | states(data, matrix, commitment)
        if len(self._store_rows):
            add_stores(draft, scope.stores, cells[data.first_store : data.first_offer], self._store_rows)
            if matrix.has(LEVEL):
                fixed[LEVEL] = np.concatenate([scope.low, scope.stores.periods["level_min"]])

        self.first_slack = int(draft.counts[PIECES])  # the pieces from here on are the coupling rows'
        self._lacking = matrix.lacking(fixed)
        self._penalties = np.minimum(
            table["penalty"], np.where(is_reserve, RESERVE_SHARE_OF_PENALTY * penalty, penalty)
        )
        if scope.ceilings is not None:
            self._penalties = np.minimum(self._penalties, scope.ceilings)
        places = np.full(len(table), ABSENT)
        scratch = np.full(draft.counts[COLUMNS], -1)
        columns = cells, self.award_columns, data.first_store, scratch
        coupling = Coupling(matrix.rows, self._lacking, self._penalties, partners, places, *columns)
        add_coupling_rows(draft, coupling, data.awards, chosen)
        self._constant = chosen[places[chosen] < 0]
        lines = _NO_LINES
        if len(limits := np.flatnonzero(wanted & is_line)):
            lines = _add_lines(data, draft, coupling, limits)
        self.program, self.factor, order = ordered(draft, lines)
        self._store_rows = order[self._store_rows]
        self._rows = np.flatnonzero(places >= 0)
        self._places = order[places[self._rows]]
        self._paired = np.flatnonzero(partners >= 0)
        self._is_equation = matrix.is_equation

    def guess(self, multipliers: Floats, water_value: Floats) -> Floats:
        """The same prices, on the program's rows."""
        multipliers = multipliers.copy()
        paired = (
            self._paired[np.isin(self._paired, self._rows, assume_unique=True)]
            if multipliers[self._paired].any()
            else _NO_INTS
        )
        multipliers[self._partners[paired]] -= multipliers[paired]
        y = np.zeros(len(self.program.rhs))
        y[self._places] = multipliers[self._rows]
        y[self._store_rows] = -water_value
        return y

    def read(self, solution: Solution) -> Resources:
        data = self._data
        matrix = self.program.matrix
        # The last 0 is for ABSENT. With no column at all, NumPy would count in integers.
        x = np.bincount(matrix.column_of, solution.x, len(matrix.sums) + 1).astype(np.float64, copy=False)
        main, second = x[self.cells["main"]], x[self.cells["second"]]
        stores = slice(data.first_store, data.first_offer)
        charge, discharge = second[stores].copy(), main[stores].copy()
        second[stores] *= -1.0
        level = x[self.cells["third"][stores]] + self._scope.stores.periods["level_min"]
        water_value = -solution.y[self._store_rows]
        output = self._base + main + second
        return Resources(
            output,
            self._multipliers(solution.y),
            charge,
            discharge,
            level,
            water_value,
            solution.converged,
            x[self.award_columns] * 1.0,
        )

    def _multipliers(self, y: Floats) -> Floats:
        """A row that no column is in has its penalty for a multiplier, if it is missed."""
        multipliers = np.zeros(len(self._lacking))
        multipliers[self._rows] = y[self._places]
        balances = self._partners[self._paired]
        lacking = self._lacking.copy()
        lacking[self._paired] += lacking[balances]
        missed = self._constant[np.abs(lacking[self._constant]) > TOLERANCE_MW]
        multipliers[missed] = np.sign(lacking[missed]) * self._penalties[missed]
        np.maximum(multipliers, 0.0, out=multipliers, where=~self._is_equation)
        multipliers[balances] += multipliers[self._paired]
        return multipliers


def _empty_draft(data: ProblemData, scope: Scope, rows: Records, lines: int) -> Draft:
    """Large enough for anything. The pages that are never written cost nothing."""
    units = data.fleet.units
    free = np.count_nonzero(scope.high > scope.low, axis=1)
    most_providers = int(np.diff(data.awards.starts).max()) if data.awards.most.size else 0
    capped = np.count_nonzero(np.isfinite(data.extras.reserve_max)) * data.periods
    own_rows = int(free.sum()) + capped + 2 * data.awards.most.size + data.stores.periods.size
    row_count = own_rows + len(rows) + lines
    pieces = int(free @ (units["end_segment"] - units["first_segment"] + 1))
    pieces += 4 * own_rows + 2 * row_count + scope.offers.low.size
    terms = int((rows["end_term"] - rows["first_term"]).sum())
    entries = (5 + most_providers) * (own_rows + terms) + 2 * row_count
    return Draft(
        np.zeros(4, np.int64),
        np.empty((3, pieces)),
        np.empty(pieces, np.int64),
        np.empty(pieces),
        np.empty(row_count),
        np.empty(entries, np.int64),
        np.empty(entries, np.int64),
        np.empty(entries),
    )


def _add_lines(data: ProblemData, draft: Draft, coupling: Coupling, chosen: Ints) -> LineBlocks:
    """A site is a bus, or a link, in one period."""
    table = coupling.rows.table
    groups = table["period"][chosen] << 32 | table["owner"][chosen]
    order = np.argsort(groups, kind="stable")
    periods, first_rows, heights = np.unique(groups[order] >> 32, return_index=True, return_counts=True)

    buses, factors = data.connections
    is_link = factors[:, 1] != 0
    places = np.where(is_link, len(data.island) + np.cumsum(is_link), buses[:, 0])
    shares = np.where(is_link, 1.0, factors[:, 0])
    cells = coupling.cells[:, periods]
    by_part = np.array([cells["main"], cells["second"]], np.int64)
    part, resource, block = listed = np.nonzero((by_part >= 0) & (shares != 0)[:, None])
    count = places.max() + 1
    keys = block * count + places[resource]
    is_used = np.bincount(keys, minlength=len(periods) * count) > 0
    sites = (np.cumsum(is_used) - 1)[keys]
    block_of = np.flatnonzero(is_used) // count

    blocks = np.empty(len(periods), BLOCK)
    edges = np.searchsorted(block_of, np.arange(len(periods) + 1))
    sizes = heights * np.diff(edges)
    require_memory(8 * int(sizes.sum()), "dispatching under these line limits", "roll through with --window")
    for key, values in zip(
        BLOCK.names or (), (first_rows, heights, edges[:-1], edges[1:], np.cumsum(sizes) - sizes), strict=True
    ):
        blocks[key] = values
    columns = by_part[listed]
    column_count = draft.counts[COLUMNS] + 2 * len(chosen)
    site_of = np.full(column_count, -1)
    site_of[columns] = sites
    weights = np.zeros(column_count)
    weights[columns] = np.where((part == 1) & (resource >= data.first_store), -1.0, shares[resource])
    starts, by_site = grouped(sites, len(block_of))
    lines = LineBlocks(blocks, np.zeros(sizes.sum()), block_of, site_of, weights, starts, columns[by_site])
    add_line_rows(draft, coupling, lines, chosen[order], groups[order], shares)
    return lines
