"""The master problem of the proximal bundle method, which picks the next multipliers to try.

It chooses a convex combination of each resource's columns, and an output for each offer. Whatever a row
then lacks moves its multiplier away from the centre:

    multiplier = clip(centre + step · (need − activity), low, high)

The combination is found by coordinate descent, one resource at a time, which needs no matrix.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Singles
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.lagrangian.columns import Bundle, paid_for, places
from fastucp.kernels.lagrangian.coupling import Coupling, Layout, own_prices
from fastucp.kernels.random import Stream, below
from fastucp.kernels.resources import Offers

# Rows of Master.table. SCALE is each row's share of the step, and UNCLIPPED the multiplier before the clip.
CENTRE, NEED, LOW, HIGH, SPAN, SCALE, STEP, UNCLIPPED, TRIAL = range(9)
TABLE_ROWS = 9
_MOST_LAST_PASSES = 30


class Master(NamedTuple):
    table: Floats  # (TABLE_ROWS, coupling rows)
    offers: Offers
    offer_output: Floats  # (offers, periods)
    order: Ints  # scratch, one a resource
    by_period: Floats  # scratch, (4, periods)
    by_place: Singles  # scratch, as long as the longest activity


@inline
def _clipped(table: Floats, row: int, unclipped: float) -> float:
    multiplier: float = min(max(unclipped, table[LOW, row]), table[HIGH, row])
    return multiplier


@inline
def _single_dot(one: Singles, other: Singles) -> float:
    total = np.float32(0.0)
    for j in range(len(other)):
        total += one[j] * other[j]
    return float(total)


@inline
def _curvatures(layout: Layout, i: int, change: Singles, table: Floats) -> tuple[float, float]:
    """How fast the pay for this change of activity falls: if no multiplier is at a limit, and at present."""
    most = present = 1e-300
    place = 0
    for at in range(layout.starts[i], layout.starts[i + 1]):
        rows = slice(layout.stretches[at, 0], layout.stretches[at, 1])
        step, trial, unclipped, own = (
            table[STEP, rows],
            table[TRIAL, rows],
            table[UNCLIPPED, rows],
            change[place:],
        )
        for j in range(len(step)):
            curvature = step[j] * own[j] * own[j]
            most += curvature
            present += curvature if trial[j] == unclipped[j] else 0.0
        place += len(step)
    return most, present


@inline
def _supply(layout: Layout, i: int, change: Singles, share: float, table: Floats, for_good: bool) -> float:
    """Lower the multipliers by what a share of this change gives their rows. Returns the fall in its pay."""
    fall = 0.0
    place = 0
    for at in range(layout.starts[i], layout.starts[i + 1]):
        rows = slice(layout.stretches[at, 0], layout.stretches[at, 1])
        step, trial, unclipped, own = (
            table[STEP, rows],
            table[TRIAL, rows],
            table[UNCLIPPED, rows],
            change[place:],
        )
        low, high = table[LOW, rows], table[HIGH, rows]
        for j in range(len(step)):
            moved = unclipped[j] - share * step[j] * own[j]
            multiplier = min(max(moved, low[j]), high[j])
            if for_good:
                unclipped[j] = moved
                trial[j] = multiplier
            else:
                fall += (trial[j] - multiplier) * own[j]
        place += len(step)
    return fall


@inline
def _shift_weight(bundle: Bundle, i: int, master: Master) -> float:
    """Move weight from the resource's worst column to its best; return what the first step of that gains."""
    table, layout, scratch = master.table, bundle.layout, master.by_place
    columns = bundle.columns[i]
    # Values are known at the centre, so single precision will do for the way from there.
    place = 0
    for at in range(layout.starts[i], layout.starts[i + 1]):
        rows = slice(layout.stretches[at, 0], layout.stretches[at, 1])
        trial, centre, moves = table[TRIAL, rows], table[CENTRE, rows], scratch[place:]
        for j in range(len(trial)):
            moves[j] = trial[j] - centre[j]
        place += len(trial)
    best = worst = 0
    least = np.inf
    most = -np.inf
    for k in range(bundle.counts[i]):
        value = columns[k].value - _single_dot(scratch, bundle.activity[places(bundle, i, k)])
        if value < least:
            best = k
            least = value
        if value > most and columns[k].weight > 0.0:
            worst = k
            most = value
    saving = most - least
    if saving <= 0.0:
        return 0.0
    more = bundle.activity[places(bundle, i, best)]
    less = bundle.activity[places(bundle, i, worst)]
    for j in range(len(more)):
        scratch[j] = more[j] - less[j]
    weight: float = columns[worst].weight
    steepest, present = _curvatures(layout, i, scratch, table)
    moved = min(weight, saving / steepest)
    # A row with room to spare resists nothing, until the move has used that up.
    bold = min(weight, saving / present)
    if bold > 1.3 * moved:
        fall = _supply(layout, i, scratch, bold, table, False)
        moved = min(max(moved, bold * saving / max(fall, saving)), bold)
    columns[worst].weight -= moved
    columns[best].weight += moved
    _supply(layout, i, scratch, moved, table, True)
    return saving * weight


@subroutine
def _supply_offer(coupling: Coupling, i: int, output: Floats, table: Floats) -> None:
    """Lower the multipliers by what this much more of an offer gives their rows."""
    for at in range(coupling.starts[i], coupling.starts[i + 1]):
        entry = coupling.entries[at]
        for k in range(entry.length):
            if output[entry.period + k] != 0.0:
                row = entry.row + k
                table[UNCLIPPED, row] -= table[STEP, row] * entry.coefficient * output[entry.period + k]
                table[TRIAL, row] = _clipped(table, row, table[UNCLIPPED, row])


@subroutine
def _move_offer(coupling: Coupling, i: int, offer: int, master: Master) -> tuple[float, float]:
    """Move an offer's output in every period to where its price meets its cost.

    Returns about the gain, and what the bound would have lost to the difference between those two.
    """
    table = master.table
    own_prices(coupling, i, table[TRIAL], master.by_period[:1])
    saving, change, steepest, fall = (
        master.by_period[0],
        master.by_period[1],
        master.by_period[2],
        master.by_period[3],
    )
    output = master.offer_output[offer]
    wants_to_move = False
    loss = 0.0
    for t in range(len(output)):
        saving[t] -= master.offers.cost[offer, t]
        limit = master.offers.high[offer, t] if saving[t] > 0.0 else master.offers.low[offer, t]
        change[t] = limit - output[t] if saving[t] != 0.0 else 0.0
        wants_to_move |= change[t] != 0.0
        loss += saving[t] * change[t] if limit < np.inf else 0.0
        steepest[t] = fall[t] = 1e-300
    if not wants_to_move:
        return 0.0, 0.0
    # A budget feels the moves of all its periods at once, so each must allow for its span.
    for at in range(coupling.starts[i], coupling.starts[i + 1]):
        entry = coupling.entries[at]
        for k in range(entry.length):
            row, t = entry.row + k, entry.period + k
            if change[t] != 0.0:
                curvature = table[STEP, row] * table[SPAN, row] * entry.coefficient**2
                steepest[t] += curvature
                fall[t] += curvature if table[TRIAL, row] == table[UNCLIPPED, row] else 1e-3 * curvature
    for t in range(len(output)):
        bold = min(abs(change[t]), abs(saving[t]) / fall[t])
        change[t] = bold if saving[t] > 0.0 else -bold
        fall[t] = 0.0
    for at in range(coupling.starts[i], coupling.starts[i + 1]):
        entry = coupling.entries[at]
        for k in range(entry.length):
            row, t = entry.row + k, entry.period + k
            if change[t] != 0.0:
                moved = (
                    table[UNCLIPPED, row]
                    - table[STEP, row] * table[SPAN, row] * entry.coefficient * change[t]
                )
                fall[t] += entry.coefficient * (table[TRIAL, row] - _clipped(table, row, moved))
    gain = 0.0
    for t in range(len(output)):
        if abs(fall[t]) > abs(saving[t]):
            change[t] *= min(max(saving[t] / fall[t], saving[t] / (steepest[t] * change[t])), 1.0)
        gain += saving[t] * change[t]
        output[t] = min(max(output[t] + change[t], master.offers.low[offer, t]), master.offers.high[offer, t])
    _supply_offer(coupling, i, change, table)
    return gain, loss


@inline
def _restart(bundle: Bundle, coupling: Coupling, master: Master, step: float) -> int:
    """Set the multipliers that the present combination implies. Returns how many resources have a choice."""
    table, layout = master.table, bundle.layout
    for row in range(table.shape[1]):
        table[STEP, row] = step * table[SCALE, row]
        table[UNCLIPPED, row] = table[CENTRE, row] + table[STEP, row] * table[NEED, row]
    movable = 0
    for i in range(len(bundle.counts)):
        for k in range(bundle.counts[i]):
            column = bundle.columns[i, k]
            activity = bundle.activity[places(bundle, i, k)]
            if column.weight > 0.0:
                _supply(layout, i, activity, column.weight, table, True)
            if bundle.counts[i] > 1:
                column.value = column.cost - paid_for(layout, i, activity, table[CENTRE])
        if bundle.counts[i] > 1:
            master.order[movable] = i
            movable += 1
    for row in range(table.shape[1]):
        table[TRIAL, row] = _clipped(table, row, table[UNCLIPPED, row])
    for offer in range(len(master.offer_output)):
        is_used = False
        for t in range(master.offer_output.shape[1]):
            is_used |= master.offer_output[offer, t] != 0.0
        if is_used:
            _supply_offer(coupling, len(bundle.counts) + offer, master.offer_output[offer], table)
        master.order[movable + offer] = len(bundle.counts) + offer
    return movable + len(master.offer_output)


@inline
def _settle_offers(coupling: Coupling, first_offer: int, master: Master, tolerance: float) -> None:
    """An offer's range may be vast, so the bound needs its price to meet its cost exactly."""
    active = len(master.offer_output)
    for offer in range(active):
        master.order[offer] = offer
    for _ in range(_MOST_LAST_PASSES):
        total = 0.0
        still = 0
        for position in range(active):
            offer = master.order[position]
            loss = _move_offer(coupling, first_offer + offer, offer, master)[1]
            total += loss
            master.order[still] = offer
            still += loss > 0.0
        active = still
        if total <= tolerance:
            break


@inline
def _expected_bound(bundle: Bundle, master: Master) -> float:
    table = master.table
    value = 0.0
    for i in range(len(bundle.counts)):
        for k in range(bundle.counts[i]):
            value += bundle.columns[i, k].weight * bundle.columns[i, k].cost
    for offer in range(len(master.offer_output)):
        for t in range(master.offer_output.shape[1]):
            value += master.offers.cost[offer, t] * master.offer_output[offer, t]
    for row in range(table.shape[1]):
        if table[STEP, row] > 0.0:
            value += table[TRIAL, row] * (table[UNCLIPPED, row] - table[CENTRE, row]) / table[STEP, row]
    return value


@kernel
def solve_master(
    bundle: Bundle,
    coupling: Coupling,
    master: Master,
    stream: Stream,
    step: float,
    tolerance: float,
    visits: int,
) -> float:
    """Fill table[TRIAL]. Stop after so many visits, or once no more than `tolerance` is left to gain.

    Returns the bound that the columns expect of those multipliers.
    """
    order = master.order
    first_offer = len(bundle.counts)
    movable = _restart(bundle, coupling, master, step)
    # Resources with nothing to gain drop out, until the rest have settled and all get another turn.
    active = movable
    gain_of_all = np.inf
    while visits > 0 and movable > 0:
        everyone = active == movable
        gain = 0.0
        position = 0
        visits -= max(active, 1)
        while position < active:
            other = position + below(stream, active - position)
            i = order[other]
            order[other] = order[position]
            if i < first_offer:
                own_gain = _shift_weight(bundle, i, master)
            else:
                own_gain = _move_offer(coupling, i, i - first_offer, master)[0]
            gain += own_gain
            if own_gain > 0.0:
                order[position] = i
                position += 1
            else:
                active -= 1
                order[position] = order[active]
                order[active] = i
        if everyone:
            if gain <= tolerance:
                break
            gain_of_all = gain
        elif gain <= max(0.2 * gain_of_all, 0.5 * tolerance) or visits % 8 == 0:
            active = movable
    _settle_offers(coupling, first_offer, master, tolerance)
    return _expected_bound(bundle, master)


@kernel
def offers_net_cost(
    coupling: Coupling, first: int, offers: Offers, multipliers: Floats, prices: Floats
) -> float:
    """The offers' subproblems: each goes to the bound that its price favours. `prices` is (1, periods)."""
    total = 0.0
    for offer in range(len(offers.cost)):
        own_prices(coupling, first + offer, multipliers, prices)
        for t in range(prices.shape[1]):
            net = offers.cost[offer, t] - prices[0, t]
            total += net * (offers.low[offer, t] if net > 0.0 else offers.high[offer, t])
    return total
