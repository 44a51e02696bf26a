"""Offers need no columns: their subproblem has a closed form, and the master moves them period by period."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Singles
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.lagrangian.coupling import Coupling, own_prices
from fastucp.kernels.resources import Offers

# Rows of Master.table. SCALE is each row's share of the step, and UNCLIPPED the multiplier before the clip.
# The columns' values are those at the multipliers TRIED.
CENTRE, NEED, LOW, HIGH, SPAN, SCALE, STEP, UNCLIPPED, TRIAL, TRIED = range(10)
TABLE_ROWS = 10
_MOST_LAST_PASSES = 30


class Master(NamedTuple):
    table: Floats  # (TABLE_ROWS, coupling rows)
    offers: Offers
    offer_output: Floats  # (offers, periods)
    # The rest is scratch.
    order: Ints  # one a resource
    by_period: Floats  # (4, periods)
    by_place: Floats  # as long as the longest activity
    singles: Singles  # (SINGLE_ROWS, coupling rows in whole blocks)


@inline
def clipped(table: Floats, row: int, unclipped: float) -> float:
    multiplier: float = min(max(unclipped, table[LOW, row]), table[HIGH, row])
    return multiplier


@subroutine
def supply_offer(coupling: Coupling, i: int, output: Floats, table: Floats) -> None:
    """Lower the multipliers by what this much more of an offer gives their rows."""
    for at in range(coupling.starts[i], coupling.starts[i + 1]):
        entry = coupling.entries[at]
        for k in range(entry.length):
            if output[entry.period + k] != 0.0:
                row = entry.row + k
                table[UNCLIPPED, row] -= table[STEP, row] * entry.coefficient * output[entry.period + k]
                table[TRIAL, row] = clipped(table, row, table[UNCLIPPED, row])


@subroutine
def move_offer(coupling: Coupling, i: int, offer: int, master: Master) -> tuple[float, float]:
    """Move an offer's output in every period to where its price meets its cost.

    Returns about the gain, and what the bound would have lost to the difference between those two.
    """
    table = master.table
    own_prices(coupling, i, table[TRIAL], master.by_period[:1])
    saving, change, steepest, fall = (
        master.by_period[0],
        master.by_period[1],
        master.by_period[2],
        master.by_period[3],
    )
    output = master.offer_output[offer]
    wants_to_move = False
    loss = 0.0
    for t in range(len(output)):
        saving[t] -= master.offers.cost[offer, t]
        limit = master.offers.high[offer, t] if saving[t] > 0.0 else master.offers.low[offer, t]
        change[t] = limit - output[t] if saving[t] != 0.0 else 0.0
        wants_to_move |= change[t] != 0.0
        loss += saving[t] * change[t] if limit < np.inf else 0.0
        steepest[t] = fall[t] = 1e-300
    if not wants_to_move:
        return 0.0, 0.0
    # A budget feels the moves of all its periods at once, so each must allow for its span.
    for at in range(coupling.starts[i], coupling.starts[i + 1]):
        entry = coupling.entries[at]
        for k in range(entry.length):
            row, t = entry.row + k, entry.period + k
            if change[t] != 0.0:
                curvature = table[STEP, row] * table[SPAN, row] * entry.coefficient**2
                steepest[t] += curvature
                fall[t] += curvature if table[TRIAL, row] == table[UNCLIPPED, row] else 1e-3 * curvature
    for t in range(len(output)):
        bold = min(abs(change[t]), abs(saving[t]) / fall[t])
        change[t] = bold if saving[t] > 0.0 else -bold
        fall[t] = 0.0
    for at in range(coupling.starts[i], coupling.starts[i + 1]):
        entry = coupling.entries[at]
        for k in range(entry.length):
            row, t = entry.row + k, entry.period + k
            if change[t] != 0.0:
                moved = (
                    table[UNCLIPPED, row]
                    - table[STEP, row] * table[SPAN, row] * entry.coefficient * change[t]
                )
                fall[t] += entry.coefficient * (table[TRIAL, row] - clipped(table, row, moved))
    gain = 0.0
    for t in range(len(output)):
        if abs(fall[t]) > abs(saving[t]):
            change[t] *= min(max(saving[t] / fall[t], saving[t] / (steepest[t] * change[t])), 1.0)
        gain += saving[t] * change[t]
        output[t] = min(max(output[t] + change[t], master.offers.low[offer, t]), master.offers.high[offer, t])
    supply_offer(coupling, i, change, table)
    return gain, loss


@inline
def settle_offers(coupling: Coupling, first_offer: int, master: Master, tolerance: float) -> None:
    """An offer's range may be vast, so the bound needs its price to meet its cost exactly."""
    active = len(master.offer_output)
    for offer in range(active):
        master.order[offer] = offer
    for _ in range(_MOST_LAST_PASSES):
        total = 0.0
        still = 0
        for position in range(active):
            offer = master.order[position]
            loss = move_offer(coupling, first_offer + offer, offer, master)[1]
            total += loss
            master.order[still] = offer
            still += loss > 0.0
        active = still
        if total <= tolerance:
            break


@kernel
def offers_net_cost(
    coupling: Coupling, first: int, offers: Offers, multipliers: Floats, prices: Floats
) -> float:
    """The offers' subproblems: each goes to the bound that its price favours. `prices` is (1, periods)."""
    total = 0.0
    for offer in range(len(offers.cost)):
        own_prices(coupling, first + offer, multipliers, prices)
        for t in range(prices.shape[1]):
            net = offers.cost[offer, t] - prices[0, t]
            total += net * (offers.low[offer, t] if net > 0.0 else offers.high[offer, t])
    return total
