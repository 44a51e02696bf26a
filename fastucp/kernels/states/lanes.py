"""What a fleet state costs to run, by the search's cuts: the highest of a few sums over its units.

A lane is one cut, and a group is the lanes of one block. A step changes the groups of its own period, and
a stop also those of the periods before, in which the unit must ramp down. So each scenario has `depth`
groups, the latest first.
"""

from typing import NamedTuple

from fastucp.arrays import Ints, Record, Records, Singles
from fastucp.kernels.costs import best_output
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.search.period_cuts import PeriodCuts, add_net_costs
from fastucp.kernels.search.period_model import PeriodModel
from fastucp.kernels.search.trust_region import SAFE_STRETCH, available_and_kink, near, ramp_price
from fastucp.kernels.simd import WIDTH, highest, larger, load, splat, store
from fastucp.kernels.states.transitions import GOES_ON, SINCE_BEFORE, age_after, output_limits

MOST_DEPTH = 3
NO_AGE = -2


class Lanes(NamedTuple):
    fleet: Fleet
    model: PeriodModel
    cuts: PeriodCuts
    slots: Records  # SLOT, of the reference
    stretch: float
    draft: Records  # SLOT, one a period
    rows: Singles  # (units, depth, lanes): what being on, and not off, adds in the present period
    row_age: Ints  # the age that each unit's rows are for


@subroutine
def _draft_slot(lanes: Lanes, i: int, t: int, age: int, left: int) -> None:
    """The unit's limits at that place in a run, and its trust region where the reference runs too."""
    unit, slots, slot = lanes.fleet.units[i], lanes.slots[i], lanes.draft[t]
    lanes.draft[t] = slots[t]
    least, most = output_limits(lanes.fleet, i, t, age, left)
    low, high = least, most
    if slot.on and unit.ramps_bind:
        reach = min(lanes.stretch, SAFE_STRETCH) if slot.wary else lanes.stretch
        if age != 0 and t > 0 and slots[t - 1].on:
            low, high = near(slot.output, slots[t - 1].output, unit.ramp_down, unit.ramp_up, reach)
        if left != 0 and t + 1 < len(slots) and slots[t + 1].on:
            below, above = near(slot.output, slots[t + 1].output, unit.ramp_up, unit.ramp_down, reach)
            low, high = max(low, below), min(high, above)
    slot.low = max(min(low, most), least)
    slot.high = max(min(high, most), slot.low)
    if not slot.on and lanes.fleet.ramp_limited:
        slot.output = best_output(unit, lanes.fleet.segments, slot.price + slot.bonus)
    slot.output = min(max(slot.output, slot.low), slot.high)
    slot.surcharge = unit.shutdown_cost_per_mw if left == 0 else 0.0
    is_held = slot.on and slot.priced and unit.ramps_bind
    slot.ramp_price = ramp_price(lanes.fleet, i, slot) if is_held else 0.0
    slot.on = True


@subroutine
def add_run_cost(lanes: Lanes, i: int, t: int, age: int, left: int, sign: float) -> None:
    """Add to the first of the cuts' sums the unit's net costs in period t, at that place in a run."""
    fleet, draft = lanes.fleet, lanes.draft
    _draft_slot(lanes, i, t, age, left)
    if t > 0 and age != 0 and fleet.ramp_limited:
        _draft_slot(lanes, i, t - 1, age_after(age, -1), left + 1)
    elif t > 0:
        draft[t - 1].on = age != 0
    draft[t].available, kink = available_and_kink(fleet, i, draft, t, left == 0)
    if t > 0:
        draft[t - 1].kink = kink
    draft[t].kink = 0.0
    if t + 1 < len(draft):
        draft[t + 1].on = left != 0
        draft[t].kink = available_and_kink(fleet, i, draft, t + 1, left == 1)[1]
    add_net_costs(fleet, lanes.model, lanes.cuts, i, draft, t, t + 1, sign)


@inline
def feels_stop(fleet: Fleet, i: int, t: int, age: int, back: int) -> bool:
    """Whether a unit that is off from period t on costs something else in the period so far back."""
    unit = fleet.units[i]
    if back > (t if age == SINCE_BEFORE else min(age, t)):
        return False
    ramps_limit_reserve = unit.ramps_bind and fleet.ramp_limited
    # Where ramps limit reserve, a period's cost includes what it leaves available in the next.
    periods_down = back - 1 - ramps_limit_reserve
    is_capped: bool = unit.shutdown_limit + periods_down * unit.ramp_down < fleet.p_max[i, t - back]
    return is_capped or periods_down < 0 or (back == 1 and unit.shutdown_cost_per_mw != 0.0)


@subroutine
def fill_unit_rows(lanes: Lanes, i: int, t: int, age: int) -> None:
    lanes.row_age[i] = age
    for back in range(lanes.rows.shape[1]):
        if back == 0:
            add_run_cost(lanes, i, t, age, GOES_ON, 1.0)
        elif feels_stop(lanes.fleet, i, t, age, back):
            add_run_cost(lanes, i, t - back, age_after(age, -back), GOES_ON, 1.0)
            add_run_cost(lanes, i, t - back, age_after(age, -back), back - 1, -1.0)
        for lane in range(0, lanes.rows.shape[2], WIDTH):
            store(lanes.rows, (i, back, lane), load(lanes.cuts.sums, (0, lane)))
            store(lanes.cuts.sums, (0, lane), 0.0)


@inline
def highest_lane(sums: Singles, k: int, group: int) -> float:
    best = splat(-3e38)
    for lane in range(0, sums.shape[2], WIDTH):
        best = larger(best, load(sums, (k, group, lane)))
    top: float = highest(best)
    return top


@inline
def add_rows(
    sums: Singles, target: int, source: int, rows: Singles, choice: Record, units: int, sign: float
) -> None:
    """Set sums[target] to sums[source] with the choice turned on (sign 1) or off (sign −1)."""
    depth, i, group = rows.shape[1], choice.unit - choice.scenario * units, 0
    while group < sums.shape[1]:
        weight = sign if choice.unit <= i < choice.end else 0.0
        for back in range(depth):
            for lane in range(0, sums.shape[2], WIDTH):
                added = load(rows, (i if weight else choice.unit, back, lane)) * weight
                store(sums, (target, group + back, lane), load(sums, (source, group + back, lane)) + added)
        i, group = i + units, group + depth
