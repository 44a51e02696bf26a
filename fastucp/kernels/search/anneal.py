"""Simulated annealing over a pool of moves, at most one a unit.

A step is a chain: a move is switched on or off, and while the total is too dear to accept, another
is drawn that makes up for it in the same period. Most links are turned down by a linear bound that
costs a few instructions; only the rest are priced on the whole grid.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastucp.arrays import Floats, Ints, Record, Singles
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.random import Stream, below, next_bits
from fastucp.kernels.search.moves import MovePool
from fastucp.kernels.search.price_grid import Grid
from fastucp.kernels.simd import (
    WIDTH,
    first_negative,
    highest,
    lane_sum,
    larger,
    load,
    smaller,
    splat,
    store,
)

LONGEST_CHAIN = 4
# Rows of Workspace.frame.
SPARE, RESERVE_ROOM, TRIAL_SPARE, TRIAL_RESERVE_ROOM, SHORTAGE_PRICE, VALUE, TRIAL_VALUE = range(7)
FRAME_ROWS = 7


class Workspace(NamedTuple):
    frame: Singles  # (FRAME_ROWS, frame + WIDTH)
    net_cost: Singles  # (2, frame, lanes): as it stands, and on trial
    covering: NDArray[np.int32]  # (frame, moves): how many moves switch a unit in the period, then which
    active: NDArray[np.int32]  # one a unit: its move
    chosen: NDArray[np.int32]  # one a move: whether the best state has it
    chain: Ints  # (LONGEST_CHAIN, 2): move in, move out
    exponentials: Floats  # 1024 quantiles of the exponential distribution


@inline
def _price_trial(
    grid: Grid, pool: MovePool, work: Workspace, frame: int, first: int, end: int, links: int
) -> float:
    """Fill the trial's net costs and values in range(first, end); return the rise in their sum."""
    rise, table = 0.0, work.frame
    for t in range(first, end):
        best, surplus = splat(-np.inf), min(table[TRIAL_SPARE, t + 1], table[TRIAL_RESERVE_ROOM, t + 1])
        for lane in range(0, pool.rows.shape[1], WIDTH):
            net = load(work.net_cost, (0, t, lane))
            for link in range(links):
                added, removed = (
                    pool.row_of[np.uint64(work.chain[link, 0]), t],
                    pool.row_of[np.uint64(work.chain[link, 1]), t],
                )
                net = net + (load(pool.rows, (added, lane)) - load(pool.rows, (removed, lane)))
            store(work.net_cost, (1, t, lane), net)
            best = larger(best, net - load(grid.available_price, (frame + t, lane)) * surplus)
        value = highest(best)
        table[TRIAL_VALUE, t] = value
        rise += np.float32(value) - table[VALUE, t]
    return rise


@inline
def _keep_trial(work: Workspace, first: int, end: int, width: int) -> float:
    """Returns how much further the values now stand above lane 0."""
    table, excess = work.frame, 0.0
    for t in range(first, end):
        excess += (table[TRIAL_VALUE, t] - work.net_cost[1, t, 0]) - (
            table[VALUE, t] - work.net_cost[0, t, 0]
        )
        table[VALUE, t] = table[TRIAL_VALUE, t]
        for lane in range(0, work.net_cost.shape[2], WIDTH):
            store(work.net_cost, (0, t, lane), load(work.net_cost, (1, t, lane)))
    for t in range(0, width, WIDTH):
        store(table, (SPARE, t), load(table, (TRIAL_SPARE, t)))
        store(table, (RESERVE_ROOM, t), load(table, (TRIAL_RESERVE_ROOM, t)))
    return excess


@inline
def _shortage(grid: Grid, table: Singles, frame: int, width: int) -> tuple[float, float]:
    """Weighted MW missing as things stand, and what the annealing charges for it."""
    missing = charged = splat(0.0)
    for t in range(0, width, WIDTH):
        short = smaller(smaller(load(table, (SPARE, t)), load(table, (RESERVE_ROOM, t))), 0.0)
        missing = missing - short * load(grid.weight, (frame + t,))
        charged = charged - short * load(table, (SHORTAGE_PRICE, t))
    return lane_sum(missing), lane_sum(charged)


@inline
def _begin(grid: Grid, pool: MovePool, work: Workspace, count: int, frame: int, width: int) -> float:
    """Copy the frame from the grid, with no move made. Returns how far its values stand above lane 0."""
    table, covering = work.frame, work.covering
    span = min(width, len(grid.net_cost) - frame)
    for t in range(0, width + 1, WIDTH):
        for row in (SPARE, TRIAL_SPARE):
            store(table, (row, t), load(grid.spare, (frame + t,)))
            store(table, (row + 1, t), load(grid.reserve_room, (frame + t,)))
    for t in range(span):
        covering[t, 0] = 0
        table[VALUE, t] = grid.net_cost[frame + t, 0]
        for lane in range(0, pool.rows.shape[1], WIDTH):
            store(work.net_cost, (0, t, lane), load(grid.net_cost, (frame + t, lane)))
    for k in range(1, count):
        move = pool.moves[k]
        work.active[move.group] = work.chosen[k] = 0
        for t in range(move.first - frame, move.end - frame):
            if pool.spare[k, t] != 0.0:
                covering[t, 0] += 1
                covering[t, covering[t, 0]] = k
    _price_trial(grid, pool, work, frame, 0, span, 0)
    return _keep_trial(work, 0, span, width)


@inline
def _add_link(
    pool: MovePool, table: Singles, source: int, added: int, removed: int, first: int, end: int, width: int
) -> tuple[float, int]:
    """Fill the trial's limits. Returns the charge for shortages, and a short period in range(first, end)."""
    charge, short_at = splat(0.0), -1
    for t in range(0, width, WIDTH):
        spare = load(pool.spare, (added, t)) - load(pool.spare, (removed, t))
        room = load(pool.reserve_room, (added, t)) - load(pool.reserve_room, (removed, t))
        spare = spare + load(table, (source, t))
        room = room + load(table, (source + 1, t))
        store(table, (TRIAL_SPARE, t), spare)
        store(table, (TRIAL_RESERVE_ROOM, t), room)
        short = smaller(smaller(spare, room), 0.0)
        charge = charge - short * load(table, (SHORTAGE_PRICE, t))
        lane = first_negative(short)
        short_at = t + lane if lane < WIDTH and first <= t + lane < end else short_at
    return lane_sum(charge), short_at


@inline
def _draw_partner(
    pool: MovePool, work: Workspace, t: int, direction: float, links: int, stream: Stream
) -> int:
    """A move that changes period t's capacity in this direction, of a unit not yet in the chain; or 0."""
    moves, covering, chain = pool.moves, work.covering, work.chain
    for _ in range(4 if covering[t, 0] > 0 else 0):
        drawn: int = covering[t, 1 + below(stream, covering[t, 0])]
        group = moves[np.uint64(drawn)].group
        now = work.active[np.uint64(group)]
        if ((0.0 if now == drawn else pool.spare[drawn, t]) - pool.spare[now, t]) * direction > 0.0:
            for link in range(links):
                if moves[np.uint64(max(chain[link, 0], chain[link, 1]))].group == group:
                    return 0
            return drawn
    return 0


@subroutine
def anneal(
    grid: Grid,
    pool: MovePool,
    work: Workspace,
    count: int,
    frame: int,
    width: int,
    neighbourhood: Record,
    penalty: float,
    stream: Stream,
) -> float:
    """Mark in `work.chosen` the best set of moves met, other than none, and return its change in cost.

    `width` is a multiple of WIDTH. work.frame[SHORTAGE_PRICE] must be set; the best state pays
    `penalty` instead.
    """
    table, moves, chain, active = work.frame, pool.moves, work.chain, work.active
    excess = _begin(grid, pool, work, count, frame, width)
    missing, charged = _shortage(grid, table, frame, width)
    cost = -penalty * missing
    best = np.inf
    made = 0
    steps = int(neighbourhood.steps_a_move * count) + 1
    temperature = neighbourhood.hottest
    cooling = (neighbourhood.coldest / temperature) ** (1.0 / steps)

    for _ in range(steps):
        temperature *= cooling
        bits = next_bits(stream)
        allowed = temperature * work.exponentials[bits & 1023]
        k = 1 + (((bits >> 21) * (count - 1)) >> 32)
        fixed = linear = 0.0
        first, end = width, 0
        for link in range(LONGEST_CHAIN):
            removed = active[np.uint64(moves[np.uint64(k)].group)]
            added = 0 if removed == k else k
            chain[link, 0], chain[link, 1] = added, removed
            one, other = moves[np.uint64(added)], moves[np.uint64(removed)]
            fixed += one.cost - other.cost
            linear += one.linear_cost - other.linear_cost
            first = min(first, min(one.first_row, other.first_row))
            end = max(end, max(one.end_row, other.end_row))
            source = SPARE if link == 0 else TRIAL_SPARE
            charge, t = _add_link(pool, table, source, added, removed, first, end, width)
            budget = allowed - charge + charged
            if linear - excess < budget:
                rise = fixed + _price_trial(grid, pool, work, frame, first, end, link + 1)
                if rise < budget:
                    excess += _keep_trial(work, first, end, width)
                    for each in range(link + 1):
                        active[moves[max(chain[each, 0], chain[each, 1])].group] = chain[each, 0]
                        made += int(chain[each, 0] > 0) - int(chain[each, 1] > 0)
                    missing, charged = _shortage(grid, table, frame, width)
                    cost += rise
                    if made > 0 and cost + penalty * missing < best - 1e-6 * neighbourhood.coldest:
                        best = cost + penalty * missing
                        for each in range(1, count):
                            work.chosen[each] = active[moves[each].group] == each
                    break

            # Make up for a shortage; failing that, for the move just tried.
            if t >= 0:
                too_much = grid.implied[1, frame + t] and table[TRIAL_RESERVE_ROOM, t] < 0.0
                direction = -1.0 if too_much else 1.0
            else:
                last = moves[np.uint64(k)]
                t = last.first - frame + below(stream, last.end - last.first)
                direction = pool.spare[removed, t] - pool.spare[added, t]
            k = _draw_partner(pool, work, t, direction, link + 1, stream)
            if k == 0:
                break
    return best
