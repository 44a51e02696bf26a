"""A dispatch program with its rows in the order of elimination, and products with its matrix A."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.dispatch.coupling_rows import LineBlocks
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.vectors import add_scaled, dot


class Matrix(NamedTuple):
    """The entries are in order of column, and then of row. Those of the line rows are mostly in `lines`."""

    column_of: Ints  # each piece's
    rows: Ints
    columns: Ints
    values: Floats
    starts: Ints  # of each column's entries
    by_row: Ints  # the entries' places, row by row
    row_starts: Ints
    sums: Floats  # scratch, one a column


class Program(NamedTuple):
    cost: Floats
    curvature: Floats
    upper: Floats
    rhs: Floats
    matrix: Matrix
    lines: LineBlocks


@subroutine
def sum_pieces(column_of: Ints, x: Floats, sums: Floats) -> None:
    for column in range(len(sums)):
        sums[column] = 0.0
    for j in range(len(x)):
        sums[np.uint64(column_of[j])] += x[j]


@inline
def site_span(lines: LineBlocks, site: int) -> tuple[int, int, int]:
    """The first row of the site's block, and where its factors begin and end."""
    block = lines.blocks[lines.block_of[site]]
    first = block.first_factor + (site - block.first_site) * block.height
    return block.first_row, first, first + block.height


@kernel
def fill_residual(program: Program, x: Floats, residual: Floats) -> None:
    """residual = b − A x"""
    matrix = program.matrix
    lines = program.lines
    sum_pieces(matrix.column_of, x, matrix.sums)
    for row in range(len(residual)):
        residual[row] = program.rhs[row]
    for at in range(len(matrix.values)):
        residual[np.uint64(matrix.rows[at])] -= matrix.values[at] * matrix.sums[np.uint64(matrix.columns[at])]
    for site in range(len(lines.block_of)):
        total = 0.0
        for at in range(lines.starts[site], lines.starts[site + 1]):
            total += lines.weights[lines.columns[at]] * matrix.sums[lines.columns[at]]
        row, first, end = site_span(lines, site)
        add_scaled(residual[row:], -total, lines.factors[first:end])


@subroutine
def multiply_transposed(program: Program, y: Floats, by_piece: Floats) -> None:
    """by_piece = Aᵀ y"""
    matrix = program.matrix
    lines = program.lines
    for column in range(len(matrix.sums)):
        matrix.sums[column] = 0.0
    for at in range(len(matrix.values)):
        matrix.sums[np.uint64(matrix.columns[at])] += matrix.values[at] * y[np.uint64(matrix.rows[at])]
    for site in range(len(lines.block_of)):
        row, first, end = site_span(lines, site)
        total = dot(lines.factors[first:end], y[row:])
        for at in range(lines.starts[site], lines.starts[site + 1]):
            matrix.sums[lines.columns[at]] += lines.weights[lines.columns[at]] * total
    for j in range(len(by_piece)):
        by_piece[j] = matrix.sums[np.uint64(matrix.column_of[j])]
