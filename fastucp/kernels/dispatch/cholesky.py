"""Solving A·diag(θ)·Aᵀ y = r, by a left-looking supernodal Cholesky factorization."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Record, Records
from fastucp.kernels.dispatch.program import Program, site_span, sum_pieces
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.vectors import add_scaled

_NEGLIGIBLE = 1e-25  # influence fades along a chain, and subnormal numbers are slow
_PANEL = 4


class Factor(NamedTuple):
    """A supernode's values go column by column, and the diagonal is kept inverted."""

    supernodes: Records  # SUPERNODE
    rows: Ints
    values: Floats
    supernode_of: Ints  # each row's
    block_from: Ints  # for each row, the block of line rows that begins with it, or -1
    places: Ints  # scratch: each row's in the supernode at hand
    diagonal: Floats  # scratch, one a row
    work: Floats  # scratch, as large as any supernode or block


@subroutine
def _add_products(
    target: Floats, stride: int, width: int, height: int, source: Floats, step: int, depth: int, sign: float
) -> None:
    """target[c · stride + r] += sign · Σ source[k · step + c] · source[k · step + r], for r ≥ c, k < depth.

    Two columns take four terms in one pass, which saves most of the loads and stores.
    """
    whole = depth - depth % 4
    for c in range(0, width - 1, 2):
        one = target[c * stride + c : c * stride + height]
        two = target[(c + 1) * stride + c :]
        for k in range(0, whole, 4):
            p = source[k * step + c :]
            q = source[(k + 1) * step + c :]
            r = source[(k + 2) * step + c :]
            s = source[(k + 3) * step + c :]
            p0, q0, r0, s0 = sign * p[0], sign * q[0], sign * r[0], sign * s[0]
            p1, q1, r1, s1 = sign * p[1], sign * q[1], sign * r[1], sign * s[1]
            for j in range(len(one)):
                pj, qj, rj, sj = p[j], q[j], r[j], s[j]
                one[j] += p0 * pj + q0 * qj + r0 * rj + s0 * sj
                two[j] += p1 * pj + q1 * qj + r1 * rj + s1 * sj
    for c in range(width):
        for k in range(whole if c < width - width % 2 else 0, depth):
            at = k * step
            add_scaled(target[c * stride + c :], sign * source[at + c], source[at + c : at + height])


@inline
def _assemble_row(program: Program, factor: Factor, row: int, column: Floats) -> None:
    """The row's products with itself and with later rows. `matrix.sums` holds each column's θ."""
    matrix = program.matrix
    lines = program.lines
    for listed in range(np.uint64(matrix.row_starts[row]), np.uint64(matrix.row_starts[row + 1])):
        first = np.uint64(matrix.by_row[listed])
        j = matrix.columns[first]
        weight = matrix.sums[np.uint64(j)] * matrix.values[first]
        for at in range(first, np.uint64(matrix.starts[np.uint64(j + 1)])):
            column[np.uint64(factor.places[np.uint64(matrix.rows[at])])] += weight * matrix.values[at]
        if len(lines.block_of) > 0 and lines.site_of[j] >= 0:
            first_row, start, end = site_span(lines, lines.site_of[j])
            if first_row > row:
                add_scaled(
                    column[factor.places[first_row] :], weight * lines.weights[j], lines.factors[start:end]
                )


@subroutine
def _assemble_block(program: Program, factor: Factor, block: Record, panel: Floats, stride: int) -> None:
    """A block's products with itself and with later rows. `panel` begins at the top of its first column."""
    matrix = program.matrix
    lines = program.lines
    height = block.height
    for site in range(block.first_site, block.end_site):
        factors = lines.factors[site_span(lines, site)[1] :]
        total = 0.0
        for j in lines.columns[lines.starts[site] : lines.starts[site + 1]]:
            weight = matrix.sums[j] * lines.weights[j]
            total += weight * lines.weights[j]
            for at in range(matrix.starts[j], matrix.starts[j + 1]):
                if matrix.rows[at] > block.first_row:
                    across = panel[factor.places[matrix.rows[at]] :]
                    product = weight * matrix.values[at]
                    for k in range(height):
                        across[np.uint64(k * stride)] += product * factors[k]
        scaled = factor.work[(site - block.first_site) * height :]
        root = np.sqrt(total)
        for k in range(height):
            scaled[k] = root * factors[k]
    corner = panel[factor.places[block.first_row] :]
    _add_products(corner, stride, height, height, factor.work, height, block.end_site - block.first_site, 1.0)


@inline
def _take_off(factor: Factor, earlier: Record, own: Record, panel: Floats) -> None:
    """Subtract an earlier supernode's products, for its rows from `cursor` that are this one's own."""
    rows = factor.rows[earlier.first_row + earlier.cursor : earlier.first_row + earlier.height]
    source = factor.values[earlier.first_value + earlier.cursor :]
    height = len(rows)
    width = 1
    while width < height and rows[width] < own.first + own.width:
        width += 1
    earlier.cursor += width
    if earlier.width < _PANEL:
        for c in range(width):
            base = (rows[c] - own.first) * own.height
            for r in range(c, height):
                total = 0.0
                for k in range(earlier.width):
                    total += (
                        source[np.uint64(k * earlier.height + c)] * source[np.uint64(k * earlier.height + r)]
                    )
                panel[np.uint64(base + factor.places[np.uint64(rows[np.uint64(r)])])] -= total
        return
    work = factor.work
    for at in range(width * height):
        work[at] = 0.0
    _add_products(work, height, width, height, source, earlier.height, earlier.width, 1.0)
    for c in range(width):
        base = (rows[c] - own.first) * own.height
        for r in range(np.uint64(c), np.uint64(height)):
            panel[np.uint64(base + factor.places[np.uint64(rows[r])])] -= work[np.uint64(c * height) + r]


@inline
def _factorize_panel(factor: Factor, own: Record, panel: Floats) -> None:
    height = own.height
    for k in range(own.width):
        corner = panel[k * height + k :]
        done = k - k % _PANEL
        if k == done and k > 0:
            _add_products(corner, height, min(_PANEL, own.width - k), height - k, panel[k:], height, k, -1.0)
        for earlier in range(done, k):
            at = earlier * height
            add_scaled(corner, -panel[at + k], panel[at + k : at + height])
        # A row that the others imply gets a step of zero.
        inverse = 1.0 / np.sqrt(corner[0]) if corner[0] > 1e-15 * factor.diagonal[k] else 0.0
        for r in range(height - k):
            corner[r] = corner[r] * inverse if abs(corner[r] * inverse) > _NEGLIGIBLE else 0.0
        corner[0] = inverse


@inline
def _queue(factor: Factor, s: int) -> None:
    """Put a supernode on the list of the next one that it has rows of."""
    own = factor.supernodes[s]
    if own.cursor < own.height:
        later = factor.supernodes[factor.supernode_of[factor.rows[own.first_row + own.cursor]]]
        own.next = later.waiting
        later.waiting = s


@subroutine
def factorize(program: Program, theta: Floats, factor: Factor) -> None:
    sum_pieces(program.matrix.column_of, theta, program.matrix.sums)
    for at in range(len(factor.values)):
        factor.values[at] = 0.0
    for own in factor.supernodes:
        own.waiting = -1
    for s in range(len(factor.supernodes)):
        own = factor.supernodes[s]
        panel = factor.values[own.first_value :]
        for r in range(own.height):
            factor.places[np.uint64(factor.rows[np.uint64(own.first_row + r)])] = r
        for k in range(own.width):
            column = panel[k * own.height :]
            if factor.block_from[own.first + k] >= 0:
                block = program.lines.blocks[factor.block_from[own.first + k]]
                _assemble_block(program, factor, block, column, own.height)
            _assemble_row(program, factor, own.first + k, column)
            factor.diagonal[k] = column[k]
        waiting = own.waiting
        while waiting >= 0:
            earlier = factor.supernodes[waiting]
            following = earlier.next
            _take_off(factor, earlier, own, panel)
            _queue(factor, waiting)
            waiting = following
        _factorize_panel(factor, own, panel)
        own.cursor = own.width
        _queue(factor, s)


@subroutine
def solve(factor: Factor, y: Floats) -> None:
    """`y` comes as the right-hand side."""
    values = factor.values
    rows = factor.rows
    for own in factor.supernodes:
        for k in range(own.width):
            at = np.uint64(own.first_value + k * own.height + k)
            below = np.uint64(own.first_row + k)
            known = y[np.uint64(own.first + k)] * values[at]
            y[np.uint64(own.first + k)] = known
            for r in range(np.uint64(1), np.uint64(own.height - k)):
                y[np.uint64(rows[below + r])] -= known * values[at + r]
    for s in range(len(factor.supernodes) - 1, -1, -1):
        own = factor.supernodes[s]
        for k in range(own.width - 1, -1, -1):
            at = np.uint64(own.first_value + k * own.height + k)
            below = np.uint64(own.first_row + k)
            rest = y[np.uint64(own.first + k)]
            for r in range(np.uint64(1), np.uint64(own.height - k)):
                rest -= values[at + r] * y[np.uint64(rows[below + r])]
            y[np.uint64(own.first + k)] = rest * values[at]
