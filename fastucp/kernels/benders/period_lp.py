"""The multipliers of one period's linear program, by a dense dual simplex method with long steps.

The dual is: maximise y · lacking + Σ width · min(0, cost − a · y) over the pieces, where a is a piece's
column. It starts from any y, held by artificial pieces of no width, so a near answer takes few pivots.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Record, Records
from fastucp.kernels.benders.period_model import PeriodModel
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.vectors import add_scaled, dot

# Rows of Simplex.by_piece. SIDE is 1 for a piece that is left out, -1 for one taken whole, 0 in the basis.
REDUCED, SIDE, ALPHA, RATIO = range(4)
_FEASIBLE_MW = 1e-5
_LEAST_PIVOT = 1e-7


class Simplex(NamedTuple):
    pieces: Records  # PIECE, with no curvature
    by_piece: Floats  # (4, pieces)
    candidates: Ints  # one a piece
    by_resource: Floats  # (2, resources): a vector times the columns of output, and of reserve
    inverse: Floats  # (rows, rows)
    basis: Ints  # one a row: its piece, or -1
    lacking: Floats  # one a row: what the pieces in the basis must give
    column: Floats  # one a row


@inline
def _add_column(model: PeriodModel, t: int, piece: Record, amount: float, rows: Floats) -> None:
    add_scaled(rows, amount * piece.output, model.on_output[t, piece.resource, : len(rows)])
    if piece.reserve != 0.0:
        add_scaled(rows, amount * piece.reserve, model.on_reserve[t, piece.resource, : len(rows)])


@subroutine
def _times_columns(model: PeriodModel, t: int, vector: Floats, count: int, simplex: Simplex) -> None:
    """by_piece[ALPHA] = vector · a"""
    by_resource = simplex.by_resource
    for i in range(model.on_output.shape[1]):
        by_resource[0, i] = dot(vector, model.on_output[t, i])
        by_resource[1, i] = dot(vector, model.on_reserve[t, i]) if i < model.on_reserve.shape[1] else 0.0
    for j in range(count):
        piece = simplex.pieces[j]
        own = np.uint64(piece.resource)
        simplex.by_piece[ALPHA, j] = piece.output * by_resource[0, own] + piece.reserve * by_resource[1, own]


@inline
def _leaving(simplex: Simplex, rows: int) -> tuple[int, float]:
    """The row whose piece is furthest out of its range, by steepest edge, and by how much; else -1."""
    found = (-1, 0.0)
    best = 0.0
    for k in range(rows):
        weights = simplex.inverse[k, :rows]
        taken = dot(weights, simplex.lacking)
        width = simplex.pieces[simplex.basis[k]].width if simplex.basis[k] >= 0 else 0.0
        beyond = taken - min(max(taken, 0.0), width)
        if abs(beyond) > _FEASIBLE_MW and beyond * beyond > best * dot(weights, weights):
            best = beyond * beyond / dot(weights, weights)
            found = (k, beyond)
    return found


@inline
def _entering(simplex: Simplex, count: int, beyond: float) -> int:
    """Find where the dual stops rising, as quickselect would. Returns the place among `candidates`, or -1.

    Those before that place are the pieces that the step passes.
    """
    table = simplex.by_piece
    listed = simplex.candidates
    end = 0
    for j in range(count):
        rate = table[ALPHA, j] * table[SIDE, j] * (1.0 if beyond > 0.0 else -1.0)
        if rate > _LEAST_PIVOT:
            table[RATIO, j] = max(table[REDUCED, j] * table[SIDE, j], 0.0) / rate
            listed[end] = j
            end += 1
    first = 0
    slope = abs(beyond)
    while first < end:
        middle = (first + end) // 2
        pivot = listed[middle]
        listed[middle] = listed[end - 1]
        split = first
        lost = 0.0
        for at in range(first, end - 1):
            j = listed[at]
            if table[RATIO, j] < table[RATIO, pivot]:
                lost += abs(table[ALPHA, j]) * simplex.pieces[j].width
                listed[at] = listed[split]
                listed[split] = j
                split += 1
        listed[end - 1] = listed[split]
        listed[split] = pivot
        if lost >= slope:
            end = split
            continue
        slope -= lost + abs(table[ALPHA, pivot]) * simplex.pieces[pivot].width
        if slope <= 0.0:
            return split
        first = split + 1
    return -1


@inline
def _pivot(model: PeriodModel, t: int, simplex: Simplex, k: int, entering: int) -> None:
    rows = model.row_counts[t]
    column = simplex.column[:rows]
    for row in range(rows):
        column[row] = 0.0
    _add_column(model, t, simplex.pieces[entering], 1.0, column)
    own = simplex.inverse[k, :rows]
    scale = 1.0 / simplex.by_piece[ALPHA, entering]
    for row in range(rows):
        own[row] *= scale
    for row in range(rows):
        if row != k:
            add_scaled(simplex.inverse[row], -dot(column, simplex.inverse[row]), own)
    simplex.basis[k] = entering


@subroutine
def _set_side(model: PeriodModel, t: int, simplex: Simplex, j: int, side: float) -> None:
    change = (simplex.by_piece[SIDE, j] < 0.0) * 1.0 - (side < 0.0)
    if change != 0.0:
        piece = simplex.pieces[j]
        _add_column(model, t, piece, change * piece.width, simplex.lacking[: model.row_counts[t]])
    simplex.by_piece[SIDE, j] = side


@subroutine
def solve_period(model: PeriodModel, t: int, count: int, simplex: Simplex, multipliers: Floats) -> None:
    """Improve `multipliers` in place. `simplex` has `count` pieces, and `lacking` with none of them taken."""
    rows = len(multipliers)
    table = simplex.by_piece
    _times_columns(model, t, multipliers, count, simplex)
    for j in range(count):
        table[REDUCED, j] = simplex.pieces[j].cost - table[ALPHA, j]
        table[SIDE, j] = 1.0
        if table[REDUCED, j] < 0.0 and simplex.pieces[j].width < np.inf:
            _set_side(model, t, simplex, j, -1.0)
    for k in range(rows):
        simplex.basis[k] = -1
        for row in range(rows):
            simplex.inverse[k, row] = k == row
    for _ in range(10 + 4 * rows):
        k, beyond = _leaving(simplex, rows)
        if k < 0:
            return
        _times_columns(model, t, simplex.inverse[k, :rows], count, simplex)
        place = _entering(simplex, count, beyond)
        if place < 0:
            return
        entering = simplex.candidates[place]
        step = table[RATIO, entering] * (1.0 if beyond > 0.0 else -1.0)
        add_scaled(multipliers, step, simplex.inverse[k, :rows])
        add_scaled(table[REDUCED], -step, table[ALPHA, :count])
        for j in simplex.candidates[:place]:
            _set_side(model, t, simplex, j, -table[SIDE, j])
        if simplex.basis[k] >= 0:
            _set_side(model, t, simplex, simplex.basis[k], -1.0 if beyond > 0.0 else 1.0)
        _set_side(model, t, simplex, entering, 0.0)
        _pivot(model, t, simplex, k, entering)
