"""Improving a schedule one window of periods at a time: draw edits, anneal, keep what gains."""

from typing import NamedTuple

from fastucp.arrays import Commitment, Floats, Records
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import kernel, subroutine
from fastucp.kernels.random import Stream
from fastucp.kernels.search.anneal import SHORTAGE_PRICE, Workspace, anneal
from fastucp.kernels.search.move_listing import list_edits
from fastucp.kernels.search.moves import Pool, draft_edit, price_edits
from fastucp.kernels.search.price_grid import Grid
from fastucp.kernels.search.trust_region import index_switches
from fastucp.kernels.simd import WIDTH, load, store


class Guide(NamedTuple):
    """What the best Lagrangian prices say."""

    wanted: Floats  # (units, periods): the best output
    value: Floats  # (units, periods): the net cost of being on
    library: Commitment  # (units, count, periods): schedules that are best at prices near these
    reserve_price: Floats
    margin: int  # periods on each side of a window that its edits may touch


@subroutine
def _apply(
    fleet: Fleet, slots: Records, grid: Grid, guide: Guide, pool: Pool, k: int, frame: int, stretch: float
) -> None:
    edit = pool.edits[k]
    row = slots[edit.unit]
    _, first, end = draft_edit(fleet, row, edit, guide.wanted, stretch, pool.draft)
    for t in range(first, end):
        row[t] = pool.draft[t]
    index_switches(fleet, edit.unit, row)
    for t in range(edit.first_row, edit.end_row):
        grid.spare[frame + t] += pool.spare[k, t]
        grid.headroom[frame + t] += pool.headroom[k, t]
        for lane in range(0, pool.rows.shape[1], WIDTH):
            net = load(grid.net_cost, (frame + t, lane)) + load(pool.rows, (pool.row_of[k, t], lane))
            store(grid.net_cost, (frame + t, lane), net)


@kernel
def search_windows(
    fleet: Fleet,
    slots: Records,
    grid: Grid,
    guide: Guide,
    pool: Pool,
    work: Workspace,
    windows: Records,
    urgency: Floats,
    stretch: float,
    penalty: float,
    stream: Stream,
) -> None:
    """Work through `windows`, changing `slots` and `grid` to match.

    `urgency` is as in `list_edits`, and `penalty` is per MW that a schedule falls short.
    """
    periods = len(fleet.periods)
    for window in windows:
        frame = max(window.first - guide.margin, 0)
        width = min(window.end + guide.margin, periods) - frame
        width = (width + WIDTH - 1) // WIDTH * WIDTH
        for t in range(width):
            price = window.shortage_price + (
                2.0 * guide.reserve_price[frame + t] if frame + t < periods else 0.0
            )
            short = min(grid.spare[frame + t], grid.headroom[frame + t]) < 0.0
            work.frame[SHORTAGE_PRICE, t] = penalty if short else price
        count = list_edits(fleet, slots, guide.value, guide.library, urgency, window, stream, pool.edits)
        count = price_edits(fleet, slots, grid, guide.wanted, stretch, frame, width, count, pool)
        if count < 2:
            continue
        moves = int(window.moves_an_edit * count) + 1
        change = anneal(
            grid, pool, work, count, frame, width, window.hottest, window.coldest, penalty, moves, stream
        )
        if change < -window.least_gain:
            for k in range(1, count):
                if work.chosen[k]:
                    window.kept += 1
                    _apply(fleet, slots, grid, guide, pool, k, frame, stretch)
