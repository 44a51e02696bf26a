"""Mixed-integer rounding cuts from a knapsack, Σ weight · x + s ≥ need with every x 0 or 1, and s ≥ 0.

Write x as 1 − x̄ for the items in some set (*complementing*), divide by any δ > 0, and let f be the
fraction of the right side b. Then

    Σ (f · ⌊a⌋ + min(a − ⌊a⌋, f)) · x + s / δ ≥ f · ⌈b⌉

holds for every whole x, where a is an item's new weight (Nemhauser and Wolsey, 1990). The search for
δ and the set follows Marchand and Wolsey (2001).
"""

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.jit import kernel, subroutine

_WHOLE = 1e-4  # an x this near 0 or 1 counts as whole
_LEAST_FRACTION = 1e-3
_MOST_DIVISORS = 12
_SPLITS = 3


# The rows of a knapsack's table, which has a column for each item.
WEIGHT, SHARE, SIGN, CUT = range(4)  # SHARE is the point to cut off; SIGN is -1 for the complemented items


@subroutine
def _round(
    table: Floats, count: int, need: float, slack: float, widest: float, divisor: float
) -> tuple[float, float]:
    """Fill table[CUT]; return its efficacy and its need."""
    weights, shares, signs, cut = table[WEIGHT], table[SHARE], table[SIGN], table[CUT]
    right = need
    for j in range(count):
        right += weights[j] * min(signs[j], 0.0)
    right /= divisor
    fraction = right - np.floor(right)
    if not _LEAST_FRACTION < fraction < 1.0 - _LEAST_FRACTION:
        return 0.0, 0.0
    rounded = divisor * fraction * np.ceil(right)
    activity = slack
    norm = 0.0
    for j in range(count):
        scaled = signs[j] * weights[j] / divisor
        whole = np.floor(scaled)
        cut[j] = signs[j] * divisor * (fraction * whole + min(scaled - whole, fraction))
        rounded -= cut[j] * min(signs[j], 0.0)
        activity += cut[j] * shares[j]
        norm += cut[j] * cut[j] if abs(weights[j]) <= widest else 0.0
    return (rounded - activity) / np.sqrt(max(norm, (divisor * fraction) ** 2)), rounded


@subroutine
def _list_undecided(weights: Floats, values: Floats, signs: Floats, items: Ints) -> int:
    """Complement the items that are mostly on, and list the fractional ones, the most in doubt first."""
    count = 0
    for j in range(len(weights)):
        signs[j] = -1.0 if values[j] > 0.5 else 1.0
        doubt = abs(values[j] - 0.5)
        if doubt < 0.5 - _WHOLE and weights[j] != 0.0:
            at = count
            while at > 0 and abs(values[items[at - 1]] - 0.5) > doubt:
                items[at] = items[at - 1]
                at -= 1
            items[at] = j
            count += 1
    return count


@kernel
def find_cut(
    table: Floats, count: int, need: float, slack: float, widest: float, items: Ints
) -> tuple[float, float]:
    """Fill table[CUT] with the most effective cut of `count` items: Σ cut · x + s ≥ its need.

    Returns how far the point, whose s is `slack`, lies on the wrong side (0 if no cut was found), and that
    need. An item over `widest` stands by for emergencies, and doesn't count in that distance.
    """
    weights, signs = table[WEIGHT, :count], table[SIGN]
    enough = need
    for j in range(count):
        enough -= min(weights[j], 0.0)
    undecided = min(_list_undecided(weights, table[SHARE], signs, items), _MOST_DIVISORS)
    if enough <= 0.0 or undecided == 0:
        return 0.0, 0.0
    largest = 0.0
    for j in range(count):
        weights[j] = min(weights[j], enough)
        largest = max(largest, abs(weights[j]) if abs(weights[j]) <= widest else 0.0)
    best = 0.0
    divisor = 1.0
    for _ in range(2):
        for choice in range((undecided + 1) * _SPLITS):
            size = abs(weights[items[choice // _SPLITS]]) if choice < undecided * _SPLITS else largest
            trial = size / (1 + choice % _SPLITS)
            efficacy = _round(table, count, need, slack, widest, trial)[0] if size > 0.0 else 0.0
            if efficacy > best:
                best = efficacy
                divisor = trial
        has_flipped = False
        for choice in range(undecided if best > 0.0 else 0):
            signs[items[choice]] *= -1.0
            efficacy = _round(table, count, need, slack, widest, divisor)[0]
            if efficacy > best * (1.0 + 1e-9):
                best = efficacy
                has_flipped = True
            else:
                signs[items[choice]] *= -1.0
        if not has_flipped:
            break
    return best, _round(table, count, need, slack, widest, divisor)[1]
