"""The changes to single units that the search may combine, and what each does to the price grid."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastucp.arrays import Floats, Record, Records, Singles
from fastucp.kernels.costs import running_cost, switch_cost
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.search.price_grid import Grid, net_cost_change
from fastucp.kernels.search.trust_region import shape_trust_region
from fastucp.kernels.simd import WIDTH, load, store

# Switch the unit in period first + k for each bit k of `flips`; the last such period is end − 1.
MOVE = np.dtype(
    [
        ("key", "f8"),  # lowest keys are kept
        ("cost", "f8"),  # the change in switching cost and in running cost at the reference outputs
        ("linear_cost", "f8"),  # the change in total cost at lane 0's prices
        ("flips", "i8"),
        ("unit", "i8"),
        ("group", "i4"),  # of which at most one move is made
        ("first", "i8"),
        ("end", "i8"),
        ("first_row", "i4"),  # the periods whose cost it changes
        ("end_row", "i4"),
    ],
    align=True,
)


class MovePool(NamedTuple):
    """Priced moves. Move 0 and row 0 change nothing. Periods count from the start of the frame."""

    moves: Records  # MOVE
    row_of: NDArray[np.int32]  # (moves, frame)
    spare: Singles  # (moves, frame): the change in the grid's
    reserve_room: Singles
    rows: Singles  # (rows, lanes): changes in the grid's net cost
    draft: Records  # SLOT, one a period


@subroutine
def switching_change(fleet: Fleet, i: int, row: Records, first: int, end: int, flips: int) -> float:
    """What a move adds to the unit's start and stop costs; inf if it breaks a rule."""
    periods, cost = len(row), 0.0
    was_on = row[first - 1].on if first > 0 else fleet.units[i].initially_on
    since = row[first - 1].since if first > 0 else -1
    for t in range(first, min(end + 1, periods)):
        on = row[t].on != (flips >> (t - first) & 1 == 1)
        if not (fleet.may_run[i, t] if on else fleet.may_rest[i, t]):
            return np.inf
        cost -= row[t].switch_cost
        if on != was_on:
            cost += switch_cost(fleet, i, on, since, t)
            was_on, since = on, t
    if end < periods and row[end].until < periods:
        cost += switch_cost(fleet, i, not was_on, since, row[end].until) - row[row[end].until].switch_cost
    return cost


@inline
def ramp_margin(fleet: Fleet, i: int) -> int:
    """How many periods from a start or stop the unit's output may still feel it."""
    unit = fleet.units[i]
    if not unit.ramps_bind:
        return 1
    last = fleet.segments[unit.end_segment - 1]
    top, slowest = last.start + last.width, max(min(unit.ramp_up, unit.ramp_down), 1e-9)
    lowest_limit = max(min(unit.startup_limit, unit.shutdown_limit), unit.p_min)
    return max(int(min(np.ceil((top - lowest_limit) / slowest), len(fleet.periods))), 1)


@subroutine
def draft_move(
    fleet: Fleet, row: Records, move: Record, wanted: Floats, stretch: float, draft: Records
) -> tuple[float, int, int]:
    """Write the changed unit into `draft`. Returns the change in switching cost, inf if the move is
    not allowed, and the range of periods that may differ."""
    i, periods = move.unit, len(row)
    cost, margin = switching_change(fleet, i, row, move.first, move.end, move.flips), ramp_margin(fleet, i)
    if cost == np.inf:
        return np.inf, 0, 0
    first, end = max(move.first - margin, 0), min(move.end + margin, periods)
    for t in range(max(first - 3, 0), min(end + 3, periods)):
        draft[t] = row[t]
    for t in range(move.first, move.end):
        draft[t].on = row[t].on != (move.flips >> (t - move.first) & 1 == 1)
    for t in range(first, end):
        if not row[t].on or (fleet.units[i].ramps_bind and row[t].output < wanted[i, t]):
            draft[t].output = wanted[i, t]
    if not shape_trust_region(fleet, i, draft, first, end, stretch):
        return np.inf, 0, 0
    return cost, max(first - 2, 0), min(end + 2, periods)


@inline
def _alike(old: Record, new: Record) -> bool:
    same_range = old.low == new.low and old.high == new.high and old.available == new.available
    same_costs = old.kink == new.kink and old.surcharge == new.surcharge
    return bool(same_range and same_costs and old.output == new.output and old.on == new.on)


@inline
def _fill_row(
    fleet: Fleet, i: int, old: Record, new: Record, grid: Grid, t: int, rows: Singles, k: int
) -> float:
    """rows[k] is what the change of slot adds to the grid. Returns what it adds to the reference's cost."""
    unit, cost = fleet.units[i], 0.0
    for lane in range(0, rows.shape[1], WIDTH):
        store(rows, (k, lane), load(grid.energy_price, (t, lane)) * (old.output - new.output))
    for sign in (-1.0, 1.0):
        slot = new if sign > 0.0 else old
        if slot.on:
            cost += sign * (running_cost(unit, fleet.segments, slot.output) + slot.surcharge * slot.output)
            for lane in range(0, rows.shape[1], WIDTH):
                energy = load(grid.energy_price, (t, lane))
                available = load(grid.available_price, (t, lane))
                net = net_cost_change(unit, fleet.segments, slot, energy, available)
                store(rows, (k, lane), load(rows, (k, lane)) + net * sign)
    return cost


@subroutine
def price_moves(
    fleet: Fleet,
    slots: Records,
    grid: Grid,
    wanted: Floats,
    stretch: float,
    frame: int,
    width: int,
    count: int,
    pool: MovePool,
) -> int:
    """Fill in the listed moves, dropping any that can't be made. Returns how many are left."""
    kept = rows = 1
    for listed in range(1, count):
        pool.moves[kept] = pool.moves[listed]
        move = pool.moves[kept]
        row = slots[move.unit]
        cost, first, end = draft_move(fleet, row, move, wanted, stretch, pool.draft)
        if cost == np.inf:
            continue
        for t in range(width):
            pool.row_of[kept, t] = 0
            pool.spare[kept, t] = pool.reserve_room[kept, t] = 0.0
        first_row, end_row = end, first
        linear = 0.0
        for t in range(first, end):
            old, new = row[t], pool.draft[t]
            if _alike(old, new):
                continue
            if not frame <= t < frame + width:
                cost = np.inf
                break
            first_row, end_row = min(first_row, t), t + 1
            available = new.available - old.available
            pool.row_of[kept, t - frame] = rows
            pool.spare[kept, t - frame] = new.high - old.high if grid.implied[0, t] else available
            pool.reserve_room[kept, t - frame] = (
                old.low - new.low + (0.0 if grid.implied[1, t] else available)
            )
            cost += _fill_row(fleet, move.unit, old, new, grid, t, pool.rows, rows)
            linear += pool.rows[rows, 0]
            rows += 1
        if cost < np.inf:
            move.cost = cost
            move.linear_cost = cost + linear
            # The period before pays for the available power of the first that changes.
            move.first_row = max(first_row - frame - (pool.rows.shape[1] > WIDTH), 0)
            move.end_row = end_row - frame
            kept += 1
    return kept
