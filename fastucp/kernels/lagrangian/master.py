"""The master problem of the proximal bundle method, which picks the next multipliers to try.

It chooses a convex combination of each resource's columns, and an output for each offer. Whatever a row
then lacks moves its multiplier away from the centre:

    multiplier = clip(centre + step · (need − activity), low, high)

The combination is found by coordinate descent, one resource at a time, which needs no matrix.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.lagrangian.columns import Bundle
from fastucp.kernels.lagrangian.coupling import Coupling, own_prices
from fastucp.kernels.random import Stream, below
from fastucp.kernels.resources import Offers
from fastucp.kernels.vectors import dot

# Rows of Master.table. SCALE is each row's share of the step, and UNCLIPPED the multiplier before the clip.
CENTRE, NEED, LOW, HIGH, SCALE, STEP, UNCLIPPED, TRIAL = range(8)
TABLE_ROWS = 8


class Master(NamedTuple):
    table: Floats  # (TABLE_ROWS, coupling rows)
    offers: Offers
    offer_output: Floats  # (offers, periods)
    order: Ints  # scratch, one a resource
    scratch: Floats  # (2, periods)


@inline
def _clip(table: Floats, first: int, end: int) -> None:
    trial = table[TRIAL, first:end]
    unclipped = table[UNCLIPPED, first:end]
    low = table[LOW, first:end]
    high = table[HIGH, first:end]
    for j in range(len(trial)):
        trial[j] = min(max(unclipped[j], low[j]), high[j])


@inline
def _shift_weight(bundle: Bundle, i: int, table: Floats) -> float:
    """Move weight from the resource's worst column to its best; return what the first step of that gains."""
    first = bundle.spans[i, 0]
    end = bundle.spans[i, 1]
    columns = bundle.columns[i]
    trial = table[TRIAL, first:end]
    best = worst = 0
    least = np.inf
    most = -np.inf
    for k in range(bundle.counts[i]):
        value = columns[k].cost - dot(trial, bundle.activity[i, k])
        if value < least:
            best = k
            least = value
        if value > most and columns[k].weight > 0.0:
            worst = k
            most = value
    if most <= least:
        return 0.0
    more = bundle.activity[i, best]
    less = bundle.activity[i, worst]
    step = table[STEP, first:end]
    curvature = 1e-300
    for j in range(len(step)):
        curvature += step[j] * (more[j] - less[j]) * (more[j] - less[j])
    gain: float = (most - least) * columns[worst].weight
    moved = min(columns[worst].weight, (most - least) / curvature)
    columns[worst].weight -= moved
    columns[best].weight += moved
    unclipped = table[UNCLIPPED, first:end]
    for j in range(len(step)):
        unclipped[j] -= moved * step[j] * (more[j] - less[j])
    _clip(table, first, end)
    return gain


@subroutine
def _supply_rows(coupling: Coupling, i: int, output: Floats, table: Floats) -> None:
    """Lower the multipliers by what this much more of an offer gives their rows."""
    for at in range(coupling.starts[i], coupling.starts[i + 1]):
        entry = coupling.entries[at]
        for k in range(entry.length):
            row = entry.row + k
            table[UNCLIPPED, row] -= table[STEP, row] * entry.coefficient * output[entry.period + k]
            table[TRIAL, row] = min(max(table[UNCLIPPED, row], table[LOW, row]), table[HIGH, row])


@subroutine
def _move_offer(coupling: Coupling, i: int, offer: int, master: Master) -> float:
    """Move an offer's output in every period to where its price meets its cost. Returns about the gain."""
    own_prices(coupling, i, master.table[TRIAL], master.scratch[:1])
    change = master.scratch[0]
    curvature = master.scratch[1]
    output = master.offer_output[offer]
    low = master.offers.low[offer]
    high = master.offers.high[offer]
    wants_to_move = False
    for t in range(len(output)):
        change[t] -= master.offers.cost[offer, t]
        curvature[t] = 1e-300
        wants_to_move |= output[t] < high[t] if change[t] > 0.0 else output[t] > low[t]
    if not wants_to_move:
        return 0.0
    for at in range(coupling.starts[i], coupling.starts[i + 1]):
        entry = coupling.entries[at]
        for k in range(entry.length):
            curvature[entry.period + k] += master.table[STEP, entry.row + k] * entry.coefficient**2
    gain = 0.0
    for t in range(len(output)):
        moved = min(max(output[t] + change[t] / curvature[t], low[t]), high[t])
        gain += change[t] * (moved - output[t])
        change[t] = moved - output[t]
        output[t] = moved
    _supply_rows(coupling, i, change, master.table)
    return gain


@inline
def _restart(bundle: Bundle, coupling: Coupling, master: Master, step: float) -> int:
    """Set the multipliers that the present combination implies. Returns how many resources have a choice."""
    table = master.table
    for row in range(table.shape[1]):
        table[UNCLIPPED, row] = table[NEED, row]
    movable = 0
    for i in range(len(bundle.counts)):
        lacking = table[UNCLIPPED, bundle.spans[i, 0] : bundle.spans[i, 1]]
        for k in range(bundle.counts[i]):
            weight = bundle.columns[i, k].weight
            activity = bundle.activity[i, k]
            for j in range(len(lacking) if weight > 0.0 else 0):
                lacking[j] -= weight * activity[j]
        if bundle.counts[i] > 1:
            master.order[movable] = i
            movable += 1
    for row in range(table.shape[1]):
        table[STEP, row] = step * table[SCALE, row]
        table[UNCLIPPED, row] = table[CENTRE, row] + table[STEP, row] * table[UNCLIPPED, row]
    _clip(table, 0, table.shape[1])
    for offer in range(len(master.offer_output)):
        _supply_rows(coupling, len(bundle.counts) + offer, master.offer_output[offer], table)
        master.order[movable + offer] = len(bundle.counts) + offer
    return movable + len(master.offer_output)


@inline
def _expected_bound(bundle: Bundle, master: Master) -> tuple[float, float]:
    table = master.table
    value = lacking = 0.0
    for i in range(len(bundle.counts)):
        for k in range(bundle.counts[i]):
            value += bundle.columns[i, k].weight * bundle.columns[i, k].cost
    for offer in range(len(master.offer_output)):
        for t in range(master.offer_output.shape[1]):
            value += master.offers.cost[offer, t] * master.offer_output[offer, t]
    for row in range(table.shape[1]):
        if table[STEP, row] > 0.0:
            value += table[TRIAL, row] * (table[UNCLIPPED, row] - table[CENTRE, row]) / table[STEP, row]
            moved = abs(table[TRIAL, row] - table[CENTRE, row])
            lacking = max(lacking, moved * np.sqrt(table[SCALE, row]) / table[STEP, row])
    return value, lacking


@kernel
def solve_master(
    bundle: Bundle,
    coupling: Coupling,
    master: Master,
    stream: Stream,
    step: float,
    tolerance: float,
    visits: int,
) -> tuple[float, float]:
    """Fill table[TRIAL]. Stop after so many visits, or once no more than `tolerance` is left to gain.

    Returns the bound that the columns expect of those multipliers, and the most MW by which a row is missed.
    """
    order = master.order
    first_offer = len(bundle.counts)
    movable = _restart(bundle, coupling, master, step)
    # Resources with nothing to gain drop out, until the rest have settled and all get another turn.
    active = movable
    gain_of_all = np.inf
    while visits > 0 and movable > 0:
        everyone = active == movable
        gain = 0.0
        position = 0
        visits -= max(active, 1)
        while position < active:
            other = position + below(stream, active - position)
            i = order[other]
            order[other] = order[position]
            if i < first_offer:
                own_gain = _shift_weight(bundle, i, master.table)
            else:
                own_gain = _move_offer(coupling, i, i - first_offer, master)
            gain += own_gain
            if own_gain > 0.0:
                order[position] = i
                position += 1
            else:
                active -= 1
                order[position] = order[active]
                order[active] = i
        if everyone:
            if gain <= tolerance:
                break
            gain_of_all = gain
        elif gain <= max(0.2 * gain_of_all, 0.5 * tolerance) or visits % 8 == 0:
            active = movable
    # An offer's range may be vast, so the bound needs its price to meet its cost exactly.
    for offer in range(len(master.offer_output)):
        _move_offer(coupling, first_offer + offer, offer, master)
    return _expected_bound(bundle, master)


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
