"""Least-cost dispatch of each period on its own, by an exact search for the price."""

import numpy as np

from fastucp.arrays import Flags, Floats, Records
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine

# Up to `width` MW, at a marginal cost that climbs from `first_price` to `last_price`.
OFFER = np.dtype([("first_price", "f8"), ("last_price", "f8"), ("width", "f8"), ("owner", "i8")])
_ROUNDING_MW = 1e-8


@inline
def _gather_offers(
    fleet: Fleet, stops_next: Flags, low: Floats, high: Floats, t: int, offers: Records
) -> int:
    """List what each unit offers between `low` and `high` in period t; return how many offers."""
    count = 0
    for i in range(len(fleet.units)):
        if high[i, t] > low[i, t]:
            unit = fleet.units[i]
            surcharge = unit.shutdown_cost_per_mw if stops_next[i, t] else 0.0
            for index in range(unit.first_segment, unit.end_segment):
                segment = fleet.segments[index]
                bottom = max(low[i, t] - segment.start, 0.0)
                top = min(high[i, t] - segment.start, segment.width)
                if top > bottom:
                    offer = offers[count]
                    offer.first_price = segment.slope + surcharge + 2.0 * unit.quadratic * bottom
                    offer.last_price = segment.slope + surcharge + 2.0 * unit.quadratic * top
                    offer.width, offer.owner = top - bottom, i
                    count += 1
    return count


@inline
def taken_of(offer: Records, price: float, share_at_price: float) -> float:
    width: float = offer.width
    if offer.last_price <= offer.first_price:
        return width * (
            1.0 if price > offer.first_price else share_at_price if price == offer.first_price else 0.0
        )
    share: float = (price - offer.first_price) / (offer.last_price - offer.first_price)
    return width * min(max(share, 0.0), 1.0)


@subroutine
def clearing_price(offers: Records, count: int, wanted: float) -> tuple[float, float]:
    """The price at which the offers give `wanted` MW, and the share taken of flat offers at that price.

    Each pass tests one breakpoint and sets aside the offers that the new bracket settles, as
    quickselect would. It reorders `offers`, and overwrites the last.
    Between two offers the price is that of the last MW taken, or of the next if that one's is negative.
    """
    floor, ceiling, spare = -np.inf, np.inf, len(offers) - 1
    settled = gradient = 0.0  # set-aside offers give settled + gradient · price inside the bracket
    while count > 0:
        pivot = offers[count // 2]
        price = pivot.first_price if pivot.first_price > floor else pivot.last_price
        least, flat = settled + gradient * price, 0.0
        for k in range(count):
            least += taken_of(offers[k], price, 0.0)
            if offers[k].first_price == price and offers[k].last_price == price:
                flat += offers[k].width
        if wanted <= least + _ROUNDING_MW:
            ceiling = price
        elif wanted >= least + flat - _ROUNDING_MW:
            floor = price
        else:
            return price, (wanted - least) / flat
        for k in range(count - 1, -1, -1):
            offer = offers[k]
            if offer.last_price <= floor:
                settled += offer.width
            elif offer.first_price <= floor and offer.last_price >= ceiling:
                slope = offer.width / (offer.last_price - offer.first_price)
                gradient += slope
                settled -= slope * offer.first_price
            elif offer.first_price < ceiling:
                continue
            count -= 1
            offers[spare] = offers[k]
            offers[k] = offers[count]
            offers[count] = offers[spare]
    if gradient > 0.0:
        price = min(max((wanted - settled) / gradient, floor), ceiling)
        return price, 1.0 if price == floor else 0.0
    if floor >= 0.0 or (floor > -np.inf and ceiling == np.inf):
        return floor, 1.0
    return (ceiling if ceiling < np.inf else 0.0), 0.0


@kernel
def dispatch_periods(
    fleet: Fleet,
    stops_next: Flags,
    low: Floats,
    high: Floats,
    least_renewable: Floats,
    offers: Records,
    output: Floats,
    renewable: Floats,
    price: Floats,
) -> None:
    """Fill `output`, `renewable` and `price`, coming as near to demand as the bounds allow.

    `offers` needs room for every segment and two more.
    """
    for t in range(len(fleet.periods)):
        period = fleet.periods[t]
        renewable[t] = least_renewable[t]
        wanted = period.demand - renewable[t]
        for i in range(len(fleet.units)):
            output[i, t] = low[i, t]
            wanted -= low[i, t]
        count = _gather_offers(fleet, stops_next, low, high, t, offers)
        if period.renewable_max > renewable[t]:
            wind = offers[count]
            wind.first_price = wind.last_price = 0.0
            wind.width, wind.owner = period.renewable_max - renewable[t], -1
            count += 1
        price[t], share = clearing_price(offers, count, wanted)
        for k in range(count):
            taken = taken_of(offers[k], price[t], share)
            if offers[k].owner < 0:
                renewable[t] += taken
            else:
                output[offers[k].owner, t] += taken
