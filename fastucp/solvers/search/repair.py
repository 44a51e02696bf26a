"""A rough schedule in a hurry, for when the search's first one would be long in coming."""

import numpy as np

from fastucp.arrays import Flags
from fastucp.kernels.rows import BALANCE_ROW
from fastucp.solvers.dispatch.answer import TOLERANCE_MW, Dispatch
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.solve_state import SolveState

_FIRST_PREMIUM = 0.03  # in typical prices, as is the next
_SCARCITY = 10.0
_GROWTH = 4.0
_MOST_TRIES = 6


def offer_repair(state: SolveState, dual: LagrangianDual) -> None:
    """Pay more and more for capacity in the periods that are short, until none is."""
    state.report("stopgap")
    premium = np.full(state.case.periods, _FIRST_PREMIUM * dual.price_scale)
    found = None
    for _ in range(_MOST_TRIES):
        commitment = dual.respond(premium)
        if state.out_of_time():
            return
        before = found.cost if found else np.inf
        found = state.dispatch(commitment, found)
        state.keep(found)
        needs_more, needs_less = _wanting(found, dual.price_scale)
        if not (needs_more.any() or needs_less.any()) or before <= found.cost < np.inf:
            return
        premium[needs_more] *= _GROWTH
        premium[needs_less] /= _GROWTH


def _wanting(found: Dispatch, typical_price: float) -> tuple[Flags, Flags]:
    """The periods with too little capacity, and too much. A shortfall that is paid for shows as a price."""
    table, multipliers = found.matrix.rows.table, found.resources.multipliers
    short = found.shortfall > TOLERANCE_MW
    needs_more, needs_less = short[0] | short[1], short[2]
    needs_less[
        table["period"][(table["kind"] == BALANCE_ROW) & (multipliers < -_SCARCITY * typical_price)]
    ] = True
    needs_more[table["period"][multipliers > _SCARCITY * typical_price]] = True
    return needs_more, needs_less & ~needs_more
