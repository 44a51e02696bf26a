"""The master problem of the proximal bundle method, which picks the next multipliers to try.

It chooses a convex combination of each resource's columns, and an output for each offer. Whatever a row
then lacks moves its multiplier away from the centre:

    multiplier = clip(centre + step · (need − activity), low, high)

The combination is found by coordinate descent, one resource at a time, which needs no matrix.
"""

import numpy as np

from fastucp.arrays import Floats, Ints, Singles
from fastucp.kernels.jit import inline, kernel
from fastucp.kernels.lagrangian.columns import Bundle, places
from fastucp.kernels.lagrangian.coupling import Coupling
from fastucp.kernels.lagrangian.offers import (
    CENTRE,
    HIGH,
    LOW,
    NEED,
    SCALE,
    STEP,
    TRIAL,
    TRIED,
    UNCLIPPED,
    Master,
    clipped,
    move_offer,
    settle_offers,
    supply_offer,
)
from fastucp.kernels.random import Stream, below
from fastucp.kernels.simd import WIDTH, Lanes, lane_sum, larger, load, smaller, splat, store

# Rows of Master.singles. Multipliers are counted from those last tried, so single precision will do.
# _HANDED is _UNCLIPPED as the table last had it.
_STEP, _LOW, _HIGH, _UNCLIPPED, _HANDED, _TRIAL = range(6)
SINGLE_ROWS = 6
_VAST = 1e30


@inline
def _clip(singles: Singles, row: int, unclipped: Lanes) -> Lanes:
    return smaller(larger(unclipped, load(singles, (_LOW, row))), load(singles, (_HIGH, row)))


@inline
def _change(activity: Singles, more: int, less: int, block: int) -> Lanes:
    return load(activity, (more + WIDTH * block,)) - load(activity, (less + WIDTH * block,))


@inline
def _best_share(
    activity: Singles, blocks: Ints, more: int, less: int, singles: Singles, saving: float, weight: float
) -> float:
    """The weight to move, up to `weight`, at which the fall in the rows' pay has used up the `saving`."""
    steepest = present = splat(0.0)
    for block in range(len(blocks)):
        row = blocks[block]
        change = _change(activity, more, less, block)
        curvature = load(singles, (_STEP, row)) * change * change
        beyond = load(singles, (_TRIAL, row)) - load(singles, (_UNCLIPPED, row))
        steepest = steepest + curvature
        present = present + larger(curvature - beyond * _VAST * beyond * _VAST, 0.0)
    safe: float = min(weight, saving / max(lane_sum(steepest), 1e-300))
    # A row with room to spare resists nothing, until the move has used that up.
    bold: float = min(weight, saving / max(lane_sum(present), 1e-300))
    if bold < 1.3 * safe:
        return safe
    fall = splat(0.0)
    for block in range(len(blocks)):
        row = blocks[block]
        change = _change(activity, more, less, block)
        moved = load(singles, (_UNCLIPPED, row)) - load(singles, (_STEP, row)) * change * bold
        fall = fall + (load(singles, (_TRIAL, row)) - _clip(singles, row, moved)) * change
    share: float = min(max(safe, bold * saving / max(lane_sum(fall), saving)), bold)
    return share


@inline
def _shift_weight(bundle: Bundle, i: int, singles: Singles) -> float:
    """Move weight from the resource's worst column to its best; return what the first step of that gains."""
    columns, activity = bundle.columns[i], bundle.activity
    blocks = bundle.layout.blocks[bundle.layout.starts[i] : bundle.layout.starts[i + 1]]
    first = places(bundle, i, 0).start
    width = WIDTH * len(blocks)
    best = worst = 0
    least = np.inf
    most = -np.inf
    for k in range(bundle.counts[i]):
        paid = splat(0.0)
        for block in range(len(blocks)):
            paid = paid + load(singles, (_TRIAL, blocks[block])) * load(
                activity, (first + k * width + WIDTH * block,)
            )
        value = columns[k].value - lane_sum(paid)
        best = k if value < least else best
        least = min(least, value)
        value = value if columns[k].weight > 0.0 else -np.inf
        worst = k if value > most else worst
        most = max(most, value)
    saving = most - least
    if not saving > 0.0:
        return 0.0
    weight: float = columns[worst].weight
    more, less = first + best * width, first + worst * width
    share = _best_share(activity, blocks, more, less, singles, saving, weight)
    columns[worst].weight -= share
    columns[best].weight += share
    for block in range(len(blocks)):
        row = blocks[block]
        fall = load(singles, (_STEP, row)) * _change(activity, more, less, block) * share
        moved = load(singles, (_UNCLIPPED, row)) - fall
        store(singles, (_UNCLIPPED, row), moved)
        store(singles, (_TRIAL, row), _clip(singles, row, moved))
    return saving * weight


@inline
def _hand_to_singles(table: Floats, singles: Singles) -> None:
    for row in range(table.shape[1]):
        singles[_UNCLIPPED, row] = singles[_HANDED, row] = table[UNCLIPPED, row] - table[TRIED, row]
        singles[_TRIAL, row] = table[TRIAL, row] - table[TRIED, row]


@inline
def _hand_to_table(singles: Singles, table: Floats) -> None:
    for row in range(table.shape[1]):
        table[UNCLIPPED, row] += singles[_UNCLIPPED, row] - singles[_HANDED, row]
        singles[_HANDED, row] = singles[_UNCLIPPED, row]
        table[TRIAL, row] = clipped(table, row, table[UNCLIPPED, row])


@inline
def _restart(bundle: Bundle, coupling: Coupling, master: Master, step: float) -> int:
    """Set the multipliers that the present combination implies. Returns how many resources have a choice."""
    table, singles, layout = master.table, master.singles, bundle.layout
    lacking = table[UNCLIPPED]
    for row in range(len(lacking)):
        lacking[row] = table[NEED, row]
    movable = 0
    for i in range(len(bundle.counts)):
        given = master.by_place[: WIDTH * (layout.starts[i + 1] - layout.starts[i])]
        for j in range(len(given)):
            given[j] = 0.0
        for k in range(bundle.counts[i]):
            weight = bundle.columns[i, k].weight
            activity = bundle.activity[places(bundle, i, k)]
            for j in range(len(given) if weight > 0.0 else 0):
                given[j] += weight * activity[j]
        for at in range(layout.starts[i], layout.starts[i + 1]):
            rows, own = lacking[layout.blocks[at] :], given[WIDTH * (at - layout.starts[i]) :]
            for j in range(min(len(rows), WIDTH)):
                rows[j] -= own[j]
        master.order[movable] = i
        movable += bundle.counts[i] > 1
    for row in range(table.shape[1]):
        table[STEP, row] = singles[_STEP, row] = step * table[SCALE, row]
        table[UNCLIPPED, row] = table[CENTRE, row] + table[STEP, row] * lacking[row]
        table[TRIAL, row] = clipped(table, row, table[UNCLIPPED, row])
        singles[_LOW, row] = table[LOW, row] - table[TRIED, row]
        singles[_HIGH, row] = table[HIGH, row] - table[TRIED, row]
    for offer in range(len(master.offer_output)):
        is_used = False
        for t in range(master.offer_output.shape[1]):
            is_used |= master.offer_output[offer, t] != 0.0
        if is_used:
            supply_offer(coupling, len(bundle.counts) + offer, master.offer_output[offer], table)
        master.order[len(bundle.counts) + offer] = len(bundle.counts) + offer
    _hand_to_singles(table, singles)
    return movable


@inline
def _sweep(
    bundle: Bundle, coupling: Coupling, master: Master, stream: Stream, order: Ints, active: int
) -> tuple[float, int]:
    """Visit the first so many, by lot. Returns the gain, and how many are first now because they had one."""
    gain = 0.0
    position = 0
    while position < active:
        other = position + below(stream, active - position)
        i = order[other]
        order[other] = order[position]
        if i < len(bundle.counts):
            own_gain = _shift_weight(bundle, i, master.singles)
        else:
            own_gain = move_offer(coupling, i, i - len(bundle.counts), master)[0]
        gain += own_gain
        if own_gain > 0.0:
            order[position] = i
            position += 1
        else:
            active -= 1
            order[position] = order[active]
            order[active] = i
    return gain, active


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
    first_offer, offers = len(bundle.counts), len(master.offer_output)
    movable = _restart(bundle, coupling, master, step)
    # Resources with nothing to gain drop out, until the rest have settled and all get another turn.
    active, active_offers = movable, offers
    gain_of_all = np.inf
    while visits > 0 and movable + offers > 0:
        everyone = active + active_offers == movable + offers
        visits -= max(active + active_offers, 1)
        gain = 0.0
        for of_offers in range(2 if active_offers else 1):
            if of_offers:
                _hand_to_table(master.singles, master.table)
            order = master.order[first_offer * of_offers :]
            gained, still = _sweep(
                bundle, coupling, master, stream, order, active_offers if of_offers else active
            )
            gain += gained
            if of_offers:
                _hand_to_singles(master.table, master.singles)
                active_offers = still
            else:
                active = still
        if everyone:
            if gain <= tolerance:
                break
            gain_of_all = gain
        elif gain <= max(0.2 * gain_of_all, 0.5 * tolerance) or visits % 8 == 0:
            active, active_offers = movable, offers
    _hand_to_table(master.singles, master.table)
    settle_offers(coupling, first_offer, master, tolerance)
    return _expected_bound(bundle, master)
