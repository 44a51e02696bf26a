"""Mixed-integer rounding cuts from a knapsack, Σ weight · x + s ≥ need with every x 0 or 1, and s ≥ 0.

Write x as 1 − x̄ for the items in some set (*complementing*), divide by any δ > 0, and let f be the
fraction of the right side b. Then

    Σ (f · ⌊a⌋ + min(a − ⌊a⌋, f)) · x + s / δ ≥ f · ⌈b⌉

holds for every whole x, where a is an item's new weight (Nemhauser and Wolsey, 1990). The search for
δ and the set follows Marchand and Wolsey (2001).
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.jit import kernel, subroutine

_WHOLE = 1e-4  # an x this near 0 or 1 counts as whole
_LEAST_FRACTION = 1e-3
_MOST_DIVISORS = 12
_SPLITS = 3


class Knapsacks(NamedTuple):
    weights: Floats  # (knapsacks, items); of either sign
    values: Floats  # (knapsacks, items): the point to cut off
    needs: Floats
    slacks: Floats  # the point's s


class Cuts(NamedTuple):
    """One for each knapsack: Σ coefficient · x + s ≥ need, in the knapsack's own measure."""

    coefficients: Floats
    needs: Floats
    efficacies: Floats  # how far the point lies on the wrong side; 0 if no cut was found


@subroutine
def _round(knapsacks: Knapsacks, k: int, signs: Floats, divisor: float, cut: Floats) -> tuple[float, float]:
    """Fill `cut`; return its efficacy and its need. `signs` is -1 for the complemented items."""
    weights = knapsacks.weights[k]
    values = knapsacks.values[k]
    right = knapsacks.needs[k]
    for j in range(len(weights)):
        right += weights[j] * min(signs[j], 0.0)
    right /= divisor
    fraction = right - np.floor(right)
    if not _LEAST_FRACTION < fraction < 1.0 - _LEAST_FRACTION:
        return 0.0, 0.0
    rounded = divisor * fraction * np.ceil(right)
    activity = knapsacks.slacks[k]
    norm = 0.0
    for j in range(len(weights)):
        scaled = signs[j] * weights[j] / divisor
        whole = np.floor(scaled)
        cut[j] = signs[j] * divisor * (fraction * whole + min(scaled - whole, fraction))
        rounded -= cut[j] * min(signs[j], 0.0)
        activity += cut[j] * values[j]
        norm += cut[j] * cut[j]
    return (rounded - activity) / np.sqrt(norm + 1e-300), rounded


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
def find_cuts(knapsacks: Knapsacks, signs: Floats, items: Ints, cuts: Cuts) -> None:
    """Find each knapsack's most effective cut. `signs` and `items` are scratch, one an item."""
    for k in range(len(knapsacks.needs)):
        weights = knapsacks.weights[k]
        values = knapsacks.values[k]
        cut = cuts.coefficients[k]
        count = min(_list_undecided(weights, values, signs, items), _MOST_DIVISORS)
        largest = 0.0
        for j in range(len(weights)):
            largest = max(largest, abs(weights[j]))
        best = 0.0
        divisor = 1.0
        for _ in range(2 if count else 0):
            for choice in range((count + 1) * _SPLITS):
                size = abs(weights[items[choice // _SPLITS]]) if choice < count * _SPLITS else largest
                trial = size / (1 + choice % _SPLITS)
                efficacy = _round(knapsacks, k, signs, trial, cut)[0]
                if efficacy > best:
                    best = efficacy
                    divisor = trial
            for choice in range(count):
                signs[items[choice]] *= -1.0
                efficacy = _round(knapsacks, k, signs, divisor, cut)[0]
                if efficacy > best:
                    best = efficacy
                else:
                    signs[items[choice]] *= -1.0
        cuts.efficacies[k] = best
        cuts.needs[k] = _round(knapsacks, k, signs, divisor, cut)[1]
