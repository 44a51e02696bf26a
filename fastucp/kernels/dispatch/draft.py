"""A dispatch program as it is written down: min c·x + ½ x·diag(q)·x with A x = b and 0 ≤ x ≤ upper.

The variables are *pieces*. Those of one cost curve share a *column* of A. Every row is an equation, and a
slack column makes it an inequality. Rows are written one at a time.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.fleet import EPSILON
from fastucp.kernels.jit import inline, subroutine

ABSENT = -1  # the column of a variable with no range
NARROWEST = 1e-9
PIECES, COLUMNS, ROWS, ENTRIES = range(4)
COST, CURVATURE, UPPER = range(3)

# The columns of a resource in a period. A unit's output is its lowest plus `main` plus `second`, which also
# adds to the next period's available power. A store's are its discharge and its charge.
# `third` is a store's level, or a unit's reserve where `reserve_max` may bind.
CELL = np.dtype([("main", "i4"), ("second", "i4"), ("third", "i4")])
ALL_HEADROOM = -2  # in place of a unit's `third`: its reserve is all that its output and awards leave


class Draft(NamedTuple):
    counts: Ints  # of PIECES, COLUMNS, ROWS and ENTRIES so far
    pieces: Floats  # COST, CURVATURE and UPPER of each
    column_of: Ints  # each piece's
    ranges: Floats  # each column's
    rhs: Floats
    rows: Ints  # these three hold the entries of A
    columns: Ints
    values: Floats


@subroutine
def add_piece(draft: Draft, column: int, upper: float, cost: float, curvature: float) -> int:
    """To `column`, or to a new one if that is ABSENT. Returns the column."""
    if upper <= NARROWEST:
        return column
    if column == ABSENT:
        column = draft.counts[COLUMNS]
        draft.counts[COLUMNS] += 1
        draft.ranges[column] = 0.0
    j = draft.counts[PIECES]
    draft.counts[PIECES] += 1
    draft.pieces[COST, j] = cost
    draft.pieces[CURVATURE, j] = curvature
    draft.pieces[UPPER, j] = upper
    draft.column_of[j] = column
    draft.ranges[column] += upper
    return column


@inline
def add_column(draft: Draft, upper: float, cost: float) -> int:
    return add_piece(draft, ABSENT, upper, cost, 0.0)


@subroutine
def set_entry(draft: Draft, row: int, column: int, value: float) -> None:
    if column >= 0:
        at = draft.counts[ENTRIES]
        draft.counts[ENTRIES] += 1
        draft.rows[at] = row
        draft.columns[at] = column
        draft.values[at] = value


@inline
def add_entry(draft: Draft, column: int, value: float) -> None:
    """To the row that is being written."""
    set_entry(draft, draft.counts[ROWS], column, value)


@subroutine
def end_row(draft: Draft, rhs: float, most_slack: float) -> int:
    """The row's entries come to at most `rhs`, and to at least that less `most_slack`. Returns the row.

    A hair of room on each side leaves an interior to a row that can be kept in only one way.
    """
    add_entry(draft, add_column(draft, most_slack + 2.0 * EPSILON, 0.0), 1.0)
    row: int = draft.counts[ROWS]
    draft.counts[ROWS] += 1
    draft.rhs[row] = rhs + EPSILON
    return row
