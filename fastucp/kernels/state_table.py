"""The running cost of every on/off state in one period.

Between two breakpoints of the units' marginal costs, supply is linear in the price and the dual of the
dispatch is a parabola, so the λ search ends exactly: the cost is the highest of those parabolas' peaks.
Their coefficients add over the units that are on. A state is a row (its high bits) and a column (its
low bits), and each row tries only the breakpoints that some column can reach, across all columns at once.
"""

import numpy as np

from fastucp.arrays import Floats, Record
from fastucp.kernels.fleet import EPSILON
from fastucp.kernels.jit import kernel

COLUMN_BITS = 8
# A unit's curves, at each breakpoint: supply, cost less earnings, and supply gained a unit of price.
SUPPLY, NET_COST, GRADIENT = range(3)
# Its limits stand after the breakpoints.
LOWEST, CAPACITY = SUPPLY, NET_COST


@kernel
def sum_columns(curves: Floats, columns: Floats) -> None:
    """columns[curve, j, state] = the sum of curves[i, curve, j] over the units i on in that state."""
    for curve in range(3):
        for j in range(curves.shape[2]):
            sums, size, i = columns[curve, j], 1, 0
            sums[0] = 0.0
            while size < len(sums):
                for state in range(size):
                    sums[size + state] = sums[state] + curves[i, curve, j]
                size, i = 2 * size, i + 1


@kernel
def fill_rows(
    period: Record,
    prices: Floats,
    curves: Floats,
    columns: Floats,
    first_row: int,
    row: Floats,
    costs: Floats,
) -> None:
    """Fill costs[r, column] for row first_row + r. `curves` holds the rows' units; `row` is scratch."""
    least, most = period.demand - period.renewable_max, period.demand - period.renewable_min
    limits, width, reserve = len(prices), costs.shape[1], period.reserve
    lowest, capacity = columns[LOWEST, limits], columns[CAPACITY, limits]
    for r in range(len(costs)):
        out, state = costs[r], first_row + r
        own_lowest = own_capacity = 0.0
        for i in range(len(curves)):
            if state >> i & 1:
                own_lowest += curves[i, LOWEST, limits]
                own_capacity += curves[i, CAPACITY, limits]
        possible = (
            own_lowest <= most + EPSILON and own_capacity + capacity[width - 1] >= least + reserve - EPSILON
        )
        for column in range(width):
            out[column] = -np.inf if possible else np.inf
        if not possible:
            continue
        sums = row.reshape(row.size)
        for j in range(len(sums)):
            sums[j] = 0.0
        for i in range(len(curves)):
            if state >> i & 1:
                own = curves[i].reshape(row.size)
                for j in range(len(sums)):
                    sums[j] += own[j]
        spare = own_capacity - reserve
        for j in range(limits):
            price, supply = prices[j], row[SUPPLY, j]
            # Under a price of zero, renewables give way as far as reserve allows.
            wanted = least if price >= 0.0 else most
            if j > 0 and supply > wanted:
                break
            if j + 1 < limits and row[SUPPLY, j + 1] + columns[SUPPLY, j + 1, width - 1] <= least:
                continue
            span, net, gradient = (
                prices[min(j + 1, limits - 1)] - price,
                row[NET_COST, j],
                row[GRADIENT, j] + 1e-200,
            )
            supplies, nets, gradients = columns[SUPPLY, j], columns[NET_COST, j], columns[GRADIENT, j]
            for column in range(width):
                load = min(wanted, spare + capacity[column])
                lacking, slope = load - supply - supplies[column], gradient + gradients[column]
                rise = min(max(lacking / slope, 0.0), span)
                peak = price * load + net + nets[column] + rise * (lacking - 0.5 * slope * rise)
                out[column] = max(out[column], peak)
        for column in range(width):
            top = min(most, spare + capacity[column]) + EPSILON
            out[column] = out[column] if max(least, own_lowest + lowest[column]) <= top else np.inf


@kernel
def relax_switches(values: Floats, turn_on: Floats, turn_off: Floats) -> None:
    """Replace each state's value by the least, over all states, of its value plus the cost to switch to it.

    Switching costs add over units, so one sweep a bit does it.
    """
    for i in range(len(turn_on)):
        size, on, off = 1 << i, turn_on[i], turn_off[i]
        if size < 8:
            for first in range(size):
                for state in range(np.uint64(first), np.uint64(len(values)), np.uint64(2 * size)):
                    other = np.uint64(state) + np.uint64(size)
                    without, together = values[state], values[other]
                    values[state], values[other] = min(without, together + on), min(together, without + off)
            continue
        for first in range(0, len(values), 2 * size):
            lower, upper = values[first : first + size], values[first + size : first + 2 * size]
            for state in range(size):
                without, together = lower[state], upper[state]
                lower[state], upper[state] = min(without, together + on), min(together, without + off)
