"""Each period's dispatch cost as a maximum over a few prices.

By duality a period's least cost is the highest, over prices, of what demand is worth at that price
plus each unit's least net cost. On a fixed grid those net costs are rows that simply add, so
changing a unit costs one vector addition and one maximum a period. A lane of the grid is a price of
energy in this period and a price of available power in the next, which this period's outputs decide.

Rows are measured from the reference outputs, which keeps them small enough for single precision.
"""

from typing import Any, NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats, Record, Records, Singles
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.simd import WIDTH, Lanes, larger, load, smaller, splat, store

_STEEP = 1e15
_BISECTIONS = 14
OFFER_FIELDS = 5
# What single precision may lose of a sum of MW.
ROUNDING_MW = 2e-3


class Grid(NamedTuple):
    """(periods, lanes) each. Lane 0 clears the reference schedule, with available power free."""

    energy_price: Singles
    available_price: Singles
    net_cost: Singles
    # Two limits that the annealing may break on its way, as MW to spare: available power less demand and
    # reserve, and available power less the lowest outputs and reserve, which binds when renewables are
    # curtailed. Both are (periods + 2 · WIDTH), padded with zeros.
    spare: Singles
    reserve_room: Singles
    # (2, periods): where each of those follows from the others, and gives its place to one that doesn't.
    # `spare` is then the highest outputs less demand, and `reserve_room` demand less the lowest.
    # Elsewhere those two are kept by lanes at the penalty price.
    implied: Flags
    weight: Singles  # (periods + 2 · WIDTH): how many times the penalty each MW short of those two pays


@inline
def _offer(unit: Record, segment: Record, slot: Record) -> tuple[float, float, float, float, float]:
    """A segment, seen from the reference output: its marginal cost there, the MW gained for each unit
    of price, and the MW to its lower end, to its upper end and to the kink."""
    bottom, top = max(slot.low - segment.start, 0.0), min(slot.high - segment.start, segment.width)
    now = min(max(slot.output - segment.start, bottom), top)
    cost = segment.slope + slot.surcharge + slot.ramp_price + 2.0 * unit.quadratic * now
    gradient = 0.5 / unit.quadratic if unit.quadratic > 0.5 / _STEEP else _STEEP
    return cost, gradient, bottom - now, top - now, slot.kink - segment.start - now


@inline
def _best_step(offer: Any, energy: Lanes, available: Lanes) -> Lanes:
    margin = energy - offer[0]
    wanted = larger(margin * offer[1], smaller((margin + available) * offer[1], offer[4]))
    return smaller(larger(wanted, offer[2]), offer[3])


@inline
def net_cost_change(unit: Record, segments: Records, slot: Record, energy: Lanes, available: Lanes) -> Lanes:
    """In each lane, what moving from the reference output to the best one does to the unit's net cost."""
    rise = net = splat(0.0)
    for index in range(unit.first_segment, unit.end_segment):
        offer = _offer(unit, segments[index], slot)
        if offer[3] > offer[2]:
            step = _best_step(offer, energy, available)
            rise, net = rise + step, net + step * (step * unit.quadratic + offer[0] - energy)
    return net + available * larger(slot.kink - slot.output - rise, 0.0)


@subroutine
def _find_prices(
    offers: Singles, centre: float, scale: float, available: Lanes, wanted: Lanes, renewables: float
) -> Lanes:
    """The prices at which the offers rise by `wanted`, less `renewables` if the price is positive.

    The bisection is on x in (−1, 1), which spreads over all prices but is finest near the centre.
    """
    x, stride, price = splat(0.0), 0.5, splat(centre)
    for _ in range(_BISECTIONS):
        lacking = wanted - smaller(larger(price * _STEEP, 0.0), renewables)
        for k in range(len(offers)):
            lacking = lacking - _best_step(offers[k], price, available)
        x, stride = x + smaller(larger(lacking * _STEEP, -stride), stride), 0.5 * stride
        price = centre + (scale + available) * x / (1.0 - larger(x, 0.0 - x))
    return price


@kernel
def build_grid(
    fleet: Fleet,
    slots: Records,
    first: int,
    end: int,
    centre: Floats,
    offsets: Singles,
    scale: float,
    penalty: float,
    margins: Floats,
    offers: Singles,
    grid: Grid,
) -> None:
    """Fill the grid's periods in range(first, end), given its prices of available power. `offers` is scratch.

    Each lane's energy price is the one that supplies `offsets[lane]` MW more than demand; the offsets
    shrink to fit what the period has, and an infinite one gets the `penalty` price. `margins` is the
    MW by which to overshoot in each period: (reserve, more supply, less supply).
    """
    widest = 1e-9
    for offset in offsets:
        if abs(offset) < np.inf:
            widest = max(widest, 1.001 * abs(offset))
    for t in range(first, end):
        period, count = fleet.periods[t], 0
        supplied = low = high = available = 0.0
        for i in range(len(fleet.units)):
            slot, unit = slots[i, t], fleet.units[i]
            supplied, low, high, available = (
                supplied + slot.output,
                low + slot.low,
                high + slot.high,
                available + slot.available,
            )
            for index in range(unit.first_segment, unit.end_segment if slot.high > slot.low else 0):
                offer = _offer(unit, fleet.segments[index], slot)
                for field in range(OFFER_FIELDS):
                    offers[count, field] = offer[field]
                count += offer[3] > offer[2]
        least, most = period.demand - period.renewable_max, period.demand - period.renewable_min
        grid.spare[t] = available - least - period.reserve + ROUNDING_MW - margins[0, t]
        grid.reserve_room[t] = available - low - period.reserve + ROUNDING_MW - margins[0, t]
        lowest_offset, highest_offset = -np.inf, np.inf
        if grid.implied[0, t]:
            grid.spare[t] = high - least + ROUNDING_MW - margins[1, t]
            highest_offset = widest / 1.001
        if grid.implied[1, t]:
            grid.reserve_room[t] = most - low + ROUNDING_MW - margins[2, t]
            lowest_offset = -widest / 1.001
        above, below = (
            max(min((high - least) / widest, 1.0), 1e-9),
            max(min((most - low) / widest, 1.0), 1e-9),
        )
        balance = most - supplied + min(high - least, 0.0) + max(low - most, 0.0)
        for lane in range(0, len(offsets), WIDTH):
            available_price, offset = load(grid.available_price, (t, lane)), load(offsets, (lane,))
            offset = smaller(larger(offset, lowest_offset), highest_offset)
            wanted = larger(offset, 0.0) * above + smaller(offset, 0.0) * below + balance
            price = _find_prices(offers[:count], centre[t], scale, available_price, wanted, most - least)
            infinite = larger(offset - 1e30, 0.0) + smaller(offset + 1e30, 0.0)
            price = smaller(larger(price + infinite, -penalty - available_price), penalty)
            net = larger(price, 0.0) * (least - supplied) + smaller(price, 0.0) * (most - supplied)
            net = net + larger(2.0 * price - penalty, 0.0) * (margins[1, t] - ROUNDING_MW)
            net = net - smaller(2.0 * (price + available_price) + penalty, 0.0) * (
                margins[2, t] - ROUNDING_MW
            )
            for i in range(len(fleet.units)):
                if slots[i, t].on:
                    net = net + net_cost_change(
                        fleet.units[i], fleet.segments, slots[i, t], price, available_price
                    )
            store(grid.energy_price, (t, lane), price)
            store(grid.net_cost, (t, lane), net)
