"""A relaxation of the dispatch: each balance row is cleared alone, in merit order.

It keeps the bounds on each output, and the system's reserve as far as the bounds tell. Stores, and links
between islands, stay at rest.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Flags, Floats, Ints, Records
from fastucp.kernels.dispatch.envelope import available
from fastucp.kernels.dispatch.merit_order import clearing_price, taken_of
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.resources import Offers
from fastucp.kernels.rows import Rows

_ROUNDING_MW = 1e-6


class Market(NamedTuple):
    """What is the same for every commitment."""

    rows: Rows
    balances: Ints  # their rows
    reserves: Ints  # for each, the row of a reserve that its units alone hold, or -1
    reserve_penalties: Floats
    offers: Offers
    at_rest: Flags  # for each resource
    cost_linear: Floats
    penalty: float


class Clearing(NamedTuple):
    commitment: Commitment
    low: Floats
    high: Floats
    output: Floats  # (resources, periods); it comes with the outputs of those at rest
    multipliers: Floats  # NaN for a balance that is met, and in which nothing can move
    lacking: Floats  # of the rows that the relaxation keeps
    steps: Records  # OFFER: room for every segment and every offer, and one more


@inline
def _list_unit_steps(fleet: Fleet, market: Market, clearing: Clearing, i: int, t: int, count: int) -> int:
    unit = fleet.units[i]
    added = market.cost_linear[i, t]
    if t + 1 < len(fleet.periods) and clearing.commitment[i, t + 1] == 0:
        added += unit.shutdown_cost_per_mw
    for index in range(unit.first_segment, unit.end_segment):
        segment = fleet.segments[index]
        bottom = max(clearing.low[i, t] - segment.start, 0.0)
        top = min(clearing.high[i, t] - segment.start, segment.width)
        if top > bottom:
            step = clearing.steps[count]
            step.first_price = segment.slope + added + 2.0 * unit.quadratic * bottom
            step.last_price = segment.slope + added + 2.0 * unit.quadratic * top
            step.width = top - bottom
            step.owner = i
            count += 1
    return count


@subroutine
def _clear(
    fleet: Fleet, market: Market, clearing: Clearing, r: int, first: int, end: int, need: float, bonus: float
) -> tuple[float, float, float]:
    """Have the resources in range(first, end) give `need` to row r, with a `bonus` for all but the units.

    Returns the price, or NaN if nothing can move; what is still lacking; and what the units give.
    """
    row = market.rows.table[r]
    terms = market.rows.terms
    t = row.period
    units = len(fleet.units)
    first_offer = len(market.at_rest) - len(market.offers.low)
    count = 0
    of_units = 0.0
    for at in range(row.first_term, row.end_term):
        i = terms[at].resource
        weight = terms[at].coefficient
        if not first <= i < end:
            continue
        if i < units:
            clearing.output[i, t] = clearing.low[i, t]
            of_units += clearing.low[i, t]
            if clearing.high[i, t] > clearing.low[i, t]:
                count = _list_unit_steps(fleet, market, clearing, i, t, count)
        elif not market.at_rest[i]:
            low = market.offers.low[i - first_offer, t]
            high = market.offers.high[i - first_offer, t]
            clearing.output[i, t] = low if weight > 0.0 else high
            if high > low:
                step = clearing.steps[count]
                step.first_price = step.last_price = market.offers.cost[i - first_offer, t] / weight - bonus
                step.width = (high - low) * abs(weight)
                step.owner = -1 - at
                count += 1
        need -= weight * clearing.output[i, t]
    price, share = clearing_price(clearing.steps, count, need)
    for k in range(count):
        step = clearing.steps[k]
        taken = taken_of(step, price, share)
        need -= taken
        if step.owner >= 0:
            clearing.output[step.owner, t] += taken
            of_units += taken
        else:
            term = terms[-1 - step.owner]
            if taken < step.width:
                clearing.output[term.resource, t] += taken / term.coefficient
            else:
                far_end = market.offers.high if term.coefficient > 0.0 else market.offers.low
                clearing.output[term.resource, t] = far_end[term.resource - first_offer, t]
    return (price if count else np.nan), need, of_units


@kernel
def clear_balances(fleet: Fleet, market: Market, clearing: Clearing) -> None:
    units = len(fleet.units)
    resources = len(market.at_rest)
    for k in range(len(market.balances)):
        r = market.balances[k]
        row = market.rows.table[r]
        price, lacking, of_units = _clear(fleet, market, clearing, r, 0, resources, row.need, 0.0)
        reserve = market.reserves[k]
        if reserve >= 0:
            most = -market.rows.table[reserve].need  # that the units may give
            for i in range(units):
                most += available(fleet, clearing.commitment, clearing.high, i, row.period)
            if of_units > most + _ROUNDING_MW:
                premium = market.reserve_penalties[k]
                price, lacking, of_units = _clear(fleet, market, clearing, r, 0, resources, row.need, premium)
                price += premium
                if of_units < most + _ROUNDING_MW:
                    own_price, _, of_units = _clear(fleet, market, clearing, r, 0, units, most, 0.0)
                    rest = row.need - of_units
                    price, lacking, _ = _clear(fleet, market, clearing, r, units, resources, rest, 0.0)
                    premium = min(max(price - own_price, 0.0), premium)
                clearing.multipliers[reserve] = premium
            clearing.lacking[reserve] = of_units - most
        clearing.lacking[r] = lacking
        if abs(lacking) > _ROUNDING_MW:
            price = market.penalty if lacking > 0.0 else -market.penalty
        clearing.multipliers[r] = price
