"""The default method: prices for the bound, then the searches that they guide."""

from fastucp.solvers.beam import Trust, offer_beam
from fastucp.solvers.last_resort import find_any_schedule
from fastucp.solvers.precompile import compiling_search_aside
from fastucp.solvers.pricing import Pricing
from fastucp.solvers.run import Run
from fastucp.solvers.search import Search
from fastucp.solvers.stopgap import offer_stopgap

# Prices say least about the tiniest cases, and HiGHS settles those in milliseconds.
_MOST_CELLS_TO_PROVE = 80


def solve(run: Run) -> None:
    pricing = price_and_search(run)
    if run.fleet.p_max.size <= _MOST_CELLS_TO_PROVE and not run.should_stop():
        from fastucp.solvers.proof import close_gap

        close_gap(run, pricing)


def price_and_search(run: Run) -> Pricing:
    with compiling_search_aside(run):
        pricing = Pricing(run)
        pricing.improve()
        trust = offer_beam(run, pricing) if pricing.rounds and not run.should_stop() else Trust.NONE
    search = None
    if pricing.rounds and trust is not Trust.FULL and not run.should_stop():
        starts = [run.best.commitment] * (2 if trust is Trust.FAIR else 1) if run.best else []
        offer_stopgap(run, pricing)
        search = Search(run, pricing)
        search.climb(starts, seconded=trust is Trust.FAIR)
    if run.best is None and (commitment := find_any_schedule(run)) is not None:
        run.offer(commitment)
        if search and run.best:
            search.climb([commitment, commitment])
    if pricing.cut_short and run.best and not run.should_stop():
        pricing.improve()
        Search(run, pricing).climb([run.best.commitment])
    return pricing
