"""Rounding cuts from sums of the rows of one period.

Each resource's part in such an inequality is either replaced by the most that it can be, or by the least
plus what it now gives over that. The second kind *stays* in the cut as it is (Marchand and Wolsey, 2001),
and so does the shortfall of a soft row. That leaves a knapsack with up to three items for each unit: on in
the middle of a run, starting, and stopping. A unit that may start and stop in one period has no last item.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.lagrangian.rounding import CUT, SHARE, WEIGHT, find_cut
from fastucp.kernels.lagrangian.tranches import DOWN, OFFLINE, UP, direction
from fastucp.kernels.resources import Awards, Offers
from fastucp.kernels.rows import AWARD, CHARGE, LEVEL, ON, OUTPUT, RESERVE, SLACK, START, STOP

MIDDLE, STARTING, STOPPING = range(3)
FLOOR = CUT + 1  # a further row of the knapsack's table: what an item gives at least, if its unit stays
# What becomes of the units: each has one item and is replaced; or has all its items; or may also stay.
BY_CAPACITY, BY_PLACE, MIXED = range(3)
# It is the sum of parts[first_part:end_part]. The other fields are those of its best cut.
INEQUALITY = np.dtype(
    [
        *((name, "i8") for name in ("first_part", "end_part", "mode", "first_term", "end_term")),
        ("need", "f8"),
        ("efficacy", "f8"),
    ]
)
# A row times a multiple. `slack` is the number of the row's slack, if it is soft.
PART = np.dtype([("row", "i8"), ("multiple", "f8"), ("slack", "i8")])
LEAST_EFFICACY = 1e-3
_ROUNDING = 1e-11


class Point(NamedTuple):
    """What is to be cut off, and the limits of the resources that the fleet doesn't hold."""

    combination: Floats  # (units and stores, quantities, periods)
    offer_output: Floats
    reserve_max: Floats
    awards: Awards
    stores: Records  # STORE_PERIOD
    offers: Offers
    largest: float  # the capacity of the largest unit that is likely to run
    tolerance: float  # the MW by which a schedule may miss a rule


class Scratch(NamedTuple):
    coefficients: Floats  # zeros, (resources, quantities)
    first_item: Ints  # zeros, one a resource. It is 1 more than that, for those of `members`
    members: Ints  # the resources of the inequality
    knapsack: Floats  # (FLOOR + 1, 3 · units)
    items: Ints  # as many


@inline
def _done(point: Point, i: int, quantity: int, t: int) -> float:
    lines = len(point.combination)
    done: float = point.combination[i, quantity, t] if i < lines else point.offer_output[i - lines, t]
    return done


@inline
def _put(terms: Records, at: int, resource: int, quantity: int, coefficient: float) -> int:
    term = terms[at]
    term.resource = resource
    term.quantity = quantity
    term.coefficient = coefficient
    term.offset = 0
    return at + int(abs(coefficient) > _ROUNDING)


@subroutine
def _holding(awards: Awards, i: int, t: int, way: int, coefficients: Floats) -> tuple[float, float]:
    """The highest coefficient of the unit's awards in one direction, and the most MW of those that count."""
    highest = held = 0.0
    for j in range(awards.starts[i], awards.starts[i + 1]):
        provider = awards.providers[j]
        if direction(provider) == way and coefficients[AWARD + provider.product] > 0.0:
            highest = max(highest, coefficients[AWARD + provider.product])
            held = min(
                held + awards.most[j, t], awards.offline_room[i, t] if way == OFFLINE else provider.ramp_cap
            )
    return highest, held


@inline
def _extremes(
    fleet: Fleet,
    i: int,
    t: int,
    item: int,
    of_output: float,
    up: tuple[float, float],
    down: tuple[float, float],
) -> tuple[float, float]:
    """The least and the most that an item can give. An item of -1 is any of them."""
    unit = fleet.units[i]
    low = fleet.p_min[i, t]
    limit = unit.startup_limit if item == STARTING else unit.shutdown_limit if item == STOPPING else np.inf
    high = max(min(fleet.p_max[i, t], limit), low)
    available = high if fleet.ramp_limited else fleet.p_max[i, t]
    held = up[1]
    if fleet.ramp_limited and t > 0 and item in (MIDDLE, STOPPING):
        # A unit that was on holds most reserve by falling as fast as it can.
        held = min(held, unit.ramp_up + unit.ramp_down)
    most = -np.inf
    for kink in (low, available - held, low + down[1], high):
        output = min(max(kink, low), high)
        room = up[0] * min(held, available - output) + down[0] * min(down[1], output - low)
        most = max(most, of_output * output + room)
    return min(of_output * low, of_output * high), most


@subroutine
def _add_unit(
    fleet: Fleet, point: Point, i: int, t: int, mode: int, coefficients: Floats, items: Floats, first: int
) -> tuple[int, float, float, bool]:
    """Put the unit's items in the knapsack's table, from column `first`.

    Returns the end of them, what the unit gives apart from those, how much of the slack is its own, and
    whether it stays. If not, its `coefficients` are cleared.
    """
    awards, done = point.awards, point.combination[i]
    given = coefficients[OUTPUT] * done[OUTPUT, t] + coefficients[RESERVE] * done[RESERVE, t]
    up = down = offline = (0.0, 0.0)
    base_least = 0.0
    if awards.starts[i] < awards.starts[i + 1]:
        up = _holding(awards, i, t, UP, coefficients)
        down = _holding(awards, i, t, DOWN, coefficients)
        offline = _holding(awards, i, t, OFFLINE, coefficients)
        for j in range(awards.starts[i], awards.starts[i + 1]):
            quantity = AWARD + awards.providers[j].product
            given += coefficients[quantity] * done[quantity, t]
            base_least += min(coefficients[quantity], 0.0) * awards.most[j, t]
    if coefficients[RESERVE] > 0.0:
        up = max(up[0], coefficients[RESERVE]), up[1] + point.reserve_max[i]
    base_most = offline[0] * offline[1]

    count = (
        0 if not fleet.may_run[i, t] else 1 if mode == BY_CAPACITY else 3 if fleet.units[i].min_up > 1 else 2
    )
    least, most = base_least, base_most
    middle = done[ON, t]
    are_alike = coefficients[START] == 0.0
    for item in range(count - 1, -1, -1):
        floor, top = _extremes(fleet, i, t, item if count > 1 else -1, coefficients[OUTPUT], up, down)
        share = middle if item == MIDDLE else done[ON + item, t]
        middle -= share
        items[FLOOR, first + item] = floor
        items[WEIGHT, first + item] = top - base_most
        items[SHARE, first + item] = share
        least += share * floor
        most += share * (top - base_most)
    stays = mode == MIXED and given - least < most - given - 1e-6 * (most - least)
    for item in range(count):
        if stays:
            items[WEIGHT, first + item] = items[FLOOR, first + item]
        else:
            items[FLOOR, first + item] = 0.0
        items[WEIGHT, first + item] += coefficients[ON] + (coefficients[START] if item == STARTING else 0.0)
        are_alike &= items[WEIGHT, first + item] == items[WEIGHT, first]
    if are_alike and count > 0:
        items[SHARE, first] = done[ON, t]
        count = int(items[WEIGHT, first] != 0.0 or items[FLOOR, first] != 0.0)
    for quantity in range(len(coefficients)):
        if not stays or ON <= quantity <= STOP:
            coefficients[quantity] = 0.0
    return first + count, base_least if stays else base_most, max(given - least, 0.0) * stays, stays


@inline
def _bounded(factor: float, done: float, low: float, high: float) -> tuple[float, float, bool]:
    """For one term between two limits, the last three values of `_add_unit`."""
    least = min(factor * low, factor * high)
    most = max(factor * low, factor * high)
    if factor * done - least < most - factor * done:
        return least, max(factor * done - least, 0.0), True
    return most, 0.0, False


@subroutine
def _add_other(point: Point, units: int, i: int, t: int, coefficients: Floats) -> tuple[float, float, float]:
    """A store or an offer has no items. Returns what it gives, its slack, and what stays of the first."""
    given = slack = kept = 0.0
    lines = len(point.combination)
    for quantity in (LEVEL, CHARGE, OUTPUT):
        if quantity >= len(coefficients) or coefficients[quantity] == 0.0:
            continue
        factor, done = coefficients[quantity], _done(point, i, quantity, t)
        if i >= lines:
            low, high = point.offers.low[i - lines, t], point.offers.high[i - lines, t]
        else:
            store = point.stores[i - units, t]
            low = store.level_min if quantity == LEVEL else 0.0 if quantity == CHARGE else -store.charge_max
            high = (
                store.level_max
                if quantity == LEVEL
                else store.charge_max
                if quantity == CHARGE
                else store.discharge_max
            )
            charge = _done(point, i, CHARGE, t)
            if quantity == OUTPUT and done + 2 * charge < min(done - low, high - done):
                # It is nearer to idle than to a limit. Only the flow that helps the row counts, and stays.
                coefficients[OUTPUT] = max(factor, 0.0)
                coefficients[CHARGE] += abs(factor)
                slack += max(coefficients[OUTPUT] * done + abs(factor) * charge, 0.0)
                continue
        part, own, stays = _bounded(factor, done, low, high)
        given += part
        slack += own
        kept += part * stays
        coefficients[quantity] = factor * stays
    return given, slack, kept


@inline
def _put_unit(i: int, items: Floats, first: int, end: int, terms: Records, at: int) -> int:
    middle = 0.0
    for item in range(end - first):
        coefficient = items[CUT, first + item] - items[FLOOR, first + item]
        at = _put(terms, at, i, ON + item, coefficient - middle)
        middle = coefficient if item == MIDDLE else middle
    return at


@kernel
def find_cuts(
    fleet: Fleet,
    table: Records,
    row_terms: Records,
    parts: Records,
    point: Point,
    inequalities: Records,
    scratch: Scratch,
    terms: Records,
) -> None:
    """Find each inequality's most effective cut, and put the terms of those that are broken in `terms`."""
    coefficients, first_item, members, knapsack, items = scratch
    units = len(fleet.units)
    at = 0
    for number in range(len(inequalities)):
        inequality = inequalities[number]
        inequality.first_term = at
        t = table[parts[inequality.first_part].row].period
        need = -point.tolerance
        slack = kept = 0.0
        count = 0
        for k in range(inequality.first_part, inequality.end_part):
            row, multiple = table[parts[k].row], parts[k].multiple
            need += multiple * row.need - abs(multiple) * point.tolerance
            lacking = row.need
            for j in range(row.first_term, row.end_term):
                term = row_terms[j]
                if first_item[term.resource] == 0:
                    first_item[term.resource] = 1
                    members[count] = term.resource
                    count += 1
                coefficients[term.resource, term.quantity] += multiple * term.coefficient
                if row.penalty < np.inf:
                    lacking -= term.coefficient * _done(point, term.resource, term.quantity, t)
            if row.penalty < np.inf:
                slack += multiple * max(lacking, 0.0)
                at = _put(terms, at, parts[k].slack, SLACK, multiple)
        end = 0
        steepest = 0.0
        for k in range(count):
            i = members[k]
            first_item[i] = end + 1
            for quantity in range(coefficients.shape[1] if i < units else 0):
                size = 1.0 / point.largest if ON <= quantity <= STOP else 1.0
                steepest = max(steepest, size * abs(coefficients[i, quantity]))
            if i < units:
                end, given, own, stays = _add_unit(
                    fleet, point, i, t, inequality.mode, coefficients[i], knapsack, end
                )
                kept += given * stays
            else:
                given, own, staying = _add_other(point, units, i, t, coefficients[i])
                kept += staying
            need -= given
            slack += own
        inequality.efficacy, rounded = find_cut(
            knapsack, end, need, slack, 1.5 * steepest * point.largest, items
        )
        inequality.need = rounded + kept
        is_broken = inequality.efficacy > LEAST_EFFICACY
        for k in range(count):
            i = members[k]
            if is_broken:
                item_end = first_item[members[k + 1]] - 1 if k + 1 < count else end
                at = _put_unit(i, knapsack, first_item[i] - 1, item_end, terms, at)
            for quantity in range(coefficients.shape[1]):
                if is_broken and coefficients[i, quantity] != 0.0:
                    at = _put(terms, at, i, quantity, coefficients[i, quantity])
                coefficients[i, quantity] = 0.0
            first_item[i] = 0
        at = inequality.end_term = at if is_broken else inequality.first_term
