"""What one period on is worth to a unit at given prices, at each place in a run.

The unit minimises its cost less what the rows pay it. The ramps between periods are left out here.
"""

import numpy as np

from fastucp.arrays import Floats, Record, Records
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
from fastucp.kernels.rows import ON, OUTPUT, RESERVE, START, STOP
from fastucp.kernels.simd import DOUBLE_WIDTH, Lanes, larger, load, smaller, store

# A period's place in a run is 0 in the middle, plus these.
FIRST, LAST = 1, 2
TERMS = np.dtype(
    [
        ("energy_price", "f8"),
        ("p_min", "f8"),
        ("p_max", "f8"),
        ("ups", "i8"),  # how many of its tranches are up
        ("tranches", "i8"),
        ("charge", "f8", 4),  # for being on, by place
        ("best_before", "f8"),  # for the exact recursion
    ]
)
# The rows of a unit's table: for each place the least net cost, then the output that has it.
# The last is the most room above the output that is paid for.
NET_COST, BEST_OUTPUT, PAID_ROOM = 0, 4, 8
_ANY_PRICE = 1e-300
_STEEP = 1e200


@subroutine
def set_terms(
    fleet: Fleet,
    extras: UnitExtras,
    awards: Awards,
    i: int,
    prices: Floats,
    terms: Records,
    tranches: Records,
) -> float:
    """From what the rows pay, prices[quantity, period]. Returns the net cost of being off throughout."""
    provides = awards.starts[i] < awards.starts[i + 1]
    reserve_max = extras.reserve_max[i]
    if_off = 0.0
    for t in range(len(terms)):
        now = terms[t]
        own = tranches[t]
        forgone = 0.0
        if provides:
            count = list_tranches(awards, i, t, OFFLINE, prices, 0.0, _ANY_PRICE, own)
            if count > 0:
                forgone = earned(own, 0, count, awards.offline_room[i, t])
            now.ups = list_tranches(awards, i, t, UP, prices, reserve_max, _ANY_PRICE, own)
            now.tranches = now.ups + list_tranches(
                awards, i, t, DOWN, prices, 0.0, _ANY_PRICE, own[now.ups :]
            )
        else:
            now.tranches = now.ups = list_reserve(prices, t, reserve_max, _ANY_PRICE, own, 0)
        if_off -= forgone
        now.p_min = fleet.p_min[i, t]
        now.p_max = fleet.p_max[i, t]
        now.energy_price = prices[OUTPUT, t] - extras.cost_linear[i, t]
        now.charge[0] = extras.cost_fixed[i, t] - prices[ON, t] + forgone
        now.charge[FIRST] = now.charge[0] + extras.cost_start[i, t] - prices[START, t]
        now.charge[LAST] = now.charge[0] - prices[STOP, t]
        now.charge[FIRST + LAST] = now.charge[FIRST] - prices[STOP, t]
    return if_off


@inline
def place_count(unit: Record) -> int:
    return 4 if unit.min_up == 1 else 3


@inline
def limits(unit: Record, now: Record, ramp_limited: bool, t: int, place: int) -> tuple[float, float, Room]:
    """The lowest and highest output at this place in a run, and the room that it has."""
    low = now.p_min
    high = now.p_max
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
    return low, high, (now.p_min, high if ramp_limited else now.p_max, swing)


@subroutine
def value_by_terms(
    unit: Record, segments: Records, ramp_limited: bool, terms: Records, tranches: Records, table: Floats
) -> None:
    """Fill the table for the periods of `terms`."""
    for t in range(len(terms)):
        now, own = terms[t], tranches[t]
        table[PAID_ROOM, t] = own[now.ups - 1].end if now.ups else 0.0
        for place in range(place_count(unit)):
            low, high, room = limits(unit, now, ramp_limited, t, place)
            price = now.energy_price - (unit.shutdown_cost_per_mw if place & LAST else 0.0)
            output = low
            while output < high:
                gain, until = marginal(own, now.ups, now.tranches, room, output)
                output = max(min(best_output(unit, segments, price + gain), high, until), output)
                if output < until:
                    break
            cost = running_cost(unit, segments, output) + now.charge[place]
            cost += unit.shutdown_cost if place & LAST else 0.0
            cost -= price * output + earned_at(own, now.ups, now.tranches, room, output)
            table[NET_COST + place, t] = cost if low <= high + EPSILON else np.inf
            table[BEST_OUTPUT + place, t] = output


@inline
def _best_outputs(unit: Record, segments: Records, price: Lanes) -> Lanes:
    response = 0.5 / unit.quadratic if unit.quadratic > 0.0 else _STEEP
    output = 0.0 * price + unit.p_min
    for index in range(unit.first_segment, unit.end_segment):
        output = output + smaller(
            larger((price - segments[index].slope) * response, 0.0), segments[index].width
        )
    return output


@inline
def _running_costs(unit: Record, segments: Records, output: Lanes) -> Lanes:
    cost = 0.0 * output + unit.base_cost
    for index in range(unit.first_segment, unit.end_segment):
        taken = smaller(larger(output - segments[index].start, 0.0), segments[index].width)
        cost = cost + (taken * unit.quadratic + segments[index].slope) * taken
    return cost


@inline
def value_in_lanes(fleet: Fleet, extras: UnitExtras, i: int, prices: Floats, table: Floats) -> None:
    """The same for a unit with no awards, several periods at a time, as if none of them were the first."""
    unit, segments, periods = fleet.units[i], fleet.segments, len(fleet.periods)
    swing = unit.ramp_up + unit.ramp_down if fleet.ramp_limited else np.inf
    for first in range(0, periods, DOUBLE_WIDTH):
        t = min(first, periods - DOUBLE_WIDTH)
        low, p_max = load(fleet.p_min, (i, t)), load(fleet.p_max, (i, t))
        worth = larger(load(prices, (RESERVE, t)), 0.0)
        store(table, (PAID_ROOM, t), smaller(worth * _STEEP, extras.reserve_max[i]))
        price = load(prices, (OUTPUT, t)) - load(extras.cost_linear, (i, t))
        on = load(extras.cost_fixed, (i, t)) - load(prices, (ON, t))
        holding = selling = price
        for place in range(place_count(unit)):
            if place == LAST:
                price = price - unit.shutdown_cost_per_mw
                on = on + unit.shutdown_cost - load(prices, (STOP, t))
            if place == 0 or (place == LAST and unit.shutdown_cost_per_mw != 0.0):
                holding = _best_outputs(unit, segments, price - worth)
                selling = _best_outputs(unit, segments, price)
            high = smaller(p_max, unit.shutdown_limit) if place & LAST else p_max
            charge = on
            most = min(extras.reserve_max[i], swing)
            if place & FIRST:
                high = smaller(high, unit.startup_limit)
                charge = on + load(extras.cost_start, (i, t)) - load(prices, (START, t))
                most = extras.reserve_max[i]
            cap = high if fleet.ramp_limited else p_max
            output = larger(smaller(larger(holding, smaller(selling, cap - most)), high), low)
            cost = _running_costs(unit, segments, output) + charge
            cost = cost - price * output - worth * smaller(cap - output, most)
            store(table, (NET_COST + place, t), cost + larger((low - high - EPSILON) * np.inf, 0.0))
            store(table, (BEST_OUTPUT + place, t), output)
