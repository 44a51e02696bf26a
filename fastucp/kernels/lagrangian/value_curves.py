"""The least net cost of a run so far, as a convex function of its latest output.

This is the recursion of Frangioni and Gentile (2006), with one more term for ramp-limited reserve.
A curve is a flat array: its number of pieces, its value at the left end, then (left end, slope there,
curvature) for each piece, then the right end. A single point has no pieces; a dead run has value inf.
"""

import numpy as np

from fastucp.arrays import Floats, Record, Records
from fastucp.kernels.costs import running_cost
from fastucp.kernels.fleet import EPSILON
from fastucp.kernels.jit import inline, subroutine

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


@subroutine
def ramp(unit: Record, source: Floats, target: Floats, available_price: float, cap: float) -> float:
    """target(p) = least source(q) − reach_price · min(cap, q + ramp_up) over the q that can ramp to p.

    Returns the best q of all. The best q for a given p is the nearest to it.
    """
    up, down, kink = unit.ramp_up, unit.ramp_down, cap - unit.ramp_up
    end = PIECES + 3 * int(source[COUNT])
    target[VALUE] = source[VALUE] - available_price * min(cap, source[PIECES] + up)
    at, piece, left, best, falling = PIECES, PIECES, source[PIECES], source[end], True
    while piece < end:
        right, curvature = source[piece + 3], source[piece + 2]
        slope = source[piece + 1] + curvature * (left - source[piece])
        if available_price > 0.0 and left < kink - _TINY:
            right, slope = min(right, kink), slope - available_price
        if falling:
            if slope < 0.0:
                at = _append(target, at, left - down, slope, curvature)
            if slope + curvature * (right - left) > 0.0 or slope >= 0.0:
                if slope < 0.0:
                    left, slope = left - slope / curvature, 0.0
                at = _append(target, at, left - down, 0.0, 0.0)
                best, falling = left, False
        if not falling:
            at = _append(target, at, left + up, slope, curvature)
        if right >= source[piece + 3]:
            piece += 3
        left = right
    if falling:
        at = _append(target, at, best - down, 0.0, 0.0)
    target[at], target[COUNT] = source[end] + up, (at - PIECES) // 3
    return best  # type: ignore[no-any-return]


@subroutine
def add_period(
    unit: Record,
    segments: Records,
    source: Floats,
    target: Floats,
    limits: tuple[float, float],
    price: float,
    kink: float,
    kink_price: float,
) -> None:
    """target(p) = source(p) + running cost(p) − price · p + kink_price · max(kink − p, 0), within limits."""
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
    value += running_cost(unit, segments, left) - price * left + kink_price * max(kink - left, 0.0)
    target[VALUE] = value if left <= right + EPSILON else np.inf
    while left < right - _TINY:
        while piece < last and source[piece + 3] <= left + _TINY:
            piece += 3
        while index + 1 < unit.end_segment and segments[index + 1].start <= left + _TINY:
            index += 1
        slope = source[piece + 1] + source[piece + 2] * (left - source[piece])
        slope += segments[index].slope + 2.0 * unit.quadratic * (left - segments[index].start) - price
        until = min(right, source[piece + 3])
        if left < kink - _TINY:
            slope -= kink_price
            until = min(until, kink)
        if index + 1 < unit.end_segment:
            until = min(until, segments[index + 1].start)
        at = _append(target, at, left, slope, source[piece + 2] + 2.0 * unit.quadratic)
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
