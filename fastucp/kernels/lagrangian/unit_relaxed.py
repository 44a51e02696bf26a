"""One unit's best schedule at given prices, with the ramps between periods on left out.

That is exact for a unit whose ramps never bind. For the others it is a lower bound, and its
costs-to-go prune the exact recursion in `unit_exact`.

If the unit has *copies*, one in each scenario, they have one commitment. The first copy's table then holds
the net costs of them all, and it stands for the others' start costs and allowed states too.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Floats, Records
from fastucp.kernels.costs import start_cost
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.lagrangian.period_values import (
    BEST_OUTPUT,
    FIRST,
    LAST,
    NET_COST,
    place_count,
    set_terms,
    value_by_terms,
    value_in_lanes,
)
from fastucp.kernels.resources import Awards, UnitExtras
from fastucp.kernels.simd import DOUBLE_WIDTH

# One a period, and one past the end.
STAGE = np.dtype(
    [
        ("middles_to_end", "f8"),
        # Least net cost from here on, if the unit...
        ("from_on", "f8"),  # is on and was on, with its minimum time served
        ("from_start", "f8"),  # starts here, the start itself aside
        ("from_off", "f8"),  # is off here for the first time
        ("from_cold", "f8"),  # has been off long enough to be cold
        # For the exact recursion:
        ("stopped", "f8"),
        ("stopped_run_start", "i8"),
        ("start_rest_since", "i8"),
    ]
)


class Scratch(NamedTuple):
    """One thread's buffers. If the unit outgrows them, the relaxed answer stands, which is still a bound."""

    prices: Floats  # (copies, quantities, periods)
    tables: Floats  # (copies, PAID_ROOM + 1, periods)
    terms: Records  # TERMS, (copies, periods)
    tranches: Records  # TRANCHE, (copies, periods, the most providers of a unit + 1)
    stages: Records  # STAGE
    runs: Records  # OPEN_RUN
    curves: Floats  # (three more than `runs`, copies, room for one)


@inline
def copy_of(fleet: Fleet, i: int, copies: int, copy: int) -> int:
    return i + copy * (len(fleet.units) // copies) if copy else i


@inline
def needs_terms(fleet: Fleet, awards: Awards, i: int) -> bool:
    return bool(awards.starts[i] < awards.starts[i + 1] or len(fleet.periods) < DOUBLE_WIDTH)


@inline
def value_periods(
    fleet: Fleet, extras: UnitExtras, awards: Awards, i: int, copies: int, scratch: Scratch
) -> float:
    """Fill the tables from `scratch.prices`. Returns the net cost of being off throughout."""
    periods = len(fleet.periods)
    joint = scratch.tables[0]
    if_off = 0.0
    for copy in range(copies):
        row = copy_of(fleet, i, copies, copy)
        unit, prices, table = fleet.units[row], scratch.prices[copy], scratch.tables[copy]
        by_terms = periods
        if not needs_terms(fleet, awards, i):
            value_in_lanes(fleet, extras, row, prices, table)
            by_terms = int(unit.initially_on and (unit.initial_output_binds or fleet.ramp_limited))
        if by_terms > 0:
            terms, tranches = scratch.terms[copy, :by_terms], scratch.tranches[copy]
            if_off += set_terms(fleet, extras, awards, row, prices, terms, tranches)
            value_by_terms(unit, fleet.segments, fleet.ramp_limited, terms, tranches, table)
        for place in range(place_count(unit) if copy else 0):
            for t in range(periods):
                joint[NET_COST + place, t] += table[NET_COST + place, t]
    joint[NET_COST + LAST, periods - 1] = joint[NET_COST + FIRST + LAST, periods - 1] = np.inf
    return if_off


@inline
def _stays_off(fleet: Fleet, i: int, table: Floats) -> bool:
    """Whether that is plain without the recursion."""
    if fleet.units[i].initially_on or fleet.restart_cost[i, 0] < 0.0:
        return False
    may_pay = False
    for place in range(place_count(fleet.units[i])):
        costs = table[NET_COST + place]
        for t in range(len(costs)):
            may_pay |= costs[t] < 0.0
    may_rest = fleet.may_rest[i]
    for t in range(len(may_rest)):
        may_pay |= not may_rest[t]
    return not may_pay


@inline
def _costs_to_go(fleet: Fleet, i: int, table: Floats, stages: Records) -> None:
    unit, periods = fleet.units[i], len(fleet.periods)
    min_up, min_down = unit.min_up, unit.min_down
    cold = max(unit.cold_after, min_down)
    may_run, may_rest, restart_cost = fleet.may_run[i], fleet.may_rest[i], fleet.restart_cost[i]
    cold_start = restart_cost[unit.cold_after]
    end = stages[periods]
    end.middles_to_end = end.from_on = end.from_off = end.from_cold = 0.0
    middles = from_on = from_off = from_cold = 0.0
    next_outage = next_must_run = periods
    for t in range(periods - 1, -1, -1):
        barred = 0.0 if may_run[t] else np.inf
        middle = table[NET_COST, t] + barred
        from_start = table[NET_COST + FIRST, t] + barred
        if min_up == 1:
            from_start = min(from_start + from_on, table[NET_COST + FIRST + LAST, t] + barred + from_off)
        else:
            free = min(t + min_up - 1, periods)
            from_start += middles - stages[free].middles_to_end
            from_start += stages[free].from_on if free <= next_outage else np.inf
        from_on = min(middle + from_on, table[NET_COST + LAST, t] + barred + from_off)
        if middle < np.inf:
            middles += middle
        else:
            next_outage = t
        if not may_rest[t]:
            next_must_run = t
            from_cold = np.inf
        from_cold = min(from_cold, cold_start + from_start)
        chilled = min(t + cold, periods)
        from_off = stages[chilled].from_cold if chilled <= next_must_run else np.inf
        for rest in range(min_down, min(chilled, next_must_run + 1) - t):
            from_off = min(from_off, restart_cost[rest] + stages[t + rest].from_start)
        stage = stages[t]
        stage.middles_to_end = middles
        stage.from_on = from_on
        stage.from_start = from_start
        stage.from_off = from_off
        stage.from_cold = from_cold


@inline
def _next_start(fleet: Fleet, i: int, stages: Records, off_since: int) -> int:
    """The best after a rest from that period, or from before the horizon if -1. `periods` for none."""
    unit, periods = fleet.units[i], len(fleet.periods)
    best, choice = np.inf, periods
    for t in range(max(off_since, 0), periods):
        if (
            off_since >= 0
            and t - off_since >= max(unit.cold_after, unit.min_down)
            and best <= stages[t].from_cold
        ):
            return choice
        if off_since < 0 or t - off_since >= unit.min_down:
            value = start_cost(fleet, i, off_since, t) + stages[t].from_start
            if value < best:
                best, choice = value, t
        if not fleet.may_rest[i, t]:
            return choice if best < np.inf else -1
    return choice if best < 0.0 else periods


@inline
def initial_stop_cost(fleet: Fleet, i: int, copies: int) -> float:
    cost = 0.0
    for copy in range(copies):
        unit = fleet.units[copy_of(fleet, i, copies, copy)]
        cost += unit.shutdown_cost + unit.shutdown_cost_per_mw * unit.initial_output
    return cost


@subroutine
def relaxed_schedule(
    fleet: Fleet, i: int, copies: int, tables: Floats, stages: Records, commitment: Commitment, output: Floats
) -> float:
    """Fill row i of `commitment`, and each copy's of `output`. Returns the net cost, or inf if none."""
    unit, periods, table = fleet.units[i], len(fleet.periods), tables[0]
    states = commitment[i]
    for copy in range(copies):
        own = output[copy_of(fleet, i, copies, copy)]
        for t in range(periods):
            own[t] = 0.0
    for t in range(periods):
        states[t] = 0
    if _stays_off(fleet, i, table):
        return 0.0
    _costs_to_go(fleet, i, table, stages)

    t, place = 0, FIRST
    if unit.initially_on:
        best: float = initial_stop_cost(fleet, i, copies) + stages[0].from_off
        if stages[0].from_on <= best:
            place, best = 0, stages[0].from_on
        else:
            t = _next_start(fleet, i, stages, 0)
    else:
        t = _next_start(fleet, i, stages, -1)
        best = (
            np.inf if t < 0 else fleet.first_start_cost[i, t] + stages[t].from_start if t < periods else 0.0
        )
    free = 0
    while 0 <= t < periods and best < np.inf:
        after = stages[t + 1]
        if place == FIRST:
            free = t + unit.min_up - 1
        going_on = table[NET_COST + place, t] + after.from_on
        if t >= free and table[NET_COST + place + LAST, t] + after.from_off < going_on:
            place += LAST
        states[t] = 1
        output[i, t] = table[BEST_OUTPUT + place, t]
        for copy in range(1, copies):
            output[copy_of(fleet, i, copies, copy), t] = tables[copy, BEST_OUTPUT + place, t]
        t, place = (_next_start(fleet, i, stages, t + 1), FIRST) if place & LAST else (t + 1, 0)
    return best
