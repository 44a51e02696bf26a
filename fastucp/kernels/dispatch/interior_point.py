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
from fastucp.kernels.jit import by_type, inline, kernel, subroutine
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
    # A curvature for the steps alone. Without it, a vast variable that is free to move drowns the others.
    damping: float = 0.0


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


@inline
def _longest_share(steepness: Floats) -> float:
    steepest = 1e-3
    for j in range(len(steepness)):
        if steepness[j] > steepest:
            steepest = steepness[j]
    return 1.0 / steepest


@subroutine
def _newton_step(
    program: Program, factor: Band | Factor, point: Iterate, is_linear: bool
) -> tuple[float, float]:
    """Aim each price · distance at what LOWER_STEP and UPPER_STEP hold, and overwrite them with the step.

    Returns the longest shares of it that keep the variables, and the prices, within bounds. Curvature ties
    the two together, so they differ only in a linear program.
    """
    v = point.variables
    r = point.rows
    x, room, lower, upper, theta = v[X], v[ROOM], v[LOWER_PRICE], v[UPPER_PRICE], v[THETA]
    step, lower_step, upper_step = v[STEP], v[LOWER_STEP], v[UPPER_STEP]
    scratch = v[SCRATCH]
    reduced = v[REDUCED]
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
        scratch[j] = max(-step[j] / x[j], step[j] / room[j])
    primal = _longest_share(scratch)
    for j in range(len(x)):
        scratch[j] = max(-lower_step[j] / lower[j], -upper_step[j] / upper[j])
    dual = _longest_share(scratch)
    return (primal, dual) if is_linear else (min(primal, dual), min(primal, dual))


@inline
def _measure(program: Program, point: Iterate, fixed_cost: float) -> tuple[bool, float, float, bool]:
    """Fill the residuals. Returns whether it has converged, the gap, the gap allowed, and if it is linear."""
    v = point.variables
    residual = point.rows[RESIDUAL]
    x, room, lower, upper, reduced = v[X], v[ROOM], v[LOWER_PRICE], v[UPPER_PRICE], v[REDUCED]
    multiply(program, x, residual)
    worst = 0.0
    for row in range(len(residual)):
        residual[row] = program.rhs[row] - residual[row]
        worst = max(worst, abs(residual[row]))
    multiply_transposed(program, point.rows[Y], reduced)
    for j in range(len(x)):
        reduced[j] = program.cost[j] + program.curvature[j] * x[j] - reduced[j]
    gap = mismatch = size = curvature = 0.0
    for j in range(len(x)):
        gap += x[j] * lower[j] + room[j] * upper[j]
        mismatch += abs(reduced[j] - lower[j] + upper[j]) * min(x[j], room[j])
        size += abs(program.cost[j]) * x[j]
        curvature += program.curvature[j]
    allowed = _RELATIVE_GAP * (size + fixed_cost)
    return worst <= _RESIDUAL_MW and gap + mismatch <= allowed, gap, allowed, curvature == 0.0


@kernel
def improve(
    program: Program, factor: Band | Factor, point: Iterate, fixed_cost: float, iterations: int
) -> bool:
    """Take up to `iterations` steps; true once converged. `fixed_cost` scales the tolerance."""
    v = point.variables
    x, room, lower, upper, theta = v[X], v[ROOM], v[LOWER_PRICE], v[UPPER_PRICE], v[THETA]
    step, lower_step, upper_step = v[STEP], v[LOWER_STEP], v[UPPER_STEP]
    for _ in range(iterations):
        converged, gap, allowed, is_linear = _measure(program, point, fixed_cost)
        if converged:
            return True
        for j in range(len(x)):
            theta[j] = 1.0 / (point.damping + program.curvature[j] + lower[j] / x[j] + upper[j] / room[j])
        for j in range(len(x)):
            lower_step[j] = upper_step[j] = 0.0
        factorize(program, theta, factor)
        shares = _newton_step(program, factor, point, is_linear)
        primal = min(1.0, shares[0])
        dual = min(1.0, shares[1])
        predicted = 0.0
        for j in range(len(x)):
            predicted += (x[j] + primal * step[j]) * (lower[j] + dual * lower_step[j])
            predicted += (room[j] - primal * step[j]) * (upper[j] + dual * upper_step[j])
        # The floor lets the rows catch up when the gap has closed first.
        target = max(gap * min(predicted / gap, 1.0) ** 3, 0.01 * allowed) / (2 * len(x))
        # After a short predictor its second-order term is not to be trusted in full.
        trust = min(1.0, 2.0 * min(primal, dual))
        for j in range(len(x)):
            lower_step[j] = target - trust * step[j] * lower_step[j]
            upper_step[j] = target + trust * step[j] * upper_step[j]
        shares = _newton_step(program, factor, point, is_linear)
        primal = min(1.0, 0.995 * shares[0])
        dual = min(1.0, 0.995 * shares[1])
        add_scaled(x, primal, step)
        add_scaled(room, -primal, step)
        add_scaled(lower, dual, lower_step)
        add_scaled(upper, dual, upper_step)
        add_scaled(point.rows[Y], dual, point.rows[Y_STEP])
    return False
