"""The state table of a period that has priced offers, priced reserve or negative marginal costs.

Call the units' total output their load. At a price for it, the offers want a certain load of them, or a
lower one if each MW also loses a MW of priced reserve. The best load is the one between those two that is
nearest to what leaves the reserve whole. A bisection finds the breakpoint at which supply reaches it.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.fleet import EPSILON
from fastucp.kernels.jit import inline, kernel
from fastucp.kernels.states.state_table import CAPACITY, GRADIENT, LOWEST, NET_COST, SUPPLY, sum_row


class Market(NamedTuple):
    """One period, apart from its units."""

    prices: Floats  # the breakpoints
    wanted: Floats  # (2, breakpoints): the load from each on, if reserve is short and if it is not
    loads: Floats  # rising, from the least that the offers allow to the most
    offer_costs: Floats  # at each of those loads
    reserve: float
    shortfall_cost: float  # inf if reserve must be held


@inline
def _cost_beside_units(market: Market, load: float, spare: float) -> float:
    loads, costs = market.loads, market.offer_costs
    k = 0
    while k + 2 < len(loads) and loads[k + 1] < load:
        k += 1
    cost: float = costs[k] + (costs[k + 1] - costs[k]) * (load - loads[k]) / max(
        loads[k + 1] - loads[k], 1e-200
    )
    return cost + (market.shortfall_cost * max(load - spare, 0.0) if market.shortfall_cost < np.inf else 0.0)


@inline
def _load(market: Market, j: int, spare: float) -> float:
    load: float = max(market.wanted[0, j], min(spare, market.wanted[1, j]))
    return load


@inline
def _state_cost(market: Market, row: Floats, column: Floats) -> float:
    last = len(market.prices) - 1
    capacity = row[CAPACITY, last + 1] + column[CAPACITY, last + 1]
    spare = capacity - market.reserve
    least = max(row[LOWEST, last + 1] + column[LOWEST, last + 1], market.loads[0])
    most = min(capacity if market.shortfall_cost < np.inf else spare, market.loads[len(market.loads) - 1])
    if not least <= most + EPSILON:
        return np.inf
    j = 0
    end = last + 1
    while end - j > 1:
        middle = (j + end) >> 1
        if row[SUPPLY, middle] + column[SUPPLY, middle] <= _load(market, middle, spare):
            j = middle
        else:
            end = middle
    load = _load(market, j, spare)
    lacking = load - row[SUPPLY, j] - column[SUPPLY, j]
    slope = row[GRADIENT, j] + column[GRADIENT, j] + 1e-200
    rise = min(max(lacking / slope, 0.0), market.prices[min(j + 1, last)] - market.prices[j])
    of_units: float = market.prices[j] * load + row[NET_COST, j] + column[NET_COST, j]
    return of_units + rise * (lacking - 0.5 * slope * rise) + _cost_beside_units(market, load, spare)  # type: ignore[no-any-return]


@kernel
def fill_priced_rows(
    market: Market, units: Floats, columns: Floats, first_row: int, row: Floats, costs: Floats
) -> None:
    """Fill costs[r, column] for row first_row + r. `units` are the rows' curves, and `row` is scratch."""
    for r in range(len(costs)):
        sum_row(units, first_row + r, row)
        for column in range(len(columns)):
            costs[r, column] = _state_cost(market, row, columns[column])
