"""One store's best schedule at given prices, exactly.

The least net cost so far is a convex function of the level. It is kept as a list of *options*, in order of
cost, each of which would raise the level: not discharging, not spilling, or charging, in some period.
A lower limit on the level takes the cheapest options for good, and an upper limit discards the dearest.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastucp.arrays import Floats, Record, Records
from fastucp.kernels.fleet import EPSILON
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.lagrangian.coupling import Coupling, own_prices
from fastucp.kernels.resources import Stores
from fastucp.kernels.rows import CHARGE, LEVEL, OUTPUT

# In its own period, `slope` is the cost of a unit of level, and `width` the level still on offer.
# `rank` orders the options by what a unit of level costs in any later period.
OPTION = np.dtype([("slope", "f8"), ("rank", "f8"), ("width", "f8"), ("taken", "f8"), ("period", "i8")])
# Each period has these three, after the one option for the level before the first.
_HOLDING, _KEEPING, _CHARGING = range(3)
# The rows of a store's flows.
NET, CHARGED, STORED = range(3)
_MOST_CYCLIC_TRIES = 60
_LARGEST_LOGARITHM = 800.0


class StoreScratch(NamedTuple):
    options: Records  # OPTION, 3 · periods + 1
    order: NDArray[np.int32]  # as many
    kept: Floats  # periods + 1: the share of a level that is left after so many
    prices: Floats  # (LEVEL + 1, periods)
    ends: Floats  # (2, 3, periods)


@inline
def _set_option(option: Record, slope: float, t: int, periods: int, decay: float) -> None:
    """`decay` is −log of the retention. A rank is a logarithm too, since powers of that may vanish."""
    option.slope = slope
    option.period = t
    option.rank = slope
    if decay > 0.0 and slope != 0.0:
        size = np.log(abs(slope)) + _LARGEST_LOGARITHM + decay * (periods - t)
        option.rank = size if slope > 0.0 else -size


@inline
def _price_options(store: Record, limits: Records, scratch: StoreScratch, decay: float) -> float:
    """Returns what the rows pay for a unit of level before the first period."""
    periods = len(limits)
    scratch.kept[0] = 1.0
    for t in range(periods):
        scratch.kept[t + 1] = scratch.kept[t] * store.retention
    later = 0.0
    for t in range(periods - 1, -1, -1):
        later = later * store.retention + scratch.prices[LEVEL, t]
        price = scratch.prices[OUTPUT, t]
        holding = (price - limits[t].discharge_cost) * store.discharge_efficiency
        charging = (price + limits[t].charge_cost - scratch.prices[CHARGE, t]) / store.charge_efficiency
        for kind in range(3):
            slope = holding if kind == _HOLDING else charging if kind == _CHARGING else 0.0
            _set_option(scratch.options[3 * t + 1 + kind], slope - later, t, periods, decay)
    paid: float = later * store.retention
    return paid


@inline
def _insert(scratch: StoreScratch, first: int, end: int, new: int, width: float) -> int:
    """The list is order[first:end], and grows downwards. Returns its new `first`."""
    options, order = scratch.options, scratch.order
    options[new].width = width
    options[new].taken = 0.0
    if width <= 0.0:
        return first
    low = first
    while low < end:
        middle = (low + end) >> 1
        if options[order[middle]].rank > options[new].rank:
            end = middle
        else:
            low = middle + 1
    cheaper = order[first - 1 : low]
    for k in range(len(cheaper) - 1):
        cheaper[k] = cheaper[k + 1]
    order[low - 1] = new
    return first - 1


@inline
def _fill_flows(store: Record, limits: Records, scratch: StoreScratch, level: float, flows: Floats) -> float:
    """From the options taken and the level before the first period. Returns the net cost."""
    options, prices = scratch.options, scratch.prices
    cost = 0.0
    for t in range(len(limits)):
        now = limits[t]
        discharge = now.discharge_max - options[3 * t + 1 + _HOLDING].taken * store.discharge_efficiency
        charged = options[3 * t + 1 + _CHARGING].taken
        level = level * store.retention + charged + options[3 * t + 1 + _KEEPING].taken
        level -= discharge / store.discharge_efficiency
        charge = charged / store.charge_efficiency
        flows[NET, t] = discharge - charge
        flows[CHARGED, t] = charge
        flows[STORED, t] = level
        cost += now.discharge_cost * discharge + (now.charge_cost - prices[CHARGE, t]) * charge
        cost -= prices[OUTPUT, t] * flows[NET, t] + prices[LEVEL, t] * level
    return cost


@subroutine
def _open_schedule(
    store: Record, limits: Records, scratch: StoreScratch, water_value: float, flows: Floats
) -> tuple[float, float]:
    """Fill `flows`. A cyclic store buys its first level, and sells its last, at `water_value`.

    Returns the cost without that trade, inf if there is no schedule, and the first level less the last.
    """
    options, order, kept = scratch.options, scratch.order, scratch.kept
    periods = len(limits)
    first = end = len(order)
    initial = limits[periods - 1].level_min if store.cyclic else store.initial_level
    level = initial  # with no open option taken
    on_offer = limits[periods - 1].level_max - level if store.cyclic else 0.0
    first = _insert(scratch, first, end, 0, on_offer)
    for t in range(periods):
        now = limits[t]
        drawn = now.discharge_max / store.discharge_efficiency
        level = level * store.retention - drawn
        on_offer *= store.retention
        for kind in range(3):
            width = drawn if kind == _HOLDING else now.inflow
            width = now.charge_max * store.charge_efficiency if kind == _CHARGING else width
            first = _insert(scratch, first, end, 3 * t + 1 + kind, width)
            on_offer += max(width, 0.0)
        while first < end and level < now.level_min:
            option = options[order[first]]
            share = kept[t - option.period]
            suffices = option.width * share > now.level_min - level
            amount = (now.level_min - level) / share if suffices else option.width
            option.taken += amount
            option.width -= amount
            on_offer -= amount * share
            level = now.level_min if suffices else level + amount * share
            first += not suffices
        if not now.level_min - 100 * EPSILON <= level <= now.level_max + 100 * EPSILON:
            return np.inf, 0.0
        while first < end and level + on_offer > now.level_max:
            excess = level + on_offer - now.level_max
            option = options[order[end - 1]]
            share = kept[t - option.period]
            if option.width * share > excess:
                option.width -= excess / share
                on_offer -= excess
                break
            on_offer -= option.width * share
            end -= 1
        on_offer = on_offer if first < end else 0.0
    for k in range(first, end):
        option = options[order[k]]
        if option.slope < water_value * kept[periods - 1 - option.period]:
            option.taken += option.width
    initial += options[0].taken
    cost = _fill_flows(store, limits, scratch, initial, flows)
    return cost, initial - flows[STORED, periods - 1]


@subroutine
def _best_flows(store: Record, limits: Records, scratch: StoreScratch, flows: Floats) -> float:
    """A cyclic store searches for the water value at which its level comes back, and blends the schedules
    on each side of it. The net cost at any water value is a lower bound, so stopping early keeps that true.
    """
    periods = len(limits)
    decay = -np.log(max(store.retention, 1e-300))
    paid = _price_options(store, limits, scratch, decay)
    dearest = abs(paid)
    for k in range(1, 3 * periods + 1):
        dearest = max(dearest, abs(scratch.options[k].slope))
    best = -np.inf
    low_cost = high_cost = low_gap = high_gap = 0.0
    for attempt in range(_MOST_CYCLIC_TRIES):
        if attempt < 2:
            water_value = (2 * attempt - 1) * 1e4 * (dearest or 1.0) if store.cyclic else 0.0
        elif low_gap > 0.0 > high_gap:
            water_value = (high_cost - low_cost) / (low_gap - high_gap)
        else:
            break
        _set_option(scratch.options[0], water_value - paid, -1, periods, decay)
        cost, gap = _open_schedule(store, limits, scratch, water_value, flows)
        if not store.cyclic or cost == np.inf:
            return cost
        best = max(best, cost + water_value * gap)
        expected = low_cost + water_value * low_gap
        if attempt >= 2 and best >= expected - 1e-10 * abs(expected):
            break
        side = attempt if attempt < 2 else int(gap <= 0.0)
        if side == 0:
            low_cost, low_gap = cost, gap
        else:
            high_cost, high_gap = cost, gap
        for row in range(3):
            for t in range(periods):
                scratch.ends[side, row, t] = flows[row, t]
    share = min(max(low_gap / max(low_gap - high_gap, 1e-300), 0.0), 1.0)
    for row in range(3):
        for t in range(periods):
            flows[row, t] = (1.0 - share) * scratch.ends[0, row, t] + share * scratch.ends[1, row, t]
    return best


@kernel
def best_store_schedules(
    stores: Stores,
    coupling: Coupling,
    multipliers: Floats,
    first: int,
    end: int,
    scratch: StoreScratch,
    flows: Floats,
    net_costs: Floats,
) -> None:
    """For the resources in range(first, end). `flows` is (stores, 3, periods), and stores end `net_costs`."""
    for i in range(first, end):
        k = i - (len(net_costs) - len(flows))
        own_prices(coupling, i, multipliers, scratch.prices)
        net_costs[i] = _best_flows(stores.stores[k], stores.periods[k], scratch, flows[k])
