"""Rounding cuts from inequalities on outputs and reserve.

Each resource's part in an inequality is either replaced by the most that it can be, or by the least plus
what it now gives over that. The second kind stays in the cut as it is (Marchand and Wolsey, 2001).
That leaves a knapsack with three items for each unit: on in the middle of a run, starting, and stopping.
A unit that may start and stop in one period has no stopping item.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Record, Records
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.lagrangian.rounding import Cuts, Knapsacks, find_cuts
from fastucp.kernels.rows import ON, OUTPUT, RESERVE, START, STOP

MIDDLE, STARTING, STOPPING = range(3)
ITEMS = 3
# The sum of two of `Terms`' rows, each times its multiple, is at least `need`, less what it may miss.
INEQUALITY = np.dtype(
    [
        ("rows", "i8", 2),
        ("multiples", "f8", 2),
        ("need", "f8"),
        ("missed", "f8"),  # at present
        ("period", "i8"),
        ("source", "i8"),  # the coupling row that it comes from
    ]
)


class Terms(NamedTuple):
    output: Floats  # (rows, resources)
    reserve: Floats  # (rows, units)


class Point(NamedTuple):
    """What is to be cut off, and the limits of the resources."""

    quantities: Floats  # (periods, quantities, resources)
    low: Floats  # (periods, resources), of OUTPUT
    high: Floats
    reserve_max: Floats
    tolerance: float  # the MW by which a schedule may miss a rule


class Scratch(NamedTuple):
    knapsack: Knapsacks  # one
    cut: Cuts  # one
    least: Floats  # one an item: what it gives at least, if its unit stays in the cut
    signs: Floats
    items: Ints


@inline
def _extremes(
    fleet: Fleet, reserve_max: float, i: int, t: int, item: int, of_output: float, of_reserve: float
) -> tuple[float, float]:
    """The least and the most that an item can give."""
    unit = fleet.units[i]
    if not fleet.may_run[i, t]:
        return 0.0, 0.0
    low = fleet.p_min[i, t]
    limit = np.inf if item == MIDDLE else unit.startup_limit if item == STARTING else unit.shutdown_limit
    high = max(min(fleet.p_max[i, t], limit), low)
    available = high if fleet.ramp_limited else fleet.p_max[i, t]
    held = reserve_max
    if fleet.ramp_limited and t > 0 and item != STARTING:
        # A unit that was on holds most reserve by falling as fast as it can.
        held = min(held, unit.ramp_up + unit.ramp_down)
    most = -np.inf
    for output in (low, min(max(available - held, low), high), high):
        most = max(most, of_output * output + of_reserve * min(held, available - output))
    return min(of_output * low, of_output * high), most


@inline
def _stays(given: float, least: float, most: float) -> bool:
    return given - least < most - given - 1e-6


@subroutine
def _add_unit(fleet: Fleet, point: Point, i: int, t: int, scratch: Scratch, cut: Floats) -> None:
    """Put its items in the knapsack. Its coefficients in `cut` are cleared unless it stays."""
    done = point.quantities[t]
    first = ITEMS * i
    weights = scratch.knapsack.weights[0, first:]
    shares = scratch.knapsack.values[0, first:]
    floors = scratch.least[first:]
    stops_apart = fleet.units[i].min_up > 1
    shares[STARTING] = done[START, i]
    shares[STOPPING] = done[STOP, i] * stops_apart
    shares[MIDDLE] = done[ON, i] - shares[STARTING] - shares[STOPPING]
    given = cut[OUTPUT, i] * done[OUTPUT, i] + cut[RESERVE, i] * done[RESERVE, i]
    least = most = 0.0
    for item in range(ITEMS):
        floors[item], weights[item] = _extremes(
            fleet, point.reserve_max[i], i, t, item, cut[OUTPUT, i], cut[RESERVE, i]
        )
        least += shares[item] * floors[item]
        most += shares[item] * weights[item]
    if _stays(given, least, most):
        scratch.knapsack.slacks[0] += max(given - least, 0.0)
        for item in range(ITEMS):
            weights[item] = floors[item]
    else:
        cut[OUTPUT, i] = cut[RESERVE, i] = 0.0
        for item in range(ITEMS):
            floors[item] = 0.0
    weights[STOPPING] *= stops_apart


@inline
def _add_others(point: Point, first: int, t: int, knapsack: Knapsacks, cut: Floats) -> float:
    """Stores and offers have no items. Returns the least that those give which stay in the cut."""
    kept = replaced = over_least = 0.0
    for i in range(first, cut.shape[1]):
        factor = cut[OUTPUT, i]
        given = factor * point.quantities[t, OUTPUT, i]
        least = min(factor * point.low[t, i], factor * point.high[t, i])
        most = max(factor * point.low[t, i], factor * point.high[t, i])
        stays = _stays(given, least, most)
        kept += least if stays else 0.0
        replaced += 0.0 if stays else most
        over_least += max(given - least, 0.0) if stays else 0.0
        cut[OUTPUT, i] = factor if stays else 0.0
    knapsack.needs[0] -= kept + replaced
    knapsack.slacks[0] += over_least
    return kept


@inline
def _combine(terms: Terms, inequality: Record, cut: Floats) -> float:
    """Fill the coefficients of OUTPUT and RESERVE. Returns the largest of the first."""
    one, other = inequality.rows[0], inequality.rows[1]
    of_one, of_other = inequality.multiples[0], inequality.multiples[1]
    largest = 0.0
    for i in range(terms.output.shape[1]):
        cut[OUTPUT, i] = of_one * terms.output[one, i] + of_other * terms.output[other, i]
        largest = max(largest, abs(cut[OUTPUT, i]))
    for i in range(terms.reserve.shape[1]):
        cut[RESERVE, i] = of_one * terms.reserve[one, i] + of_other * terms.reserve[other, i]
    return largest


@kernel
def find_mixed_cuts(
    fleet: Fleet,
    terms: Terms,
    point: Point,
    inequalities: Records,
    scratch: Scratch,
    coefficients: Floats,
    needs: Floats,
    efficacies: Floats,
) -> None:
    """Find each inequality's most effective cut.

    `coefficients` is zeros of (inequalities, quantities, resources), or of one if they are not wanted.
    """
    knapsack = scratch.knapsack
    for k in range(len(inequalities)):
        inequality = inequalities[k]
        t = inequality.period
        cut = coefficients[k % len(coefficients)]
        knapsack.needs[0] = inequality.need - point.tolerance * (2.0 + _combine(terms, inequality, cut))
        knapsack.slacks[0] = inequality.missed
        for i in range(len(fleet.units)):
            _add_unit(fleet, point, i, t, scratch, cut)
        kept = _add_others(point, len(fleet.units), t, knapsack, cut)
        find_cuts(knapsack, scratch.signs, scratch.items, scratch.cut)
        efficacies[k] = scratch.cut.efficacies[0]
        needs[k] = scratch.cut.needs[0] + kept
        for i in range(len(fleet.units)):
            rounded = scratch.cut.coefficients[0, ITEMS * i :]
            floors = scratch.least[ITEMS * i :]
            cut[ON, i] = rounded[MIDDLE] - floors[MIDDLE]
            cut[START, i] = rounded[STARTING] - floors[STARTING] - cut[ON, i]
            cut[STOP, i] = (rounded[STOPPING] - floors[STOPPING] - cut[ON, i]) * (fleet.units[i].min_up > 1)
