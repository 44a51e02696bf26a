"""An exact search for the price at which offers meet a demand."""

import numpy as np

from fastucp.arrays import Records
from fastucp.kernels.jit import inline, subroutine

# Up to `width` MW, at a marginal cost that climbs from `first_price` to `last_price`.
OFFER = np.dtype([("first_price", "f8"), ("last_price", "f8"), ("width", "f8"), ("owner", "i8")])
_ROUNDING_MW = 1e-8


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
