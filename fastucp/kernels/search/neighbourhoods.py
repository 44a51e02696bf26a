"""Improving a schedule one neighbourhood of periods at a time: draw moves, anneal, keep what gains."""

from typing import NamedTuple

from fastucp.arrays import Commitment, Floats, Records
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import kernel, subroutine
from fastucp.kernels.random import Stream
from fastucp.kernels.search.anneal import SHORTAGE_PRICE, Workspace, anneal
from fastucp.kernels.search.move_listing import list_moves
from fastucp.kernels.search.moves import MovePool, draft_move, price_moves
from fastucp.kernels.search.price_grid import Grid
from fastucp.kernels.search.trust_region import index_switches
from fastucp.kernels.simd import WIDTH, load, store


class Guide(NamedTuple):
    """What the best Lagrangian prices say."""

    wanted: Floats  # (units, periods): the best output
    value: Floats  # (units, periods): the net cost of being on
    column_pool: Commitment  # (units, count, periods): schedules that are best at prices near these
    reserve_price: Floats  # and that of any limit on supply which stands in for reserve
    margin: int  # periods on each side of a neighbourhood that its moves may touch


@subroutine
def _apply(
    fleet: Fleet, slots: Records, grid: Grid, guide: Guide, pool: MovePool, k: int, frame: int, stretch: float
) -> None:
    move = pool.moves[k]
    row = slots[move.unit]
    _, first, end = draft_move(fleet, row, move, guide.wanted, stretch, pool.draft)
    for t in range(first, end):
        row[t] = pool.draft[t]
    index_switches(fleet, move.unit, row)
    for t in range(move.first_row, move.end_row):
        grid.spare[frame + t] += pool.spare[k, t]
        grid.reserve_room[frame + t] += pool.reserve_room[k, t]
        for lane in range(0, pool.rows.shape[1], WIDTH):
            net = load(grid.net_cost, (frame + t, lane)) + load(pool.rows, (pool.row_of[k, t], lane))
            store(grid.net_cost, (frame + t, lane), net)


@kernel
def search_neighbourhoods(
    fleet: Fleet,
    slots: Records,
    grid: Grid,
    guide: Guide,
    pool: MovePool,
    work: Workspace,
    neighbourhoods: Records,
    urgency: Floats,
    stretch: float,
    penalty: float,
    stream: Stream,
) -> None:
    """Work through `neighbourhoods`, changing `slots` and `grid` to match.

    `urgency` is as in `list_moves`, and `penalty` is per MW that a schedule falls short.
    """
    periods = len(fleet.periods)
    for neighbourhood in neighbourhoods:
        frame = max(neighbourhood.first - guide.margin, 0)
        width = min(neighbourhood.end + guide.margin, periods) - frame
        width = (width + WIDTH - 1) // WIDTH * WIDTH
        for t in range(width):
            price = neighbourhood.shortage_price
            if frame + t < periods:
                price += 2.0 * guide.reserve_price[frame + t]
            if min(grid.spare[frame + t], grid.reserve_room[frame + t]) < 0.0:
                price = penalty * grid.weight[frame + t]
            work.frame[SHORTAGE_PRICE, t] = price
        count = list_moves(
            fleet,
            slots,
            guide.value,
            guide.column_pool,
            urgency,
            urgency[:0],
            neighbourhood,
            stream,
            pool.moves,
        )
        count = price_moves(fleet, slots, grid, guide.wanted, stretch, frame, width, count, pool)
        if count < 2:
            continue
        change = anneal(grid, pool, work, count, frame, width, neighbourhood, penalty, stream)
        if change < -neighbourhood.least_gain:
            for k in range(1, count):
                if work.chosen[k]:
                    neighbourhood.kept += 1
                    _apply(fleet, slots, grid, guide, pool, k, frame, stretch)
