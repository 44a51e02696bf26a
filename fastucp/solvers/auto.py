"""The default method: multipliers for the bound, then the searches that they guide.

docs/method.md describes the stages. Each runs only if those before it leave something to gain.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cached_property

import numpy as np

from fastucp.solvers.compiling import compiling_on_two_cores
from fastucp.solvers.infeasibility.dual_ray import require_no_ray
from fastucp.solvers.infeasibility.feasibility_milp import find_any_schedule
from fastucp.solvers.lagrangian.cuts import tighten_bound
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.lazy_rows import raise_bound
from fastucp.solvers.search.beam import Verdict, offer_beam
from fastucp.solvers.search.repair import offer_repair
from fastucp.solvers.search.restarts import Restarts
from fastucp.solvers.search.walker import offer_long_walk
from fastucp.solvers.solve_state import SolveState

# Prices say least about the tiniest cases, and HiGHS settles those in milliseconds.
_MOST_CELLS_TO_PROVE = 120
_FEWEST_CELLS_FOR_A_STOPGAP = 300_000  # resources × periods
_ROUNDS_FOR_ROUGH_PRICES = 6


class Findings:
    """What the stages hand on to each other, beside the state's best schedule and bound."""

    def __init__(self, state: SolveState) -> None:
        self.state = state
        self.tight: LagrangianDual | None = None  # the dual with cuts
        self.verdict = Verdict.NONE  # the beam's, on the best schedule

    @cached_property
    def dual(self) -> LagrangianDual:
        return LagrangianDual(self.state)


Stage = Callable[[Findings], None]


def forced_dispatch(found: Findings) -> None:
    """If no unit has a choice, one dispatch is the optimum, and its own proof."""
    state = found.state
    if (state.fleet.may_run & state.fleet.may_rest).any():
        return
    state.report("dispatch")
    state.offer(state.fleet.may_run.astype(np.int8), is_last=True)
    if state.best:
        state.raise_bound(state.cost)
        found.verdict = Verdict.FINAL


def stopgap(found: Findings) -> None:
    """A rough schedule from rough prices, where the solve will be long or the time is limited.

    Such prices know nothing of line limits, so on a network the search's first schedule comes sooner.
    """
    state, data = found.state, found.state.data
    is_long = data.resources * data.periods > _FEWEST_CELLS_FOR_A_STOPGAP
    if state.best is None and not data.network and (is_long or state.settings.time_limit is not None):
        found.dual.improve(_ROUNDS_FOR_ROUGH_PRICES)
        if found.dual.rounds:
            offer_repair(state, found.dual)
        state.stopgap = state.best


def prices(found: Findings) -> None:
    raise_bound(found.state, found.dual)
    require_no_ray(found.state, found.dual)


def beam(found: Findings) -> None:
    found.verdict = offer_beam(found.state, found.dual)


def cuts(found: Findings) -> None:
    """After a beam that is trusted. Otherwise the search makes them, once it has a good schedule."""
    if found.verdict is not Verdict.NONE and found.state.wants_bound:
        found.tight = tighten_bound(found.state, found.dual)


def annealing(found: Findings) -> None:
    state = found.state
    if found.verdict is not Verdict.FULL and found.dual.rounds:
        starts = [state.best.commitment] if state.best and state.best is not state.stopgap else []
        starts *= 2 if found.verdict is Verdict.FAIR else 1
        search = Restarts(state, found.dual, starts, found.tight)
        search.run(unless_confirmed=found.verdict is Verdict.FAIR)
        found.tight = search.tight


def last_resorts(found: Findings) -> None:
    """A long walk and then HiGHS, if there is no schedule yet. The annealing takes up what they find."""
    state = found.state
    if state.best is None:
        offer_long_walk(state, found.dual)
        if state.best is None and (commitment := find_any_schedule(state)) is not None:
            state.offer(commitment)
        if state.best:
            annealing(found)


def resumed_prices(found: Findings) -> None:
    """Under a time limit, the prices may have made way for a first schedule."""
    if found.dual.cut_short and found.state.best:
        raise_bound(found.state, found.dual)
        found.tight, found.verdict = None, Verdict.NONE
        annealing(found)


STAGES: Sequence[Stage] = (
    forced_dispatch,
    stopgap,
    prices,
    beam,
    cuts,
    annealing,
    last_resorts,
    resumed_prices,
)


def solve(state: SolveState) -> None:
    dual = price_and_search(state)
    if state.fleet.p_max.size <= _MOST_CELLS_TO_PROVE and not state.should_stop():
        from fastucp.solvers.milp.proof import close_gap

        close_gap(state, dual)


def price_and_search(state: SolveState) -> LagrangianDual:
    """Returns the dual with the highest bound."""
    found = Findings(state)
    with ExitStack() as second_core:
        second_core.enter_context(compiling_on_two_cores(state))
        for stage in STAGES:
            if stage is annealing:
                second_core.close()
                second_core.enter_context(compiling_on_two_cores(state, "beside_annealing"))
            if not state.should_stop() and found.verdict is not Verdict.FINAL:
                stage(found)
    return found.tight or found.dual
