"""What a unit earns for the room that it keeps above and below its output.

Its caps on reserve and awards are nested, so the best use of any room is greedy: the dearest first, each
as far as its caps allow. That splits the room into *tranches* of falling price, and what they earn is
concave in the output.
"""

import numpy as np

from fastucp.arrays import Floats, Record, Records
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.resources import Awards
from fastucp.kernels.rows import AWARD, RESERVE

TRANCHE = np.dtype(
    [
        ("price", "f8"),
        ("start", "f8"),  # the room that the dearer tranches take
        ("end", "f8"),
        ("ramp_cap", "f8"),
        ("quantity", "i8"),
        ("reach", "f8"),  # for the exact recursion: the available power up to which it is worth having
    ]
)
UP, DOWN, OFFLINE = range(3)
_TINY = 1e-9

# The unit's p_min, the most output plus reserve, and the most reserve that its ramps can leave it.
Room = tuple[float, float, float]


@inline
def direction(provider: Record) -> int:
    return OFFLINE if provider.offline else UP if provider.up else DOWN


@inline
def _insert(tranches: Records, count: int, price: float, most: float, ramp_cap: float, quantity: int) -> int:
    at = count
    while at > 0 and tranches[at - 1].price < price:
        tranches[at] = tranches[at - 1]
        at -= 1
    tranche = tranches[at]
    tranche.price = price
    tranche.start = 0.0
    tranche.end = most
    tranche.ramp_cap = ramp_cap
    tranche.quantity = quantity
    return count + 1


@inline
def list_reserve(
    prices: Floats, t: int, reserve_max: float, least: float, tranches: Records, count: int
) -> int:
    """Put the case's own reserve among `count` tranches, if it pays at least `least`."""
    if prices[RESERVE, t] >= least and reserve_max > 0.0:
        return _insert(tranches, count, prices[RESERVE, t], reserve_max, np.inf, RESERVE)
    return count


@subroutine
def list_tranches(
    awards: Awards,
    i: int,
    t: int,
    way: int,
    prices: Floats,
    reserve_max: float,
    least: float,
    tranches: Records,
) -> int:
    """Those of one direction that pay at least `least`, dearest first. Returns their number."""
    providers = awards.providers
    count = 0
    for j in range(awards.starts[i], awards.starts[i + 1]):
        quantity = AWARD + providers[j].product
        price = prices[quantity, t] - awards.cost[j, t]
        if direction(providers[j]) == way and price >= least:
            count = _insert(tranches, count, price, awards.most[j, t], providers[j].ramp_cap, quantity)
    if way == UP:
        count = list_reserve(prices, t, reserve_max, least, tranches, count)
    kept = 0
    taken = 0.0
    for k in range(count):
        width = tranches[k].end
        for j in range(awards.starts[i], awards.starts[i + 1]):
            left = providers[j].ramp_cap
            if way != OFFLINE and direction(providers[j]) == way and tranches[k].ramp_cap <= left < np.inf:
                for dearer in range(kept):
                    if tranches[dearer].ramp_cap <= providers[j].ramp_cap:
                        left -= tranches[dearer].end - tranches[dearer].start
                width = min(width, left)
        if width > _TINY and taken < np.inf:
            tranches[kept] = tranches[k]
            tranches[kept].start = taken
            taken += width
            tranches[kept].end = taken
            kept += 1
    return kept


@inline
def filled(tranche: Record, room: float) -> float:
    amount: float = max(min(room, tranche.end) - tranche.start, 0.0)
    return amount


@inline
def earned(tranches: Records, first: int, end: int, room: float) -> float:
    total = 0.0
    for k in range(first, end):
        total += tranches[k].price * filled(tranches[k], room)
    return total


@inline
def earned_at(tranches: Records, ups: int, end: int, room: Room, output: float) -> float:
    """The tranches up come first, and those down go on to `end`."""
    floor, cap, swing = room
    return earned(tranches, 0, ups, min(cap - output, swing)) + earned(tranches, ups, end, output - floor)


@inline
def marginal(tranches: Records, ups: int, end: int, room: Room, output: float) -> tuple[float, float]:
    """What one more MW of output adds to `earned_at`, and the output up to which that holds."""
    floor, cap, swing = room
    gain = 0.0
    until = np.inf
    if ups > 0:
        all_held = cap - min(tranches[ups - 1].end, swing)
        if output < all_held - _TINY:
            until = all_held
        else:
            k = ups - 1
            while k > 0 and output >= cap - tranches[k].start - _TINY:
                k -= 1
            gain = -tranches[k].price
            until = cap - tranches[k].start if k > 0 else np.inf
    for k in range(ups, end):
        if output < floor + tranches[k].end - _TINY:
            return gain + tranches[k].price, min(until, floor + tranches[k].end)
    return gain, until
