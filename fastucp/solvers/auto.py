"""The default method on one bus: multipliers for the bound, then the searches that they guide.

docs/search.md describes the stages. Each runs only if those before it leave something to gain.
"""

from fastucp.solvers.compiling import compiling_on_two_cores
from fastucp.solvers.infeasibility.dual_ray import require_no_ray
from fastucp.solvers.infeasibility.feasibility_milp import find_any_schedule
from fastucp.solvers.lagrangian.cuts import tighten_bound
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.beam import Trust, offer_beam
from fastucp.solvers.search.fine_periods import search_for
from fastucp.solvers.search.long_horizon import solve_in_windows
from fastucp.solvers.search.params import DEFAULTS, SearchParams
from fastucp.solvers.search.repair import offer_repair
from fastucp.solvers.search.restarts import Search
from fastucp.solvers.search.walker import offer_long_walk
from fastucp.solvers.solve_state import SolveState

# Prices say least about the tiniest cases, and HiGHS settles those in milliseconds.
_MOST_CELLS_TO_PROVE = 80


def solve(state: SolveState, params: SearchParams = DEFAULTS) -> None:
    dual = price_and_search(state, params)
    if state.fleet.p_max.size <= _MOST_CELLS_TO_PROVE and not state.should_stop():
        from fastucp.solvers.milp.proof import close_gap

        close_gap(state, dual)


def price_and_search(state: SolveState, params: SearchParams = DEFAULTS) -> LagrangianDual:
    """Returns the dual with the highest bound."""
    params = search_for(state.case.period_hours, params)
    if joined := solve_in_windows(state, params):
        return joined
    with compiling_on_two_cores(state):
        dual = LagrangianDual(state)
        dual.improve()
        require_no_ray(state, dual)
        trust = (
            offer_beam(state, dual, params.beam) if dual.rounds and not state.should_stop() else Trust.NONE
        )
        tight = tighten_bound(state, dual) if state.best else None
    if dual.rounds and trust is not Trust.FULL and not state.should_stop():
        tight = _anneal(state, dual, tight, trust, params)
    if state.best is None:
        _try_harder(state, dual, params)
        if dual.rounds and state.best:
            tight = _anneal(state, dual, None, Trust.NONE, params)
    if dual.cut_short and state.best and not state.should_stop():
        dual.improve()
        tight = _anneal(state, dual, None, Trust.NONE, params)
    return tight or dual


def _try_harder(state: SolveState, dual: LagrangianDual, params: SearchParams) -> None:
    if dual.rounds and not state.out_of_time():
        offer_long_walk(state, dual, params)
    if state.best is None and (commitment := find_any_schedule(state)) is not None:
        state.offer(commitment)


def _anneal(
    state: SolveState, dual: LagrangianDual, tight: LagrangianDual | None, trust: Trust, params: SearchParams
) -> LagrangianDual:
    """`tight` is the dual with cuts. If there is none yet, it is made once there is a schedule."""
    before = state.cost
    starts = [state.best.commitment] * (2 if trust is Trust.FAIR else 1) if state.best else []
    offer_repair(state, dual)
    search = Search(state, dual, params)
    search.descend(starts)
    tight = tight or tighten_bound(state, dual)
    has_gained = state.cost < before - params.restarts.agreement * abs(before)
    gap_is_wide = state.cost - state.bound > params.beam.wide_gap * abs(state.cost)
    confirmed = trust is Trust.FAIR and not has_gained and not gap_is_wide
    if not confirmed and state.fleet.p_max.size > _MOST_CELLS_TO_PROVE:
        search.restart(tight)
    return tight
