"""The rows of each block's linear program, and the columns of coefficients that resources have in them."""

import numpy as np

from fastucp.arrays import Flags, Floats, Ints
from fastucp.kernels.resources import SHED
from fastucp.kernels.rows import OUTPUT, START, Rows
from fastucp.solvers.dispatch.answer import Dispatch
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.search.guidance import Guidance
from fastucp.solvers.search.reserve_ahead import AHEAD_COEFFICIENTS, rows_ahead

_MOST_ROWS = 200  # of one block; the simplex method is dense
_BINDING_MW = 1e-3
_KINDS_OF_COLUMN = START + 1


def matching(values: Floats, source: Ints, target: Ints) -> Floats:
    """The values, given for the keys in `source`, at the keys in `target`; 0 at those that it lacks."""
    if np.array_equal(source, target):
        return values
    order = np.argsort(source)
    at = order[np.minimum(np.searchsorted(source[order], target), len(source) - 1)]
    return np.where(source[at] == target, values[at].T, 0.0).T


class RowChoice:
    """A zone or a rule stays out of the programs until it has a price, or a dispatch reaches it."""

    def __init__(self, guide: Guidance) -> None:
        self._guide = guide
        table = guide.data.rows.table
        self._family = table["owner"] << 5 | table["kind"] << 1 | (table["direction"] > 0)
        self._in_play = guide.always.copy()
        self._waiting = np.flatnonzero(guide.of_one_period & ~guide.always)
        self._shedding = np.zeros(len(guide.data.offer_kinds), np.bool_)
        self._rows: PeriodRows | None = None
        self._looks_ahead = False
        if len(self._waiting):
            self._admit(matching(guide.dual.prices, guide.dual.rows.keys(), guide.data.rows.keys()) != 0)

    def _admit(self, binds: Flags) -> bool:
        joins = np.isin(self._family[self._waiting], self._family[self._waiting[binds[self._waiting]]])
        self._in_play[self._waiting[joins]] = True
        self._waiting = self._waiting[~joins]
        return bool(joins.any())

    def around(self, reference: Dispatch, matrix: RowMatrix) -> "PeriodRows":
        """`matrix` has the reference's rows, and maybe more after them."""
        guide, data = self._guide, self._guide.data
        has_changed = bool(len(self._waiting)) and self._admit(reference.lacking > -_BINDING_MW)
        may_look_ahead = guide.may_look_ahead and guide.ramps_limit_reserve
        if may_look_ahead and not self._looks_ahead and reference.resources.converged:
            is_reserve = data.is_system_reserve(data.rows.table)
            self._looks_ahead = bool(reference.lacking[: len(is_reserve)][is_reserve].max() > _BINDING_MW)
            has_changed |= self._looks_ahead
        if data.network and len(self._shedding) and data.offer_kinds.max() >= SHED:
            # A network may shed at thousands of buses. Only those that come near it are worth a piece.
            prices = reference.matrix.prices(OUTPUT, reference.resources.multipliers)[data.first_offer :]
            shedding = (data.offer_kinds >= SHED) & (prices > 0.5 * data.offers.cost).any(axis=1)
            has_changed |= not np.array_equal(shedding, self._shedding)
            self._shedding = shedding
        if has_changed or not self._rows or self._rows.matrix is not matrix:
            has_range = (data.offers.high > data.offers.low).any(axis=1)
            offers = np.flatnonzero(has_range & ((data.offer_kinds < SHED) | self._shedding))
            self._rows = PeriodRows(
                self._guide, matrix, self._chosen(reference, matrix), offers, self._looks_ahead
            )
        return self._rows

    def _chosen(self, reference: Dispatch, matrix: RowMatrix) -> Ints:
        """Where a block has too many, those with the highest prices."""
        table = matrix.rows.table
        chosen = np.append(np.flatnonzero(self._in_play), np.arange(len(self._in_play), len(table)))
        block = (table["scenario"] * self._guide.data.periods + table["period"])[chosen]
        if np.bincount(block, minlength=1).max() <= _MOST_ROWS:
            return chosen
        price = np.full(len(table), np.inf)
        price[: len(reference.lacking)] = np.abs(reference.resources.multipliers)
        price[np.flatnonzero(self._guide.always)] = np.inf
        order = np.lexsort((-price[chosen], block))
        rank = np.arange(len(order)) - np.searchsorted(block[order], block[order])
        return np.sort(chosen[order[rank < _MOST_ROWS]])


class PeriodRows:
    """The `chosen` rows of the matrix, then the products' sets, then those ahead, numbered within each block.

    The first columns are those of the products' bands and of the rows ahead. The last are the slacks'.
    """

    def __init__(
        self, guide: Guidance, matrix: RowMatrix, chosen: Ints, offers: Ints, looks_ahead: bool
    ) -> None:
        data, requirements = guide.data, guide.requirements
        self.matrix = matrix
        self.chosen = chosen
        self.offers = offers
        rows = matrix.rows.where(chosen)
        self.keys = rows.keys()
        if added := ([requirements.rows] if requirements else []) + (
            [rows_ahead(data)] if looks_ahead else []
        ):
            rows = rows.joined(*added)
            self.keys = np.append(self.keys, -1 - np.arange(len(rows.table) - len(chosen)))
        self.table = rows.table
        self.block = self.table["scenario"] * data.periods + self.table["period"]
        self.counts = np.bincount(self.block, minlength=data.scenario_count * data.periods)
        order = np.argsort(self.block, kind="stable")
        self.place = np.empty_like(order)
        self.place[order] = np.arange(len(order)) - (np.cumsum(self.counts) - self.counts)[self.block[order]]
        self.width = max(int(self.counts.max()), 1)
        self.lagrangian = matching(guide.dual.prices, guide.dual.rows.keys(), matrix.rows.keys())

        first = len(requirements.patterns) if requirements else 1
        of_resources, by_row = _columns(guide, rows, offers, first + 2 * looks_ahead)
        self.ahead = first * looks_ahead
        self.column_of: Ints = of_resources[guide.local]  # (resources, OUTPUT to START)
        self.first_slack = by_row.shape[1]
        self.group = (
            self.place[rows.slack_groups()] if np.isfinite(self.table["penalty"]).any() else self.place
        )
        self.first_shared_slack = self.first_slack + self.width * bool((self.group != self.place).any())
        if requirements:
            by_row[len(chosen) :][: len(requirements.rows.table), :first] = requirements.coefficients()
        if looks_ahead:
            by_row[-2 * len(self.counts) :, first : first + 2] = np.tile(
                AHEAD_COEFFICIENTS, (len(self.counts), 1)
            )
        self.coefficients = np.zeros((len(self.counts), self.first_shared_slack + self.width, self.width))
        self.coefficients[self.block, : self.first_slack, self.place] = by_row
        self.coefficients[self.block, self.first_slack + self.place, self.place] = 1.0
        self.coefficients[self.block, self.first_shared_slack + self.group, self.place] = 1.0

    def by_block(self, values: Floats | Flags) -> Floats:
        """From one value for each of these rows to (blocks, rows)."""
        table = np.zeros((len(self.counts), self.width))
        table[self.block, self.place] = values
        return table

    def by_column(self, multipliers: Floats) -> Floats:
        """From (blocks, rows) to the prices of (blocks, columns)."""
        prices: Floats = (self.coefficients @ multipliers[:, :, None])[:, :, 0]
        return prices


def _columns(guide: Guidance, rows: Rows, offers: Ints, first: int) -> tuple[Ints, Floats]:
    """The column of each quantity of a scenario's resources, and the coefficients as (rows, columns).

    Quantities with the same coefficients in every row share a column, so one bus has only two or three.
    """
    data = guide.data
    spans = rows.table["first_term"] << 32 | rows.table["end_term"]
    _, one_of_each, family = np.unique(spans, return_index=True, return_inverse=True)
    row, terms = rows.where(one_of_each).entries()
    is_in_play = np.arange(data.resources) < data.first_offer
    is_in_play[data.first_offer + offers] = True
    counts = is_in_play[terms["resource"]] & (terms["quantity"] < _KINDS_OF_COLUMN)
    row, terms = row[counts], terms[counts]
    key = guide.local[terms["resource"]] * _KINDS_OF_COLUMN + terms["quantity"]
    weights = np.random.default_rng(0).uniform(1, 2, len(one_of_each))
    signature = np.bincount(
        key, terms["coefficient"] * weights[row], (guide.local.max() + 1) * _KINDS_OF_COLUMN
    )
    column = np.zeros(len(signature), np.int64)
    column[signature != 0] = first + np.unique(signature[signature != 0], return_inverse=True)[1]
    coefficients = np.zeros((len(one_of_each), max(column.max() + 1, first)))
    coefficients[row, column[key]] = terms["coefficient"]
    coefficients[:, 0] = 0.0
    return column.reshape(-1, _KINDS_OF_COLUMN), coefficients[family]
