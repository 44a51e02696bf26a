"""Tightening the bound with rounding cuts on each period's capacity.

The dual may run a third of a unit, which no schedule can. A cut is a row that every schedule keeps but
that fraction breaks. To a unit it is only a price on being on, on starting and on stopping.
"""

from dataclasses import replace

import numpy as np

from fastucp.kernels.rows import CUT_ROW
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.parameters import CUTS, GENERAL_CUTS, CutParameters
from fastucp.solvers.lagrangian.separation import Separator
from fastucp.solvers.solve_state import SolveState

_ROUNDS_A_SCREENING = 3  # for the line limits that the cuts push the combination over


def tighten_bound(
    state: SolveState, dual: LagrangianDual, parameters: CutParameters | None = None
) -> LagrangianDual:
    """Add cuts for as long as they close the gap to the best schedule. `dual` itself is left as it is.

    Returns the dual with the cuts, and leaves the hard ones that bind in `state.cuts`.
    """
    parameters = parameters or (CUTS if state.data.fleet_is_whole else GENERAL_CUTS)
    if state.best is None or not dual.rounds or state.should_stop():
        return dual
    # On one bus the cuts serve only the bound. Elsewhere they guide the search too.
    if state.fleet.p_max.size > parameters.most_cells or (
        state.data.fleet_is_whole and not state.wants_bound
    ):
        return dual
    separator = Separator(state.data)
    columns = max(parameters.bundle.columns, dual.parameters.columns)
    tight = dual.copy(replace(parameters.bundle, columns=columns))
    tight.stage = "cuts"
    bounds = [tight.bound]
    for _ in range(parameters.most_rounds):
        added = separator.cuts(tight)
        if state.data.network and len(bounds) % _ROUNDS_A_SCREENING == 0:
            from fastucp.solvers.lagrangian.lazy_rows import broken_limits

            added = added.joined(broken_limits(tight))
        if not len(added.table) and (tight.converged or len(bounds) == 1):
            break
        tight.change_rows(np.flatnonzero((tight.rows.table["kind"] != CUT_ROW) | tight.has_price()), added)
        tight.improve(parameters.steps_a_round)
        bounds.append(tight.bound)
        # The first steps may all overshoot, while the bundle learns what the cuts do.
        gained = (
            bounds[-1] - bounds[-1 - parameters.patience] if len(bounds) > parameters.patience + 2 else np.inf
        )
        if state.should_stop() or gained < parameters.least_gain * (state.cost - tight.bound):
            break
    table = tight.rows.table
    state.cuts = tight.rows.where(
        (table["kind"] == CUT_ROW) & (tight.prices > 0) & np.isinf(table["penalty"])
    )
    return tight
