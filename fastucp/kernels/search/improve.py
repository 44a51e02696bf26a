"""Improving a schedule one neighbourhood at a time: draw moves, anneal, and check the best set.

The check solves the linear program of each block that changed. If the cuts had underrated it, the moves
are taken back, and the new cuts keep the annealing from that mistake.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Record, Records
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.random import Stream
from fastucp.kernels.search.anneal import Annealing, Frame, PricedMoves, anneal
from fastucp.kernels.search.counters import shift_counters
from fastucp.kernels.search.move_listing import list_moves
from fastucp.kernels.search.move_prices import Schedule, changed_periods, lay_out_cuts, price_moves
from fastucp.kernels.search.moves import draft_move
from fastucp.kernels.search.period_cuts import (
    PeriodCuts,
    add_cuts,
    add_net_costs,
    highest_cut,
    move_sums,
    value_blocks,
)
from fastucp.kernels.search.period_lp import Simplex
from fastucp.kernels.search.period_model import PeriodModel
from fastucp.kernels.search.trust_region import index_switches
from fastucp.kernels.simd import WIDTH


class Undoing(NamedTuple):
    """What is needed to take moves back."""

    slots: Records  # SLOT: those that were replaced, one stretch after another
    stretches: Ints  # (stretches, 3): the unit, and the first and the end of its periods
    before: Floats  # one a block: its cost before the moves, or NaN if none touches it


@subroutine
def _replace_slots(
    fleet: Fleet,
    model: PeriodModel,
    cuts: PeriodCuts,
    schedule: Schedule,
    frame: Frame,
    stretch: Ints,
    before: Floats,
) -> None:
    """Give a unit the draft's slots in a stretch of periods, and keep the values of the cuts up to date."""
    i, slots, draft = stretch[0], schedule.slots[stretch[0]], schedule.draft
    first, end = changed_periods(model, slots, draft, stretch[1], stretch[2], frame)
    first_block = i // model.units * len(slots)
    for block in range(first_block + first, first_block + end):
        if np.isnan(before[block]):
            before[block] = cuts.value[block, highest_cut(cuts.value[block])]
    add_net_costs(fleet, model, cuts, i, slots, first, end, -1.0)
    for t in range(stretch[1], stretch[2]):
        slots[t] = draft[t]
    add_net_costs(fleet, model, cuts, i, slots, first, end, 1.0)
    move_sums(cuts.sums, cuts.value[first_block + first : first_block + end])
    index_switches(fleet, i, slots, stretch[1], stretch[2])


@inline
def _rise(cuts: PeriodCuts, frame: Frame, periods: int, before: Floats) -> float:
    rise = 0.0
    for scenario in range(frame.first_scenario, frame.first_scenario + frame.scenarios):
        for block in range(scenario * periods + frame.first, scenario * periods + frame.end):
            if not np.isnan(before[block]):
                rise += cuts.value[block, highest_cut(cuts.value[block])] - before[block]
    return rise


@subroutine
def _make_moves(
    fleet: Fleet,
    model: PeriodModel,
    cuts: PeriodCuts,
    schedule: Schedule,
    frame: Frame,
    count: int,
    pool: PricedMoves,
    work: Annealing,
    undoing: Undoing,
    simplex: Simplex,
    around: Record,
    stream: Stream,
    clock: int,
) -> float:
    """Make the chosen moves, and take them back unless they really gain. Returns the gain, or 0."""
    periods = len(fleet.periods)
    scenarios = range(frame.first_scenario, frame.first_scenario + frame.scenarios)
    for scenario in scenarios:
        for t in range(frame.first, frame.end):
            undoing.before[scenario * periods + t] = np.nan
    change = 0.0
    made = saved = 0
    for k in range(1, count):
        move = pool.moves[k]
        change += shift_counters(pool.counted, k, 1.0, 0.0)[0] if work.chosen[k] else 0.0
        for copy in range(schedule.copies[move.unit] if work.chosen[k] else 0):
            i = move.unit + copy * model.units
            slots = schedule.slots[i]
            cost, first, end = draft_move(
                fleet, i, slots, move, schedule.wanted[i], schedule.stretch, schedule.draft
            )
            change += cost
            stretch = undoing.stretches[made]
            stretch[0], stretch[1], stretch[2] = i, first, end
            for t in range(first, end):
                undoing.slots[saved + t - first] = slots[t]
            saved += end - first
            made += 1
            _replace_slots(fleet, model, cuts, schedule, frame, stretch, undoing.before)
    for scenario in scenarios:
        # The cuts are lower bounds, so each block that is solved can only add to the change.
        if (
            not around.is_checked
            or change + _rise(cuts, frame, periods, undoing.before) >= -around.least_gain
        ):
            break
        first, end = periods * (scenario + 1), 0
        for block in range(scenario * periods + frame.first, scenario * periods + frame.end):
            if not np.isnan(undoing.before[block]):
                add_cuts(
                    fleet, model, cuts, schedule.slots, block, undoing.before[:0], simplex, stream, clock
                )
                first, end = min(first, block), block + 1
        if first < end:
            value_blocks(fleet, model, cuts, schedule.slots, first, end)
    change += _rise(cuts, frame, periods, undoing.before)
    if change < -around.least_gain:
        return -change
    for number in range(made - 1, -1, -1):
        stretch = undoing.stretches[number]
        saved -= stretch[2] - stretch[1]
        for t in range(stretch[1], stretch[2]):
            schedule.draft[t] = undoing.slots[saved + t - stretch[1]]
        _replace_slots(fleet, model, cuts, schedule, frame, stretch, undoing.before)
    for k in range(1, count):
        shift_counters(pool.counted, k * work.chosen[k], -1.0, 0.0)
    return 0.0


@kernel
def improve_schedule(
    fleet: Fleet,
    model: PeriodModel,
    cuts: PeriodCuts,
    schedule: Schedule,
    pool: PricedMoves,
    work: Annealing,
    undoing: Undoing,
    simplex: Simplex,
    neighbourhoods: Records,
    favours: Floats,
    stream: Stream,
    clock: int,
) -> float:
    """Work through `neighbourhoods`, changing the schedule's slots. Returns the gain by the model."""
    periods = len(fleet.periods)
    gained = 0.0
    for number in range(len(neighbourhoods)):
        around = neighbourhoods[number]
        first, end = max(around.first - schedule.margin, 0), min(around.end + schedule.margin, periods)
        frame = Frame(first, end, (end - first + WIDTH - 1) // WIDTH, around.first_scenario, around.scenarios)
        guides = schedule.value, schedule.column_pool, schedule.urgency, schedule.copies, favours[number]
        count = list_moves(fleet, schedule.slots, *guides, around, stream, pool.moves)
        for _ in range(around.tries):
            places = lay_out_cuts(cuts, work, frame, periods, around)
            count = price_moves(fleet, model, cuts, schedule, frame, places, count, pool, work)
            if count < 2 or not anneal(pool, work, frame, places, count, around, stream) < -around.least_gain:
                break
            gain = _make_moves(
                fleet,
                model,
                cuts,
                schedule,
                frame,
                count,
                pool,
                work,
                undoing,
                simplex,
                around,
                stream,
                clock + number,
            )
            gained += gain
            if gain > 0.0:
                around.kept += 1
                break
    return gained
