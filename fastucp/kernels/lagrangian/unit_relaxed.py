"""One unit's best schedule at given prices, with the ramps between periods on left out.

That is exact for a unit whose ramps never bind. For the others it is a lower bound, and its
costs-to-go prune the exact recursion in `unit_exact`.

The unit minimises its cost less what the rows pay it. Reserve is available power less output, so

    λ · output + μ · reserve = (λ − μ) · output + μ · available power,

and the two factors on the right are a stage's `energy_price` and `available_price`.
"""

import numpy as np

from fastucp.arrays import Commitment, Floats, Record, Records
from fastucp.kernels.costs import best_output, running_cost
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.resources import UnitExtras
from fastucp.kernels.rows import ON, OUTPUT, RESERVE, START, STOP

# One a period, and one past the end.
STAGE = np.dtype(
    [
        ("energy_price", "f8"),
        ("available_price", "f8"),
        ("ramp_price", "f8"),  # `available_price` if the last output limits available power, else 0
        ("reserve_max", "f8"),
        ("charge", "f8", 4),  # for being on, by the place in a run
        # Net cost and best output of the period, by its place in a run: 1 if first, plus 2 if last.
        ("value", "f8", 4),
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


@inline
def priced_reserve_max(fleet: Fleet, i: int, reserve_max: float) -> float:
    """The `reserve_max` that the subproblem keeps, or inf.

    It can keep that limit on reserve or the ramp's, not both. Dropping the looser leaves the bound true.
    """
    unit = fleet.units[i]
    return np.inf if fleet.ramp_limited and unit.ramps_bind and reserve_max > unit.ramp_up else reserve_max


@subroutine
def set_prices(fleet: Fleet, extras: UnitExtras, i: int, prices: Floats, stages: Records) -> None:
    """From what the rows pay for each quantity, prices[quantity, period]."""
    reserve_max = priced_reserve_max(fleet, i, extras.reserve_max[i])
    for t in range(len(fleet.periods)):
        stage = stages[t]
        stage.available_price = prices[RESERVE, t] if reserve_max > 0.0 else 0.0
        stage.energy_price = prices[OUTPUT, t] - stage.available_price - extras.cost_linear[i, t]
        stage.ramp_price = stage.available_price if fleet.ramp_limited and reserve_max == np.inf else 0.0
        stage.reserve_max = reserve_max
        stage.charge[0] = extras.cost_fixed[i, t] - prices[ON, t]
        stage.charge[FIRST] = stage.charge[0] - prices[START, t]
        stage.charge[LAST] = stage.charge[0] - prices[STOP, t]
        stage.charge[FIRST + LAST] = stage.charge[FIRST] - prices[STOP, t]


@inline
def _best_between(
    unit: Record,
    segments: Records,
    stage: Record,
    price: float,
    low: float,
    high: float,
    cap: float,
    most: float,
) -> tuple[float, float]:
    """The best output in its range, and its net cost. `cap` limits available power, `most` reserve."""
    output = best_output(unit, segments, price)
    if output < cap - most:
        output = min(best_output(unit, segments, price + stage.available_price), cap - most)
    output = max(min(output, high), low)
    earned = price * output + stage.available_price * min(cap, output + most)
    return output, running_cost(unit, segments, output) - earned


@subroutine
def _price_periods(fleet: Fleet, i: int, stages: Records) -> bool:
    """Fill each stage's values. False, with that left undone, if the unit plainly stays off."""
    unit = fleet.units[i]
    periods = len(fleet.periods)
    may_pay = unit.initially_on
    for t in range(periods):
        stage = stages[t]
        p_max = fleet.p_max[i, t]
        best = _best_between(
            unit,
            fleet.segments,
            stage,
            stage.energy_price,
            fleet.p_min[i, t],
            p_max,
            p_max,
            stage.reserve_max,
        )
        stage.output[0] = best[0]
        stage.value[0] = best[1]
        least_charge = min(min(stage.charge[0], stage.charge[1]), min(stage.charge[2], stage.charge[3]))
        may_pay |= best[1] + least_charge < 0.0 or not fleet.may_rest[i, t]
    if not may_pay:
        return False
    for t in range(periods):
        stage = stages[t]
        p_max = fleet.p_max[i, t]
        free = (stage.output[0], stage.value[0])
        for place in range(4):
            low = fleet.p_min[i, t]
            high = p_max
            price = stage.energy_price
            charge = stage.charge[place]
            if place & FIRST:
                high = min(high, unit.startup_limit)
            elif t == 0 and unit.initial_output_binds:
                low = max(low, unit.initial_output - unit.ramp_down)
                high = min(high, unit.initial_output + unit.ramp_up)
            if place & LAST:
                high = min(high, unit.shutdown_limit)
                price -= unit.shutdown_cost_per_mw
                charge += unit.shutdown_cost if t + 1 < periods else np.inf
            best = free
            most = stage.reserve_max
            if stage.ramp_price > 0.0 and t > 0 and not place & FIRST:
                most = unit.ramp_up + unit.ramp_down  # as after the steepest fall
            if high < p_max or low > free[0] or price != stage.energy_price or most < p_max - free[0]:
                cap = high if fleet.ramp_limited else p_max
                best = _best_between(unit, fleet.segments, stage, price, low, high, cap, most)
            stage.output[place] = best[0]
            stage.value[place] = best[1] + charge if fleet.may_run[i, t] and low <= high + EPSILON else np.inf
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
def initial_stop_cost(fleet: Fleet, i: int) -> float:
    unit = fleet.units[i]
    cost: float = unit.shutdown_cost + unit.shutdown_cost_per_mw * unit.initial_output
    return cost


@subroutine
def relaxed_schedule(fleet: Fleet, i: int, stages: Records, commitment: Commitment, output: Floats) -> float:
    """Fill row i of `commitment` and `output`, and return the net cost: inf if there is no schedule."""
    unit, periods = fleet.units[i], len(fleet.periods)
    for t in range(periods):
        commitment[i, t], output[i, t] = 0, 0.0
    if not _price_periods(fleet, i, stages):
        return 0.0
    _costs_to_go(fleet, i, stages)

    t, place, best = 0, FIRST, np.inf
    if unit.initially_on:
        best = initial_stop_cost(fleet, i) + stages[0].from_off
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
        commitment[i, t], output[i, t] = 1, stage.output[place]
        t, place = (after.next_start, FIRST) if place & LAST else (t + 1, 0)
    return best
