"""Cost curves as (MW, cost an hour) points: convexity, and curves that fall just short of it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

Points = Sequence[tuple[float, float]]

CONVEXITY_TOLERANCE = 1e-6
# A dent of a cent, or of a ten-thousandth of the cost, comes from rounding the published figures.
_ROUNDING_MONEY = 0.01
_ROUNDING_SHARE = 1e-4


def is_convex(points: Points) -> bool:
    steps = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(points) if a != b]
    if any(width <= 0 for width, _ in steps):
        return False
    slopes = [rise / width for width, rise in steps]
    return all(b >= a - CONVEXITY_TOLERANCE * max(1.0, abs(a)) for a, b in pairwise(slopes))


def lower_hull(points: Points) -> list[tuple[float, float]]:
    hull: list[tuple[float, float]] = []
    for point in sorted(points):
        if hull and hull[-1][0] == point[0]:
            continue
        while len(hull) > 1 and not is_convex([*hull[-2:], point]):
            hull.pop()
        hull.append(point)
    return hull


def without_rounding_dents(points: Points) -> list[tuple[float, float]] | None:
    """The lower hull, if only rounding keeps the curve from being convex. Otherwise None."""
    points = [(mw, cost) for mw, cost in points]
    if is_convex(points) or any(b[0] <= a[0] for a, b in pairwise(points)):
        return None
    hull = lower_hull(points)
    mw, cost = np.transpose(points)
    dents = cost - np.interp(mw, *np.transpose(hull))
    return hull if np.all(dents <= np.maximum(_ROUNDING_MONEY, _ROUNDING_SHARE * np.abs(cost))) else None
