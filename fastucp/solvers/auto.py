"""The default method: prices for the bound, then a search that they guide."""

from fastucp.solvers.last_resort import find_any_schedule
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
    pricing = Pricing(run)
    pricing.improve()
    search, warm_starts = None, [run.best.commitment] if run.best else []
    if pricing.rounds and not run.should_stop():
        offer_stopgap(run, pricing)
        search = Search(run, pricing)
        search.climb(warm_starts)
    if run.best is None and (commitment := find_any_schedule(run)) is not None:
        run.offer(commitment)
        if search and run.best:
            search.climb([commitment, commitment])
    if pricing.cut_short and run.best and not run.should_stop():
        pricing.improve()
        Search(run, pricing).climb([run.best.commitment])
    return pricing
