"""The least net cost of a run so far, as a convex function of its latest output.

This is the recursion of Frangioni and Gentile (2006), with what the unit earns for its room added.
A curve is a flat array: its number of pieces, its value at the left end, then (left end, slope there,
curvature) for each piece, then the right end. A single point has no pieces; a dead run has value inf.
"""

import numpy as np

from fastucp.arrays import Floats, Record, Records
from fastucp.kernels.costs import running_cost
from fastucp.kernels.fleet import EPSILON
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.lagrangian.tranches import Room, earned, earned_at, marginal

COUNT, VALUE, PIECES = 0, 1, 2
_TINY = 1e-9


@inline
def _append(curve: Floats, at: int, left: float, slope: float, curvature: float) -> int:
    curve[at], curve[at + 1], curve[at + 2] = left, slope, curvature
    return at + 3


@inline
def set_flat(curve: Floats, low: float, high: float, value: float) -> None:
    curve[COUNT], curve[VALUE] = 1, value
    curve[_append(curve, PIECES, low, 0.0, 0.0)] = high


@inline
def _hold_tranche(target: Floats, at: int, tranche: Record, reach: float, swing: float) -> int:
    """From here on, output rises by giving up this tranche, and the available power stays at `reach`."""
    tranche.reach = reach
    return _append(target, at, reach - min(tranche.end, swing), tranche.price, 0.0)


@inline
def ramp(
    unit: Record, source: Floats, target: Floats, tranches: Records, ups: int, cap: float
) -> tuple[float, bool]:
    """target(p) = the least source(q) over the q that can ramp to p. Returns the best q of all.

    If `ups` tranches are paid for a room of min(cap, q + ramp_up) − p, and the best q falls short of
    `cap`, then q is raised for as long as they pay for it, and their earnings are taken off. The second
    value says whether that was done.
    """
    up, down = unit.ramp_up, unit.ramp_down
    end = PIECES + 3 * int(source[COUNT])
    target[VALUE] = source[VALUE]
    at = piece = PIECES
    best = source[PIECES]
    while piece < end and source[piece + 1] < 0.0:
        slope, curvature = source[piece + 1], source[piece + 2]
        at = _append(target, at, best - down, slope, curvature)
        if slope + curvature * (source[piece + 3] - best) > 0.0:
            best -= slope / curvature
            break
        piece += 3
        best = source[piece]
    at = _append(target, at, best - down, 0.0, 0.0)

    is_held = ups > 0 and best + up < cap
    held = ups if is_held else 0
    while held > 0 and tranches[held - 1].start >= up + down:
        held -= 1
        tranches[held].reach = -np.inf
    target[VALUE] -= earned(tranches, 0, held, up + down)
    last = min(source[end], cap - up) if is_held else source[end]
    left = best
    while left < last:
        curvature = source[piece + 2]
        slope = source[piece + 1] + curvature * (left - source[piece])
        right = min(source[piece + 3], last)
        shift = up
        while held > 0 and slope >= tranches[held - 1].price - _TINY:
            held -= 1
            at = _hold_tranche(target, at, tranches[held], left + up, up + down)
        if held > 0:
            shift -= min(tranches[held - 1].end, up + down)
            if slope + curvature * (right - left) > tranches[held - 1].price:
                right = max(left + (tranches[held - 1].price - slope) / curvature, left + _TINY)
        at = _append(target, at, left + shift, slope, curvature)
        if right >= source[piece + 3]:
            piece += 3
        left = right
    for k in range(held - 1, -1, -1):
        at = _hold_tranche(target, at, tranches[k], last + up, up + down)
    target[at] = last + up
    target[COUNT] = (at - PIECES) // 3
    return best, is_held


@inline
def add_period(
    unit: Record,
    segments: Records,
    source: Floats,
    target: Floats,
    limits: tuple[float, float],
    price: float,
    tranches: Records,
    ups: int,
    room: Room,
) -> None:
    """target(p) = source(p) + running cost(p) − price · p − what the tranches earn, within limits."""
    last = PIECES + 3 * int(source[COUNT]) - 3
    left = max(limits[0], source[PIECES])
    right = min(limits[1], source[last + 3])
    value = source[VALUE]
    index = unit.first_segment
    piece = at = PIECES
    while True:
        width = min(source[piece + 3], left) - source[piece]
        value += (source[piece + 1] + 0.5 * source[piece + 2] * width) * width
        if piece == last or source[piece + 3] > left:
            break
        piece += 3
    value += running_cost(unit, segments, left) - price * left
    value -= earned_at(tranches, ups, len(tranches), room, left)
    target[VALUE] = value if left <= right + EPSILON else np.inf
    gain, kink = 0.0, -np.inf
    while left < right - _TINY:
        while piece < last and source[piece + 3] <= left + _TINY:
            piece += 3
        while index + 1 < unit.end_segment and segments[index + 1].start <= left + _TINY:
            index += 1
        slope = source[piece + 1] + source[piece + 2] * (left - source[piece])
        slope += segments[index].slope + 2.0 * unit.quadratic * (left - segments[index].start) - price
        if kink <= left + _TINY:
            gain, kink = marginal(tranches, ups, len(tranches), room, left)
        until = min(kink, right, source[piece + 3])
        if index + 1 < unit.end_segment:
            until = min(until, segments[index + 1].start)
        at = _append(target, at, left, slope - gain, source[piece + 2] + 2.0 * unit.quadratic)
        left = until
    target[at] = left
    target[COUNT] = (at - PIECES) // 3


@subroutine
def lowest(curve: Floats, limit: float, surcharge: float) -> tuple[float, float]:
    """The least of curve(p) + surcharge · p for p up to `limit`, and that p."""
    output = curve[PIECES]
    if output > limit + EPSILON:
        return np.inf, output
    value = curve[VALUE] + surcharge * output
    for piece in range(PIECES, PIECES + 3 * int(curve[COUNT]), 3):
        slope, curvature = curve[piece + 1] + surcharge, curve[piece + 2]
        if slope >= 0.0 or output >= limit:
            break
        width = min(curve[piece + 3], limit) - output
        turns = slope + curvature * width > 0.0
        if turns:
            width = -slope / curvature
        value += (slope + 0.5 * curvature * width) * width
        output += width
        if turns:
            break
    return value, output


@inline
def same_shape(one: Floats, other: Floats) -> bool:
    """Whether the curves differ by a constant, as runs do once they have forgotten their starts."""
    if one[COUNT] != other[COUNT]:
        return False
    for at in range(PIECES + 3 * int(one[COUNT]), PIECES - 1, -1):
        if abs(one[at] - other[at]) > 1e-10 * (1.0 + abs(one[at])):
            return False
    return True
