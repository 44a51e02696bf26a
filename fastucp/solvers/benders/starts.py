"""Where a line of search begins: a rounding of the dual's convex combination."""

import math
from dataclasses import replace

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.kernels.rows import OUTPUT
from fastucp.solvers.benders.period_tables import matching
from fastucp.solvers.dispatch.general import GeneralDispatch, Resources
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.lagrangian.dual import LagrangianDual

_MOST_STEPS = 10
_ROUNDS_A_STEP = 4
_WORTH_OF_CAPACITY = 0.1  # in typical prices
_EVENING_OUT = 0.5  # a power under 1 gives a unit's lighter schedules a better chance


def share_on(dual: LagrangianDual) -> Floats:
    units = len(dual.fleet.units)
    share: Floats = np.einsum("ik,ikt->it", dual.bundle.columns["weight"][:units], dual.bundle.states[:units])
    return share


def _undecided(dual: LagrangianDual) -> Floats:
    """For each unit, about the money that rounding it puts at stake: its fractional starts and capacity."""
    fleet = dual.fleet
    share = share_on(dual)
    starts = np.maximum(np.diff(share, axis=1, prepend=fleet.units["initially_on"][:, None]), 0.0)
    start_cost = np.nan_to_num(fleet.first_start_cost[:, -1], posinf=0.0)
    capacity = (np.minimum(share, 1 - share) * fleet.p_max).sum(axis=1)
    stake: Floats = start_cost * np.minimum(starts, 1 - starts).sum(axis=1)
    stake += _WORTH_OF_CAPACITY * dual.price_scale * capacity
    return stake


def dive(dual: LagrangianDual, random: np.random.Generator, least_megawatts: float) -> LagrangianDual:
    """Fix the most undecided units by lot, pricing again after each, so that the rest adapt.

    It ends when no unit has more at stake than `least_megawatts` of capacity for a period.
    """
    branch = dual.branch()
    branch.parameters = replace(dual.parameters, master_sweeps=15, master_accuracy=0.3, row_growth=1.0)
    for _ in range(_MOST_STEPS):
        weight = branch.bundle.columns["weight"]
        undecided = _undecided(branch)
        if undecided.max() <= _WORTH_OF_CAPACITY * dual.price_scale * least_megawatts:
            break
        unit = int((undecided * random.uniform(0.3, 1.0, len(undecided))).argmax())
        branch.fix(
            unit, int((weight[unit] ** _EVENING_OUT / random.exponential(size=weight.shape[1])).argmax())
        )
        branch.improve(_ROUNDS_A_STEP)
    return branch


def planned(
    priced: LagrangianDual, rounded: LagrangianDual, commitment: Commitment, matrix: RowMatrix
) -> GeneralDispatch:
    """A stand-in for the dispatch of a rounding: the combination's outputs, at the multipliers of `priced`.

    A rounding nearly always misses some row. Its true dispatch would be slow, and bent to that shortfall.
    """
    data = rounded.data
    output = np.concatenate([rounded.combination()[:, OUTPUT], rounded.offer_output()])
    output[: data.first_store] *= commitment / np.maximum(share_on(rounded), 1e-9)
    multipliers = matching(priced.prices, priced.rows, matrix.rows)
    stores = slice(data.first_store, data.first_offer)
    net = output[stores]
    flows = np.maximum(-net, 0.0), np.maximum(net, 0.0), np.zeros(net.shape)
    resources = Resources(output, multipliers, *flows, matrix.prices(OUTPUT, multipliers)[stores], False)
    unknown = np.zeros((6, data.periods))
    return GeneralDispatch(
        commitment,
        output[: data.first_store],
        renewable=unknown[0],
        energy_price=unknown[1],
        reserve_price=unknown[2],
        shortfall=unknown[3:],
        cost=math.inf,
        matrix=matrix,
        resources=resources,
        lacking=np.zeros(len(multipliers)),
    )
