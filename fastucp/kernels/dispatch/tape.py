"""The scattered arithmetic of a factorization, listed once so that each iteration is two plain loops.

Most rows are one resource's own, and their columns of the factor are short. Loops over those would spend
their time on starting and stopping.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Record, Records
from fastucp.kernels.dispatch.ordering import SHORT
from fastucp.kernels.dispatch.program import Matrix
from fastucp.kernels.jit import inline, kernel

# values[target] += product · the column's θ
ASSEMBLY = np.dtype([("target", "u4"), ("column", "u4"), ("product", "f8")])
# values[target] −= values[one] · values[other]
UPDATE = np.dtype([("target", "u4"), ("one", "u4"), ("other", "u4")])


class Factor(NamedTuple):
    """A supernode's values go column by column, and the diagonal is kept inverted."""

    supernodes: Records  # SUPERNODE
    rows: Ints
    values: Floats
    supernode_of: Ints  # each row's
    block_from: Ints  # for each row, the block of line rows that begins with it, or -1
    assembly: Records  # ASSEMBLY
    updates: Records  # UPDATE: the short columns' products, in the order of the supernodes that they go to
    places: Ints  # scratch: each row's in the supernode at hand
    diagonal: Floats  # scratch, one a row
    work: Floats  # scratch, as large as any supernode or block


@inline
def is_short(own: Record) -> bool:
    return bool(own.width == 1 and own.height <= SHORT)


@inline
def note_places(factor: Factor, own: Record) -> None:
    for r in range(own.height):
        factor.places[np.uint64(factor.rows[np.uint64(own.first_row + r)])] = r


@inline
def queue(factor: Factor, s: int) -> None:
    """Put a supernode on the list of the next one that it has rows of."""
    own = factor.supernodes[s]
    if own.cursor < own.height:
        later = factor.supernodes[factor.supernode_of[factor.rows[own.first_row + own.cursor]]]
        own.next = later.waiting
        later.waiting = s


@kernel
def record(matrix: Matrix, factor: Factor) -> None:
    """Fill `assembly` and `updates`."""
    assembled = updated = np.uint64(0)
    for own in factor.supernodes:
        own.waiting = -1
    for s in range(len(factor.supernodes)):
        own = factor.supernodes[s]
        note_places(factor, own)
        for k in range(own.width):
            base = own.first_value + k * own.height
            for first in matrix.by_row[
                matrix.row_starts[own.first + k] : matrix.row_starts[own.first + k + 1]
            ]:
                column = matrix.columns[first]
                for at in range(np.uint64(first), np.uint64(matrix.starts[column + 1])):
                    step = factor.assembly[assembled]
                    step.target = base + factor.places[np.uint64(matrix.rows[at])]
                    step.column = column
                    step.product = matrix.values[first] * matrix.values[at]
                    assembled += np.uint64(1)
        waiting = own.waiting
        while waiting >= 0:
            earlier = factor.supernodes[waiting]
            following = earlier.next
            rows = factor.rows[earlier.first_row : earlier.first_row + earlier.height]
            while earlier.cursor < earlier.height and rows[earlier.cursor] < own.first + own.width:
                base = own.first_value + (rows[earlier.cursor] - own.first) * own.height
                for r in range(earlier.cursor, earlier.height):
                    update = factor.updates[updated]
                    update.target = base + factor.places[np.uint64(rows[np.uint64(r)])]
                    update.one = earlier.first_value + earlier.cursor
                    update.other = earlier.first_value + r
                    updated += np.uint64(1)
                earlier.cursor += 1
            queue(factor, waiting)
            waiting = following
        own.end_update = updated
        if is_short(own):
            own.cursor = 1
            queue(factor, s)
