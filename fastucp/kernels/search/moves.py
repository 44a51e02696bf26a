"""The changes to single units that the search may combine."""

import numpy as np

from fastucp.arrays import Floats, Record, Records
from fastucp.kernels.costs import switch_cost
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.search.trust_region import shape_trust_region

# Switch the unit in period first + k for each bit k of `flips`; the last such period is end − 1.
MOVE = np.dtype(
    [
        ("key", "f8"),  # lowest keys are kept
        ("linear_cost", "f8"),  # the change in total cost at cut 0's prices
        ("flips", "i8"),
        ("unit", "i8"),
        ("group", "i4"),  # of which at most one move is made
        ("first", "i8"),
        ("end", "i8"),
        ("first_tile", "i4"),  # those whose cost it changes
        ("end_tile", "i4"),
    ],
    align=True,
)


@subroutine
def switching_change(fleet: Fleet, i: int, row: Records, first: int, end: int, flips: int) -> float:
    """What a move adds to the unit's start and stop costs; inf if it breaks a rule."""
    periods, cost = len(row), 0.0
    was_on = row[first - 1].on if first > 0 else fleet.units[i].initially_on
    since = row[first - 1].since if first > 0 else -1
    for t in range(first, min(end + 1, periods)):
        on = row[t].on != (flips >> (t - first) & 1 == 1)
        if not (fleet.may_run[i, t] if on else fleet.may_rest[i, t]):
            return np.inf
        cost -= row[t].switch_cost
        if on != was_on:
            cost += switch_cost(fleet, i, on, since, t)
            was_on, since = on, t
    if end < periods and row[end].until < periods:
        cost += switch_cost(fleet, i, not was_on, since, row[end].until) - row[row[end].until].switch_cost
    return cost


@inline
def ramp_margin(fleet: Fleet, i: int) -> int:
    """How many periods from a start or stop the unit's output may still feel it."""
    unit = fleet.units[i]
    if not unit.ramps_bind:
        return 1
    last = fleet.segments[unit.end_segment - 1]
    top, slowest = last.start + last.width, max(min(unit.ramp_up, unit.ramp_down), 1e-9)
    lowest_limit = max(min(unit.startup_limit, unit.shutdown_limit), unit.p_min)
    return max(int(min(np.ceil((top - lowest_limit) / slowest), len(fleet.periods))), 1)


@subroutine
def draft_move(
    fleet: Fleet, i: int, row: Records, move: Record, wanted: Floats, stretch: float, draft: Records
) -> tuple[float, int, int]:
    """Write the changed unit into `draft`. Returns the change in switching cost, inf if the move is
    not allowed, and the range of periods that may differ."""
    periods = len(row)
    cost, margin = switching_change(fleet, i, row, move.first, move.end, move.flips), ramp_margin(fleet, i)
    if cost == np.inf:
        return np.inf, 0, 0
    first, end = max(move.first - margin, 0), min(move.end + margin, periods)
    for t in range(max(first - 4, 0), min(end + 4, periods)):
        draft[t] = row[t]
    for t in range(move.first, move.end):
        draft[t].on = row[t].on != (move.flips >> (t - move.first) & 1 == 1)
    for t in range(first, end):
        if not row[t].on or (fleet.units[i].ramps_bind and row[t].output < wanted[t]):
            draft[t].output = wanted[t]
    if not shape_trust_region(fleet, i, draft, first, end, stretch):
        return np.inf, 0, 0
    return cost, max(first - 2, 0), min(end + 2, periods)
