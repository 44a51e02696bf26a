"""The default method: prices for the bound, then the searches that they guide."""

from fastucp.solvers.compiling import compiling_search_aside
from fastucp.solvers.infeasibility.feasibility_milp import find_any_schedule
from fastucp.solvers.lagrangian.cuts import tighten_bound
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.beam import Trust, offer_beam
from fastucp.solvers.search.repair import offer_repair
from fastucp.solvers.search.restarts import Search
from fastucp.solvers.solve_state import SolveState

# Prices say least about the tiniest cases, and HiGHS settles those in milliseconds.
_MOST_CELLS_TO_PROVE = 80


def solve(state: SolveState) -> None:
    dual = price_and_search(state)
    if state.fleet.p_max.size <= _MOST_CELLS_TO_PROVE and not state.should_stop():
        from fastucp.solvers.milp.proof import close_gap

        close_gap(state, dual)


def price_and_search(state: SolveState) -> LagrangianDual:
    with compiling_search_aside(state):
        dual = LagrangianDual(state)
        dual.improve()
        trust = offer_beam(state, dual) if dual.rounds and not state.should_stop() else Trust.NONE
        tight = tighten_bound(state, dual)
    search = None
    if dual.rounds and trust is not Trust.FULL and not state.should_stop():
        starts = [state.best.commitment] * (2 if trust is Trust.FAIR else 1) if state.best else []
        offer_repair(state, dual)
        search = Search(state, dual)
        search.climb(starts, seconded=trust is Trust.FAIR)
    if state.best is None and (commitment := find_any_schedule(state)) is not None:
        state.offer(commitment)
        if search and state.best:
            search.climb([commitment, commitment])
    if dual.cut_short and state.best and not state.should_stop():
        dual.improve()
        Search(state, dual).climb([state.best.commitment])
    return tighten_bound(state, dual) if tight is dual else tight
