"""Solving A·diag(θ)·Aᵀ y = r for the dispatch program.

The link rows of one run form a tridiagonal block. Eliminating them leaves a banded system in the
coupling rows. A run behaves as a ladder of resistors, with each θ a resistance: written that way the
elimination only adds positive numbers, so it stays accurate as θ spreads over 20 orders of magnitude.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.dispatch.program import (
    PERIOD_VARIABLES,
    RENEWABLE,
    RESERVE_SHORTAGE,
    SHORTAGE,
    SPARE_RESERVE,
    SURPLUS,
    Program,
)
from fastucp.kernels.jit import subroutine
from fastucp.kernels.vectors import add_scaled, dot

_NEGLIGIBLE = 1e-13


class Band(NamedTuple):
    """A lower band: entry (r, c) is values[r, c − r + width − 1]. Row r holds nothing left of first[r]."""

    values: Floats
    first: Ints
    influence: Floats  # scratch, one a row


@subroutine
def _reduce_links(program: Program, theta: Floats) -> None:
    cells, behind = program.cells, 0.0
    for k in range(len(cells)):
        cell = cells[k]
        weight = available_weight = 0.0
        j = cell.first
        while j < cell.end:
            weight += theta[j]
            j += 1
            if j == cell.kink:
                available_weight = weight
        cell.weight, cell.available_weight = weight, available_weight
        if cell.link >= 0:
            cell.left = theta[cell.link] + behind
            cell.decay = behind / cell.left
            cell.inverse_pivot = 1.0 / (cell.left + weight)
            behind = weight * cell.left * cell.inverse_pivot
        else:
            cell.left, cell.decay, cell.inverse_pivot, behind = np.inf, 0.0, 0.0, weight
        cell.response = behind
    right = -1.0  # none
    for k in range(len(cells) - 1, -1, -1):
        cell = cells[k]
        ahead = cell.weight
        if right > 0.0:
            cell.response = cell.response * right / (cell.response + right)
            ahead = ahead * right / (ahead + right)
        right = ahead + theta[cell.link] if cell.link >= 0 else -1.0


@subroutine
def _assemble(program: Program, theta: Floats, band: Band) -> None:
    values, first, influence = band
    stride, diagonal = program.stride, values.shape[1] - 1
    for row in range(len(first)):
        for column in range(first[row] - row + diagonal, diagonal + 1):
            values[row, column] = 0.0
        first[row] = row
    for t in range(program.periods):
        at, row = PERIOD_VARIABLES * t, stride * t + stride - 1
        values[row, diagonal] = theta[at + RENEWABLE] + theta[at + SHORTAGE] + theta[at + SURPLUS]
        if stride == 2:
            values[row, diagonal - 1], first[row] = theta[at + RENEWABLE], row - 1
            values[row - 1, diagonal] = (
                theta[at + RENEWABLE] + theta[at + RESERVE_SHORTAGE] + theta[at + SPARE_RESERVE]
            )
    oldest = 0  # the first row that the present run still influences
    for k in range(len(program.cells)):
        cell = program.cells[k]
        row = stride * cell.period + stride - 1
        if cell.decay <= _NEGLIGIBLE:
            oldest = row
        oldest = max(oldest, row + 1 - diagonal)
        live = influence[oldest:row]
        for j in range(len(live)):
            live[j] *= cell.decay
        while oldest < row and influence[oldest] < _NEGLIGIBLE:
            oldest += 1
        influence[row], influence[row + 1] = 1.0, 0.0
        first[row] = min(first[row], oldest)
        add_scaled(values[row, oldest - row + diagonal :], cell.response, influence[oldest : row + 1])
        if cell.kink > cell.first:
            share = influence[row + 1] = cell.available_weight / cell.weight
            first[row + 1] = min(first[row + 1], oldest)
            target = values[row + 1, oldest - row - 1 + diagonal :]
            add_scaled(target, share * cell.response, influence[oldest : row + 2])
            above_kink = 0.0
            for j in range(cell.kink, cell.end):
                above_kink += theta[j]
            values[row + 1, diagonal] += share * above_kink


@subroutine
def factorize(program: Program, theta: Floats, band: Band) -> None:
    """Leave in `band` a Cholesky factor, with its diagonal inverted."""
    _reduce_links(program, theta)
    _assemble(program, theta, band)
    values, first, diagonal = band.values, band.first, band.values.shape[1] - 1
    for row in range(len(first)):
        for column in range(first[row], row + 1):
            start, at = max(first[row], first[column]), column - row + diagonal
            own = values[row, start - row + diagonal : at]
            rest = values[row, at] - dot(own, values[column, start - column + diagonal :])
            if column < row:
                values[row, at] = rest * values[column, diagonal]
            else:
                # A row that the others imply gets a step of zero.
                values[row, at] = 1.0 / np.sqrt(rest) if rest > 1e-15 * values[row, at] else 0.0


@subroutine
def _solve_links(program: Program, links: Floats) -> None:
    cells = program.cells
    for k in range(1, len(cells)):
        links[k] += cells[k - 1].weight * cells[k - 1].inverse_pivot * links[k - 1]
    after = 0.0
    for k in range(len(cells) - 1, -1, -1):
        after = links[k] = (links[k] + cells[k].weight * after) * cells[k].inverse_pivot


@subroutine
def solve_normal(program: Program, band: Band, rhs: Floats, y: Floats) -> None:
    cells, stride, coupling = program.cells, program.stride, len(band.first)
    values, first, diagonal = band.values, band.first, band.values.shape[1] - 1
    links = y[coupling:]
    for row in range(len(y)):
        y[row] = rhs[row]
    _solve_links(program, links)
    after = 0.0
    for k in range(len(cells) - 1, -1, -1):
        cell = cells[k]
        row = stride * cell.period + stride - 1
        net, after = links[k] - after, links[k]
        y[row] -= cell.weight * net
        if cell.kink > cell.first:
            y[row + 1] -= cell.available_weight * net
    for row in range(coupling):
        known = values[row, first[row] - row + diagonal : diagonal]
        y[row] = (y[row] - dot(known, y[first[row] :])) * values[row, diagonal]
    for row in range(coupling - 1, -1, -1):
        y[row] *= values[row, diagonal]
        add_scaled(y[first[row] :], -y[row], values[row, first[row] - row + diagonal : diagonal])
    before = 0.0
    for k in range(len(cells)):
        cell = cells[k]
        row = stride * cell.period + stride - 1
        push = cell.weight * y[row]
        if cell.kink > cell.first:
            push += cell.available_weight * y[row + 1]
        links[k], before = rhs[coupling + k] - push + before, push
    _solve_links(program, links)
