"""Rounding the dual's convex combination to a commitment, at once or by a dive."""

from dataclasses import replace

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints, Records
from fastucp.kernels.rows import Rows
from fastucp.solvers.lagrangian.dual import LagrangianDual

_MOST_STEPS = 10
_MOST_TRIES = 3  # at fixing one unit
_HARMLESS_SHARE_OF_GAP = 0.1  # a step that raises the bound by more is tried another way
_ROUNDS_A_STEP = 4
_BALANCING_PASSES = 3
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
    first = dual.master.first_copies
    return np.bincount(first, stake, len(first)).astype(np.float64)


def dive(
    dual: LagrangianDual, limits: Rows, to_beat: float, random: np.random.Generator, least_megawatts: float
) -> LagrangianDual:
    """Fix the most undecided units by lot, pricing again after each, so that the rest adapt.

    It ends when no unit has more at stake than `least_megawatts` of capacity for a period.
    `limits` are those that earlier roundings broke, though the convex combination may keep them.
    """
    branch = dual.branch()
    # A step that overshoots leaves the bound where it was, and so hides what a fixing costs.
    branch.parameters = replace(dual.parameters, master_sweeps=15, master_accuracy=0.3, shrinkage=0.5)
    if len((new := limits.where(~np.isin(limits.keys(), dual.rows.keys()))).table):
        branch.change_rows(np.arange(len(dual.prices)), new)
    harmless = _HARMLESS_SHARE_OF_GAP * (to_beat - dual.bound)
    for _ in range(_MOST_STEPS):
        undecided = _undecided(branch)
        if undecided.max() <= _WORTH_OF_CAPACITY * dual.price_scale * least_megawatts:
            break
        unit = int((undecided * random.uniform(0.3, 1.0, len(undecided))).argmax())
        tried = []
        for column in _columns_by_lot(branch.bundle.columns[unit], random)[:_MOST_TRIES]:
            tried.append(branch.branch())
            tried[-1].fix(unit, column)
            tried[-1].improve(_ROUNDS_A_STEP)
            if tried[-1].bound <= branch.bound + harmless:
                break
        branch = min(tried, key=lambda each: each.bound)
    return branch


def _columns_by_lot(columns: Records, random: np.random.Generator) -> list[int]:
    """One for each on/off schedule that has weight."""
    score = columns["weight"] ** _EVENING_OUT / random.exponential(size=len(columns))
    order = np.argsort(-score)[: np.count_nonzero(score)]
    firsts = np.unique(columns["pattern"][order], return_index=True)[1]
    return [int(column) for column in order[np.sort(firsts)]]


def balanced_rounding(dual: LagrangianDual, random: np.random.Generator) -> Commitment:
    """A schedule for each unit from its columns, such that their errors in the priced rows cancel out.

    Rounded one by one, a crowd of like units could all go the same way.
    """
    bundle = dual.bundle
    commitment = dual.draw_commitment(random)
    is_drawn = (bundle.states[: len(commitment)] == commitment[:, None]).all(axis=2)
    undecided = np.flatnonzero((bundle.columns["weight"][: len(commitment)] * ~is_drawn).any(axis=1))
    first = dual.master.first_copies
    undecided = undecided[first[undecided] == undecided]
    importance = np.sqrt(dual.master.priced.steps) * dual.has_price()
    total = np.zeros(len(importance))
    options = {i: _rounding_errors(dual, i, importance) for i in undecided.tolist()}
    chosen = {i: int(is_drawn[i, columns].argmax()) for i, (columns, _, _) in options.items()}
    for i, (_, rows, errors) in options.items():
        total[rows] += errors[chosen[i]]
    for _ in range(_BALANCING_PASSES):
        for i in random.permutation(undecided):
            columns, rows, errors = options[i]
            trials = total[rows] - errors[chosen[i]] + errors
            chosen[i] = int((trials * trials).sum(axis=1).argmin())
            total[rows] = trials[chosen[i]]
            commitment[i] = bundle.states[i, columns[chosen[i]]]
    return commitment[first]


def _rounding_errors(dual: LagrangianDual, i: int, importance: Floats) -> tuple[Ints, Ints, Floats]:
    """The unit's columns that have weight, its rows, and what keeping to the states of each adds to those."""
    own = dual.bundle.columns[i]
    columns = np.flatnonzero(own["weight"])
    weight, pattern = own["weight"][columns], own["pattern"][columns]
    alike = (pattern[:, None] == pattern) * weight
    rows, activities = dual.master.activities(i)
    change = alike / alike.sum(axis=1, keepdims=True) - weight
    return columns, rows, change @ activities[columns] * importance[rows]
