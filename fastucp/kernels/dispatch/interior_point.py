"""Mehrotra's predictor-corrector method on a dispatch program."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastucp.arrays import Floats, Singles
from fastucp.kernels.dispatch.cholesky import factorize, solve
from fastucp.kernels.dispatch.program import Program, fill_residual, multiply_transposed
from fastucp.kernels.dispatch.tape import Factor
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.vectors import add_scaled

# Rows of Iterate.variables. ROOM is upper − X, kept apart so that it never rounds to zero.
X, ROOM, LOWER_PRICE, UPPER_PRICE, REDUCED, THETA, STEP, LOWER_STEP, UPPER_STEP, PUSH = range(10)
VARIABLE_ROWS = 10

_RESIDUAL_MW = 1e-6


class Iterate(NamedTuple):
    variables: Floats
    y: Floats
    y_step: Floats
    steepness: (
        Singles  # (2, pieces): the share of its distance to a bound that a step takes, and of its price
    )
    steepness_bits: NDArray[np.int32]  # the same memory; a maximum of whole numbers vectorises
    # A curvature for the steps alone. Without it, a vast variable that is free to move drowns the others.
    damping: float
    is_linear: bool


@subroutine
def _fill_reduced(program: Program, point: Iterate) -> None:
    x = point.variables[X]
    reduced = point.variables[REDUCED]
    multiply_transposed(program, point.y, reduced)
    for j in range(len(x)):
        reduced[j] = program.cost[j] + program.curvature[j] * x[j] - reduced[j]


@kernel
def start_centred(program: Program, point: Iterate, barrier: float) -> None:
    """Put each variable on the central path for the prices in `point.y`, ignoring the rows."""
    v = point.variables
    for j in range(len(program.upper)):
        v[X, j] = 0.5 * program.upper[j]
    _fill_reduced(program, point)
    for j in range(len(program.upper)):
        upper = program.upper[j]
        pull = abs(v[REDUCED, j]) * upper / (2.0 * barrier)
        near = upper / (1.0 + pull + np.sqrt(1.0 + pull * pull))
        v[X, j], v[ROOM, j] = (near, upper - near) if v[REDUCED, j] > 0.0 else (upper - near, near)
        # A variable with next to no range would otherwise get prices near overflow.
        own_barrier = barrier * min(1.0, upper * 1e3)
        v[LOWER_PRICE, j] = own_barrier / v[X, j]
        v[UPPER_PRICE, j] = own_barrier / v[ROOM, j]


@inline
def _longest_share(point: Iterate, side: int) -> float:
    bits = point.steepness_bits[side]
    highest = np.int32(0)
    for j in range(len(bits)):
        highest = max(highest, bits[j])
    bits[0] = highest
    return 1.0 / max(float(point.steepness[side, 0]), 1e-3)


@subroutine
def _newton_step(program: Program, factor: Factor, point: Iterate) -> tuple[float, float]:
    """Aim each price · distance at what LOWER_STEP and UPPER_STEP hold, and overwrite them with the step.

    Returns the longest shares of it that keep the variables, and the prices, within bounds. Curvature ties
    the two together, so they differ only in a linear program.
    """
    v = point.variables
    x, room, lower, upper, theta = v[X], v[ROOM], v[LOWER_PRICE], v[UPPER_PRICE], v[THETA]
    step, lower_step, upper_step, push, reduced = v[STEP], v[LOWER_STEP], v[UPPER_STEP], v[PUSH], v[REDUCED]
    for j in range(len(x)):
        step[j] = theta[j] * (lower_step[j] / x[j] - upper_step[j] / room[j] - reduced[j])
    for j in range(len(x)):
        push[j] = x[j] + step[j]
    fill_residual(program, push, point.y_step)
    solve(factor, point.y_step)
    multiply_transposed(program, point.y_step, push)
    for j in range(len(x)):
        step[j] += theta[j] * push[j]
    for j in range(len(x)):
        lower_step[j] = (lower_step[j] - lower[j] * step[j]) / x[j] - lower[j]
    for j in range(len(x)):
        upper_step[j] = (upper_step[j] + upper[j] * step[j]) / room[j] - upper[j]
    of_variables, of_prices = point.steepness[0], point.steepness[1]
    for j in range(len(x)):
        of_variables[j] = abs(step[j]) / (x[j] if step[j] < 0.0 else room[j])
    for j in range(len(x)):
        of_prices[j] = max(-lower_step[j] * upper[j], -upper_step[j] * lower[j]) / (lower[j] * upper[j])
    primal = _longest_share(point, 0)
    dual = _longest_share(point, 1)
    return (primal, dual) if point.is_linear else (min(primal, dual), min(primal, dual))


@inline
def _measure(program: Program, point: Iterate) -> tuple[float, float, float]:
    """The duality gap, what the prices' mismatch adds to that, and the size of the cost."""
    v = point.variables
    x, room, lower, upper, reduced = v[X], v[ROOM], v[LOWER_PRICE], v[UPPER_PRICE], v[REDUCED]
    gap = mismatch = size = 0.0
    for j in range(len(x)):
        gap += x[j] * lower[j] + room[j] * upper[j]
        mismatch += abs(reduced[j] - lower[j] + upper[j]) * min(x[j], room[j])
        size += abs(program.cost[j]) * x[j]
    return gap, mismatch, size


@inline
def _keeps_the_rows(program: Program, point: Iterate) -> bool:
    fill_residual(program, point.variables[X], point.y_step)
    kept = 0
    for residual in point.y_step:
        kept += abs(residual) <= _RESIDUAL_MW
    return kept == len(point.y_step)


@kernel
def improve(
    program: Program, factor: Factor, point: Iterate, tolerance: float, fixed_cost: float, iterations: int
) -> int:
    """Take up to `iterations` steps. Returns how many it took to converge, or -1 if it has not.

    The duality gap closes to `tolerance` of the cost plus `fixed_cost`.
    """
    v = point.variables
    x, room, lower, upper, theta = v[X], v[ROOM], v[LOWER_PRICE], v[UPPER_PRICE], v[THETA]
    step, lower_step, upper_step, push, reduced = v[STEP], v[LOWER_STEP], v[UPPER_STEP], v[PUSH], v[REDUCED]
    _fill_reduced(program, point)
    for taken in range(iterations):
        gap, mismatch, size = _measure(program, point)
        allowed = tolerance * (size + fixed_cost)
        if gap + mismatch <= allowed and _keeps_the_rows(program, point):
            return taken
        for j in range(len(x)):
            area = x[j] * room[j]
            theta[j] = area / (
                (point.damping + program.curvature[j]) * area + lower[j] * room[j] + upper[j] * x[j]
            )
        for j in range(len(x)):
            lower_step[j] = upper_step[j] = 0.0
        factorize(program, theta, factor)
        shares = _newton_step(program, factor, point)
        primal = min(1.0, shares[0])
        dual = min(1.0, shares[1])
        predicted = 0.0
        for j in range(len(x)):
            predicted += (x[j] + primal * step[j]) * (lower[j] + dual * lower_step[j])
            predicted += (room[j] - primal * step[j]) * (upper[j] + dual * upper_step[j])
        left = min(abs(predicted) / gap, 1.0)
        # The floor lets the rows catch up when the gap has closed first.
        target = max(gap * left**3, 0.01 * allowed) / (2 * len(x))
        # After a short predictor its second-order term is not to be trusted in full.
        trust = min(1.0, 2.0 * min(primal, dual))
        for j in range(len(x)):
            lower_step[j] = target - trust * step[j] * lower_step[j]
            upper_step[j] = target + trust * step[j] * upper_step[j]
        shares = _newton_step(program, factor, point)
        nearly = 1.0 - min(max(0.1 * left, 1e-4), 5e-3)
        primal = min(1.0, nearly * shares[0])
        dual = min(1.0, nearly * shares[1])
        add_scaled(x, primal, step)
        add_scaled(room, -primal, step)
        add_scaled(lower, dual, lower_step)
        add_scaled(upper, dual, upper_step)
        add_scaled(point.y, dual, point.y_step)
        for j in range(len(x)):
            reduced[j] += primal * program.curvature[j] * step[j] - dual * push[j]
    return -1
