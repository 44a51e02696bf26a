"""A schedule as the search sees it: each unit has a reference output and a trust region around it.

The trust region is what the unit could give in a period while its neighbouring periods stay near their
reference. Within trust regions the periods can be priced one by one, and the ramps still count.
"""

import numpy as np

from fastucp.arrays import Commitment, Floats, Records
from fastucp.kernels.costs import switch_cost
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import kernel, subroutine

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
        ("since", "i4"),  # the first period of this run or rest; -1 if it began before the horizon
        ("until", "i4"),  # the period after its last
        ("on", "?"),
    ],
    align=True,
)


@subroutine
def _bound_outputs(fleet: Fleet, i: int, slots: Records, first: int, end: int, stretch: float) -> bool:
    """Set `low` and `high` in range(first, end); false if a period has no room.

    A trust region allows `stretch` times the ramps from the neighbours' reference outputs. With an infinite
    `stretch`, only the references just outside the range count.
    """
    unit, periods, free = fleet.units[i], len(slots), stretch == np.inf
    up, down = unit.ramp_up, unit.ramp_down
    for t in range(first, end):
        slot = slots[t]
        if not slot.on:
            slot.low = slot.high = 0.0
            continue
        low, high = fleet.p_min[i, t], fleet.p_max[i, t]
        if not (slots[t - 1].on if t > 0 else unit.initially_on):
            high = min(high, unit.startup_limit)
        elif t > 0:
            before = slots[t - 1]
            low, high = max(low, before.low - down), min(high, before.high + up)
            if not free or t == first:
                factor = 1.0 if free else stretch
                low, high = max(low, before.output - factor * down), min(high, before.output + factor * up)
        elif unit.initial_output_binds:
            low, high = max(low, unit.initial_output - down), min(high, unit.initial_output + up)
        if t + 1 < periods:
            if not slots[t + 1].on:
                high = min(high, unit.shutdown_limit)
            elif not free or t + 1 == end:
                factor, after = 1.0 if free else stretch, slots[t + 1].output
                low, high = max(low, after - factor * up), min(high, after + factor * down)
        if low > high + 10 * EPSILON:
            return False
        slot.low, slot.high = low, max(low, high)
    for t in range(min(end, periods - 1) - 1, first - 1, -1):
        slot, after = slots[t], slots[t + 1]
        if slot.on and after.on:
            slot.low = max(slot.low, after.low - up)
            slot.high = max(slot.low, min(slot.high, after.high + down))
    return True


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
        slot, available, kink = slots[t], fleet.p_max[i, t], 0.0
        stops = slot.on and t + 1 < periods and not slots[t + 1].on
        if not slot.on:
            available = 0.0
        elif fleet.ramp_limited:
            if stops:
                available = min(available, unit.shutdown_limit)
            if not (slots[t - 1].on if t > 0 else unit.initially_on):
                available = min(available, unit.startup_limit)
            elif t > 0:
                available = min(available, slots[t - 1].high + unit.ramp_up)
                kink = available - unit.ramp_up if available - unit.ramp_up > slots[t - 1].low else 0.0
            elif unit.initial_output_binds:
                available = min(available, unit.initial_output + unit.ramp_up)
        slot.available, slot.surcharge = available, unit.shutdown_cost_per_mw if stops else 0.0
        if t > 0:
            slots[t - 1].kink = kink
    return True


@subroutine
def index_switches(fleet: Fleet, i: int, slots: Records) -> None:
    was_on, since = fleet.units[i].initially_on, -1
    for t in range(len(slots)):
        slot = slots[t]
        slot.switch_cost = 0.0
        if slot.on != was_on:
            slot.switch_cost = switch_cost(fleet, i, slot.on, since, t)
            was_on, since = slot.on, t
        slot.since = since
    until = len(slots)
    for t in range(len(slots) - 1, -1, -1):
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
        index_switches(fleet, i, row)
