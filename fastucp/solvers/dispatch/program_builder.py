"""Assembling a `SparseProgram` from tables of columns and rows, and solving it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.kernels.dispatch import interior_point as ipm
from fastucp.kernels.dispatch.sparse_program import PROFILE, Factor, SparseProgram, lay_out_factor, new_factor

ABSENT = -1
COUPLING = -1  # the chain of a row that belongs to no one resource
NARROWEST = 1e-9  # a variable with less range is a constant
# Each try's first barrier, in what a typical piece is worth, and its most iterations. A high start is slower,
# but copes with prices that are far from the guess. So the first try is dropped if, after the trial
# iterations, the rows still miss this share of what they missed at the start.
_STARTS = ((30.0, 120, 0.2), (1e6, 150, np.inf))
_TRIAL_ITERATIONS = 8
_DAMPING = 3e-9  # in typical prices over a typical piece
_ENTRIES_WORTH_MERGING = 8  # a column, on average
_VALUES_A_CALL = 2_000_000


class Solution(NamedTuple):
    columns: Floats  # the sum of each one's pieces, with a last 0 that stands for ABSENT
    multipliers: Floats
    converged: bool


class ProgramBuilder:
    """Tables of columns hold their indices. A row is an equation; a slack column makes it an inequality."""

    def __init__(self, islands: int) -> None:
        self._islands = islands
        self.column_count = self.row_count = 0
        self._pieces: list[list[Any]] = []
        self._rows: list[list[Any]] = []
        self._entries: list[list[Any]] = []

    def empty_columns(self, where: Any) -> Ints:
        indices = np.full(where.shape, ABSENT)
        count = int(np.count_nonzero(where))
        indices[where] = np.arange(self.column_count, self.column_count + count)
        self.column_count += count
        return indices

    def pieces(self, columns: Ints, upper: Any, cost: Any, curvature: Any = 0.0) -> None:
        self._pieces.append(_where((columns >= 0) & (upper > NARROWEST), columns, upper, cost, curvature))

    def columns(self, upper: Floats, cost: Any = 0.0) -> Ints:
        """One piece each, wherever there is any range."""
        indices = self.empty_columns(upper > NARROWEST)
        self.pieces(indices, upper, cost)
        return indices

    def column_ranges(self) -> Floats:
        column_of, upper = _joined([part[:2] for part in self._pieces])
        return np.bincount(column_of, upper, self.column_count).astype(np.float64)

    def rows(self, where: Any, rhs: Any, period: Any, chain: Any, guess: Any = 0.0) -> Ints:
        """Rows of one `chain` share columns with no other chain. `guess` is at the multiplier."""
        indices = np.full(where.shape, ABSENT)
        count = int(np.count_nonzero(where))
        indices[where] = np.arange(self.row_count, self.row_count + count)
        self.row_count += count
        self._rows.append(_where(where, rhs, period, chain, guess))
        return indices

    def entries(self, rows: Ints, columns: Ints, values: Any) -> None:
        self._entries.append(_where((rows >= 0) & (columns >= 0), rows, columns, values))

    def solve(self, typical_price: float, cost_scale: float, give_up: Callable[[], bool]) -> Solution:
        """The duality gap closes to a fixed share of the cost plus `cost_scale`."""
        rhs, period, chain, guess = _joined(self._rows)
        layouts = [self._laid_out(rhs, *order) for order in _elimination_orders(period, chain, self._islands)]
        program, profile, order, chain_rows = min(
            layouts, key=lambda layout: _operations(layout[1], layout[3])
        )
        factor = new_factor(program, profile, chain_rows)
        size = float(np.median(program.upper))
        shapes = (ipm.VARIABLE_ROWS, len(program.cost)), (ipm.ROW_ROWS, self.row_count)
        variables, rows = map(np.zeros, shapes)
        point = ipm.Iterate(variables, rows, _DAMPING * typical_price / max(size, 1.0))
        converged = False
        for barrier, iterations, slow_share in _STARTS:
            rows[ipm.Y] = guess[order]
            ipm.start_centred(program, point, barrier * typical_price * size)
            converged = _iterate(program, factor, point, cost_scale, iterations, slow_share, give_up)
            if converged or give_up():
                break
        if not converged:  # it may have ended in NaN
            for table in (variables, rows):
                np.nan_to_num(table, copy=False, posinf=0.0, neginf=0.0)
        totals = np.bincount(
            np.concatenate([part[0] for part in self._pieces]), point.variables[ipm.X], self.column_count + 1
        )
        return Solution(totals.astype(np.float64), point.rows[ipm.Y][np.argsort(order)], converged)

    def _laid_out(
        self, rhs: Floats, order: Ints, chain_rows: int
    ) -> tuple[SparseProgram, Records, Ints, int]:
        from scipy.sparse import coo_array

        column_of, upper, cost, curvature = _joined(self._pieces)
        rows, columns, values = _joined(self._entries)
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        matrix = coo_array((values, (place[rows], columns)), (self.row_count, self.column_count)).tocsc()
        matrix.eliminate_zeros()
        if matrix.nnz > _ENTRIES_WORTH_MERGING * self.column_count:
            # The resources of one bus have the same column, which a random sum tells.
            marks = np.random.default_rng(0).random(self.row_count) @ matrix
            _, distinct, alike = np.unique(marks, return_index=True, return_inverse=True)
            matrix = matrix[:, distinct]
            column_of = alike[column_of]
        layout = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data
        sums = np.empty(matrix.shape[1])
        program = SparseProgram(cost, curvature, upper, rhs[order], column_of, *layout, sums)
        profile = np.zeros(self.row_count, PROFILE)
        lay_out_factor(program, chain_rows, profile)
        return program, profile, order, chain_rows


def _iterate(
    program: SparseProgram,
    factor: Factor,
    point: ipm.Iterate,
    cost_scale: float,
    iterations: int,
    slow_share: float,
    give_up: Callable[[], bool],
) -> bool:
    """True once it has converged."""
    stint = min(max(_VALUES_A_CALL // (len(factor.values) + 10 * len(program.values)), 1), _TRIAL_ITERATIONS)
    ipm.improve(program, factor, point, cost_scale, 1)
    too_much = slow_share * (np.abs(point.rows[ipm.RESIDUAL]).sum() + 1.0)
    for done in range(stint, iterations, stint):
        if ipm.improve(program, factor, point, cost_scale, stint):
            return True
        if give_up() or (done >= _TRIAL_ITERATIONS and np.abs(point.rows[ipm.RESIDUAL]).sum() > too_much):
            break
    return False


def _operations(profile: Records, chain_rows: int) -> float:
    """The chains' columns are taken off one at a time, at about half the speed of the others."""
    heights = np.diff(profile["far"] + profile["far_end"], prepend=0).astype(np.float64)
    return float(heights @ heights + heights[:chain_rows] @ heights[:chain_rows])


def _where(chosen: Any, *tables: Any) -> list[Any]:
    count = int(np.count_nonzero(chosen))
    return [
        np.full(count, table) if np.ndim(table) == 0 else np.broadcast_to(table, chosen.shape)[chosen]
        for table in tables
    ]


def _joined(parts: list[list[Any]]) -> list[Any]:
    return [np.concatenate(tables) for tables in zip(*parts, strict=True)]


def _elimination_orders(period: Ints, chain: Ints, islands: int) -> list[tuple[Ints, int]]:
    """Orders worth trying, each with how many chain rows go first. Short chains do; the rest go by period.

    A chain that goes first ties together the coupling rows of all its periods. One that waits widens
    each period's block. The cut-off is the length at which the factor takes the fewest operations.
    """
    local = chain != COUPLING
    periods = int(period.max()) + 1
    lengths = np.bincount(chain[local], minlength=1)
    length = np.where(local, lengths[chain], np.iinfo(np.int64).max)
    coupled = np.count_nonzero(~local) / periods

    def operations(longest: int) -> float:
        early = lengths[lengths <= longest].astype(float)
        waiting = coupled + (lengths.sum() - early.sum()) / periods
        width = waiting + coupled * min(early.max(initial=0), 0.6 * periods)
        return float((early**3).sum() * coupled**2 / 3 + periods * waiting * width**2)

    first = length <= min((0, 1, 2, 4, 8, 16, 32, int(lengths.max())), key=operations)
    order = np.lexsort((~local, period, np.where(first, chain, len(lengths))))
    orders = [(order, int(np.count_nonzero(first)))]
    if islands > 1:  # a chain touches only its own island, whose rows stand together as they are
        by_chain = np.lexsort((period * local, np.where(local, chain, len(lengths))))
        orders.append((by_chain, int(np.count_nonzero(local))))
    return orders
