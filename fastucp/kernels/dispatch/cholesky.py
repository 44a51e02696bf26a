"""Solving A·diag(θ)·Aᵀ y = r, by a left-looking supernodal Cholesky factorization."""

import numpy as np

from fastucp.arrays import Floats, Record
from fastucp.kernels.dispatch.program import Program, site_span, sum_pieces
from fastucp.kernels.dispatch.tape import Factor, is_short, note_places, queue
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.vectors import add_scaled

_NEGLIGIBLE = 1e-18  # of its pivot: influence fades along a chain, and subnormal numbers are slow
_PANEL = 4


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
def _assemble_across(program: Program, factor: Factor, row: int, column: Floats) -> None:
    """The row's products with later blocks. `matrix.sums` holds each column's θ."""
    matrix = program.matrix
    lines = program.lines
    for at in matrix.by_row[matrix.row_starts[row] : matrix.row_starts[row + 1]]:
        j = matrix.columns[at]
        if lines.site_of[j] >= 0:
            first_row, start, end = site_span(lines, lines.site_of[j])
            if first_row > row:
                weight = matrix.sums[j] * matrix.values[at] * lines.weights[j]
                add_scaled(column[factor.places[first_row] :], weight, lines.factors[start:end])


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
        for k in range(earlier.width):
            column = source[k * earlier.height :]
            for c in range(width):
                target = panel[(rows[c] - own.first) * own.height :]
                weight = column[c]
                for r in range(np.uint64(c), np.uint64(height if weight != 0.0 else 0)):
                    target[np.uint64(factor.places[np.uint64(rows[r])])] -= weight * column[r]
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
def _inverse_root(pivot: float, diagonal: float) -> float:
    """A row that the others imply gets a step of zero."""
    return 1.0 / np.sqrt(pivot) if pivot > 1e-15 * diagonal else 0.0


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
        inverse = _inverse_root(corner[0], factor.diagonal[k])
        least = _NEGLIGIBLE * corner[0]
        for r in range(height - k):
            corner[r] = corner[r] * inverse if abs(corner[r]) > least else 0.0
        corner[0] = inverse


@inline
def _finish_supernode(program: Program, factor: Factor, s: int) -> None:
    """All that is not on the tape: the blocks of line rows, and the products of long columns."""
    own = factor.supernodes[s]
    panel = factor.values[own.first_value :]
    note_places(factor, own)
    for k in range(own.width if len(program.lines.blocks) else 0):
        column = panel[k * own.height :]
        if factor.block_from[own.first + k] >= 0:
            block = program.lines.blocks[factor.block_from[own.first + k]]
            for r in range(k, k + block.height):
                factor.diagonal[r] -= panel[r * own.height + r]
            _assemble_block(program, factor, block, column, own.height)
            for r in range(k, k + block.height):
                factor.diagonal[r] += panel[r * own.height + r]
        _assemble_across(program, factor, own.first + k, column)
    waiting = own.waiting
    while waiting >= 0:
        earlier = factor.supernodes[waiting]
        following = earlier.next
        _take_off(factor, earlier, own, panel)
        queue(factor, waiting)
        waiting = following
    _factorize_panel(factor, own, panel)
    own.cursor = own.height if is_short(own) else own.width
    queue(factor, s)


@subroutine
def factorize(program: Program, theta: Floats, factor: Factor) -> None:
    values = factor.values
    sums = program.matrix.sums
    sum_pieces(program.matrix.column_of, theta, sums)
    for at in range(len(values)):
        values[at] = 0.0
    for step in factor.assembly:
        values[step.target] += step.product * sums[step.column]
    for own in factor.supernodes:
        own.waiting = -1
    done = 0
    for s in range(len(factor.supernodes)):
        own = factor.supernodes[s]
        first = np.uint64(own.first_value)
        diagonal = values[first]
        is_plain = is_short(own) and own.waiting < 0 and len(program.lines.blocks) == 0
        for k in range(0 if is_plain else own.width):
            factor.diagonal[k] = values[own.first_value + k * own.height + k]
        for at in range(np.uint64(done), np.uint64(own.end_update)):
            update = factor.updates[at]
            values[update.target] -= values[update.one] * values[update.other]
        done = own.end_update
        if is_plain:
            inverse = _inverse_root(values[first], diagonal)
            least = _NEGLIGIBLE * values[first]
            for at in range(first, first + np.uint64(own.height)):
                values[at] = values[at] * inverse if abs(values[at]) > least else 0.0
            values[first] = inverse
        else:
            _finish_supernode(program, factor, s)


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
