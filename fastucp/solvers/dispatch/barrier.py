"""Running the interior-point method on a program, in stints between which it may be given up."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.dispatch import interior_point as ipm
from fastucp.kernels.dispatch.program import Program, fill_residual
from fastucp.kernels.dispatch.tape import Factor

GAP = 1e-10  # as a share of the cost
_NEAR_START = 0.3
_FAR_START = 30.0
_MOST_ITERATIONS = 150
# A try before the last is dropped if after the trial the rows still miss this share of what they did.
_SLOW_SHARE = 0.2
_TRIAL_ITERATIONS = 8
_DAMPING = 3e-9  # in typical prices over a typical piece
_VALUES_A_CALL = 2_000_000
_NEARLY_AT_A_BOUND_MW = (2e-6, 2e-8)
_RESIDUAL_MW = 3e-6
# In a typical piece over a typical price. A row whose variables are all at their bounds has far less.
_PIVOT_OF_A_FREE_ROW = 1e-3


class Scale(NamedTuple):
    price: float  # a typical one
    cost: float  # the duality gap closes to a share of this plus the program's own cost
    soft: float = 0.0  # the highest price of an offer or a soft row


class Solution(NamedTuple):
    x: Floats
    y: Floats
    reduced_costs: Floats
    converged: bool
    has_unique_prices: bool = False


def minimize(
    program: Program,
    factor: Factor,
    guess: Floats,
    scale: Scale,
    give_up: Callable[[], bool],
    is_near: bool = False,
    gap: float = GAP,
) -> Solution:
    """`guess` is at the multipliers, and `is_near` if it is likely to be good."""
    upper = program.upper
    size = typical_piece(program)
    steepness = np.empty((2, max(len(upper), 1)), np.float32)
    point = ipm.Iterate(
        np.empty((ipm.VARIABLE_ROWS, len(upper))),
        np.empty(len(guess)),
        np.empty(len(guess)),
        steepness,
        steepness.view(np.int32),
        _DAMPING * scale.price / max(size, 1.0),
        not program.curvature.any(),
    )
    work = (
        len(factor.values)
        + len(factor.work) * 10
        + 10 * len(program.matrix.values)
        + 10 * len(program.lines.factors)
    )
    stint = min(max(_VALUES_A_CALL // (work + 1), 1), _TRIAL_ITERATIONS)
    converged = False
    barriers = _barriers(program, scale, is_near)
    for barrier in barriers:
        point.y[:] = guess
        ipm.start_centred(program, point, barrier * size)
        too_much = _SLOW_SHARE * (_missed(program, point.variables[ipm.X]).sum() + 1.0)
        for done in range(stint, _MOST_ITERATIONS, stint):
            if give_up() or (converged := ipm.improve(program, factor, point, gap, scale.cost, stint) >= 0):
                break
            is_on_trial = done >= _TRIAL_ITERATIONS and barrier < barriers[-1]
            if is_on_trial and not _missed(program, point.variables[ipm.X]).sum() <= too_much:
                break
        if converged or give_up():
            break
    x = point.variables[ipm.X]
    if converged:
        is_unique = _least_pivot(factor) > _PIVOT_OF_A_FREE_ROW * size / scale.price
        return Solution(_snapped(program, x), point.y, point.variables[ipm.REDUCED], True, is_unique)
    x, y = (np.nan_to_num(table, posinf=0.0, neginf=0.0) for table in (x, point.y))
    return Solution(x, y, np.zeros(len(x)), False)


def typical_piece(program: Program) -> float:
    sample = np.sort(program.upper[:: 1 + len(program.upper) // 101])
    return float(sample[len(sample) // 2]) if len(sample) else 1.0


def _least_pivot(factor: Factor) -> float:
    """Of the last factorization."""
    own = factor.supernode_of
    first, start, height = (factor.supernodes[key][own] for key in ("first", "first_value", "height"))
    inverse_roots = factor.values[start + (np.arange(len(own)) - first) * (height + 1)]
    return float(inverse_roots.max()) ** -2 if len(own) and inverse_roots.min() > 0 else 0.0


def _missed(program: Program, x: Floats) -> Floats:
    residual = np.empty(len(program.rhs))
    fill_residual(program, x, residual)
    return np.abs(residual)


def _snapped(program: Program, x: Floats) -> Floats:
    """Turn 199.9999999 into 200, if the rows can spare it."""
    nearest = np.where(x > 0.5 * program.upper, program.upper, 0.0)
    distance = np.abs(x - nearest)
    for limit in _NEARLY_AT_A_BOUND_MW:
        snapped = np.where(distance < limit, nearest, x)
        if _missed(program, snapped).max(initial=0.0) <= _RESIDUAL_MW:
            return snapped
    return x.copy()


def _barriers(program: Program, scale: Scale, is_near: bool) -> list[float]:
    """The prices to start from in turn. A high start is slower, but copes with prices far from the guess."""
    first = (_NEAR_START if is_near else _FAR_START) * scale.price
    dearest = float(program.cost.max(initial=scale.price))
    is_between = _FAR_START * first < scale.soft < dearest / _FAR_START
    return [first, *[_NEAR_START * scale.soft] * is_between, _FAR_START * max(dearest, first)]
