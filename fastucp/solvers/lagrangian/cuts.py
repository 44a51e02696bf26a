"""Tightening the bound with rounding cuts on each period's capacity.

The dual may run a third of a unit, which no schedule can. A cut is a row that every schedule keeps but
that fraction breaks. To a unit it is only a price on being on, on starting and on stopping.
"""

import numpy as np

from fastucp.kernels.rows import CUT_ROW
from fastucp.solvers.lagrangian.dual import LagrangianDual, gets_cuts
from fastucp.solvers.lagrangian.lazy_rows import broken_limits
from fastucp.solvers.lagrangian.parameters import CUTS, CutParameters
from fastucp.solvers.lagrangian.separation import Separator
from fastucp.solvers.solve_state import SolveState

_ROUNDS_A_SCREENING = 3  # for the line limits that the cuts push the combination over


def tighten_bound(
    state: SolveState, dual: LagrangianDual, parameters: CutParameters = CUTS
) -> LagrangianDual:
    """Add cuts for as long as they close the gap to the best schedule. `dual` itself is left as it is.

    Returns the dual with the cuts, and leaves those that bind in `state.cuts`.
    """
    if state.best is None or not dual.rounds or state.should_stop():
        return dual
    is_narrow = state.cost - dual.bound < parameters.narrow_gap * abs(state.cost)
    if not gets_cuts(state.data, 0.5 if is_narrow else 1.0):
        return dual
    separator = Separator(state)
    tight = dual.copy(parameters.bundle)
    tight.stage = "cuts"
    bounds = [tight.bound]
    for _ in range(parameters.most_rounds):
        added = separator.cuts(tight.master)
        if len(bounds) % _ROUNDS_A_SCREENING == 0:
            added = added.joined(broken_limits(tight))
        if not len(added.table) and (tight.converged or len(bounds) == 1):
            break
        tight.change_rows(np.flatnonzero((tight.rows.table["kind"] != CUT_ROW) | tight.has_price()), added)
        tight.improve(parameters.steps_a_round)
        bounds.append(tight.bound)
        if state.should_stop() or _has_stalled(bounds, tight.promised, state.cost, parameters):
            break
    state.cuts = tight.rows.where((tight.rows.table["kind"] == CUT_ROW) & (tight.prices > 0))
    return tight


def _has_stalled(bounds: list[float], promised: float, cost: float, parameters: CutParameters) -> bool:
    """Steps overshoot while the bundle learns what new cuts do, so a high promise buys more patience."""
    enough = parameters.least_gain * (cost - bounds[-1])
    rounds = parameters.patience * (2 if promised > 2 * enough else 1)
    return len(bounds) > rounds + 1 and bounds[-1] - bounds[-1 - rounds] < enough
