"""A rough schedule in a hurry, for when the time limit may end before the search has repaired one."""

import numpy as np

from fastucp.solvers.dispatch.answer import TOLERANCE_MW
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.solve_state import SolveState

# A first repair can take several times as long as the prices did.
_SHARE_OF_TIME_THAT_IS_TIGHT = 0.08
_FIRST_PREMIUM, _GROWTH, _MOST_TRIES = 0.01, 3.0, 8


def offer_repair(state: SolveState, dual: LagrangianDual) -> None:
    """Pay more and more for capacity in the periods that are short, until none is."""
    if state.best or state.share_of_time_used() < _SHARE_OF_TIME_THAT_IS_TIGHT:
        return
    state.report("stopgap")
    premium = np.full(state.case.periods, _FIRST_PREMIUM * dual.price_scale)
    for _ in range(_MOST_TRIES):
        commitment = dual.respond(premium)
        if state.out_of_time():
            return
        short = state.offer(commitment).shortfall > TOLERANCE_MW
        if state.best or not short.any():
            return
        premium[short[0] | short[1]] *= _GROWTH
        premium[short[2]] /= _GROWTH
