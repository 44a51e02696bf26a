"""A schedule's cost, split at the Lagrangian prices into parts that are never negative.

The cost is the bound, plus each unit's reduced cost for every choice that the prices would not have made,
plus each period's slack: what its dispatch costs over what the prices pay for it. As in `period_cuts`,
a slack is the highest lane of a sum of rows. Ramps count only at a start, at a stop and in period 0.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Singles
from fastucp.kernels.costs import best_output, running_cost
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import kernel, subroutine
from fastucp.kernels.lagrangian.period_values import FIRST, LAST
from fastucp.kernels.simd import WIDTH, larger, load, smaller, store

LANES = 2 * WIDTH
# The first lanes are limits, as MW short times STEEP. The others are prices of energy.
AVAILABLE, RESERVE_ROOM, HIGH, LOW, LIMITS = range(5)
STEEP = 2.0**40


class ReducedCosts(NamedTuple):
    """A unit's age is 0 in a rest from before the horizon, then counts periods off, then periods on."""

    next_age: Ints  # (ages, 2): after a period off, and after a period on
    for_running: Floats  # (periods, units, ages): the least net cost to go if on, less that if off
    rows: Singles  # (periods, units, place in a run, LANES)
    needs: Singles  # (periods, LANES): the row with no unit on


@subroutine
def _fill_rows(
    fleet: Fleet, i: int, t: int, prices: Floats, trials: Singles, rows: Singles, values: Floats
) -> None:
    unit = fleet.units[i]
    for place in range(4):
        low, high = fleet.p_min[i, t], fleet.p_max[i, t]
        if place & FIRST:
            high = min(high, unit.startup_limit)
        elif t == 0 and unit.initial_output_binds:
            low = max(low, unit.initial_output - unit.ramp_down)
            high = min(high, unit.initial_output + unit.ramp_up)
        high = min(high, unit.shutdown_limit) if place & LAST else high
        charge = unit.shutdown_cost_per_mw if place & LAST else 0.0
        available, price = high if fleet.ramp_limited else fleet.p_max[i, t], prices[0, t] - charge
        output = max(min(best_output(unit, fleet.segments, price), high), low)
        value = running_cost(unit, fleet.segments, output) - price * output - prices[1, t] * available
        values[t, place] = value if low <= high + EPSILON else np.inf
        for lane in range(0, LANES, WIDTH):
            trial = load(trials, (t, lane)) - charge
            row = (price - trial) * output + prices[1, t] * available
            for index in range(unit.first_segment, unit.end_segment):
                segment = fleet.segments[index]
                bottom = min(max(low - segment.start, 0.0), segment.width)
                top = max(min(high - segment.start, segment.width), bottom)
                now = min(max(output - segment.start, bottom), top)
                margin = trial - (segment.slope + 2.0 * unit.quadratic * now)
                step = smaller(larger(margin * (0.5 / max(unit.quadratic, 1e-15)), bottom - now), top - now)
                row = row + step * (step * unit.quadratic - margin)
            store(rows, (t, i, place, lane), row)
        limits = rows[t, i, place]
        limits[AVAILABLE], limits[RESERVE_ROOM] = -STEEP * available, -STEEP * (available - low)
        limits[HIGH], limits[LOW] = -STEEP * high, STEEP * low


@kernel
def fill_reduced_costs(
    fleet: Fleet, prices: Floats, trials: Singles, values: Floats, to_go: Floats, tables: ReducedCosts
) -> float:
    """Fill `rows` and `for_running`, and return the sum of the units' least net costs.

    `prices` is of energy and of available power, and `trials` is each lane's price of energy. `values`, of
    (periods, 4), and `to_go`, of (2, ages), are scratch.
    """
    periods, ages, started, total = len(fleet.periods), len(tables.next_age), tables.next_age[0, 1], 0.0
    for i in range(len(fleet.units)):
        unit = fleet.units[i]
        for t in range(periods):
            _fill_rows(fleet, i, t, prices, trials, tables.rows, values)
        for age in range(ages):
            to_go[periods & 1, age] = 0.0
        for t in range(periods - 1, -1, -1):
            for age in range(ages):
                off, on = to_go[~t & 1, tables.next_age[age, 0]], to_go[~t & 1, tables.next_age[age, 1]]
                if age >= started:
                    place = FIRST if age == started else 0
                    on += values[t, 0]
                    off += unit.shutdown_cost if age - started + 1 >= unit.min_up else np.inf
                    if t == 0:
                        off += unit.shutdown_cost_per_mw * unit.initial_output
                    elif values[t - 1, place] < np.inf:
                        off += values[t - 1, place + LAST] - values[t - 1, place]
                elif age == 0:
                    on += values[t, FIRST] + fleet.first_start_cost[i, t]
                else:
                    on += values[t, FIRST] + fleet.restart_cost[i, min(age, unit.cold_after)]
                    on += 0.0 if age >= unit.min_down else np.inf
                off, on = off if fleet.may_rest[i, t] else np.inf, on if fleet.may_run[i, t] else np.inf
                to_go[t & 1, age], tables.for_running[t, i, age] = min(off, on), on - off
        total += to_go[0, ages - 1 if unit.initially_on else 0]
    return total
