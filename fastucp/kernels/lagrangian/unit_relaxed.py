"""One unit's best schedule at given prices, with the ramps between periods on left out.

That is exact for a unit whose ramps never bind. For the others it is a lower bound, and its
costs-to-go prune the exact recursion in `unit_exact`.

The unit minimises its cost − energy price · output − reach price · reach, where reach is output
plus reserve.
"""

import numpy as np

from fastucp.arrays import Commitment, Floats, Records
from fastucp.kernels.costs import best_output, running_cost
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import inline, subroutine

# One a period, and one past the end.
STAGE = np.dtype(
    [
        ("energy_price", "f8"),
        ("available_price", "f8"),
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


@subroutine
def _price_periods(fleet: Fleet, i: int, stages: Records) -> bool:
    """Fill each stage's values. False, with that left undone, if the unit plainly stays off."""
    unit, periods, may_pay = fleet.units[i], len(fleet.periods), False
    for t in range(periods):
        stage = stages[t]
        output = min(best_output(unit, fleet.segments, stage.energy_price), fleet.p_max[i, t])
        earned = stage.energy_price * output + stage.available_price * fleet.p_max[i, t]
        stage.output[0], stage.value[0] = output, running_cost(unit, fleet.segments, output) - earned
        may_pay |= stage.value[0] < 0.0 or not fleet.may_rest[i, t]
    if not (may_pay or unit.initially_on):
        return False
    for t in range(periods):
        stage, p_max = stages[t], fleet.p_max[i, t]
        free_output, free_value = stage.output[0], stage.value[0]
        tied = t == 0 and unit.initial_output_binds
        for place in range(4):
            low, high, price = unit.p_min, p_max, stage.energy_price
            if place & FIRST:
                high = min(high, unit.startup_limit)
            elif tied:
                low = max(low, unit.initial_output - unit.ramp_down)
                high = min(high, unit.initial_output + unit.ramp_up)
            output, value = free_output, free_value
            if place & LAST:
                high = min(high, unit.shutdown_limit)
                if unit.shutdown_cost_per_mw > 0.0:
                    price -= unit.shutdown_cost_per_mw
                    output = best_output(unit, fleet.segments, price)
            if high < p_max or low > output or price != stage.energy_price:
                output = max(min(output, high), low)
                available = high if fleet.ramp_limited else p_max
                value = (
                    running_cost(unit, fleet.segments, output)
                    - price * output
                    - stage.available_price * available
                )
            if place & LAST:
                value += unit.shutdown_cost if t + 1 < periods else np.inf
            stage.output[place] = output
            stage.value[place] = value if fleet.may_run[i, t] and low <= high + EPSILON else np.inf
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
