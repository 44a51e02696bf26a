"""Raising the bound under rows that are too many to price: they join as they are broken.

Leaving a row out is pricing it at 0, so every bound on the way is true.
"""

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.rows import CONSTRAINT_ROW, CREW_ROW, LINE_ROW, OUTPUT, RESERVE_ROW, Rows
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.solve_state import SolveState

_STEPS_BETWEEN_SCREENINGS = 12
_MOST_SCREENINGS = 30
_OVERLOAD_SHARE = 1e-3  # of the largest unit; the convex combination is no more exact than this
_LITTLE_ROOM = 0.15  # likewise
_ROOM_TO_LEAVE = 0.01  # likewise
_FEW = 0.02
_MANY_ROWS = 600
_LEAST_GAIN = 2e-4  # of the bound, over two screenings
_LOCAL_KINDS = (RESERVE_ROW, CREW_ROW, CONSTRAINT_ROW)
_MOST_LOCAL_RULES = 40  # fewer cost less to price from the start than to screen


def raise_bound(state: SolveState, dual: LagrangianDual) -> None:
    is_crowded = np.count_nonzero(
        np.isin(state.data.rows.table["kind"], _LOCAL_KINDS)
    ) > _MOST_LOCAL_RULES * (state.data.periods * len(dual.scales.shares))
    if is_crowded and not dual.rounds:
        table = dual.rows.table
        is_local = np.isin(table["kind"], _LOCAL_KINDS) & ~state.data.is_system_reserve(table)
        dual.waiting = dual.rows.where(is_local)
        dual.change_rows(np.flatnonzero(~is_local), Rows.none())
    if state.data.network or is_crowded:
        _raise_by_screenings(state, dual)
    else:
        dual.improve()
    if dual.rounds:
        state.multipliers = dual.rows, dual.prices.copy()
    if dual.rounds and state.data.network:
        lines, room = _line_room(dual)
        state.dispatcher.add_rows(dual.rows.where(lines[dual.has_price()[lines] | (room < _LITTLE_ROOM)]))


def _raise_by_screenings(state: SolveState, dual: LagrangianDual) -> None:
    bounds = []
    for _ in range(_MOST_SCREENINGS):
        rounds = dual.rounds
        dual.improve(_STEPS_BETWEEN_SCREENINGS)
        bounds.append(dual.bound)
        stalled = len(bounds) > 2 and bounds[-1] - bounds[-3] < _LEAST_GAIN * abs(dual.bound)
        if dual.rounds == rounds or dual.cut_short or state.should_stop() or stalled:
            break
        if len((added := broken_limits(dual)).table):
            # Many rows that have yet to be priced are no stall.
            bounds = bounds[-1:] if len(added.table) > _FEW * len(dual.prices) else bounds
            dual.change_rows(_rows_in_play(dual), added)
        elif len(bounds) > 1 and bounds[-1] - bounds[-2] < _LEAST_GAIN / 2 * abs(dual.bound):
            break


def broken_limits(dual: LagrangianDual, share: float = _OVERLOAD_SHARE) -> Rows:
    """The waiting rows and the worst line limits that the convex combination breaks, if not priced yet."""
    data, tolerance = dual.data, share * dual.scales.largest
    broken = Rows.none()
    if len(dual.waiting.table):
        combination = dual.combination()
        tables = dict(enumerate(combination.transpose(1, 0, 2))) | {OUTPUT: _output(dual)}
        lacking = RowMatrix(data, dual.waiting).lacking(tables)
        is_broken = lacking > np.where(dual.waiting.table["kind"] == CREW_ROW, share, tolerance)
        broken = dual.waiting.where(is_broken & ~np.isin(dual.waiting.keys(), dual.rows.keys())).compacted()
    if data.network:
        broken = broken.joined(data.network.broken_limits(_output(dual), dual.rows, tolerance=tolerance))
    return broken


def _output(dual: LagrangianDual) -> Floats:
    return np.concatenate([dual.combination()[:, OUTPUT], dual.offer_output()])


def _line_room(dual: LagrangianDual) -> tuple[Ints, Floats]:
    """The line rows, and what the convex combination leaves in each, as a share of the largest unit."""
    lines = np.flatnonzero(dual.rows.table["kind"] == LINE_ROW)
    lacking = RowMatrix(dual.data, dual.rows.where(lines)).lacking({OUTPUT: _output(dual)})
    return lines, -lacking / dual.scales.largest


def _rows_in_play(dual: LagrangianDual) -> Ints:
    """Of many line rows, those that others have relieved are dropped. They can join again."""
    kept = np.ones(len(dual.prices), np.bool_)
    if len(kept) > _MANY_ROWS:
        lines, room = _line_room(dual)
        kept[lines] = dual.has_price()[lines] | (room < _ROOM_TO_LEAVE)
    return np.flatnonzero(kept)
