"""One store's best schedule at given prices, exactly.

The least net cost so far is a convex function of the level. It is kept as a list of *options*, in order of
cost, each of which would raise the level: not discharging, not spilling, or charging, in some period.
A lower limit on the level takes the cheapest options for good, and an upper limit discards the dearest.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Record, Records
from fastucp.kernels.fleet import EPSILON
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.lagrangian.coupling import Coupling, own_prices
from fastucp.kernels.resources import Stores

# `slope` is the cost of a unit of level, `width` the level on offer, and `output` the change in the
# period's OUTPUT for each unit of level. Period -1 stands for the level before the first.
OPTION = np.dtype([("slope", "f8"), ("width", "f8"), ("output", "f8"), ("period", "i8")])
_MOST_CYCLIC_TRIES = 60
_VANISHED = 1e-12


class StoreScratch(NamedTuple):
    options: Records  # OPTION, 3 · periods + 1
    prices: Floats  # (1, periods)
    ends: Floats  # (2, periods)


@inline
def _insert(options: Records, first: int, end: int, slope: float, width: float, output: float, t: int) -> int:
    if width <= 0.0:
        return end
    at = end
    while at > first and options[at - 1].slope > slope:
        options[at] = options[at - 1]
        at -= 1
    option = options[at]
    option.slope = slope
    option.width = width
    option.output = output
    option.period = t
    return end + 1


@inline
def _take(option: Record, amount: float, output: Floats, totals: tuple[float, float]) -> tuple[float, float]:
    """Add to `totals`, which are the net cost and the level before the first period."""
    option.width -= amount
    cost = totals[0] + amount * option.slope
    if option.period < 0:
        return cost, totals[1] + amount * option.output
    output[option.period] += amount * option.output
    return cost, totals[1]


@subroutine
def _open_schedule(
    store: Record, limits: Records, prices: Floats, water_value: float, options: Records, output: Floats
) -> tuple[float, float]:
    """Fill `output`. A cyclic store buys its first level, and sells its last, at `water_value`.

    Returns the net cost, inf if there is no schedule, and the first level less the last.
    """
    first = end = 0
    level = store.initial_level  # with no open option taken
    if store.cyclic:
        level = limits[len(limits) - 1].level_min
        end = _insert(options, 0, 0, water_value, limits[len(limits) - 1].level_max - level, 1.0, -1)
    totals = (water_value * level, level)
    retention = max(store.retention, _VANISHED)
    for t in range(len(limits)):
        now = limits[t]
        for k in range(first, end if retention < 1.0 else first):
            # Past this, an option's slope would overflow, and it no longer bears on the level.
            if options[k].width > _VANISHED:
                options[k].width *= retention
                options[k].slope /= retention
                options[k].output /= retention
        drawn = now.discharge_max / store.discharge_efficiency
        margin = prices[t] - now.discharge_cost
        level = level * retention - drawn
        output[t] = now.discharge_max
        totals = (totals[0] - margin * now.discharge_max, totals[1])
        efficiency = store.discharge_efficiency
        end = _insert(options, first, end, margin * efficiency, drawn, -efficiency, t)
        end = _insert(options, first, end, 0.0, now.inflow, 0.0, t)
        efficiency = store.charge_efficiency
        slope = (prices[t] + now.charge_cost) / efficiency
        end = _insert(options, first, end, slope, now.charge_max * efficiency, -1.0 / efficiency, t)
        while first < end and level < now.level_min:
            amount = min(options[first].width, now.level_min - level)
            totals = _take(options[first], amount, output, totals)
            level = level + amount if options[first].width <= 0.0 else now.level_min
            first += options[first].width <= 0.0
        if not now.level_min - 100 * EPSILON <= level <= now.level_max + 100 * EPSILON:
            return np.inf, 0.0
        room = max(now.level_max - level, 0.0)
        for k in range(first, end):
            if options[k].width >= room:
                options[k].width = room
                end = k + 1
                break
            room -= options[k].width
    for k in range(first, end):
        if options[k].slope < water_value:
            level += options[k].width
            totals = _take(options[k], options[k].width, output, totals)
    return totals[0] - water_value * level, totals[1] - level


@subroutine
def _cyclic_schedule(store: Record, limits: Records, scratch: StoreScratch, output: Floats) -> float:
    """Search for the water value at which the level comes back, and blend the schedules on each side.

    The net cost at any water value is a lower bound, so stopping early keeps the bound true.
    """
    prices = scratch.prices[0]
    dearest = 1.0
    for t in range(len(prices)):
        dearest = max(dearest, abs(prices[t]) + abs(limits[t].charge_cost) + abs(limits[t].discharge_cost))
    widest = 1e4 * dearest / store.charge_efficiency
    best, low_gap = _open_schedule(store, limits, prices, -widest, scratch.options, scratch.ends[0])
    low_cost = best + widest * low_gap
    value, high_gap = _open_schedule(store, limits, prices, widest, scratch.options, scratch.ends[1])
    high_cost = value - widest * high_gap
    best = max(best, value)
    for _ in range(_MOST_CYCLIC_TRIES):
        if not (low_gap > 0.0 > high_gap):
            break
        water_value = (high_cost - low_cost) / (low_gap - high_gap)
        expected = low_cost + water_value * low_gap
        value, gap = _open_schedule(store, limits, prices, water_value, scratch.options, output)
        best = max(best, value)
        if value >= expected - 1e-10 * (abs(expected) + 1.0):
            break
        side = scratch.ends[0] if gap > 0.0 else scratch.ends[1]
        for t in range(len(output)):
            side[t] = output[t]
        if gap > 0.0:
            low_cost = value - water_value * gap
            low_gap = gap
        else:
            high_cost = value - water_value * gap
            high_gap = gap
    share = min(max(low_gap / max(low_gap - high_gap, 1e-300), 0.0), 1.0)
    for t in range(len(output)):
        output[t] = (1.0 - share) * scratch.ends[0, t] + share * scratch.ends[1, t]
    return best


@kernel
def best_store_schedules(
    stores: Stores,
    coupling: Coupling,
    multipliers: Floats,
    first_store: int,
    scratch: StoreScratch,
    output: Floats,
    net_costs: Floats,
) -> None:
    """Fill the stores' rows of `output` and `net_costs`, which begin at `first_store`."""
    for k in range(len(stores.stores)):
        i = first_store + k
        store = stores.stores[k]
        own_prices(coupling, i, multipliers, scratch.prices)
        if store.cyclic:
            net_costs[i] = _cyclic_schedule(store, stores.periods[k], scratch, output[i])
        else:
            prices = scratch.prices[0]
            net_costs[i] = _open_schedule(store, stores.periods[k], prices, 0.0, scratch.options, output[i])[
                0
            ]
