"""One unit's best schedule at given prices, with the ramps between periods on left out.

That is exact for a unit whose ramps never bind. For the others it is a lower bound, and its
costs-to-go prune the exact recursion in `unit_exact`.

The unit minimises its cost less what the rows pay it. If it has *copies*, one in each scenario, they have
one commitment: each has stages of its own, and the first's hold the net costs of them all. The first copy
also stands for the others' start costs and allowed states.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Floats, Record, Records
from fastucp.kernels.costs import best_output, running_cost
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.lagrangian.tranches import (
    DOWN,
    OFFLINE,
    UP,
    Room,
    earned,
    earned_at,
    list_reserve,
    list_tranches,
    marginal,
)
from fastucp.kernels.resources import Awards, UnitExtras
from fastucp.kernels.rows import ON, OUTPUT, START, STOP

# One a period, and one past the end.
STAGE = np.dtype(
    [
        ("energy_price", "f8"),
        ("p_min", "f8"),
        ("p_max", "f8"),
        ("ups", "i8"),  # how many of its tranches are up
        ("tranches", "i8"),
        # By the period's place in a run: 1 if first, plus 2 if last.
        ("charge", "f8", 4),  # for being on
        ("value", "f8", 4),  # the least net cost
        ("output", "f8", 4),
        ("middles_to_end", "f8"),
        # Least net cost from here on, if the unit...
        ("from_on", "f8"),  # is on and was on, with its minimum time served
        ("from_start", "f8"),  # starts here, the start itself aside
        ("from_off", "f8"),  # is off here for the first time
        ("from_cold", "f8"),  # has been off long enough to be cold
        ("next_start", "i8"),  # the choice behind from_off
        ("next_cold_start", "i8"),
        # For the exact recursion:
        ("best_before", "f8"),
        ("stopped", "f8"),
        ("stopped_run_start", "i8"),
        ("start_rest_since", "i8"),
    ]
)
FIRST, LAST = 1, 2
_ANY_PRICE = 1e-300


class Scratch(NamedTuple):
    """One thread's buffers. If the unit outgrows them, the relaxed answer stands, which is still a bound."""

    stages: Records  # STAGE, (copies, periods + 1)
    tranches: Records  # TRANCHE, (copies, periods, the most providers of a unit + 1)
    runs: Records  # OPEN_RUN
    curves: Floats  # (three more than `runs`, copies, room for one)
    prices: Floats  # (quantities, periods)


@inline
def copy_of(fleet: Fleet, i: int, copies: int, copy: int) -> int:
    return i + copy * (len(fleet.units) // copies) if copy else i


@subroutine
def set_prices(
    fleet: Fleet,
    extras: UnitExtras,
    awards: Awards,
    i: int,
    prices: Floats,
    stages: Records,
    tranches: Records,
) -> float:
    """From what the rows pay, prices[quantity, period]. Returns the net cost of being off throughout."""
    provides = awards.starts[i] < awards.starts[i + 1]
    reserve_max = extras.reserve_max[i]
    if_off = 0.0
    for t in range(len(fleet.periods)):
        stage = stages[t]
        own = tranches[t]
        forgone = 0.0
        if provides:
            count = list_tranches(awards, i, t, OFFLINE, prices, 0.0, _ANY_PRICE, own)
            if count > 0:
                forgone = earned(own, 0, count, awards.offline_room[i, t])
            stage.ups = list_tranches(awards, i, t, UP, prices, reserve_max, _ANY_PRICE, own)
            downs = list_tranches(awards, i, t, DOWN, prices, 0.0, _ANY_PRICE, own[stage.ups :])
            stage.tranches = stage.ups + downs
        else:
            stage.tranches = stage.ups = list_reserve(prices, t, reserve_max, _ANY_PRICE, own, 0)
        if_off -= forgone
        stage.p_min = fleet.p_min[i, t]
        stage.p_max = fleet.p_max[i, t]
        stage.energy_price = prices[OUTPUT, t] - extras.cost_linear[i, t]
        stage.charge[0] = extras.cost_fixed[i, t] - prices[ON, t] + forgone
        stage.charge[FIRST] = stage.charge[0] + extras.cost_start[i, t] - prices[START, t]
        stage.charge[LAST] = stage.charge[0] - prices[STOP, t]
        stage.charge[FIRST + LAST] = stage.charge[FIRST] - prices[STOP, t]
    return if_off


@inline
def limits(unit: Record, stage: Record, ramp_limited: bool, t: int, place: int) -> tuple[float, float, Room]:
    """The lowest and highest output at this place in a run, and the room that it has."""
    low = stage.p_min
    high = stage.p_max
    swing = np.inf
    if place & FIRST:
        high = min(high, unit.startup_limit)
    elif t == 0 and unit.initial_output_binds:
        low = max(low, unit.initial_output - unit.ramp_down)
        high = min(high, unit.initial_output + unit.ramp_up)
    elif t > 0 and ramp_limited:
        swing = unit.ramp_up + unit.ramp_down  # as after the steepest fall
    if place & LAST:
        high = min(high, unit.shutdown_limit)
    return low, high, (stage.p_min, high if ramp_limited else stage.p_max, swing)


@subroutine
def _best_among_tranches(
    unit: Record,
    segments: Records,
    stage: Record,
    tranches: Records,
    price: float,
    low: float,
    high: float,
    room: Room,
) -> tuple[float, float]:
    output = low
    while True:
        gain, until = marginal(tranches, stage.ups, stage.tranches, room, output)
        output = max(min(best_output(unit, segments, price + gain), high, until), output)
        if output < until:
            break
    income = price * output + earned_at(tranches, stage.ups, stage.tranches, room, output)
    return output, running_cost(unit, segments, output) - income


@inline
def _best_between(
    unit: Record,
    segments: Records,
    stage: Record,
    tranches: Records,
    price: float,
    low: float,
    high: float,
    room: Room,
) -> tuple[float, float]:
    """The best output in its range, and its net cost."""
    if stage.tranches <= stage.ups <= 1:  # as nearly always, which is worth doing without a loop
        worth = tranches[0].price if stage.ups else 0.0
        most = min(tranches[0].end, room[2]) if stage.ups else np.inf
        output = best_output(unit, segments, price - worth)
        if output < room[1] - most:
            output = min(best_output(unit, segments, price), room[1] - most)
        output = max(min(output, high), low)
        income = price * output + worth * min(room[1] - output, most)
        return output, running_cost(unit, segments, output) - income
    return _best_among_tranches(unit, segments, stage, tranches, price, low, high, room)


@inline
def _price_freely(unit: Record, segments: Records, stages: Records, tranches: Records) -> bool:
    """Fill each stage's best with no limit from a start or a ramp. Returns whether any period could pay."""
    may_pay = False
    for t in range(len(tranches)):
        stage = stages[t]
        room = stage.p_min, stage.p_max, np.inf
        best = _best_between(
            unit, segments, stage, tranches[t], stage.energy_price, stage.p_min, stage.p_max, room
        )
        stage.output[0] = best[0]
        stage.value[0] = best[1]
        least_charge = min(min(stage.charge[0], stage.charge[1]), min(stage.charge[2], stage.charge[3]))
        may_pay |= best[1] + least_charge < 0.0
    return may_pay


@inline
def _price_places(
    unit: Record, segments: Records, ramp_limited: bool, stages: Records, tranches: Records
) -> None:
    periods = len(tranches)
    for t in range(periods):
        stage = stages[t]
        free = (stage.output[0], stage.value[0])
        last_best, last_terms = free, (0.0, 0.0)
        held = stage.p_max - free[0] if stage.ups else 0.0
        for place in range(4 if unit.min_up == 1 else 3):
            low, high, room = limits(unit, stage, ramp_limited, t, place)
            price = stage.energy_price
            charge = stage.charge[place]
            if place & LAST:
                price -= unit.shutdown_cost_per_mw
                charge += unit.shutdown_cost if t + 1 < periods else np.inf
            best = free
            if place == LAST and t > 0 and (high, price) == last_terms and room[2] >= room[1] - low:
                best = last_best  # a stop is often held to the same output as a start
            elif high < stage.p_max or low > free[0] or price != stage.energy_price or room[2] < held:
                best = _best_between(unit, segments, stage, tranches[t], price, low, high, room)
            last_best, last_terms = best, (high, price)
            stage.output[place] = best[0]
            stage.value[place] = best[1] + charge if low <= high + EPSILON else np.inf


@subroutine
def _price_periods(fleet: Fleet, i: int, copies: int, stages: Records, tranches: Records) -> bool:
    """Fill each stage's values. False, with that left undone, if the unit plainly stays off."""
    periods = len(fleet.periods)
    may_pay = fleet.units[i].initially_on
    for t in range(periods):
        may_pay |= not fleet.may_rest[i, t]
    for copy in range(copies):
        unit = fleet.units[copy_of(fleet, i, copies, copy)]
        may_pay |= _price_freely(unit, fleet.segments, stages[copy], tranches[copy])
    if not may_pay:
        return False
    for copy in range(copies):
        unit = fleet.units[copy_of(fleet, i, copies, copy)]
        _price_places(unit, fleet.segments, fleet.ramp_limited, stages[copy], tranches[copy])
        for t in range(periods if copy else 0):
            for place in range(4 if unit.min_up == 1 else 3):
                stages[0, t].value[place] += stages[copy, t].value[place]
    for t in range(periods):
        if not fleet.may_run[i, t]:
            for place in range(4):
                stages[0, t].value[place] = np.inf
    return True


@subroutine
def _costs_to_go(fleet: Fleet, i: int, stages: Records) -> None:
    unit, periods = fleet.units[i], len(fleet.periods)
    end = stages[periods]
    end.middles_to_end = end.from_on = end.from_off = end.from_cold = 0.0
    end.next_start = end.next_cold_start = next_outage = next_must_run = periods
    cold = max(unit.cold_after, unit.min_down)
    for t in range(periods - 1, -1, -1):
        stage, after = stages[t], stages[t + 1]
        stage.from_on = min(stage.value[0] + after.from_on, stage.value[LAST] + after.from_off)
        if unit.min_up == 1:
            stage.from_start = min(
                stage.value[FIRST] + after.from_on, stage.value[FIRST + LAST] + after.from_off
            )
        else:
            free = min(t + unit.min_up - 1, periods)
            stage.from_start = stage.value[FIRST] + after.middles_to_end - stages[free].middles_to_end
            stage.from_start += stages[free].from_on if free <= next_outage else np.inf
        stage.middles_to_end = after.middles_to_end
        if stage.value[0] < np.inf:
            stage.middles_to_end += stage.value[0]
        else:
            next_outage = t

        stage.from_cold, stage.next_cold_start = fleet.restart_cost[i, unit.cold_after] + stage.from_start, t
        if not fleet.may_rest[i, t]:
            next_must_run = t
        elif after.from_cold <= stage.from_cold:
            stage.from_cold, stage.next_cold_start = after.from_cold, after.next_cold_start
        chilled = min(t + cold, periods)
        best = stages[chilled].from_cold if chilled <= next_must_run else np.inf
        choice = stages[chilled].next_cold_start
        for start in range(t + unit.min_down, min(chilled, next_must_run + 1)):
            value = fleet.restart_cost[i, start - t] + stages[start].from_start
            if value < best:
                best, choice = value, start
        stage.from_off, stage.next_start = best, choice


@inline
def initial_stop_cost(fleet: Fleet, i: int, copies: int) -> float:
    cost = 0.0
    for copy in range(copies):
        unit = fleet.units[copy_of(fleet, i, copies, copy)]
        cost += unit.shutdown_cost + unit.shutdown_cost_per_mw * unit.initial_output
    return cost


@subroutine
def relaxed_schedule(
    fleet: Fleet, i: int, copies: int, scratch: Scratch, commitment: Commitment, output: Floats
) -> float:
    """Fill row i of `commitment`, and each copy's of `output`. Returns the net cost, or inf if none."""
    unit, periods = fleet.units[i], len(fleet.periods)
    for copy in range(copies):
        own = output[copy_of(fleet, i, copies, copy)]
        for t in range(periods):
            own[t] = 0.0
    for t in range(periods):
        commitment[i, t] = 0
    if not _price_periods(fleet, i, copies, scratch.stages, scratch.tranches):
        return 0.0
    stages = scratch.stages[0]
    _costs_to_go(fleet, i, stages)

    t, place, best = 0, FIRST, np.inf
    if unit.initially_on:
        best = initial_stop_cost(fleet, i, copies) + stages[0].from_off
        if stages[0].from_on <= best:
            place, best = 0, stages[0].from_on
        else:
            t = stages[0].next_start
    else:
        for start in range(periods + 1):
            value = fleet.first_start_cost[i, start] + stages[start].from_start if start < periods else 0.0
            if value <= best:
                t, best = start, value
            if start < periods and not fleet.may_rest[i, start]:
                break
    free = 0
    while t < periods and best < np.inf:
        stage, after = stages[t], stages[t + 1]
        if place == FIRST:
            free = t + unit.min_up - 1
        if t >= free and stage.value[place + LAST] + after.from_off < stage.value[place] + after.from_on:
            place += LAST
        commitment[i, t] = 1
        for copy in range(copies):
            output[copy_of(fleet, i, copies, copy), t] = scratch.stages[copy, t].output[place]
        t, place = (after.next_start, FIRST) if place & LAST else (t + 1, 0)
    return best
