"""A fresh start for the search: settle the largest undecided units by lot, pricing again after each.

Rounding all units at once leaves holes, and repair tends to fill them the same way every time. Here
the rest of the fleet adapts to each choice, so the starts differ in what matters.
"""

import numpy as np

from fastucp.arrays import Commitment
from fastucp.solvers.lagrangian.dual import LagrangianDual

_MOST_STEPS = 8
_ROUNDS_A_STEP = 5
_EVENING_OUT = 0.5  # a power under 1 gives a unit's lighter schedules a better chance


def dive(dual: LagrangianDual, random: np.random.Generator, least_megawatts: float) -> Commitment:
    """It ends when no unit has more than `least_megawatts` undecided, summed over periods."""
    branch = dual.branch()
    for _ in range(_MOST_STEPS):
        weight = branch.bundle.columns["weight"][: len(dual.fleet.units)]
        share_on = np.einsum("ik,ikt->it", weight, branch.bundle.states[: len(weight)])
        undecided = (np.minimum(share_on, 1 - share_on) * branch.fleet.p_max).sum(axis=1)
        if undecided.max() <= least_megawatts:
            break
        unit = int((undecided * random.uniform(0.3, 1.0, len(undecided))).argmax())
        branch.fix(
            unit, int((weight[unit] ** _EVENING_OUT / random.exponential(size=weight.shape[1])).argmax())
        )
        branch.improve(_ROUNDS_A_STEP)
    return branch.draw_commitment(None)
