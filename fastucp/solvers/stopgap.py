"""A rough schedule in a hurry, for when the time limit may end before the search has repaired one."""

import numpy as np

from fastucp.solvers.coupled_dispatch import TOLERANCE_MW
from fastucp.solvers.pricing import Pricing
from fastucp.solvers.run import Run

# A first repair can take several times as long as the prices did.
_SHARE_OF_TIME_THAT_IS_TIGHT = 0.08
_FIRST_PREMIUM, _GROWTH, _MOST_TRIES = 0.01, 3.0, 8


def offer_stopgap(run: Run, pricing: Pricing) -> None:
    """Pay more and more for capacity in the periods that are short, until none is."""
    if run.best or run.share_of_time_used() < _SHARE_OF_TIME_THAT_IS_TIGHT:
        return
    run.report("stopgap")
    premium = np.full(run.case.periods, _FIRST_PREMIUM * pricing.price_scale)
    for _ in range(_MOST_TRIES):
        commitment = pricing.respond(premium)
        if run.out_of_time():
            return
        short = run.offer(commitment).shortfall > TOLERANCE_MW
        if run.best or not short.any():
            return
        premium[short[0] | short[1]] *= _GROWTH
        premium[short[2]] /= _GROWTH
