"""One period's supply curves, at the breakpoints of its marginal costs, for the state table."""

import numpy as np

from fastucp.arrays import Flags, Floats
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.states.priced_table import Market
from fastucp.kernels.states.state_table import CAPACITY, LOWEST, NET_COST, SUPPLY
from fastucp.solvers.problem.data import ProblemData
from fastucp.solvers.states.scope import reserve_penalty, supply_offers


def period_traits(data: ProblemData, available: Flags, t: int) -> Floats:
    """All of a unit that changes by period, as (5, units)."""
    tables = data.fleet.p_min, data.fleet.p_max, data.extras.cost_linear, data.extras.cost_fixed, available
    return np.array([table[:, t] for table in tables])


def unit_curves(fleet: Fleet, traits: Floats, more_prices: Floats) -> tuple[Floats, Floats]:
    """The breakpoints, and each unit's (supply, net cost, gradient) at them, then its limits."""
    p_min, p_max, cost_linear, cost_fixed, available = traits
    units, segments = fleet.units, fleet.segments
    owner = np.repeat(np.arange(len(units)), units["end_segment"] - units["first_segment"])
    bottom, top = (
        np.clip(mw[owner] - segments["start"], 0, segments["width"])[:, None] for mw in (p_min, p_max)
    )
    quadratic = units["quadratic"][owner, None]
    slope = (segments["slope"] + cost_linear[owner])[:, None]
    first = slope + 2 * quadratic * bottom
    last = slope + 2 * quadratic * top
    prices = np.union1d([first, last], more_prices)
    gradient = np.divide(top - bottom, last - first, out=np.zeros_like(top), where=last > first)
    taken = np.where(prices >= last, top, bottom + gradient * np.maximum(prices - first, 0))
    net_cost = (slope + quadratic * taken - prices) * taken
    pieces = np.stack([taken, net_cost, gradient * ((first <= prices) & (prices < last))], axis=1)

    curves = np.zeros((len(units), 3, len(prices) + 1))
    curves[:, :, :-1] = np.add.reduceat(pieces, units["first_segment"])
    base_cost = units["base_cost"] + cost_fixed + cost_linear * units["p_min"]
    curves[:, SUPPLY, :-1] += units["p_min"][:, None]
    curves[:, NET_COST, :-1] += base_cost[:, None] - units["p_min"][:, None] * prices
    curves[:, LOWEST, -1] = np.where(available, p_min, np.inf)
    curves[:, CAPACITY, -1] = p_max
    return prices, curves


def offer_breakpoints(data: ProblemData, t: int) -> Floats:
    """The prices of the units' output at which an offer comes in, with reserve held or short."""
    costs = supply_offers(data).cost[:, t]
    prices: Floats = np.concatenate([costs, costs - reserve_penalty(data)])
    return prices[np.isfinite(prices)]


def market_of(data: ProblemData, t: int, prices: Floats) -> Market:
    low, high, cost = (table[:, t] for table in supply_offers(data))
    period, shortfall_cost = data.fleet.periods[t], reserve_penalty(data)
    width = high - low
    most_load = period["demand"] - low.sum()
    wanted = np.array(
        [most_load - (prices[:, None] >= cost - lost) @ width for lost in (shortfall_cost, 0.0)]
    )
    merit = np.argsort(cost)
    # The extra point gives a period with no offers two.
    loads = most_load - np.cumsum([0.0, 0.0, *width[merit]])
    costs = cost @ low + np.cumsum([0.0, 0.0, *(width * cost)[merit]])
    return Market(
        prices, wanted, loads[::-1].copy(), costs[::-1].copy(), float(period["reserve"]), shortfall_cost
    )
