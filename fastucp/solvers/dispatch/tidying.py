"""Choosing, among the optimal answers of a program, the one that a reader would expect.

An interior-point method ends in the middle of them. There a store charges and discharges at once whenever
power is free, awards pass their requirement, and a price that has no upper limit is absurdly high.
"""

from collections.abc import Callable

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.dispatch.program import fill_residual
from fastucp.kernels.resources import LINK, SHED, STORE_AWARD
from fastucp.solvers.dispatch.answer import Dispatch, Resources
from fastucp.solvers.dispatch.barrier import Scale, Solution, minimize, typical_piece
from fastucp.solvers.dispatch.drafting import DispatchProgram
from fastucp.solvers.problem.data import ProblemData

_ROUNDING_MW = 1e-6
_TIE = 1e-7  # a reduced cost under this share of a typical price is none
_LEEWAY = 1e-5  # of a typical piece
_FINE_GAP = 1e-12


def may_be_wasteful(data: ProblemData, found: Resources) -> bool:
    amounts = np.minimum(found.charge, found.discharge), found.awards, found.output[_wasteful_offers(data)]
    return any(table.any() for table in amounts)


def _wasteful_offers(data: ProblemData) -> Ints:
    """Stores' awards, and one-way links, around a loop of which power may circle."""
    is_one_way = (data.offer_kinds == LINK) & (data.offers.low == 0).all(axis=1)
    return data.first_offer + np.flatnonzero(
        (data.offer_kinds == STORE_AWARD) | (is_one_way & (is_one_way.sum() > 1))
    )


def least_waste(
    data: ProblemData, drafted: DispatchProgram, solution: Solution, scale: Scale, give_up: Callable[[], bool]
) -> Solution:
    """Of the answers that cost the same, the one with the least charging, awards and circling."""
    program, cells = drafted.program, drafted.cells
    matrix = program.matrix
    waste = np.zeros(len(matrix.sums) + 1)
    waste[cells["second"][data.first_store : data.first_offer]] = 1.0
    waste[cells["main"][_wasteful_offers(data)]] = 1.0
    waste[drafted.award_columns] = 1.0
    x = solution.x
    is_tied = (np.abs(solution.reduced_costs) < _TIE * scale.price) & (program.curvature == 0)
    free = np.flatnonzero(is_tied & (x > 0) & (x < program.upper))
    columns = matrix.column_of[free]
    face = program._replace(
        cost=waste[columns],
        curvature=np.zeros(len(free)),
        upper=program.upper[free],
        rhs=np.zeros(len(program.rhs)),
        matrix=matrix._replace(column_of=columns),
    )
    rhs = np.empty(len(program.rhs))
    fill_residual(face, x[free], rhs)
    size = Scale(1.0, float(x[free] @ face.cost) + 1.0)
    tidied = minimize(face._replace(rhs=-rhs), drafted.factor, np.zeros(len(rhs)), size, give_up)
    if not tidied.converged:
        return solution
    x = x.copy()
    x[free] = tidied.x
    return solution._replace(x=x)


def may_be_inflated(data: ProblemData, found: Dispatch) -> bool:
    """Whether any multiplier is beyond the marginal cost of all that is running."""
    fleet = data.fleet
    units = fleet.units
    owner = np.repeat(np.arange(len(units)), units["end_segment"] - units["first_segment"])
    taken = np.minimum(found.output.max(axis=1)[owner] - fleet.segments["start"], fleet.segments["width"])
    marginal = fleet.segments["slope"] + 2 * units["quadratic"][owner] * taken
    marginal += np.maximum(data.extras.cost_linear.max(axis=1), 0.0)[owner]
    used = found.resources.output[data.first_offer :] > data.offers.low + _ROUNDING_MW
    of_offers = np.abs(data.offers.cost[used & (data.offer_kinds[:, None] < SHED)])
    dearest = max(marginal[taken > _ROUNDING_MW].max(initial=0.0), of_offers.max(initial=0.0))
    return bool(np.abs(found.resources.multipliers).max() > (1 + 1e-6) * dearest + 1e-9)


def least_prices(
    drafted: DispatchProgram, guess: Floats, scale: Scale, give_up: Callable[[], bool]
) -> Solution:
    """Let every row be missed by a hair for nothing. That picks the smallest multipliers that are optimal."""
    program = drafted.program
    paid = drafted.first_slack + np.flatnonzero(program.cost[drafted.first_slack :] > 0)
    nothing = np.zeros(len(paid))
    leeway = _LEEWAY * typical_piece(program)
    eased = program._replace(
        cost=np.concatenate([program.cost, nothing]),
        curvature=np.concatenate([program.curvature, nothing]),
        upper=np.concatenate([program.upper, nothing + max(leeway, 100 * _ROUNDING_MW)]),
        matrix=program.matrix._replace(
            column_of=np.append(program.matrix.column_of, program.matrix.column_of[paid])
        ),
    )
    solution = minimize(eased, drafted.factor, guess, scale, give_up, gap=_FINE_GAP)
    return solution._replace(x=solution.x[: len(program.cost)])
