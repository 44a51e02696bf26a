"""Laying a neighbourhood's cuts out in tiles, and working out what each of its moves does to them."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints, Record, Records
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.search.anneal import TRIAL, Annealing, Frame, Places, PricedMoves
from fastucp.kernels.search.counters import note_changes
from fastucp.kernels.search.moves import draft_move
from fastucp.kernels.search.period_cuts import PeriodCuts, add_net_costs, highest_cut
from fastucp.kernels.search.period_model import PeriodModel
from fastucp.kernels.simd import WIDTH, store


class Schedule(NamedTuple):
    """The schedule in hand, and what guides its moves."""

    slots: Records  # SLOT, (units, periods)
    wanted: Floats  # (units, periods): the best output at the guiding prices
    value: Floats  # (units, periods): the net cost of being on at those prices
    urgency: Floats  # one a period: an extra price on capacity
    column_pool: Commitment
    copies: Ints  # one a unit: how many scenarios a move of it spans; 0 if it has no moves of its own
    stretch: float  # of the trust regions
    margin: int  # periods on each side of a neighbourhood that its moves may touch
    draft: Records  # SLOT, scratch, one a period


@inline
def _is_steep(cuts: PeriodCuts, block: int, cut: int, top: int, around: Record) -> bool:
    """The cut that gives the present cost counts in full, so that a shortfall that is there gets mended."""
    return bool(cuts.steepness[block, cut] > around.steep and cut != top)


@subroutine
def lay_out_cuts(cuts: PeriodCuts, work: Annealing, frame: Frame, periods: int, around: Record) -> Places:
    """Fill `cut_at`, `unshrink` and `value[TRIAL]`. Cuts that have been of no use are left out."""
    gentle = count = 0
    for is_filling in (False, True):
        for at in range(frame.scenarios * frame.tiles * WIDTH):
            scenario, t = divmod(at, frame.tiles * WIDTH)
            tile, lane = divmod(at, WIDTH)
            for place in range(gentle + count if is_filling else 0):
                work.cut_at[at, place] = 0
                work.value[TRIAL, tile, place, lane] = 0.0
                work.unshrink[tile, place, lane] = 1.0
            if frame.first + t >= frame.end:
                continue
            block = (frame.first_scenario + scenario) * periods + frame.first + t
            value = cuts.value[block]
            top = highest_cut(value)
            gentle_here = steep_here = 0
            for cut in range(1, len(value)):
                if cuts.last_used[block, cut] == 0 and cut != top:
                    continue
                is_steep = _is_steep(cuts, block, cut, top, around)
                place = gentle + steep_here if is_steep else gentle_here
                steep_here += is_steep
                gentle_here += not is_steep
                if is_filling:
                    factor = max(cuts.steepness[block, cut] / around.shortage_price, 1.0) if is_steep else 1.0
                    work.cut_at[at, place] = cut
                    work.unshrink[tile, place, lane] = factor
                    work.value[TRIAL, tile, place, lane] = (value[cut] - value[0]) / factor
            if not is_filling:
                gentle, count = max(gentle, gentle_here), max(count, steep_here)
    return Places(gentle, gentle + count)


@inline
def _alike(old: Record, new: Record) -> bool:
    same_range = old.low == new.low and old.high == new.high and old.available == new.available
    same_costs = old.kink == new.kink and old.surcharge == new.surcharge and old.ramp_price == new.ramp_price
    same_output = old.output == new.output or (old.ramp_price == 0.0 and old.kink == 0.0)
    return bool(old.on == new.on and same_range and same_costs and same_output)


@inline
def changed_periods(
    model: PeriodModel, old: Records, new: Records, first: int, end: int, frame: Frame
) -> tuple[int, int]:
    """Those whose cost may differ. A period's start and available power come from the one before."""
    while first < end and _alike(old[first], new[first]):
        first += 1
    while end > first and _alike(old[end - 1], new[end - 1]):
        end -= 1
    if (first < end < len(old) and old[end].on and max(old[end - 1].kink, new[end - 1].kink) > 0.0) or (
        first < end < len(old) and old[end].on and old[end - 1].on != new[end - 1].on
    ):
        end += 1
    if first < end and model.ahead:
        first -= 1
    return max(first, frame.first), min(end, frame.end)


@inline
def _fill_rows(
    cuts: PeriodCuts,
    pool: PricedMoves,
    work: Annealing,
    places: Places,
    k: int,
    first: int,
    end: int,
    rows: int,
) -> int:
    """Turn `cuts.sums` into move k's rows, for these places in the tiles. Returns the next free row."""
    move = pool.moves[k]
    for at in range(first, end):
        tile, lane = np.uint64(at // WIDTH), np.uint64(at % WIDTH)
        if pool.row_of[k, tile] == 0:
            pool.row_of[k, tile] = rows
            for place in range(places.end):
                store(pool.rows, (rows + place, 0), 0.0)
            rows += places.end
            move.first_tile = min(move.first_tile, at // WIDTH)
            move.end_tile = at // WIDTH + 1
        change, cut_at = cuts.sums[at - first], work.cut_at[at]
        own = pool.rows[pool.row_of[k, tile] :]
        for place in range(places.gentle):
            own[place, lane] = change[np.uint64(cut_at[place])] - change[0]
        for place in range(places.gentle, places.end):
            shrunk = (change[np.uint64(cut_at[place])] - change[0]) / work.unshrink[tile, place, lane]
            own[np.uint64(place), lane] = shrunk
        move.linear_cost += change[0]
        for cut in range(0, len(change), WIDTH):
            store(cuts.sums, (at - first, cut), 0.0)
    return rows


@subroutine
def price_moves(
    fleet: Fleet,
    model: PeriodModel,
    cuts: PeriodCuts,
    schedule: Schedule,
    frame: Frame,
    places: Places,
    count: int,
    pool: PricedMoves,
    work: Annealing,
) -> int:
    """Fill in the listed moves, dropping any that can't be made. Returns how many are left."""
    kept = 1
    rows = work.unshrink.shape[1]
    draft = schedule.draft
    for listed in range(1, count):
        pool.moves[kept] = pool.moves[listed]
        move = pool.moves[kept]
        move.first_tile, move.end_tile = frame.scenarios * frame.tiles, 0
        move.linear_cost = 0.0
        pool.counted.lengths[kept] = 0
        for tile in range(frame.scenarios * frame.tiles):
            pool.row_of[kept, tile] = 0
        free_row = rows
        for copy in range(schedule.copies[move.unit]):
            i = move.unit + copy * model.units
            slots = schedule.slots[i]
            cost, first, end = draft_move(fleet, i, slots, move, schedule.wanted[i], schedule.stretch, draft)
            if cost < np.inf and len(pool.counted.room):
                on = fleet.units[i].initially_on
                cost += (
                    0.0
                    if note_changes(pool.counted, kept, i, on, slots, draft, move.first, move.end)
                    else np.inf
                )
            move.linear_cost += cost
            if cost == np.inf:
                break
            first, end = changed_periods(model, slots, draft, first, end, frame)
            add_net_costs(fleet, model, cuts, i, slots, first, end, -1.0)
            add_net_costs(fleet, model, cuts, i, draft, first, end, 1.0)
            origin = (i // model.units - frame.first_scenario) * frame.tiles * WIDTH - frame.first
            free_row = _fill_rows(cuts, pool, work, places, kept, origin + first, origin + end, free_row)
        if move.linear_cost < np.inf:
            for t in range(frame.first, frame.end):
                is_flipped = move.first <= t < move.end and move.flips >> (t - move.first) & 1
                pool.switches[kept, t - frame.first] = is_flipped * (1 - 2 * schedule.slots[move.unit, t].on)
            rows = free_row
            kept += 1
    return kept
