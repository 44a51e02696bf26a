"""A schedule as the search sees it: each unit has a reference output and a trust region around it.

The trust region is what the unit could give in a period while its neighbouring periods stay near their
reference. Within trust regions the periods can be priced one by one, and the ramps still count.
"""

import numpy as np

from fastucp.arrays import Commitment, Floats, Record, Records
from fastucp.kernels.costs import switch_cost
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import inline, kernel, subroutine

SAFE_STRETCH = 0.5
_AT_A_BOUND = 1e-3  # MW

# All numbers are 0 where the unit is off.
SLOT = np.dtype(
    [
        ("output", "f8"),
        ("low", "f8"),
        ("high", "f8"),
        ("available", "f8"),  # the most output plus reserve
        ("kink", "f8"),  # each MW of output under this costs a MW of the next period's available power
        ("surcharge", "f8"),  # per MW, for stopping after this period
        ("switch_cost", "f8"),  # of the start or stop that opens this period, if any
        # What the reference dispatch pays for a MW of output at fixed available power, and for a MW of the
        # next period's available power. `bonus` is that `scarcity`, capped.
        ("price", "f4"),
        ("bonus", "f4"),
        ("scarcity", "f4"),
        # Where `priced`, a MW of output earns between these two at the reference, all told. `ramp_price` is
        # what the ramps add to its marginal cost: the multiplier that holds it there.
        ("least_paid", "f4"),
        ("most_paid", "f4"),
        ("ramp_price", "f4"),
        ("since", "i4"),  # the first period of this run or rest; -1 if it began before the horizon
        ("until", "i4"),  # the period after its last
        ("on", "?"),
        ("priced", "?"),
        ("wary", "?"),  # its stretch is SAFE_STRETCH at most
    ],
    align=True,
)


@inline
def near(own: float, neighbour: float, below: float, above: float, stretch: float) -> tuple[float, float]:
    """The outputs that a neighbouring period's reference allows, given the ramps to it."""
    if stretch >= 1.0:
        return neighbour - stretch * below, neighbour + stretch * above
    return own + stretch * (neighbour - below - own), own + stretch * (neighbour + above - own)


@subroutine
def _bound_outputs(fleet: Fleet, i: int, slots: Records, first: int, end: int, stretch: float) -> bool:
    """Set `low` and `high` in range(first, end); false if a period has no room.

    A trust region allows `stretch` times the ramps from the neighbours' reference outputs. Under 1, it
    allows that share of what the reference leaves of each ramp; so at a half, any outputs within their
    regions keep the ramps. With an infinite `stretch`, only the references just outside the range count.
    """
    unit, periods, free = fleet.units[i], len(slots), stretch == np.inf
    up, down = unit.ramp_up, unit.ramp_down
    for t in range(first, end):
        slot = slots[t]
        if not slot.on:
            slot.low = slot.high = 0.0
            continue
        low, high = fleet.p_min[i, t], fleet.p_max[i, t]
        reach = 1.0 if free else min(stretch, SAFE_STRETCH) if slot.wary else stretch
        if not (slots[t - 1].on if t > 0 else unit.initially_on):
            high = min(high, unit.startup_limit)
        elif t > 0:
            before = slots[t - 1]
            low, high = max(low, before.low - down), min(high, before.high + up)
            if not free or t == first:
                least, most = near(slot.output, before.output, down, up, reach)
                low, high = max(low, least), min(high, most)
        elif unit.initial_output_binds:
            low, high = max(low, unit.initial_output - down), min(high, unit.initial_output + up)
        if t + 1 < periods:
            if not slots[t + 1].on:
                high = min(high, unit.shutdown_limit)
            elif not free or t + 1 == end:
                least, most = near(slot.output, slots[t + 1].output, up, down, reach)
                low, high = max(low, least), min(high, most)
        if low > high + 10 * EPSILON:
            return False
        slot.low, slot.high = low, max(low, high)
    for t in range(min(end, periods - 1) - 1, first - 1, -1):
        slot, after = slots[t], slots[t + 1]
        if slot.on and after.on:
            slot.low = max(slot.low, after.low - up)
            slot.high = max(slot.low, min(slot.high, after.high + down))
    return True


@inline
def ramp_price(fleet: Fleet, i: int, slot: Record) -> float:
    """The least change in marginal cost that makes the reference output the best in its region."""
    unit = fleet.units[i]
    below, above = -np.inf, np.inf
    for index in range(unit.first_segment, unit.end_segment):
        segment = fleet.segments[index]
        taken = slot.output - segment.start
        cost = segment.slope + slot.surcharge + 2.0 * unit.quadratic * min(max(taken, 0.0), segment.width)
        if taken > _AT_A_BOUND and slot.output > slot.low + _AT_A_BOUND:
            below = cost
        if taken < segment.width - _AT_A_BOUND and slot.output < slot.high - _AT_A_BOUND:
            above = min(above, cost)
    change: float = max(slot.least_paid - above, 0.0) + min(slot.most_paid - below, 0.0)
    return change


@inline
def available_and_kink(fleet: Fleet, i: int, slots: Records, t: int, stops: bool) -> tuple[float, float]:
    """Period t's available power, and the kink of the period before."""
    unit, available = fleet.units[i], fleet.p_max[i, t]
    if not slots[t].on:
        return 0.0, 0.0
    if not fleet.ramp_limited:
        return available, 0.0
    if stops:
        available = min(available, unit.shutdown_limit)
    if not (slots[t - 1].on if t > 0 else unit.initially_on):
        return min(available, unit.startup_limit), 0.0
    if t > 0:
        available = min(available, slots[t - 1].high + unit.ramp_up)
        return available, available - unit.ramp_up if available - unit.ramp_up > slots[t - 1].low else 0.0
    if unit.initial_output_binds:
        available = min(available, unit.initial_output + unit.ramp_up)
    return available, 0.0


@subroutine
def shape_trust_region(fleet: Fleet, i: int, slots: Records, first: int, end: int, stretch: float) -> bool:
    """Make the outputs in range(first, end) keep the ramps, and rebuild the trust region; false if none can.

    It also rewrites the region of the period on each side, and the available power and kink of one more.
    """
    unit, periods = fleet.units[i], len(slots)
    if not _bound_outputs(fleet, i, slots, first, end, np.inf):
        return False
    for t in range(first, end):
        slot = slots[t]
        if t > 0 and slots[t - 1].on:
            before = slots[t - 1].output
            slot.output = min(max(slot.output, before - unit.ramp_down), before + unit.ramp_up)
        slot.output = min(max(slot.output, slot.low), slot.high)
    if unit.ramps_bind:
        first, end = max(first - 1, 0), min(end + 1, periods)
        _bound_outputs(fleet, i, slots, first, end, stretch)
    for t in range(first, min(end + 1, periods)):
        slot = slots[t]
        stops = slot.on and t + 1 < periods and not slots[t + 1].on
        slot.available, kink = available_and_kink(fleet, i, slots, t, stops)
        slot.surcharge = unit.shutdown_cost_per_mw if stops else 0.0
        slot.ramp_price = ramp_price(fleet, i, slot) if slot.priced and slot.on and unit.ramps_bind else 0.0
        if t > 0:
            slots[t - 1].kink = kink
    return True


@subroutine
def index_switches(fleet: Fleet, i: int, slots: Records, first: int, end: int) -> None:
    """Set `since`, `until` and `switch_cost` wherever a change in range(first, end) may have moved them."""
    was_on = slots[first - 1].on if first > 0 else fleet.units[i].initially_on
    since = slots[first - 1].since if first > 0 else -1
    first_to_end = max(since, 0)
    until = len(slots)
    for t in range(first, len(slots)):
        slot = slots[t]
        slot.switch_cost = 0.0
        if slot.on != was_on:
            slot.switch_cost = switch_cost(fleet, i, slot.on, since, t)
            was_on, since = slot.on, t
        slot.since = since
        if since == t and t > end:
            until = t
            break
    for t in range(until - 1, first_to_end - 1, -1):
        slots[t].until = until
        if slots[t].since == t:
            until = t


@kernel
def load_schedule(
    fleet: Fleet, commitment: Commitment, output: Floats, stretch: float, slots: Records
) -> None:
    for i in range(len(fleet.units)):
        row = slots[i]
        for t in range(len(row)):
            row[t].on, row[t].output, row[t].kink = commitment[i, t] != 0, output[i, t], 0.0
        shape_trust_region(fleet, i, row, 0, len(row), stretch)
        index_switches(fleet, i, row, 0, len(row))
