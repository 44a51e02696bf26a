"""The multipliers of one block's linear program, by a dense dual simplex method with long steps.

The dual is: maximise y · lacking + Σ width · min(0, cost − a · y) over the pieces, where a is a piece's
column. It starts from any y, held by artificial pieces of no width, so a near answer takes few pivots.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Record, Records
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.search.period_model import PeriodModel, takes_part, unit_pieces
from fastucp.kernels.vectors import add_scaled, dot

# Rows of Simplex.by_piece. SIDE is 1 for a piece that is left out, -1 for one taken whole, 0 in the basis.
REDUCED, SIDE, ALPHA, RATIO = range(4)
_FEASIBLE_MW = 1e-5
_LEAST_PIVOT = 1e-7
_MOST_NEAR_PIECES = 300


class Simplex(NamedTuple):
    pieces: Records  # PIECE, with no curvature
    by_piece: Floats  # (4, pieces)
    candidates: Ints  # one a piece
    by_column: Floats  # a vector times each column
    inverse: Floats  # (rows, rows)
    basis: Ints  # one a row: its piece, or -1
    lacking: Floats  # one a row: what the pieces in the basis must give
    stated: Floats  # one a row: what it lacks with no piece taken
    column: Floats  # one a row
    chords: int  # that stand for a curved piece


@inline
def _as_chords(piece: Record, simplex: Simplex, count: int) -> int:
    """Add a piece to the program's. A trace on each cost keeps twins from tying."""
    parts = simplex.chords if piece.curvature > 0.0 else 1
    for part in range(parts if piece.width > 0.0 else 0):
        simplex.pieces[count] = piece
        chord = simplex.pieces[count]
        chord.width /= parts
        if chord.width < np.inf:
            chord.cost += piece.curvature * chord.width * (part + 0.5) + 1e-10 * count * abs(piece.cost)
            chord.cost += 1e-13 * count
        count += 1
    return count


@subroutine
def state_program(
    fleet: Fleet, model: PeriodModel, slots: Records, block: int, scratch: Records, simplex: Simplex
) -> int:
    """Fill the pieces of the block's linear program and what its rows lack. Returns how many pieces."""
    scenario, t = divmod(block, slots.shape[1])
    count = 0
    for others in (model.slacks[block], model.others[block]):
        for piece in others:
            count = _as_chords(piece, simplex, count)
    given = simplex.by_column
    for column in range(len(given)):
        given[column] = 0.0
    for i in range(scenario * model.units, (scenario + 1) * model.units):
        if takes_part(model, slots[i], t):
            fixed, own, _ = unit_pieces(fleet, model, i, t, slots[i], scratch)
            for k in range(fixed):
                given[scratch[k].column] += scratch[k].width
            for k in range(fixed, own):
                count = _as_chords(scratch[k], simplex, count)
    for row in range(len(simplex.stated)):
        simplex.stated[row] = model.lacking[block, row]
    for column in range(len(given)):
        if given[column] != 0.0:
            add_scaled(simplex.stated, -given[column], model.coefficients[block, column])
    for row in range(len(simplex.stated)):
        simplex.lacking[row] = simplex.stated[row]
    return count


@subroutine
def _add_column(coefficients: Floats, piece: Record, amount: float, rows: Floats) -> None:
    amount *= piece.sign
    add_scaled(rows, amount, coefficients[piece.column, : len(rows)])
    for column, sign in ((piece.reserve, -1.0), (piece.up, -1.0), (piece.down, 1.0), (piece.ahead, 1.0)):
        if column:
            add_scaled(rows, sign * amount, coefficients[column, : len(rows)])


@subroutine
def narrow_program(coefficients: Floats, count: int, simplex: Simplex) -> int:
    """After a solve, keep the pieces nearest to the margin, and fix the others. Returns how many are left."""
    reduced = simplex.by_piece[REDUCED, :count]
    reach = np.inf
    near = count
    for _ in range(8 if count > _MOST_NEAR_PIECES else 0):
        total = 0.0
        near = 0
        for j in range(count):
            total += abs(reduced[j]) if abs(reduced[j]) < reach else 0.0
            near += abs(reduced[j]) < reach
        if near <= _MOST_NEAR_PIECES:
            break
        reach = total / near + 1e-6
    kept = 0
    for j in range(count):
        piece = simplex.pieces[j]
        if abs(reduced[j]) < reach or piece.width == np.inf:
            simplex.pieces[kept] = piece
            kept += 1
        elif reduced[j] < 0.0:
            _add_column(coefficients, piece, -piece.width, simplex.stated)
    return kept


@subroutine
def _times_columns(coefficients: Floats, vector: Floats, count: int, simplex: Simplex) -> None:
    """by_piece[ALPHA] = vector · a"""
    by_column = simplex.by_column
    for column in range(len(coefficients)):
        by_column[column] = dot(vector, coefficients[column])
    for j in range(count):
        piece = simplex.pieces[j]
        others = by_column[piece.down] - by_column[piece.up] + by_column[piece.ahead]
        simplex.by_piece[ALPHA, j] = piece.sign * (
            by_column[piece.column] - by_column[piece.reserve] + others
        )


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
def _pivot(coefficients: Floats, rows: int, simplex: Simplex, k: int, entering: int) -> None:
    column = simplex.column[:rows]
    for row in range(rows):
        column[row] = 0.0
    _add_column(coefficients, simplex.pieces[entering], 1.0, column)
    own = simplex.inverse[k, :rows]
    scale = 1.0 / simplex.by_piece[ALPHA, entering]
    for row in range(rows):
        own[row] *= scale
    for row in range(rows):
        if row != k:
            add_scaled(simplex.inverse[row], -dot(column, simplex.inverse[row]), own)
    simplex.basis[k] = entering


@inline
def _set_side(coefficients: Floats, rows: int, simplex: Simplex, j: int, side: float) -> None:
    change = (simplex.by_piece[SIDE, j] < 0.0) * 1.0 - (side < 0.0)
    if change != 0.0:
        piece = simplex.pieces[j]
        _add_column(coefficients, piece, change * piece.width, simplex.lacking[:rows])
    simplex.by_piece[SIDE, j] = side


@subroutine
def solve_block(coefficients: Floats, count: int, simplex: Simplex, multipliers: Floats) -> None:
    """Improve `multipliers` in place. `simplex` has `count` pieces, and `lacking` with none of them taken."""
    rows = len(multipliers)
    table = simplex.by_piece
    _times_columns(coefficients, multipliers, count, simplex)
    taken = simplex.by_column
    for column in range(len(taken)):
        taken[column] = 0.0
    for j in range(count):
        piece = simplex.pieces[j]
        table[REDUCED, j] = piece.cost - table[ALPHA, j]
        table[SIDE, j] = 1.0
        if table[REDUCED, j] < 0.0 and piece.width < np.inf:
            table[SIDE, j] = -1.0
            taken[piece.column] += piece.sign * piece.width
            taken[piece.reserve] -= piece.sign * piece.width
            if piece.up or piece.down or piece.ahead:
                taken[piece.ahead] += piece.width
                taken[piece.up] -= piece.width
                taken[piece.down] += piece.width
    for column in range(1, len(taken)):
        if taken[column] != 0.0:
            add_scaled(simplex.lacking, -taken[column], coefficients[column, :rows])
    for k in range(rows):
        simplex.basis[k] = -1
        for row in range(rows):
            simplex.inverse[k, row] = k == row
    for _ in range(10 + 4 * rows):
        k, beyond = _leaving(simplex, rows)
        if k < 0:
            return
        _times_columns(coefficients, simplex.inverse[k, :rows], count, simplex)
        place = _entering(simplex, count, beyond)
        if place < 0:
            return
        entering = simplex.candidates[place]
        step = table[RATIO, entering] * (1.0 if beyond > 0.0 else -1.0)
        add_scaled(multipliers, step, simplex.inverse[k, :rows])
        add_scaled(table[REDUCED], -step, table[ALPHA, :count])
        for j in simplex.candidates[:place]:
            _set_side(coefficients, rows, simplex, j, -table[SIDE, j])
        if simplex.basis[k] >= 0:
            _set_side(coefficients, rows, simplex, simplex.basis[k], -1.0 if beyond > 0.0 else 1.0)
        _set_side(coefficients, rows, simplex, entering, 0.0)
        _pivot(coefficients, rows, simplex, k, entering)
