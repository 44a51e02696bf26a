"""Raising the bound under line limits, which are too many to price: they join as they are broken.

Leaving a row out is pricing it at 0, so every bound on the way is true.
"""

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.rows import LINE_ROW, OUTPUT, Rows
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.solve_state import SolveState

_STEPS_BETWEEN_SCREENINGS = 12
_MOST_SCREENINGS = 30
_OVERLOAD_SHARE = 1e-3  # of the largest unit; the convex combination is no more exact than this
_LITTLE_ROOM = 0.15  # likewise
_FEW = 0.02


def raise_bound(state: SolveState, dual: LagrangianDual, least_gain: float = 1e-4) -> None:
    """With lines, it stops when the steps between screenings gain less than this share, twice in a row."""
    if state.data.network:
        _raise_under_limits(state, dual, least_gain)
    else:
        dual.improve()
    if dual.rounds:
        state.multipliers = dual.rows, dual.prices.copy()


def _raise_under_limits(state: SolveState, dual: LagrangianDual, least_gain: float) -> None:
    bounds = []
    for _ in range(_MOST_SCREENINGS):
        rounds = dual.rounds
        dual.improve(_STEPS_BETWEEN_SCREENINGS)
        bounds.append(dual.bound)
        stalled = len(bounds) > 2 and bounds[-1] - bounds[-3] < 2 * least_gain * abs(dual.bound)
        if dual.rounds == rounds or state.should_stop() or stalled:
            break
        if len((added := broken_limits(dual)).table):
            # Many rows that have yet to be priced are no stall.
            bounds = bounds[-1:] if len(added.table) > _FEW * len(dual.prices) else bounds
            dual.change_rows(np.arange(len(dual.prices)), added)
    if dual.rounds:
        state.dispatcher.add_rows(_limits_in_play(dual))


def broken_limits(dual: LagrangianDual, share: float = _OVERLOAD_SHARE) -> Rows:
    """The worst line limits that the convex combination breaks, and that are not priced yet."""
    if not dual.data.network:
        return Rows.none()
    return dual.data.network.broken_limits(_output(dual), dual.rows, tolerance=share * dual.scales.largest)


def _output(dual: LagrangianDual) -> Floats:
    return np.concatenate([dual.combination()[:, OUTPUT], dual.offer_output()])


def _limits_in_play(dual: LagrangianDual) -> Rows:
    """The line rows that have a price, or that the convex combination leaves little room in."""
    is_line = dual.rows.table["kind"] == LINE_ROW
    lines = dual.rows.where(is_line)
    room = -RowMatrix(dual.data, lines).lacking({OUTPUT: _output(dual)})
    return lines.where(dual.has_price()[is_line] | (room < _LITTLE_ROOM * dual.scales.largest))
