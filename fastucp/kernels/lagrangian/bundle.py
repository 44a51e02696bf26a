"""A proximal bundle method with one bundle a unit, for the prices of demand and reserve.

Each unit keeps a few *columns*: schedules that were its best at some prices, as (outputs, reserves).
The master problem mixes them to meet demand and reserve, with any mismatch moving the prices away
from a centre. It is solved by coordinate descent, one unit at a time, so a pass is linear in the
fleet and the horizon and needs no matrix.

Price vectors hold the price of demand for each period, then the price of reserve.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints, Records, Singles
from fastucp.kernels.dispatch.envelope import available
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.random import Stream, below

COLUMN = np.dtype([("cost", "f8"), ("weight", "f8"), ("value", "f8"), ("pattern", "i8")])

# Rows of the master's table. The price of a row is max(level − UP, 0) + min(level − DOWN, 0):
# renewables absorb any level between the two, and spare reserve any level under zero.
CENTRE, STEP, NEED, UP, DOWN, LEVEL, PRICE = range(7)


class Bundle(NamedTuple):
    columns: Records  # COLUMN, (units, slots); `pattern` is a hash of the states
    counts: Ints
    supply: Singles  # (units, slots, 2 · periods)
    states: Commitment  # (units, slots, periods)


@inline
def _earnings(supply: Singles, prices: Floats) -> float:
    total = 0.0
    for j in range(len(prices)):
        total += supply[j] * prices[j]
    return total


@subroutine
def _free_slot(bundle: Bundle, i: int) -> int:
    """A new slot, else the dearest idle one, else one freed by merging the lightest column into another."""
    columns, count = bundle.columns[i], bundle.counts[i]
    if count < len(columns):
        bundle.counts[i] += 1
        return count  # type: ignore[no-any-return]
    light, lowest = 0, (np.inf, 0.0, 0.0)
    for k in range(count):
        # A schedule that no other column has is kept longer, for the search to try.
        twins = 0
        for other in range(count):
            twins += columns[other].pattern == columns[k].pattern
        order = (columns[k].weight, 1.0 if twins == 1 else 0.0, -columns[k].value)
        if order < lowest:
            light, lowest = k, order
    if columns[light].weight > 0.0:
        host, best = 0, np.inf
        for k in range(count):
            rank = columns[k].weight + (columns[k].pattern != columns[light].pattern)
            if k != light and rank < best:
                host, best = k, rank
        columns[host].weight += columns[light].weight
        share = columns[light].weight / columns[host].weight
        columns[host].cost += share * (columns[light].cost - columns[host].cost)
        for j in range(bundle.supply.shape[2]):
            bundle.supply[i, host, j] += share * (bundle.supply[i, light, j] - bundle.supply[i, host, j])
    return light


@kernel
def add_columns(
    fleet: Fleet,
    prices: Floats,
    first: int,
    end: int,
    commitment: Commitment,
    output: Floats,
    net_costs: Floats,
    bundle: Bundle,
) -> None:
    """Keep the schedule of each unit in range(first, end) if it beats the unit's columns at these prices."""
    periods = len(fleet.periods)
    for i in range(first, end):
        value, known, columns = net_costs[i], np.inf, bundle.columns[i]
        for k in range(bundle.counts[i]):
            columns[k].value = columns[k].cost - _earnings(bundle.supply[i, k], prices)
            known = min(known, columns[k].value)
        if not value < known - 1e-8 * abs(value) - 1e-9:
            continue
        k = _free_slot(bundle, i)
        supply, pattern = bundle.supply[i, k], 0
        for t in range(periods):
            supply[t], supply[periods + t] = (
                output[i, t],
                available(fleet, commitment, output, i, t) - output[i, t],
            )
            bundle.states[i, k, t] = commitment[i, t]
            pattern = pattern * 1_000_003 + commitment[i, t]
        # Priced from the rounded supply, so that single precision costs nothing near these prices.
        columns[k].cost, columns[k].pattern = value + _earnings(supply, prices), pattern
        columns[k].weight = 1.0 if bundle.counts[i] == 1 else 0.0


@inline
def _shift_weight(bundle: Bundle, i: int, table: Floats) -> float:
    """Move weight from the unit's worst column to its best; return what the first step of that gains."""
    columns, prices, step, level = bundle.columns[i], table[PRICE], table[STEP], table[LEVEL]
    best, worst, least, most = 0, 0, np.inf, -np.inf
    for k in range(bundle.counts[i]):
        value = columns[k].cost - _earnings(bundle.supply[i, k], prices)
        if value < least:
            best, least = k, value
        if value > most and columns[k].weight > 0.0:
            worst, most = k, value
    if most <= least:
        return 0.0
    more, less, curvature = bundle.supply[i, best], bundle.supply[i, worst], 1e-300
    for j in range(len(prices)):
        curvature += step[j] * (more[j] - less[j]) * (more[j] - less[j])
    gain: float = (most - least) * columns[worst].weight
    moved = min(columns[worst].weight, (most - least) / curvature)
    columns[worst].weight -= moved
    columns[best].weight += moved
    for j in range(len(prices)):
        level[j] -= moved * step[j] * (more[j] - less[j])
    _update_prices(table)
    return gain


@inline
def _update_prices(table: Floats) -> None:
    prices, level, up, down = table[PRICE], table[LEVEL], table[UP], table[DOWN]
    for j in range(len(prices)):
        prices[j] = max(level[j] - up[j], 0.0) + min(level[j] - down[j], 0.0)


@kernel
def solve_master(
    bundle: Bundle, table: Floats, order: Ints, stream: Stream, tolerance: float, visits: int
) -> float:
    """Fill table[PRICE], and return the mix's cost. Stop once no more than `tolerance` is left to gain."""
    level = table[LEVEL]
    for j in range(len(level)):
        level[j] = table[NEED, j]
    movable = 0
    for i in range(len(bundle.counts)):
        for k in range(bundle.counts[i]):
            weight, supply = bundle.columns[i, k].weight, bundle.supply[i, k]
            if weight > 0.0:
                for j in range(len(level)):
                    level[j] -= weight * supply[j]
        if bundle.counts[i] > 1:
            order[movable] = i
            movable += 1
    for j in range(len(level)):
        level[j] = table[CENTRE, j] + table[STEP, j] * level[j]
    _update_prices(table)

    # Units with nothing to gain drop out, until the rest have settled and all get another turn.
    active, gain_of_all = movable, np.inf
    while visits > 0 and movable > 0:
        everyone, gain, position = active == movable, 0.0, 0
        visits -= max(active, 1)
        while position < active:
            other = position + below(stream, active - position)
            i = order[other]
            order[other] = order[position]
            own_gain = _shift_weight(bundle, i, table)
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
    cost = 0.0
    for i in range(len(bundle.counts)):
        for k in range(bundle.counts[i]):
            cost += bundle.columns[i, k].weight * bundle.columns[i, k].cost
    return cost
