"""Raising the bound under rows that are too many to price: crews and line limits join as they are broken.

Leaving a row out is pricing it at 0, so every bound on the way is true.
"""

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.rows import CREW_ROW, LINE_ROW, OUTPUT, START, Rows
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.solve_state import SolveState

_STEPS_BETWEEN_SCREENINGS = 12
_MOST_SCREENINGS = 30
_OVERLOAD_SHARE = 1e-3  # of the largest unit; the convex combination is no more exact than this
_LITTLE_ROOM = 0.15  # likewise
_FEW = 0.02
_STARTS_TOO_MANY = 0.02


def raise_bound(state: SolveState, dual: LagrangianDual, least_gain: float = 1e-4) -> None:
    """It stops when the steps between two screenings gain less than this share, twice in a row."""
    data = state.data
    is_crew = data.rows.table["kind"] == CREW_ROW
    if not (data.network or is_crew.any()):
        return dual.improve()
    crews = RowMatrix(data, data.rows.where(is_crew))
    waiting = np.ones(len(crews.rows.table), bool)
    if not dual.rounds:
        dual.change_rows(np.flatnonzero(~is_crew), Rows.none())
    bounds = []
    for _ in range(_MOST_SCREENINGS):
        rounds = dual.rounds
        dual.improve(_STEPS_BETWEEN_SCREENINGS)
        bounds.append(dual.bound)
        stalled = len(bounds) > 2 and bounds[-1] - bounds[-3] < 2 * least_gain * abs(dual.bound)
        if dual.rounds == rounds or state.should_stop() or stalled:
            break
        added = Rows.none()
        if waiting.any():
            broken = waiting & (
                crews.lacking({START: dual.combination()[: data.first_store, START]}) > _STARTS_TOO_MANY
            )
            added = crews.rows.where(broken)
            waiting &= ~broken
        added = added.joined(broken_limits(dual))
        if len(added.table):
            # Many rows that have yet to be priced are no stall.
            bounds = bounds[-1:] if len(added.table) > _FEW * len(dual.prices) else bounds
            dual.change_rows(np.arange(len(dual.prices)), added)
    if state.dispatcher and data.network and dual.rounds:
        state.dispatcher.add_rows(_limits_in_play(dual))
    return None


def broken_limits(dual: LagrangianDual) -> Rows:
    """The worst line limits that the convex combination breaks, and that are not priced yet."""
    if not dual.data.network:
        return Rows.none()
    tolerance = _OVERLOAD_SHARE * dual.fleet.p_max.max()
    return dual.data.network.broken_limits(_output(dual), dual.rows, tolerance=tolerance)


def _output(dual: LagrangianDual) -> Floats:
    return np.concatenate([dual.combination()[:, OUTPUT], dual.offer_output()])


def _limits_in_play(dual: LagrangianDual) -> Rows:
    """The line rows that have a price, or that the convex combination leaves little room in."""
    is_line = dual.rows.table["kind"] == LINE_ROW
    lines = dual.rows.where(is_line)
    room = -RowMatrix(dual.data, lines).lacking({OUTPUT: _output(dual)})
    return lines.where(dual.has_price()[is_line] | (room < _LITTLE_ROOM * dual.fleet.p_max.max()))
