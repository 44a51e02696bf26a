"""Mehrotra's predictor-corrector method on a dispatch program, of either layout."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.dispatch.normal_equations import Band
from fastucp.kernels.dispatch.normal_equations import factorize as factorize_one_bus
from fastucp.kernels.dispatch.normal_equations import solve_normal as solve_one_bus
from fastucp.kernels.dispatch.program import Program as OneBusProgram
from fastucp.kernels.dispatch.program import multiply as multiply_one_bus
from fastucp.kernels.dispatch.program import multiply_transposed as transposed_one_bus
from fastucp.kernels.dispatch.sparse_program import (
    Factor,
    SparseProgram,
    factorize_sparse,
    multiply_sparse,
    solve_sparse,
    transposed_sparse,
)
from fastucp.kernels.jit import by_type, kernel, subroutine
from fastucp.kernels.vectors import add_scaled

# Rows of Iterate.variables. ROOM is upper − X, kept apart so that it never rounds to zero.
X, ROOM, LOWER_PRICE, UPPER_PRICE, THETA, REDUCED, STEP, LOWER_STEP, UPPER_STEP, SCRATCH = range(10)
VARIABLE_ROWS = 10
# Rows of Iterate.rows.
Y, RESIDUAL, RHS, Y_STEP = range(4)
ROW_ROWS = 4

_RESIDUAL_MW = 1e-6
_RELATIVE_GAP = 1e-10

Program = OneBusProgram | SparseProgram
multiply = by_type({OneBusProgram: multiply_one_bus, SparseProgram: multiply_sparse})
multiply_transposed = by_type({OneBusProgram: transposed_one_bus, SparseProgram: transposed_sparse})
factorize = by_type({OneBusProgram: factorize_one_bus, SparseProgram: factorize_sparse})
solve_normal = by_type({OneBusProgram: solve_one_bus, SparseProgram: solve_sparse})


class Iterate(NamedTuple):
    variables: Floats
    rows: Floats


@kernel
def start_centred(program: Program, point: Iterate, barrier: float) -> None:
    """Put each variable on the central path for the prices in point.rows[Y], ignoring the rows."""
    v = point.variables
    multiply_transposed(program, point.rows[Y], v[SCRATCH])
    for j in range(len(program.upper)):
        upper = program.upper[j]
        reduced = program.cost[j] + 0.5 * program.curvature[j] * upper - v[SCRATCH, j]
        pull = abs(reduced) * upper / (2.0 * barrier)
        near = upper / (1.0 + pull + np.sqrt(1.0 + pull * pull))
        v[X, j], v[ROOM, j] = (near, upper - near) if reduced > 0.0 else (upper - near, near)
        # A variable with next to no range would otherwise get prices near overflow.
        own_barrier = barrier * min(1.0, upper * 1e3)
        v[LOWER_PRICE, j], v[UPPER_PRICE, j] = own_barrier / v[X, j], own_barrier / v[ROOM, j]


@subroutine
def _newton_step(program: Program, factor: Band | Factor, point: Iterate) -> float:
    """Aim each price · distance at what LOWER_STEP and UPPER_STEP hold, and overwrite them with the step.

    Returns the longest share of the step that stays within bounds.
    """
    v, r = point.variables, point.rows
    x, room, lower, upper, theta = v[X], v[ROOM], v[LOWER_PRICE], v[UPPER_PRICE], v[THETA]
    step, lower_step, upper_step, scratch, reduced = (
        v[STEP],
        v[LOWER_STEP],
        v[UPPER_STEP],
        v[SCRATCH],
        v[REDUCED],
    )
    for j in range(len(x)):
        step[j] = theta[j] * (lower_step[j] / x[j] - upper_step[j] / room[j] - reduced[j])
    multiply(program, step, r[RHS])
    for row in range(r.shape[1]):
        r[RHS, row] = r[RESIDUAL, row] - r[RHS, row]
    solve_normal(program, factor, r[RHS], r[Y_STEP])
    multiply_transposed(program, r[Y_STEP], scratch)
    for j in range(len(x)):
        step[j] += theta[j] * scratch[j]
    for j in range(len(x)):
        lower_step[j] = (lower_step[j] - lower[j] * step[j]) / x[j] - lower[j]
    for j in range(len(x)):
        upper_step[j] = (upper_step[j] + upper[j] * step[j]) / room[j] - upper[j]
    for j in range(len(x)):
        primal = max(-step[j] / x[j], step[j] / room[j])
        scratch[j] = max(primal, max(-lower_step[j] / lower[j], -upper_step[j] / upper[j]))
    steepest = 1e-3
    for j in range(len(x)):
        if scratch[j] > steepest:
            steepest = scratch[j]
    return 1.0 / steepest


@kernel
def improve(
    program: Program, factor: Band | Factor, point: Iterate, fixed_cost: float, iterations: int
) -> bool:
    """Take up to `iterations` steps; true once converged. `fixed_cost` scales the tolerance."""
    v, r = point.variables, point.rows
    x, room, lower, upper, theta = v[X], v[ROOM], v[LOWER_PRICE], v[UPPER_PRICE], v[THETA]
    step, lower_step, upper_step, reduced = v[STEP], v[LOWER_STEP], v[UPPER_STEP], v[REDUCED]
    cost, curvature = program.cost, program.curvature
    for _ in range(iterations):
        multiply(program, x, r[RESIDUAL])
        worst = 0.0
        for row in range(r.shape[1]):
            r[RESIDUAL, row] = program.rhs[row] - r[RESIDUAL, row]
            worst = max(worst, abs(r[RESIDUAL, row]))
        multiply_transposed(program, r[Y], reduced)
        gap = mismatch = size = 0.0
        for j in range(len(x)):
            reduced[j] = cost[j] + curvature[j] * x[j] - reduced[j]
        for j in range(len(x)):
            gap += x[j] * lower[j] + room[j] * upper[j]
            mismatch += abs(reduced[j] - lower[j] + upper[j]) * min(x[j], room[j])
            size += abs(cost[j]) * x[j]
        if worst <= _RESIDUAL_MW and gap + mismatch <= _RELATIVE_GAP * (size + fixed_cost):
            return True
        for j in range(len(x)):
            theta[j] = 1.0 / (curvature[j] + lower[j] / x[j] + upper[j] / room[j])
        for j in range(len(x)):
            lower_step[j] = upper_step[j] = 0.0
        factorize(program, theta, factor)

        share = min(1.0, _newton_step(program, factor, point))
        predicted = 0.0
        for j in range(len(x)):
            predicted += (x[j] + share * step[j]) * (lower[j] + share * lower_step[j])
            predicted += (room[j] - share * step[j]) * (upper[j] + share * upper_step[j])
        # The floor lets the rows catch up when the gap has closed first.
        target = max(gap * (predicted / gap) ** 3, 0.01 * _RELATIVE_GAP * (size + fixed_cost)) / (2 * len(x))
        # After a short predictor its second-order term is not to be trusted in full.
        trust = min(1.0, 2.0 * share)
        for j in range(len(x)):
            lower_step[j] = target - trust * step[j] * lower_step[j]
            upper_step[j] = target + trust * step[j] * upper_step[j]

        share = min(1.0, 0.995 * _newton_step(program, factor, point))
        add_scaled(x, share, step)
        add_scaled(room, -share, step)
        add_scaled(lower, share, lower_step)
        add_scaled(upper, share, upper_step)
        add_scaled(r[Y], share, r[Y_STEP])
    return False
