"""Dispatch under any coupling rows, as min c·x + ½ x·diag(q)·x with A x = b, 0 ≤ x ≤ upper.

The variables are *pieces*. Those of one cost curve have the same column of A, which is kept once.

The normal equations A·diag(θ)·Aᵀ are factored in the order of the rows. The first rows are chains, each of
one resource, and the rest go period by period. So a column of the factor is two dense stretches: one
*near* its diagonal and, for a chain's row, one *far* down among the periods' rows.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Record, Records
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.vectors import add_scaled, dot

# Entry (row, column) of the factor is values[near + row] or values[far + row].
PROFILE = np.dtype([(name, "i8") for name in ("near", "near_end", "far", "far_first", "far_end")])
_NEGLIGIBLE = 1e-25  # influence fades along a chain, and subnormal numbers are slow
_PANEL = 4  # columns of the periods' rows that end together, and are taken off the later ones together
_LONG_COLUMN = 16


class SparseProgram(NamedTuple):
    cost: Floats
    curvature: Floats
    upper: Floats
    rhs: Floats
    column_of: Ints  # each piece's
    starts: Ints  # of each column's entries, which are in order of row
    rows: Ints
    values: Floats
    sums: Floats  # scratch, one a column


class Factor(NamedTuple):
    profile: Records  # PROFILE, one a row
    values: Floats
    diagonal: Floats  # scratch, one a row
    chain_rows: int
    long_columns: Ints  # in many of one period's rows, as a line's limits make them; a multiple of _PANEL
    short_columns: Ints
    panel: Floats  # scratch, (_PANEL, rows)


def new_factor(program: SparseProgram, profile: Records, chain_rows: int) -> Factor:
    """`profile` is as `lay_out_factor` left it."""
    counts = np.diff(program.starts)
    long = np.flatnonzero(counts > _LONG_COLUMN)
    first = program.rows[program.starts[long]]
    last = program.rows[program.starts[long + 1] - 1]
    is_dense = (first >= chain_rows) & (last - first < 3 * counts[long])
    long = long[is_dense][np.argsort(first[is_dense], kind="stable")]
    long = long[: len(long) // _PANEL * _PANEL]
    size = profile["far"][-1] + profile["far_end"][-1]
    short = np.delete(np.arange(len(counts)), long)
    rows = len(profile)
    return Factor(profile, np.empty(size), np.empty(rows), chain_rows, long, short, np.empty((_PANEL, rows)))


@inline
def _sum_pieces(program: SparseProgram, x: Floats) -> None:
    for column in range(len(program.sums)):
        program.sums[column] = 0.0
    for j in range(len(x)):
        program.sums[np.uint64(program.column_of[j])] += x[j]


@subroutine
def multiply_sparse(program: SparseProgram, x: Floats, rows: Floats) -> None:
    """rows = A x"""
    _sum_pieces(program, x)
    for row in range(len(rows)):
        rows[row] = 0.0
    for column in range(len(program.sums)):
        total = program.sums[column]
        for at in range(np.uint64(program.starts[column]), np.uint64(program.starts[column + 1])):
            rows[np.uint64(program.rows[at])] += program.values[at] * total


@subroutine
def transposed_sparse(program: SparseProgram, y: Floats, columns: Floats) -> None:
    """columns = Aᵀ y"""
    for column in range(len(program.sums)):
        total = 0.0
        for at in range(np.uint64(program.starts[column]), np.uint64(program.starts[column + 1])):
            total += program.values[at] * y[np.uint64(program.rows[at])]
        program.sums[column] = total
    for j in range(len(columns)):
        columns[j] = program.sums[np.uint64(program.column_of[j])]


@inline
def _widen(own: Record, near_end: int, far_first: int, far_end: int) -> None:
    own.near_end = max(own.near_end, near_end)
    own.far_first = min(own.far_first, far_first)
    own.far_end = max(own.far_end, far_end)


@kernel
def lay_out_factor(program: SparseProgram, chain_rows: int, profile: Records) -> int:
    """Fill `profile`, and return how many values the factor has."""
    count = len(profile)
    for row in range(count):
        profile[row].near_end = row + 1
        profile[row].far_first = count
        profile[row].far_end = 0
    for column in range(len(program.sums)):
        rows = program.rows[program.starts[column] : program.starts[column + 1]]
        early = 0
        while early < len(rows) and rows[early] < chain_rows:
            early += 1
        if early > 0:
            _widen(profile[rows[0]], rows[early - 1] + 1, count, 0)
        if early < len(rows):
            _widen(profile[rows[early]], rows[len(rows) - 1] + 1, count, 0)
            _widen(
                profile[rows[0]], 0, rows[early] if early else count, rows[len(rows) - 1] + 1 if early else 0
            )
    size = 0
    for row in range(count):
        own = profile[row]
        if row >= chain_rows and (row - chain_rows) % _PANEL == 0:
            for other in range(row, min(row + _PANEL, count)):
                own.near_end = max(own.near_end, profile[other].near_end)
        # Eliminating a row fills in the next, which passes that on in its turn.
        if own.near_end > row + 1:
            _widen(profile[row + 1], own.near_end, own.far_first, own.far_end)
        if own.far_end > 0:
            _widen(profile[own.far_first], own.far_end, count, 0)
        else:
            own.far_first = 0
        own.near = size - row
        own.far = own.near + own.near_end - own.far_first
        size = own.far + own.far_end
    return size


@inline
def _add_outer_product(factor: Factor, rows: Ints, entries: Floats, weight: float) -> None:
    values = factor.values
    for a in range(len(rows)):
        own = factor.profile[rows[a]]
        for b in range(a, len(rows)):
            base = own.far if rows[a] < factor.chain_rows <= rows[b] else own.near
            values[np.uint64(base + rows[b])] += weight * entries[a] * entries[b]


@inline
def _add_panel(program: SparseProgram, factor: Factor, columns: Ints) -> None:
    """Four long columns over much the same rows. Their gaps are filled with zeros, so that it vectorises."""
    first = len(factor.profile)
    end = 0
    for column in columns:
        first = min(first, program.rows[program.starts[column]])
        end = max(end, program.rows[program.starts[column + 1] - 1] + 1)
    dense = factor.panel
    for k in range(_PANEL):
        for row in range(first, end):
            dense[k, row] = 0.0
        weight = np.sqrt(program.sums[columns[k]])
        for at in range(program.starts[columns[k]], program.starts[columns[k] + 1]):
            dense[k, program.rows[at]] = weight * program.values[at]
    a, b, c, d = dense[0], dense[1], dense[2], dense[3]
    for row in range(first, end):
        own = factor.profile[row]
        of_a, of_b, of_c, of_d = a[row], b[row], c[row], d[row]
        target = factor.values[own.near + row : own.near + min(end, own.near_end)]
        for k in range(len(target)):
            j = np.uint64(row + k)
            target[k] += (of_a * a[j] + of_b * b[j]) + (of_c * c[j] + of_d * d[j])


@subroutine
def _assemble(program: SparseProgram, theta: Floats, factor: Factor) -> None:
    for at in range(len(factor.values)):
        factor.values[at] = 0.0
    _sum_pieces(program, theta)
    for first in range(0, len(factor.long_columns), _PANEL):
        _add_panel(program, factor, factor.long_columns[first : first + _PANEL])
    for column in factor.short_columns:
        own = slice(program.starts[column], program.starts[column + 1])
        _add_outer_product(factor, program.rows[own], program.values[own], program.sums[column])


@inline
def _subtract(values: Floats, target: int, source: int, count: int, weight: float) -> None:
    """On unsigned indices, since slicing would take longer than these short loops."""
    for k in range(np.uint64(count)):
        values[np.uint64(target) + k] -= weight * values[np.uint64(source) + k]


@inline
def _eliminate(factor: Factor, own: Record, row: int, end: int) -> None:
    """Take a finished column's outer product off the columns of its far rows, and its near ones to `end`."""
    values = factor.values
    for later in range(row + 1, end):
        weight = values[own.near + later]
        if weight != 0.0:
            other = factor.profile[later]
            _subtract(values, other.near + later, own.near + later, own.near_end - later, weight)
            first = own.far_first
            _subtract(values, other.far + first, own.far + first, own.far_end - first, weight)
    for later in range(own.far_first, own.far_end):
        weight = values[own.far + later]
        if weight != 0.0:
            _subtract(
                values, factor.profile[later].near + later, own.far + later, own.far_end - later, weight
            )


@inline
def _eliminate_panel(factor: Factor, first: int) -> None:
    """Four columns in one pass take a quarter of the loads and stores."""
    values = factor.values
    profile = factor.profile
    a, b, c, d = (
        profile[first].near,
        profile[first + 1].near,
        profile[first + 2].near,
        profile[first + 3].near,
    )
    end = profile[first].near_end
    for later in range(first + _PANEL, end):
        of_a, of_b, of_c, of_d = values[a + later], values[b + later], values[c + later], values[d + later]
        target = profile[later].near
        for row in range(later, end):
            total = of_a * values[np.uint64(a + row)] + of_b * values[np.uint64(b + row)]
            total += of_c * values[np.uint64(c + row)] + of_d * values[np.uint64(d + row)]
            values[np.uint64(target + row)] -= total


@subroutine
def factorize_sparse(program: SparseProgram, theta: Floats, factor: Factor) -> None:
    """Leave in `factor` a Cholesky factor, with its diagonal inverted."""
    _assemble(program, theta, factor)
    values = factor.values
    for row in range(len(factor.profile)):
        factor.diagonal[row] = values[factor.profile[row].near + row]
    for row in range(len(factor.profile)):
        own = factor.profile[row]
        pivot = values[own.near + row]
        # A row that the others imply gets a step of zero.
        inverse = 1.0 / np.sqrt(pivot) if pivot > 1e-15 * factor.diagonal[row] else 0.0
        column = values[own.near + row : own.far + own.far_end]
        for k in range(len(column)):
            column[k] = column[k] * inverse if abs(column[k] * inverse) > _NEGLIGIBLE else 0.0
        column[0] = inverse
        panel_end = row + _PANEL - (row - factor.chain_rows) % _PANEL
        in_panel = row >= factor.chain_rows and panel_end < own.near_end
        _eliminate(factor, own, row, panel_end if in_panel else own.near_end)
        if in_panel and row + 1 == panel_end:
            _eliminate_panel(factor, panel_end - _PANEL)


@subroutine
def solve_sparse(program: SparseProgram, factor: Factor, rhs: Floats, y: Floats) -> None:
    values = factor.values
    for row in range(len(y)):
        y[row] = rhs[row]
    for row in range(len(y)):
        own = factor.profile[row]
        y[row] *= values[own.near + row]
        add_scaled(y[row + 1 :], -y[row], values[own.near + row + 1 : own.near + own.near_end])
        add_scaled(y[own.far_first :], -y[row], values[own.far + own.far_first : own.far + own.far_end])
    for row in range(len(y) - 1, -1, -1):
        own = factor.profile[row]
        known = dot(values[own.near + row + 1 : own.near + own.near_end], y[row + 1 :])
        known += dot(values[own.far + own.far_first : own.far + own.far_end], y[own.far_first :])
        y[row] = (y[row] - known) * values[own.near + row]
