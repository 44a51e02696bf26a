"""The running cost of every on/off state in one period.

Between two breakpoints of the units' marginal costs, supply is linear in the price and the dual of the
dispatch is a parabola, so the λ search ends exactly: the cost is the highest of those parabolas' peaks.
Their coefficients add over the units that are on. A state is a row (its high bits) and a column (its
low bits). With the columns in order of capacity, those that can meet demand come last, and a block of
neighbours shares the few breakpoints worth trying.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Record
from fastucp.kernels.fleet import EPSILON
from fastucp.kernels.jit import inline, kernel

COLUMN_BITS = 9
BLOCK = 32
# A unit's curves, at each breakpoint: supply, cost less earnings, and supply gained a unit of price.
SUPPLY, NET_COST, GRADIENT = range(3)
# Its limits stand after the breakpoints.
LOWEST, CAPACITY = SUPPLY, NET_COST


class Curves(NamedTuple):
    prices: Floats  # the breakpoints
    units: Floats  # [unit of the rows, curve, breakpoint]
    columns: Floats  # [block, breakpoint, curve, place]: sums over a column's units
    column_at: Ints  # [block, place], in order of capacity; repeats fill a lone block
    least_supply: Floats  # [block, breakpoint]
    most_supply: Floats


@inline
def sum_row(units: Floats, state: int, row: Floats) -> None:
    sums = row.reshape(row.size)
    for j in range(len(sums)):
        sums[j] = 0.0
    for i in range(len(units)):
        if state >> i & 1:
            own = units[i].reshape(row.size)
            for j in range(len(sums)):
                sums[j] += own[j]


@kernel
def fill_rows(
    period: Record, curves: Curves, first_row: int, row: Floats, peaks: Floats, costs: Floats
) -> None:
    """Fill costs[r, column] for row first_row + r. `row` and `peaks` are scratch."""
    prices, units, columns, column_at, least_supply, most_supply = curves
    least, most = period.demand - period.renewable_max, period.demand - period.renewable_min
    last = len(prices) - 1
    for r in range(len(costs)):
        out = costs[r]
        for column in range(len(out)):
            out[column] = np.inf
        sum_row(units, first_row + r, row)
        own_lowest, spare, supply = (
            row[LOWEST, last + 1],
            row[CAPACITY, last + 1] - period.reserve,
            row[SUPPLY],
        )
        low = 0
        for block in range(len(least_supply) - 1, -1, -1):
            sums = columns[block]
            lowest, capacity = sums[last + 1, LOWEST], sums[last + 1, CAPACITY]
            if spare + capacity[BLOCK - 1] + EPSILON < least:
                break
            while low > 0 and supply[low] + most_supply[block, low] > least:
                low -= 1
            while low < last and supply[low + 1] + most_supply[block, low + 1] <= least:
                low += 1
            best = peaks[last + 1]
            for k in range(BLOCK):
                top = min(most, spare + capacity[k]) + EPSILON
                best[k] = -np.inf if max(least, own_lowest + lowest[k]) <= top else np.inf
            for j in range(low, last + 1):
                price, own_supply, net = prices[j], supply[j], row[NET_COST, j]
                # Under a price of zero, renewables give way as far as reserve allows.
                wanted = least if price >= 0.0 else most
                if j > low and own_supply + least_supply[block, j] > wanted:
                    break
                span, gradient = prices[min(j + 1, last)] - price, row[GRADIENT, j] + 1e-200
                supplies, nets, gradients = sums[j, SUPPLY], sums[j, NET_COST], sums[j, GRADIENT]
                # A new row each time: a maximum in place becomes a masked store, which stalls.
                before, best = best, peaks[j]
                for k in range(BLOCK):
                    load = min(wanted, spare + capacity[k])
                    lacking, slope = load - own_supply - supplies[k], gradient + gradients[k]
                    rise = min(max(lacking / slope, 0.0), span)
                    peak = price * load + net + nets[k] + rise * (lacking - 0.5 * slope * rise)
                    best[k] = max(before[k], peak)
            for k in range(BLOCK):
                out[np.uint64(column_at[block, k])] = best[k]
