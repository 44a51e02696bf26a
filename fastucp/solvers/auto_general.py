"""The default method for a case that is more than a fleet on one bus: the bound, then the search."""

import numpy as np

from fastucp.solvers.benders.restarts import Restarts
from fastucp.solvers.infeasibility.dual_ray import require_no_ray
from fastucp.solvers.infeasibility.feasibility_milp import find_any_schedule
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.lazy_rows import raise_bound
from fastucp.solvers.solve_state import SolveState

# Prices say least about the tiniest cases, and HiGHS settles those in milliseconds.
_MOST_CELLS_TO_PROVE = 150
_GAIN_WHILE_FINDING_LIMITS = 3e-3


def solve(state: SolveState) -> None:
    dual = price_and_search(state)
    if state.fleet.p_max.size <= _MOST_CELLS_TO_PROVE and not state.should_stop():
        from fastucp.solvers.milp.proof import close_gap

        close_gap(state, dual)


def price_and_search(state: SolveState) -> LagrangianDual:
    dual = LagrangianDual(state)
    if _dispatch_if_forced(state, dual):
        return dual
    raise_bound(state, dual)
    require_no_ray(state, dual)
    search = None
    if dual.rounds and not state.should_stop():
        search = Restarts(state, dual, [state.best.commitment] if state.best else [])
        search.run()
    if state.best is None and (commitment := find_any_schedule(state)) is not None:
        state.offer(commitment)
        if search and state.best:
            search = Restarts(state, dual, [commitment, commitment])
            search.run()
    return (search and search.tight) or dual


def _dispatch_if_forced(state: SolveState, dual: LagrangianDual) -> bool:
    """If no unit has a choice, one dispatch is the optimum, and its own proof."""
    fleet = state.fleet
    if (fleet.may_run & fleet.may_rest).any():
        return False
    if state.data.network:
        raise_bound(state, dual, _GAIN_WHILE_FINDING_LIMITS)  # the quickest way to the limits that bind
    state.report("dispatch")
    state.offer(fleet.may_run.astype(np.int8), is_last=True)
    if state.best:
        state.raise_bound(state.cost)
    return state.best is not None
