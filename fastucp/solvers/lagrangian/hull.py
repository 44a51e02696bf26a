"""Convex-hull prices: the multipliers at which the Lagrangian dual, with no cuts, is highest."""

from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError, NoSolutionError, notify
from fastucp.kernels.resources import FLEXIBLE_LOAD, LINK, STORE_AWARD
from fastucp.kernels.rows import CREW_ROW, OUTPUT, STORE_ROW
from fastucp.model.case import Case, series_table
from fastucp.model.fields import shown
from fastucp.model.hull_prices import HullPrices
from fastucp.solvers.dispatch.result_tables import bus_prices, row_prices
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.infeasibility.dual_ray import require_no_ray
from fastucp.solvers.infeasibility.feasibility_milp import explain_failure
from fastucp.solvers.infeasibility.quick_checks import require_plausible
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.lazy_rows import broken_limits, raise_bound
from fastucp.solvers.lagrangian.parameters import HULL
from fastucp.solvers.problem.products import ROWS_A_STORE
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState

_STEPS_BETWEEN_SCREENINGS = 20
_MOST_SCREENINGS = 100
_SETTLED = 1e-7  # of the bound: what the steps of five screenings gain at most
_SCREENINGS_TO_SETTLE = 5


def convex_hull_prices(case: Case, time_limit: float | None = None, threads: int | None = None) -> HullPrices:
    """The prices that make the lost opportunities least, for `result.settlement(hull)`.

    Their `bound` is within about 1e-6 of the highest there is. If `time_limit` seconds don't suffice for
    that, a notice says so, and the prices are the best so far.
    """
    if not isinstance(case, Case):
        raise InputError(f"case: must be a fastucp.Case, not {shown(case)}; fastucp.load reads one")
    if case.scenarios:
        first = case.scenarios[0].name
        raise InputError(f"convex-hull prices are for one future; pick one with case.scenario({first!r})")
    state = SolveState(case, Settings(time_limit=time_limit, threads=threads, gap=0.0))
    require_plausible(case, state.data)
    with state.active():
        dual = _converged(state)
    table, hourly = dual.rows.table, dual.prices / case.period_hours
    return HullPrices(
        case=case,
        bound=dual.bound,
        bus_prices=bus_prices(case, state.data, table, hourly),
        best_profits=_best_profits(case, dual),
        crew_prices=_crew_prices(case, dual),
        **row_prices(case, table, hourly),
    )


def _converged(state: SolveState) -> LagrangianDual:
    dual = LagrangianDual(state)
    raise_bound(state, dual)
    if not dual.rounds:
        if not state.out_of_time():
            explain_failure(state)
        raise NoSolutionError(f"no prices were found for {state.case.name!r}; allow more time")
    require_no_ray(state, dual)
    dual = dual.copy(HULL)
    dual.converged = False
    bounds = [-np.inf] * _SCREENINGS_TO_SETTLE
    while len(bounds) < _MOST_SCREENINGS and not state.should_stop():
        dual.improve(_STEPS_BETWEEN_SCREENINGS)
        bounds.append(dual.bound)
        require_no_ray(state, dual)
        if len((added := broken_limits(dual, HULL.most_missed)).table):
            dual.change_rows(np.arange(len(dual.prices)), added)
        elif dual.converged or dual.bound - bounds[-1 - _SCREENINGS_TO_SETTLE] <= _SETTLED * abs(dual.bound):
            return dual
    why = "time ran out" if state.out_of_time() else f"{dual.rounds:,} steps were not enough"
    notify(f"the convex-hull prices did not converge, as {why}; these are the best so far")
    return dual


def _crew_prices(case: Case, dual: LagrangianDual) -> dict[str, Floats]:
    own = dual.rows.table["kind"] == CREW_ROW
    prices = np.zeros((len(case.crews), case.periods))
    prices[dual.rows.table["owner"][own], dual.rows.table["period"][own]] = dual.prices[own]
    return {crew.name: by_period for crew, by_period in zip(case.crews, prices, strict=True)}


def _best_profits(case: Case, dual: LagrangianDual) -> Floats:
    """In the order of a settlement: units, renewables, stores, flexible loads, links."""
    data, table, net_costs = dual.data, dual.rows.table, dual.net_costs
    margins = RowMatrix(data, dual.rows).prices(OUTPUT, dual.prices)
    margins[data.first_offer :] -= data.offers.cost

    def best(resources: Any, low: Floats, high: Floats) -> Floats:
        profits: Floats = np.maximum(margins[resources] * low, margins[resources] * high).sum(axis=1)
        return profits

    offers = best(slice(data.first_offer, None), data.offers.low, data.offers.high)
    # Renewables may share an offer, so each is priced within its own limits. One that has awards is a unit.
    own = data.renewable_resource
    renewables = best(own, *(series_table(case.renewables, key, case.periods) for key in ("p_min", "p_max")))
    renewables[own < data.first_store] = -net_costs[own[own < data.first_store]]
    # A store's awards, and the rows that keep them within its limits, are its own affair.
    stores = -net_costs[data.first_store :]
    of_stores = table["kind"] == STORE_ROW
    np.subtract.at(
        stores, table["owner"][of_stores] // ROWS_A_STORE, (dual.prices * table["need"])[of_stores]
    )
    number = {store.name: k for k, store in enumerate(case.storage)}
    for source in data.award_sources:
        offer = source.resource - data.first_offer
        if offer >= 0 and data.offer_kinds[offer] == STORE_AWARD:
            stores[number[source.name]] += offers[offer]
    loads, links = (offers[data.offer_kinds == kind] for kind in (FLEXIBLE_LOAD, LINK))
    return np.concatenate([-net_costs[: len(case.units)], renewables, stores, loads, links]) + 0.0
