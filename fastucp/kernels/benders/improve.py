"""Improving a schedule one neighbourhood at a time: draw moves, anneal, and check the best set.

The check solves the linear program of each period that changed. If the cuts had underrated it, the moves
are taken back, and the new cuts keep the annealing from that mistake.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastucp.arrays import Commitment, Floats, Ints, Record, Records
from fastucp.kernels.benders.anneal import MOST_CREW_CHANGES, Annealing, PricedMoves, anneal, shift_starts
from fastucp.kernels.benders.period_cuts import PeriodCuts, add_unit, highest_cut, settle_period
from fastucp.kernels.benders.period_lp import Simplex
from fastucp.kernels.benders.period_model import PeriodModel
from fastucp.kernels.costs import best_output, running_cost
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.random import Stream
from fastucp.kernels.resources import UnitExtras
from fastucp.kernels.search.move_listing import list_moves
from fastucp.kernels.search.moves import draft_move
from fastucp.kernels.search.trust_region import index_switches


class Schedule(NamedTuple):
    """The schedule in hand, and what guides its moves."""

    slots: Records  # SLOT, (units, periods)
    wanted: Floats  # (units, periods): the best output at the guiding prices
    value: Floats  # (units, periods): the net cost of being on at those prices
    column_pool: Commitment
    crew_starts: Ints  # unit i is in crews[crew_starts[i] : crew_starts[i + 1]]
    crews: Ints
    stretch: float  # of the trust regions
    margin: int  # periods on each side of a neighbourhood that its moves may touch


class Scratch(NamedTuple):
    draft: Records  # SLOT, one a period
    saved: Records  # SLOT, (moves, periods)
    change: Floats  # one a cut
    before: Floats  # one a period of the frame: its cost, or NaN if no move touches it
    no_urgency: Floats  # zeros, one a period


@kernel
def value_units(
    fleet: Fleet, extras: UnitExtras, energy: Floats, reserve: Floats, wanted: Floats, value: Floats
) -> None:
    """Fill each unit's best output at its own prices, and its net cost in the middle of a run."""
    for i in range(len(fleet.units)):
        unit = fleet.units[i]
        for t in range(len(fleet.periods)):
            price = energy[i, t] - extras.cost_linear[i, t]
            top = fleet.p_max[i, t]
            output = min(
                max(best_output(unit, fleet.segments, price - reserve[i, t]), fleet.p_min[i, t]), top
            )
            if fleet.ramp_limited:
                output = max(output, min(best_output(unit, fleet.segments, price), top - unit.ramp_up))
                top = min(top, output + unit.ramp_up)
            earned = price * output + reserve[i, t] * min(top - output, extras.reserve_max[i])
            wanted[i, t] = output
            value[i, t] = running_cost(unit, fleet.segments, output) + extras.cost_fixed[i, t] - earned


@inline
def _same_slot(old: Record, new: Record) -> bool:
    same_range = old.low == new.low and old.high == new.high and old.available == new.available
    return bool(old.on == new.on and same_range and old.kink == new.kink and old.surcharge == new.surcharge)


@inline
def _note_crews(fleet: Fleet, schedule: Schedule, move: Record, draft: Records, changes: Ints) -> bool:
    """List what the move does to its unit's crews. False if that is more than there is room for."""
    i = move.unit
    slots = schedule.slots[i]
    changes[0] = 0
    for t in range(move.first, min(move.end + 1, len(slots))):
        was_start = slots[t].on and not (slots[t - 1].on if t > 0 else fleet.units[i].initially_on)
        is_start = draft[t].on and not (draft[t - 1].on if t > 0 else fleet.units[i].initially_on)
        if was_start != is_start:
            for crew in schedule.crews[schedule.crew_starts[i] : schedule.crew_starts[i + 1]]:
                if changes[0] == MOST_CREW_CHANGES:
                    return False
                changes[0] += 1
                changes[changes[0]] = (1 + crew * len(slots) + t) * (1 if is_start else -1)
    return True


@subroutine
def price_moves(
    fleet: Fleet,
    model: PeriodModel,
    cuts: PeriodCuts,
    schedule: Schedule,
    frame: int,
    count: int,
    pool: PricedMoves,
    scratch: Scratch,
) -> int:
    """Fill in the listed moves, dropping any that can't be made. Returns how many are left."""
    kept = rows = 1
    width = pool.row_of.shape[1]
    draft = scratch.draft
    change = scratch.change
    for listed in range(1, count):
        pool.moves[kept] = pool.moves[listed]
        move = pool.moves[kept]
        slots = schedule.slots[move.unit]
        cost, first, end = draft_move(fleet, slots, move, schedule.wanted, schedule.stretch, draft)
        if cost == np.inf or not _note_crews(fleet, schedule, move, draft, pool.crew_changes[kept]):
            continue
        for t in range(width):
            pool.row_of[kept, t] = pool.switches[kept, t] = 0
        move.cost = move.linear_cost = cost
        move.first_row = width
        for t in range(max(first, frame), min(end, frame + width)):
            same_before = not fleet.ramp_limited or t == 0 or _same_slot(slots[t - 1], draft[t - 1])
            if _same_slot(slots[t], draft[t]) and (same_before or not draft[t].on):
                continue
            for cut in range(len(change)):
                change[cut] = 0.0
            if slots[t].on:
                add_unit(fleet, model, cuts, move.unit, t, slots, -1.0, change)
            if draft[t].on:
                add_unit(fleet, model, cuts, move.unit, t, draft, 1.0, change)
            base = change[0]
            for cut in range(len(change)):
                pool.rows[rows, cut] = change[cut] - base
            move.linear_cost += base
            move.first_row = min(move.first_row, t - frame)
            move.end_row = t - frame + 1
            pool.row_of[kept, t - frame] = rows
            pool.switches[kept, t - frame] = np.int8(draft[t].on) - np.int8(slots[t].on)
            rows += 1
        kept += 1
    return kept


@inline
def _copy_slots(target: Records, source: Records, first: int, end: int) -> None:
    for t in range(first, end):
        target[t] = source[t]


@subroutine
def _set_slots(
    fleet: Fleet,
    model: PeriodModel,
    cuts: PeriodCuts,
    schedule: Schedule,
    frame: int,
    move: Record,
    source: Records,
    first: int,
    end: int,
) -> None:
    """Give the move's unit these slots, and keep the values of the cuts up to date."""
    slots = schedule.slots[move.unit]
    for sign in (-1.0, 1.0):
        for t in range(frame + move.first_row, frame + move.end_row):
            if slots[t].on:
                add_unit(fleet, model, cuts, move.unit, t, slots, sign, cuts.value[t])
        if sign < 0.0:
            _copy_slots(slots, source, first, end)


@inline
def _make_moves(
    fleet: Fleet,
    model: PeriodModel,
    cuts: PeriodCuts,
    schedule: Schedule,
    frame: int,
    count: int,
    pool: PricedMoves,
    chosen: NDArray[np.int32],
    scratch: Scratch,
) -> tuple[float, int]:
    """Returns the change in switching cost, and in the starts that are too many."""
    cost = 0.0
    crowded = 0
    for t in range(len(scratch.before)):
        scratch.before[t] = np.nan
    for k in range(1, count):
        if chosen[k]:
            move = pool.moves[k]
            slots = schedule.slots[move.unit]
            _copy_slots(scratch.saved[k], slots, 0, len(slots))
            own, first, end = draft_move(fleet, slots, move, schedule.wanted, schedule.stretch, scratch.draft)
            for t in range(move.first_row, move.end_row):
                if np.isnan(scratch.before[t]):
                    scratch.before[t] = cuts.value[frame + t, highest_cut(cuts.value[frame + t])]
            _set_slots(fleet, model, cuts, schedule, frame, move, scratch.draft, first, end)
            index_switches(fleet, move.unit, slots)
            cost += own
            crowded += shift_starts(pool, k, 1)
    return cost, crowded


@subroutine
def _check_moves(
    fleet: Fleet,
    model: PeriodModel,
    cuts: PeriodCuts,
    schedule: Schedule,
    frame: int,
    count: int,
    pool: PricedMoves,
    chosen: NDArray[np.int32],
    scratch: Scratch,
    simplex: Simplex,
    crew_price: float,
    least_gain: float,
    clock: int,
) -> float:
    """Make the chosen moves, and take them back unless they really gain. Returns the gain, or 0."""
    change, crowded = _make_moves(fleet, model, cuts, schedule, frame, count, pool, chosen, scratch)
    change += crowded * crew_price
    for t in range(len(scratch.before)):
        if not np.isnan(scratch.before[t]):
            change += cuts.value[frame + t, highest_cut(cuts.value[frame + t])] - scratch.before[t]
    for t in range(len(scratch.before)):
        # The cuts are lower bounds, so each period that is solved can only add to the change.
        if not np.isnan(scratch.before[t]) and change < -least_gain:
            change -= cuts.value[frame + t, highest_cut(cuts.value[frame + t])]
            change += settle_period(fleet, model, cuts, schedule.slots, frame + t, simplex, clock)
    if change < -least_gain:
        return -change
    for k in range(count - 1, 0, -1):
        if chosen[k]:
            _set_slots(
                fleet, model, cuts, schedule, frame, pool.moves[k], scratch.saved[k], 0, len(fleet.periods)
            )
            shift_starts(pool, k, -1)
    return 0.0


@kernel
def improve_schedule(
    fleet: Fleet,
    model: PeriodModel,
    cuts: PeriodCuts,
    schedule: Schedule,
    pool: PricedMoves,
    work: Annealing,
    scratch: Scratch,
    simplex: Simplex,
    neighbourhoods: Records,
    coolings: Records,
    favours: Floats,
    stream: Stream,
    clock: int,
) -> float:
    """Work through `neighbourhoods`, changing the schedule's slots. Returns the gain by the model."""
    gained = 0.0
    for number in range(len(neighbourhoods)):
        around = neighbourhoods[number]
        cooling = coolings[number]
        frame = max(around.first - schedule.margin, 0)
        count = list_moves(
            fleet,
            schedule.slots,
            schedule.value,
            schedule.column_pool,
            scratch.no_urgency,
            favours[number],
            around,
            stream,
            pool.moves,
        )
        for _ in range(cooling.tries):
            count = price_moves(fleet, model, cuts, schedule, frame, count, pool, scratch)
            if (
                count < 2
                or not anneal(cuts.value, pool, work, count, frame, cooling, stream) < -around.least_gain
            ):
                break
            gain = _check_moves(
                fleet,
                model,
                cuts,
                schedule,
                frame,
                count,
                pool,
                work.chosen,
                scratch,
                simplex,
                cooling.crew_price,
                around.least_gain,
                clock + number,
            )
            gained += gain
            if gain > 0.0:
                around.kept += 1
                break
    return gained
