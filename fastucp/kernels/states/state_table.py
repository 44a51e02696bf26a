"""The running cost of every on/off state in one period, where no marginal cost is negative.

Between two breakpoints of the units' marginal costs, supply is linear in the price and the dual of the
dispatch is a parabola, so the λ search ends exactly: the cost is the highest of those parabolas' peaks.
Their coefficients add over the units that are on. A state is a row (its high bits) and a column (its
low bits). A block is the columns that differ only in the three smallest units. They fill one vector, and
about two breakpoints are worth trying for them. The blocks that can meet demand come first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastucp.arrays import Floats, Ints, Record, Records, Singles
from fastucp.kernels.fleet import EPSILON
from fastucp.kernels.jit import inline, kernel
from fastucp.kernels.simd import DOUBLE_WIDTH, WIDTH, Lanes, first_negative, larger, load, smaller, store

COLUMN_BITS = 10
GROUP_BITS = 5  # the rows of a group differ only in so many units
BLOCK_BITS = 3
# A unit's curves, at each breakpoint: supply, cost less earnings, and supply gained a unit of price.
SUPPLY, NET_COST, GRADIENT = range(3)
# Its limits stand after the breakpoints.
LOWEST, CAPACITY = SUPPLY, NET_COST
# The same as a record, whose fields take no arithmetic to find.
POINT = np.dtype([("supply", "f8"), ("net_cost", "f8"), ("gradient", "f8")])


class Curves(NamedTuple):
    """Sums over units, by breakpoint. The limits are the last point."""

    prices: Floats  # the breakpoints
    spans: Floats  # from each to the next
    units: Floats  # [unit of the groups, point · 3 + curve]
    rows: Floats  # [row of a group, point · 3 + curve]
    blocks: Records  # POINT, [block, point]: of the units that a block's columns share
    lanes: Floats  # [(point · 3 + curve) · DOUBLE_WIDTH + lane]: of those in which they differ
    most_supply: Singles  # [block, breakpoint after the first], rounded up, and then inf
    most_capacity: Floats  # of each block, falling
    column_at: NDArray[np.uint16]  # [block · DOUBLE_WIDTH + lane]


class Row(NamedTuple):
    """Scratch. Supply is counted from the load, and net cost includes what the load is worth."""

    group: Floats  # [point · 3 + curve]
    sums: Floats
    points: Records  # `sums` as POINT
    lacking: Singles  # the row's supply, negated and laid out as `most_supply`
    first: Ints  # for each block, the first breakpoint worth trying
    costs: Floats  # [block · DOUBLE_WIDTH + lane]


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


@inline
def _begin_group(curves: Curves, number: int, demand: float, group: Floats) -> None:
    sum_row(curves.units, number, group)
    for j in range(len(curves.prices)):
        group[3 * j + SUPPLY] -= demand
        group[3 * j + NET_COST] += curves.prices[j] * demand


@inline
def _begin_row(curves: Curves, own: Floats, row: Row, blocks: int) -> None:
    """For each block, find the last breakpoint at which none of its columns supplies more than the load."""
    for j in range(len(own)):
        row.sums[j] = row.group[j] + own[j]
    for j in range(len(curves.prices) - 1):
        row.lacking[j] = -row.points[j + 1].supply
    for block in range(blocks):
        row.first[block] = 0
    for j in range(0, len(row.lacking), WIDTH):
        lacking = load(row.lacking, (j,))
        for block in range(blocks):
            row.first[block] += first_negative(lacking - load(curves.most_supply, (block, j)))


@inline
def _with_lanes(curves: Curves, j: int, curve: int, shared: float) -> Lanes:
    return load(curves.lanes, ((3 * j + curve) * DOUBLE_WIDTH,)) + shared


@inline
def _peaks(curves: Curves, row: Row, shared: Records, j: int) -> Lanes:
    own, common = row.points[np.uint64(j)], shared[np.uint64(j)]
    excess = smaller(_with_lanes(curves, j, SUPPLY, own.supply + common.supply), 0.0)
    slope = _with_lanes(curves, j, GRADIENT, own.gradient + common.gradient)
    fall = larger(excess / slope, -curves.spans[np.uint64(j)])
    return _with_lanes(curves, j, NET_COST, own.net_cost + common.net_cost) + fall * (
        excess - slope * fall * 0.5
    )


@inline
def _block_costs(curves: Curves, row: Row, block: int) -> Lanes:
    """The first two breakpoints are tried unasked: a branch for the second would be hard to foresee."""
    shared, last = curves.blocks[np.uint64(block)], len(curves.prices) - 1
    j = row.first[np.uint64(block)]
    costs = larger(_peaks(curves, row, shared, j), _peaks(curves, row, shared, min(j + 1, last)))
    j += 2
    while j <= last and row.points[np.uint64(j)].supply + shared[np.uint64(j)].supply <= 0.0:
        costs = larger(costs, _peaks(curves, row, shared, j))
        j += 1
    return costs


@inline
def _write_row(
    curves: Curves, row: Row, blocks: int, least: float, most: float, spare: float, out: Floats
) -> None:
    """The units' load must lie between `least` and `most`, and leave the reserve that `spare` is net of."""
    end = len(curves.prices)
    lowest = _with_lanes(curves, end, LOWEST, row.points[end].supply - EPSILON)
    capacity = _with_lanes(curves, end, CAPACITY, spare)
    for block in range(blocks):
        limits = curves.blocks[block, np.uint64(end)]
        excess = larger(lowest + limits.supply, least - EPSILON) - smaller(capacity + limits.net_cost, most)
        at = block * DOUBLE_WIDTH
        store(row.costs, (at,), larger(excess * np.inf, load(row.costs, (at,))))
    places, costs = curves.column_at, row.costs
    for k in range(blocks * DOUBLE_WIDTH):
        out[places[k]] = costs[k]


@kernel
def fill_rows(period: Record, curves: Curves, first_row: int, row: Row, costs: Floats) -> None:
    """Fill costs[r, column] for row first_row + r."""
    least, most = period.demand - period.renewable_max, period.demand - period.renewable_min
    end, flat, filled = len(curves.prices), costs.reshape(costs.size), 0
    for r in range(len(costs)):
        out, own = costs[r], curves.rows[r % len(curves.rows)]
        unfilled = flat[filled : (r + 1) * len(out)]
        for column in range(len(unfilled)):
            unfilled[column] = np.inf
        filled += len(unfilled)
        if r % len(curves.rows) == 0:
            _begin_group(curves, (first_row + r) // len(curves.rows), least, row.group)
        spare = row.group[3 * end + CAPACITY] + own[3 * end + CAPACITY] - period.reserve
        blocks = 0
        for block in range(len(curves.most_capacity)):
            blocks += spare + curves.most_capacity[block] + EPSILON >= least
        if blocks:
            _begin_row(curves, own, row, blocks)
            for block in range(blocks):
                store(row.costs, (block * DOUBLE_WIDTH,), _block_costs(curves, row, block))
                # The wait for the memory of the rows ahead overlaps with the arithmetic.
                if filled + 3 * DOUBLE_WIDTH <= len(flat):
                    for _ in range(3):
                        store(flat, (filled,), np.inf)
                        filled += DOUBLE_WIDTH
            _write_row(curves, row, blocks, least, most, spare, out)
